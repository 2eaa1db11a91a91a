package condmc

import (
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/qmc"
)

// A design is a way to draw pieces.
type design struct {
	estimator  Method
	stratified bool // the draws of a block are a scrambled net; else they are independent
	strata     strata
	left       bool // the factor's strata reach into the left tail
	twist      *twistedSum
	shift      *mixture.Mixture // the law of a copula's inputs, which spreads its own draws
}

// aimed reports whether the design was made for one question.
func (d design) aimed() bool { return d.twist != nil || d.shift != nil }

// strata says which variable of a stratified design has its far tail drawn, in
// strata of their exact probability.
//
// Far out in a heavy tail, what is left of Asmussen and Kroese's variance comes
// from a second large term, too rare for independent draws to see; so their
// interval is too narrow. With these strata it is drawn in every block.
type strata int

const (
	noStrata strata = iota
	onLargest
	onFactor // of a copula
)

// A source yields the random numbers of one block's draws.
type source struct {
	rng    *rand.Rand
	points *qmc.Points // nil for independent draws
	u      []float64   // this draw's point of the net
	used   int
	i, n   int
	phase  float64
	inputs []float64 // of a copula, in this draw
}

func newSource(d design, net qmc.Net, n int, rng *rand.Rand) *source {
	s := &source{rng: rng, i: -1, n: n}
	if d.stratified && d.shift == nil {
		s.points, s.u, s.phase = net.Points(n, rng), make([]float64, len(net)+1), rng.Float64()
	}
	return s
}

// next starts a draw.
func (s *source) next() {
	s.i++
	s.used = 0
	if s.points != nil {
		s.points.Next(s.u)
	}
}

func (s *source) uniform() float64 {
	if s.used < len(s.u) {
		s.used++
		return s.u[s.used-1]
	}
	return qmc.Inside(s.rng.Float64())
}

// normal returns a standard normal, given that it is below top, which it is
// with probability p.
func (s *source) normal(top, p float64) float64 {
	if s.used < len(s.u) || p < 0.5 {
		return normal.Quantile(max(s.uniform()*p, 1e-300))
	}
	for {
		if z := s.rng.NormFloat64(); z < top {
			return z
		}
	}
}

// unbounded returns a standard normal.
func (s *source) unbounded() float64 { return s.normal(math.Inf(1), 1) }

// stratum returns a tail probability from this draw's stratum, and its weight.
// The weights of a block add up to its size exactly, so they add no noise. It
// must be called before any other number of the draw is taken.
func (s *source) stratum() (q, weight float64) {
	// Three quarters of the strata are equal; the rest shrink geometrically.
	const equal, knee, deepest = 0.75, 0.01, 1e-16
	edge := func(i int) float64 {
		t := (float64(i-1) + s.phase) / float64(s.n-1)
		switch {
		case i == 0:
			return 1
		case i == s.n:
			return 0
		case t < equal:
			return 1 - (1-knee)*t/equal
		}
		return knee * math.Pow(deepest/knee, (t-equal)/(1-equal))
	}
	s.used = 1 // the coordinate that follows the draw's number
	hi, lo := edge(s.i), edge(s.i+1)
	return min(lo+(hi-lo)*qmc.Inside(s.rng.Float64()), 1-0x1p-53), (hi - lo) * float64(s.n)
}

// normals fills z with independent normals. If largest is set their maximum
// comes from the draw's stratum, whose weight is returned.
func (s *source) normals(z []float64, largest bool) (weight float64) {
	top, p, at := math.Inf(1), 1.0, -1
	weight = 1
	if largest && len(z) > 0 {
		var q float64
		q, weight = s.stratum()
		logP := math.Log1p(-q) / float64(len(z))
		top = normal.Score(logP, math.Log(-math.Expm1(logP)))
		p = math.Exp(logP)
		at = s.rng.IntN(len(z))
	}
	for j := range z {
		z[j] = top
		if j != at {
			z[j] = s.normal(top, p)
		}
	}
	return weight
}
