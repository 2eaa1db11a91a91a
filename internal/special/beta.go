package special

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// Beta is the beta law with shapes a and b.
type Beta struct {
	a, b     float64
	logBeta  float64 // log B(a, b)
	logScale float64 // for two large shapes, the kernel at the mean
}

// NewBeta returns the law with the given shapes.
func NewBeta(a, b float64) Beta {
	if !positive(a) || !positive(b) {
		return Beta{math.NaN(), math.NaN(), math.NaN(), math.NaN()}
	}
	d := Beta{a: a, b: b}
	small, large := min(a, b), max(a, b)
	if small < stirlingFrom {
		d.logBeta = LogFactorial(small) - numeric.Log(small) - logRising(large, small)
		return d
	}
	d.logScale = math.Log(small*(large/(a+b))/(2*math.Pi))/2 + stirling(a+b) - stirling(a) - stirling(b)
	d.logBeta = -a*math.Log1p(b/a) - b*math.Log1p(a/b) - d.logScale
	return d
}

// A split is a point x of [0, 1] with y = 1 - x, each to full precision.
type split struct{ x, y, logx, logy float64 }

func splitAt(x float64) split { return split{x, 1 - x, numeric.Log(x), math.Log1p(-x)} }

// splitLogit returns the point with log(x/y) = u.
func splitLogit(u float64) split {
	if u > 0 {
		return splitLogit(-u).mirror()
	}
	odds := math.Exp(u)
	logy := -math.Log1p(odds)
	return split{odds / (1 + odds), 1 / (1 + odds), u + logy, logy}
}

func (s split) mirror() split { return split{s.y, s.x, s.logy, s.logx} }
func (d Beta) mirror() Beta   { return Beta{d.b, d.a, d.logBeta, d.logScale} }

// gap returns λ = (a+b)(mean - x), which is also the slope of the log kernel
// in log(x/y).
func (d Beta) gap(s split) float64 { return d.a*s.y - d.b*s.x }

// below reports whether s is on the side where the expansions about 0 are short.
func (d Beta) below(s split) bool { return (d.b+1)*s.x <= (d.a+1)*s.y }

// logKernel returns log(x^a y^b/B(a, b)), the log density of log(X/(1-X)).
func (d Beta) logKernel(s split) float64 {
	a, b := d.a, d.b
	if !(min(a, b) >= stirlingFrom) {
		return a*s.logx + b*s.logy - d.logBeta
	}
	gap := d.gap(s)
	return d.logScale - a*deviance(-gap/a, s.logx+math.Log1p(b/a)) - b*deviance(gap/b, s.logy+math.Log1p(a/b))
}

// LogDensity returns the log density at 0 <= x <= 1.
func (d Beta) LogDensity(x float64) float64 {
	if x == 0 && d.a == 1 || x == 1 && d.b == 1 {
		return -d.logBeta
	}
	s := splitAt(x)
	if x == 0 || x == 1 {
		return (d.a-1)*s.logx + (d.b-1)*s.logy - d.logBeta
	}
	return d.logKernel(s) - s.logx - s.logy
}

// LogTails returns log P(X <= x) and log P(X > x), for 0 <= x <= 1.
func (d Beta) LogTails(x float64) (logp, logq float64) {
	s := splitAt(x)
	return d.tails(s, d.logKernel(s))
}

// tails returns the logarithms of the lower and upper tails.
func (d Beta) tails(s split, kernel float64) (logp, logq float64) {
	if math.IsNaN(kernel) {
		return kernel, kernel
	}
	if d.below(s) {
		return fromLower(d.lower(s, kernel))
	}
	return fromUpper(d.mirror().lower(s.mirror(), kernel))
}

// lower returns the log CDF at a point that is below.
func (d Beta) lower(s split, kernel float64) float64 {
	a, b := d.a, d.b
	if a >= 0.1 {
		return kernel - math.Log(a/(a+1)*(d.gap(s)+1)+d.rest(s))
	}
	// Every term is of order a, so the tail survives when the CDF is near 1.
	sum, term := 0.0, 1.0
	for n := 1.0; math.Abs(term) > epsilon; n++ {
		term *= (n - b) * s.x / n
		sum += term / (a + n)
	}
	return a*s.logx - LogFactorial(a) + logRising(b, a) + math.Log1p(a*sum)
}

// rest returns kernel/CDF - a(λ+1)/(a+1), from the continued fraction of
// DiDonato and Morris (1992), "Significant digit computation of the incomplete
// beta function ratios". Written in λ, it does not cancel when a shape is huge.
func (d Beta) rest(s split) float64 {
	a, b, gap := d.a, d.b, d.gap(s)
	return fraction(func(n float64) (float64, float64) {
		r := s.x / (a + (2*n - 1))
		w := n * (b - n) * r
		return w * ((a + b + (n - 1)) * r) * (a + (n - 1)), n + w + (a+n)/(a+2*n+1)*(gap+1+n*(1+s.y))
	})
}

// Excess returns E max(X-x, 0), for 0 <= x <= 1.
func (d Beta) Excess(x float64) float64 {
	s := splitAt(x)
	kernel := d.logKernel(s)
	_, logq := d.tails(s, kernel)
	if d.below(s) {
		return (math.Exp(kernel) + d.gap(s)*math.Exp(logq)) / (d.a + d.b)
	}
	// Those two terms cancel in the tail; here that is done by algebra.
	return math.Exp(logq) * (s.y/(d.b+1) + d.mirror().rest(s.mirror())/(d.a+d.b))
}

// Quantile returns the x with the given tails.
func (d Beta) Quantile(logp, logq float64) float64 {
	return splitLogit(invert(func(u float64) (logp, logq, logf, slope float64) {
		s := splitLogit(u)
		logf = d.logKernel(s)
		logp, logq = d.tails(s, logf)
		return logp, logq, logf, d.gap(s)
	}, logp, logq, d.guess(logp, logq))).x
}

// guess approximates log(x/y) at the quantile.
func (d Beta) guess(logp, logq float64) float64 {
	a, b := d.a, d.b
	// The CDF is below (x/y)^a/(a B) and close to it near 0; likewise the tail.
	lo := (logp + numeric.Log(a) + d.logBeta) / a
	hi := -(logq + numeric.Log(b) + d.logBeta) / b
	middle := math.Log(a+1) - math.Log(b+1)
	switch {
	case lo < middle-2:
		return lo
	case hi > middle+2:
		return hi
	case min(a, b) < 1:
		return min(max(middle, lo), hi)
	}
	// log(X/Y) is a difference of log gammas, and so nearly normal.
	u := math.Log((a-0.4)/(b-0.4)) + normal.Score(logp, logq)*math.Sqrt(1/(a-0.4)+1/(b-0.4))
	return min(max(u, lo), hi)
}
