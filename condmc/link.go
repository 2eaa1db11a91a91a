package condmc

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tailrisk-go/tailrisk/internal/frailty"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/special"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
)

// A given holds the two parameters of one term's law given the others. Each link says
// what they are.
type given struct{ a, b float64 }

// A link is a copula as the law of each term given the others: section 7 of the paper.
type link interface {
	// inputs returns the number of normals of a draw, of which the first common
	// are shared by all terms.
	inputs() (all, common int)
	// factor returns the sign with which the first input leads into one tail.
	factor(left bool) float64
	// draw fills in each term's normal score, and its law given the others.
	draw(scores []float64, givens []given, z []float64)
	// conditional turns the logarithms of a marginal's CDF and tail at a point
	// into those of the law given the others, and that of the ratio of densities.
	conditional(g given, logp, logq float64) (logP, logQ, logc float64)
	// score returns the marginal's normal score at the conditional score z.
	score(g given, z float64) float64
}

// leastNu keeps the t variate finite down to tails of 1e-26.
const leastNu = 0.1

// newLink returns the link of a copula that has been checked, or why it has none.
func newLink(c copula.Copula, n int) (link, error) {
	switch c := c.(type) {
	case *copula.Gaussian:
		return newLink(*c, n)
	case *copula.StudentT:
		return newLink(*c, n)
	case *copula.Clayton:
		return newLink(*c, n)
	case *copula.Gumbel:
		return newLink(*c, n)
	case *copula.Survival:
		return newLink(*c, n)
	case copula.Gaussian:
		return newGaussian(c, n)
	case copula.StudentT:
		if c.Nu < leastNu {
			return nil, fmt.Errorf("StudentT.Nu is %v, want at least %v", c.Nu, leastNu)
		}
		g, err := newGaussian(copula.Gaussian{Rho: c.Rho, Corr: c.Corr}, n)
		return studentT{g, c.Nu, special.NewStudent(c.Nu)}, err
	case copula.Clayton:
		return clayton{frailty.Clayton{Theta: c.Theta}, n}, nil
	case copula.Gumbel:
		return gumbel{frailty.Gumbel{Theta: c.Theta}, n}, nil
	case copula.Survival:
		l, err := newLink(c.Of, n)
		return survival{l}, err
	}
	return nil, nil
}

// gaussian is Proposition 7.1, with the variance corrected to 1 - c. Given the
// others, a score is normal with mean a and standard deviation b.
type gaussian struct {
	transform *copula.Transform
	rho       float64
	precision *mat.Dense // nil if every pair has the correlation rho
}

func newGaussian(c copula.Gaussian, n int) (g gaussian, err error) {
	g.rho = c.Rho
	g.transform, _ = copula.New(c, n) // it was checked
	if c.Corr == nil {
		if n > 1 && min(1-c.Rho, 1+float64(n-1)*c.Rho) <= 1e-9 {
			err = fmt.Errorf("the copula's Rho is %v, which is singular, so a term has no law given the others", c.Rho)
		}
		return g, err
	}
	m := mat.NewDense(n, n, nil)
	for i, row := range c.Corr {
		m.SetRow(i, row)
	}
	g.precision = new(mat.Dense)
	if g.transform.Dim() < n || g.precision.Inverse(m) != nil {
		err = errors.New("the copula's Corr is singular, so a term has no law given the others")
	}
	return g, err
}

func (g gaussian) inputs() (all, common int) { return g.transform.Dim(), 1 }

func (g gaussian) factor(left bool) float64 { return signFor(left) }

func signFor(left bool) float64 {
	if left {
		return -1
	}
	return 1
}

func (g gaussian) draw(scores []float64, givens []given, z []float64) {
	g.transform.Scores(scores, z)
	if g.precision != nil {
		for i := range scores {
			row := g.precision.RawRowView(i)
			givens[i] = given{scores[i] - floats.Dot(row, scores)/row[i], 1 / math.Sqrt(row[i])}
		}
		return
	}
	var total float64
	for _, y := range scores {
		total += y
	}
	others := float64(len(scores) - 1)
	slope := g.rho / (1 + max(others-1, 0)*g.rho)
	sd := math.Sqrt(1 - others*g.rho*slope)
	for i, y := range scores {
		givens[i] = given{slope * (total - y), sd}
	}
}

func (gaussian) conditional(g given, logp, logq float64) (logP, logQ, logc float64) {
	y := normal.Score(logp, logq)
	z := (y - g.a) / g.b
	logP, logQ = normal.LogTails(z)
	return logP, logQ, (y*y-z*z)/2 - math.Log(g.b)
}

func (gaussian) score(g given, z float64) float64 { return g.a + g.b*z }

// studentT conditions on the chi-square too, which leaves the t variate normal.
type studentT struct {
	normals gaussian
	nu      float64
	law     special.Student
}

func (s studentT) inputs() (all, common int) { return s.normals.transform.Dim() + 1, 2 }

// factor is the chi-square, which drives both tails when it is small.
func (studentT) factor(bool) float64 { return -1 }

func (s studentT) draw(scores []float64, givens []given, z []float64) {
	s.normals.draw(scores, givens, z[1:])
	scale := math.Exp(min((math.Log(s.nu/2)-special.LogGammaFromNormal(s.nu/2, z[0]))/2, 600))
	for i, g := range givens {
		scores[i], givens[i] = s.law.ToNormal(scale*scores[i]), given{scale * g.a, scale * g.b}
	}
}

func (s studentT) conditional(g given, logp, logq float64) (logP, logQ, logc float64) {
	t := s.law.FromNormal(normal.Score(logp, logq))
	z := (t - g.a) / g.b
	logP, logQ = normal.LogTails(z)
	if !numeric.Finite(z) {
		return logP, logQ, math.Inf(-1)
	}
	return logP, logQ, normal.LogDensity(z) - math.Log(g.b) - s.law.LogDensity(t)
}

func (s studentT) score(g given, z float64) float64 { return s.law.ToNormal(g.a + g.b*z) }

// logMinusLog returns log(-log p), from log p and log(1 - p).
func logMinusLog(logp, logq float64) float64 {
	if logq < -30 {
		return logq
	}
	return math.Log(-logp)
}

// fromHazard returns the logarithms of exp(-h) and of 1 - exp(-h), from log h.
func fromHazard(logH float64) (logP, logQ float64) {
	h := math.Exp(logH)
	if logH < -30 {
		return -h, logH
	}
	return -h, math.Log(-math.Expm1(-h))
}

// gumbel is Proposition 7.3: given the frailty V = exp(a), a term's CDF is
// exp(-V·(-log u)^θ).
type gumbel struct {
	frailty.Gumbel
	n int
}

func (g gumbel) inputs() (all, common int) { return g.n + 2, 2 }
func (gumbel) factor(left bool) float64    { return signFor(left) }

func (g gumbel) draw(scores []float64, givens []given, z []float64) {
	v := given{a: g.logFrailty(z[0], z[1])}
	for i := range scores {
		scores[i], givens[i] = g.score(v, z[2+i]), v
	}
}

// logFrailty returns log V from two normals, of which the first all but decides
// a large V, so that one stratum or shift reaches every way to it.
//
// In Kanter's formula a large V^α is about exp(e₀ + β·e₁), for unit exponentials
// e₀ and e₁ and β = 1 - α. So z0 gives the sum t = e₀ + β·e₁, whose tail is
// exp(-t)·(1 + k) with k = (1 - exp(-ct))/c and c = α/β, and z1 gives e₁ from
// its law given t, exponential of rate α up to t/β.
func (g gumbel) logFrailty(z0, z1 float64) float64 {
	if g.Theta == 1 {
		return 0
	}
	alpha, beta, c := 1/g.Theta, (g.Theta-1)/g.Theta, 1/(g.Theta-1)
	hazard := -normal.LogTail(z0)
	t := math.Sqrt(2 * beta * hazard) // the limit at 0, where Newton has no digits
	if hazard > 1e-14*beta {
		t = hazard + math.Sqrt(2*hazard) // above the root of a convex function
		for i, step := 0, t; i < 100 && step > 1e-9*t; i++ {
			m := -math.Expm1(-c * t)
			step = (t - math.Log1p(m/c) - hazard) * (c + m) / (m * (c + 1))
			t -= step
		}
	}
	e1 := min(-math.Log1p(normal.CDF(z1)*math.Expm1(-c*t))/alpha, t/beta)
	score := func(e float64) float64 { return normal.LogTailQuantile(-max(e, 1e-300)) }
	return g.LogV([]float64{score(t - beta*e1), score(e1)})
}

func (g gumbel) conditional(v given, logp, logq float64) (logP, logQ, logc float64) {
	l := logMinusLog(logp, logq)
	logP, logQ = fromHazard(v.a + g.Theta*l)
	return logP, logQ, logP + v.a + math.Log(g.Theta) + (g.Theta-1)*l - logp
}

func (g gumbel) score(v given, z float64) float64 { return g.Score(frailty.LogExponential(z) - v.a) }

// clayton is Remark 7.6: given the others' t = u^-θ - 1, the frailty is gamma
// with shape b = 1/θ + n - 1 and rate exp(a) = 1 + Σ t. Integrating it out too
// leaves the CDF (1 + t/rate)^-shape.
type clayton struct {
	frailty.Clayton
	n int
}

func (c clayton) inputs() (all, common int) { return c.n + 1, 1 }
func (clayton) factor(left bool) float64    { return signFor(left) }

func (c clayton) draw(scores []float64, givens []given, z []float64) {
	// The rate is (V + Σ E)/V. The sums before and after each term avoid
	// subtracting a large one.
	logV, before := c.LogV(z), 0.0
	for i := range scores {
		logE := frailty.LogExponential(z[1+i])
		scores[i], givens[i] = c.Score(logE-logV), given{before, math.Exp(logE)}
		before += givens[i].b
	}
	after := 0.0
	for i := len(givens) - 1; i >= 0; i-- {
		g := givens[i]
		givens[i] = given{numeric.Softplus(math.Log(g.a+after) - logV), 1/c.Theta + float64(c.n-1)}
		after += g.b
	}
}

// logExpm1 returns log(exp(h) - 1) from log h.
func logExpm1(logH float64) float64 {
	logP, logQ := fromHazard(logH)
	return logQ - logP
}

func (c clayton) conditional(g given, logp, logq float64) (logP, logQ, logc float64) {
	r := logExpm1(math.Log(c.Theta)+logMinusLog(logp, logq)) - g.a // log(t/rate)
	logLog := r
	if r > -30 {
		logLog = math.Log(numeric.Softplus(r))
	}
	logP, logQ = fromHazard(math.Log(g.b) + logLog)
	return logP, logQ, logP - numeric.Softplus(r) + math.Log(g.b*c.Theta) - g.a - (c.Theta+1)*logp
}

func (c clayton) score(g given, z float64) float64 {
	return c.Score(g.a + logExpm1(frailty.LogExponential(z)-math.Log(g.b)))
}

// survival is (7.9) and (7.10): the two tails change places.
type survival struct{ of link }

func (s survival) inputs() (all, common int) { return s.of.inputs() }
func (s survival) factor(left bool) float64  { return s.of.factor(!left) }

func (s survival) draw(scores []float64, givens []given, z []float64) {
	s.of.draw(scores, givens, z)
	floats.Scale(-1, scores)
}

func (s survival) conditional(g given, logp, logq float64) (logP, logQ, logc float64) {
	logQ, logP, logc = s.of.conditional(g, logq, logp)
	return logP, logQ, logc
}

func (s survival) score(g given, z float64) float64 { return -s.of.score(g, -z) }
