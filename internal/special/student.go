package special

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// Student is Student's t law. It works with |T|, through T²/(ν+T²), which has
// the beta law with shapes 1/2 and ν/2.
type Student struct {
	nu   float64
	beta Beta
}

// NewStudent returns the law with nu degrees of freedom.
func NewStudent(nu float64) Student { return Student{nu, NewBeta(0.5, nu/2)} }

// split returns t²/(ν+t²).
func (d Student) split(t float64) split {
	odds := t * t / d.nu
	if !(1e-300 < odds && odds < 1e300) {
		return splitLogit(2*numeric.Log(math.Abs(t)) - numeric.Log(d.nu))
	}
	if odds > 1 {
		logx := -math.Log1p(1 / odds)
		return split{odds / (1 + odds), 1 / (1 + odds), logx, logx - math.Log(odds)}
	}
	logy := -math.Log1p(odds)
	return split{odds / (1 + odds), 1 / (1 + odds), logy + math.Log(odds), logy}
}

// folded returns the log tails of |T|.
func (d Student) folded(s split, kernel float64) (inner, outer float64) {
	if eta2 := -s.logy; d.nu >= uniformFrom && eta2 <= 0.64 && d.nu*eta2 > 0.25 {
		_, logq := uniformTails(&studentSeries, d.nu, math.Sqrt(eta2))
		return fromUpper(logq + math.Ln2)
	}
	return d.beta.tails(s, kernel)
}

func (d Student) foldedAt(t float64) (inner, outer float64) {
	s := d.split(t)
	return d.folded(s, d.beta.logKernel(s))
}

// LogTail returns log P(T > t).
func (d Student) LogTail(t float64) float64 {
	_, outer := d.foldedAt(t)
	if t < 0 {
		return math.Log1p(-math.Exp(outer) / 2)
	}
	return outer - math.Ln2
}

// LogDensity returns the log density at t.
func (d Student) LogDensity(t float64) float64 {
	return (d.nu+1)/2*d.split(t).logy - d.beta.logBeta - numeric.Log(d.nu)/2
}

// Excess returns E max(T-t, 0), for ν > 1.
func (d Student) Excess(t float64) float64 {
	switch {
	case t < 0:
		return d.Excess(-t) - t
	case math.IsInf(t, 1):
		return 0
	}
	// E(T; T > t) = (ν+t²) f(t)/(ν-1), and ν+t² = ν/y.
	partial := math.Exp((d.nu-1)/2*d.split(t).logy-d.beta.logBeta+math.Log(d.nu)/2) / (d.nu - 1)
	return max(0, partial-math.Exp(numeric.Log(t)+d.LogTail(t)))
}

// ToNormal returns the z with Φ(z) = P(T <= t).
func (d Student) ToNormal(t float64) float64 {
	inner, outer := d.foldedAt(t)
	if inner < -3 {
		// The series of Φ⁻¹ about 1/2 keeps the digits of a small z.
		w := math.Exp(inner) * (math.SqrtPi / math.Sqrt2)
		v := w * w
		return math.Copysign(w*(1+v*(1./6+v*(7./120+v*(127./5040+v*(4369./362880+v*34807./5702400))))), t)
	}
	return math.Copysign(normal.LogTailQuantile(outer-math.Ln2), t)
}

// FromNormal inverts ToNormal.
func (d Student) FromNormal(z float64) float64 {
	w := math.Abs(z)
	var inner, outer float64
	if w < 0.5 {
		inner, outer = fromLower(numeric.Log(math.Erf(w / math.Sqrt2)))
	} else {
		inner, outer = fromUpper(normal.LogTail(w) + math.Ln2)
	}
	u := invert(func(u float64) (logp, logq, logf, slope float64) {
		s := splitLogit(u)
		logf = d.beta.logKernel(s)
		logp, logq = d.folded(s, logf)
		return logp, logq, logf, d.beta.gap(s)
	}, inner, outer, d.guess(w, inner, outer))
	return math.Copysign(numeric.Exp((u+numeric.Log(d.nu))/2), z)
}

// guess approximates log(t²/ν) at the normal score w >= 0.
func (d Student) guess(w, inner, outer float64) float64 {
	nu := d.nu
	if nu < 1.5 || w < 1e-3 {
		return d.beta.guess(inner, outer)
	}
	if w*w > 2*nu {
		// The outer tail is y^(ν/2) (1 + νy/(2ν+4) + ...)/(B ν/2).
		logy := (outer + math.Log(nu/2) + d.beta.logBeta) / (nu / 2)
		return -logy - math.Exp(logy)*(nu+1)/(nu+2)
	}
	// Hill (1970), "Student's t-distribution": the root of
	// (ν-1/2) log(1+t²/ν) is nearly normal.
	a := nu - 0.5
	w -= w * (w*w + 3) / (48*a*a + 0.8*w*w*w*w + 100)
	return math.Log(math.Expm1(w * w / a))
}

// studentSeries holds the Taylor coefficients of η/sqrt(1 - exp(-η²)), where
// η² = log(1 + t²/ν). They serve for η <= 0.8.
var studentSeries = [28]float64{
	0: 1, 2: 1. / 4, 4: 1. / 96, 6: -1. / 384, 8: -1. / 10240,
	10: 5.154079861111111e-05, 12: 1.2756024718915344e-06, 14: -1.110097087880291e-06,
	16: -1.9670584004181822e-08, 18: 2.4836319884715677e-08, 20: 3.3966619960386745e-10,
	22: -5.690071833942187e-10, 24: -6.3372301556671304e-12, 26: 1.3251315155878903e-11,
}
