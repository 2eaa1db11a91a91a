// Package compound works out the law of the sum of a random number of independent
// claims, with relative accuracy in both tails.
//
// One Fourier transform is good to about 1e-16 of the greatest probability, on one
// scale of losses. So the range is covered by windows. In each, claims that are too
// large to matter are taken out and counted exactly, and the rest are twisted toward
// the window before the transform, after Grübel and Hermesmeier (1999).
//
// Atoms that dwarf the other claims make steps that no grid resolves. Those atoms are
// then added up one by one, and the transforms give only the total of the rest.
package compound

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A solver holds what the windows of one total share. Its count is of its claims alone.
type solver struct {
	*claims
	effort
	count     Count
	none, one float64 // P(N = 0) and P(N = 1)

	bottom, top float64 // the ends of the total's range
	low         float64 // the other claims of a year almost surely add up to this
	cliff       float64 // if above 0, the tail fell out of reach within this of the last node
	stepped     bool    // the total has steps that no transform resolved

	size int // of the latest transform
	ffts map[int]*fourier.FFT
}

// An effort says how finely a total is worked out.
type effort struct {
	depth    float64 // the least tail that is needed
	reach    float64 // the greatest total that is needed
	mostSize int     // of a transform; a lattice may have four times as many points
	// agreement is asked of two grids, one twice as fine, which is then far better.
	agreement float64
	// blurs says to smooth the steps that no transform resolves, and not to give up.
	blurs bool
}

// errStepped says that a total has steps too close or too steep for a transform.
var errStepped = errors.New("its steps are too steep")

// Total returns the law of the sum of count claims, which must not be negative. It is
// worked out until a tail is below depth, or has too few digits left. The work is
// done again, more finely, until the law has the mean and variance that it must.
func Total(count Count, severity Law, depth float64) (*Curve, error) {
	positive := severity.TailProb(0)
	count.Mean *= positive
	if !(count.Mean > 0) {
		return constant(0), nil
	}
	all := newClaims(severity, positive, depth*1e-8/max(count.Mean, 1))
	if len(all.pieces) == 0 {
		return nil, errors.New("its claims are too seldom above 0, or too large")
	}
	var err error
	e := effort{depth: depth, reach: math.Inf(1), mostSize: 1 << 17, agreement: 2e-4, blurs: !all.atomsStandOut()}
	for refinement := range 3 {
		var curve *Curve
		curve, err = newSolver(count, all, e).solve()
		if err != nil && !e.blurs || refinement > 0 && !e.blurs {
			curve, err = newSolver(count, all, e).solveByAtoms()
		}
		if err == nil {
			err = checkMoments(curve, count, all)
		}
		if err == nil {
			return curve, nil
		}
		e.mostSize *= 2
		e.agreement /= 8
	}
	return nil, err
}

// constant returns the law of a total that is always x.
func constant(x float64) *Curve { return newCurve([]node{{x, farScore, true}}, nil, true) }

func newSolver(count Count, c *claims, e effort) *solver {
	s := &solver{claims: c, effort: e, count: count, top: math.Inf(1), size: leastSize, ffts: map[int]*fourier.FFT{}}
	s.none, s.one = count.first()
	if count.Contagion < 0 {
		s.top = s.lattice.round(count.most() * c.greatest)
		if count.chance() == 1 {
			s.bottom = s.lattice.round(count.most() * c.least)
		}
	}
	return s
}

// solve returns the law of the total, from transforms alone.
func (s *solver) solve() (*Curve, error) {
	if !(s.count.Mean > 0) || len(s.pieces) == 0 {
		return constant(0), nil
	}
	if s.bottom == s.top {
		return constant(s.top), nil
	}
	nodes, err := s.nodes()
	if err != nil {
		return nil, err
	}
	return s.curve(nodes), nil
}

// curve returns the law through the nodes.
func (s *solver) curve(nodes []node) *Curve {
	typical, _ := s.middle()
	return newCurve(nodes, s.farTail(nodes, typical), s.lattice.span() > 0)
}

// nodes works down and up from the middle of the law.
func (s *solver) nodes() ([]node, error) {
	middle, step := s.middle()
	nodes := s.descend(middle, step, max(s.depth, 1e-30))
	if k := slices.IndexFunc(nodes, func(n node) bool { return n.z > -5.6 }); k > 0 {
		s.low = nodes[k-1].x * max(1-2/s.count.most(), 0)
	}
	nodes, reached := s.ascend(nodes, middle, step, s.depth)
	switch {
	case s.stepped:
		return nil, errStepped
	case !reached:
		return nil, errors.New("rounding hides its tail")
	}
	return nodes, nil
}

// middle returns a typical total of a year with claims, and the scale of its spread.
// Large claims are limited, since they may have no mean.
func (s *solver) middle() (x, spread float64) {
	n := max(s.count.Mean, 1)
	limit := s.exceededBy(1 / (2 * n))
	var mean, square float64
	for _, p := range s.pieces {
		for _, q := range p.points(nil, 1) {
			y := min(q.X, limit)
			mean += q.P * y
			square += q.P * y * y
		}
	}
	x, spread = n*mean, math.Sqrt(max(n*square+s.count.Contagion*n*n*mean*mean, 0))
	if width := s.top - s.bottom; numeric.Finite(width) {
		x = min(max(x, s.bottom+1e-9*width), s.top-1e-3*width)
	}
	return x, min(max(4*spread, 1e-3*(x-s.bottom)), x)
}

// descend returns the nodes below x.
func (s *solver) descend(x, step, depth float64) (nodes []node) {
	side := below
	if s.none > 0.5 {
		side = above
	}
	known := 1.0
	for tries := 0; tries < 200 && !s.stepped && x-s.bottom > 1e-9*x; tries++ {
		step = min(step, 0.8*(x-s.bottom))
		next := x - step
		if x-s.bottom <= 4*s.lattice.span() && step > (x-s.bottom)/2 {
			next = s.bottom
		}
		w := s.window(next, x, side, known)
		if w == nil {
			step /= 2
			if step < 1e-6*(x-s.bottom) {
				break
			}
			continue
		}
		nodes = append(w.nodes(), nodes...)
		x = next
		step *= 2
		known = w.value(next)
		cdf := known
		if side == above {
			cdf, known = 1-known, 1
		}
		if cdf < depth {
			break
		}
		// Below here, years with several claims do not count.
		if !w.exact && math.Abs(cdf-s.fewClaims(x, below)) < 1e-6*min(cdf, 1-cdf) {
			w = &window{solver: s, lo: s.bottom, hi: x, side: side}
			if side == above {
				w.settled = s.count.several()
			}
			nodes = append(w.nodes(), nodes...)
			break
		}
	}
	logAtom := s.count.LogPGF(-1)
	if first := s.pieces[0]; s.bottom > 0 && first.isAtom() {
		logAtom = s.count.most() * math.Log(first.mass)
	}
	return append([]node{{s.bottom, scoreOf(-math.Expm1(logAtom), math.Exp(logAtom)), true}}, nodes...)
}

// ascend appends the nodes from x up, and reports whether they reach far enough to use.
func (s *solver) ascend(nodes []node, x, step, depth float64) (_ []node, reached bool) {
	const ample = 1e-30
	tail, windows := 1.0, 0
	for tries := 0; tries < 2000 && !s.stepped && tail > depth && (tail > ample || windows < 25); tries++ {
		step = min(step, 3*(x-s.low))
		if s.top-x > 4*s.lattice.span() {
			step = min(step, 0.8*(s.top-x))
		}
		w := s.window(x, x+step, above, tail)
		if w == nil {
			least := 1e-4
			if tail < promised {
				least = 0.05
			}
			step /= 2
			if step < least*min(x-s.low, s.top-x) {
				s.cliff = 2 * step
				break
			}
			continue
		}
		nodes = append(nodes, w.nodes()...)
		x += step
		step *= 2
		windows++
		tail = w.value(x)
		oneClaim := s.count.Mean * s.tail(x)
		if x > s.reach || s.top-x < 1e-9*x || tail < 1e-6 && math.Abs(tail-oneClaim) < 2e-5*tail && s.oneClaimRules(x) {
			return nodes, true
		}
	}
	return nodes, tail <= max(depth, 10*promised)
}

// oneClaimRules reports whether one claim stays far likelier than two to make a total beyond x.
func (s *solver) oneClaimRules(x float64) bool {
	if !math.IsInf(s.greatest, 1) || len(s.apart) > 0 && x < 2*s.apart[0].least {
		return false
	}
	for q := s.tail(x) / 10; q > 1e-12*s.tail(x); q /= 10 {
		y := s.law.TailQuantile(q * s.share)
		if half := s.tail(y / 2); s.count.Mean*half*half > 1e-3*q {
			return false
		}
	}
	return true
}

// fewClaims returns the chance of a total on one side of x, from at most one claim.
func (s *solver) fewClaims(x float64, side side) float64 {
	if s.one == 0 && side == above {
		return 0
	}
	if s.one == 0 {
		return s.none
	}
	tail := s.tail(x)
	switch {
	case side == above:
		return s.one * tail
	case s.share == 1:
		return s.none + s.one*s.law.CDF(x)
	}
	return s.none + s.one*(1-tail)
}

// farTail returns the law of the total beyond the last node: that of one large claim
// on top of a typical year if that explains the tail there, and else an exponential one.
func (s *solver) farTail(nodes []node, typical float64) *farTail {
	last := nodes[len(nodes)-1]
	f := &farTail{from: last.x, logTail: normal.LogTail(last.z), top: s.top}
	if s.count.Mean >= 1 {
		f.shift = min(typical, last.x/2)
	}
	oneClaim := math.Log(s.count.Mean/s.share) + s.law.LogTailProb(last.x-f.shift)
	if oneClaim > f.logTail-3 && math.IsInf(s.greatest, 1) && (len(s.apart) == 0 || last.x-f.shift > s.apart[0].least) {
		f.claim = s.law
		return f
	}
	for _, n := range slices.Backward(nodes) {
		if fall := normal.LogTail(n.z) - f.logTail; n.x < last.x && fall > 0 {
			f.rate = fall / (last.x - n.x)
			if fall > 3 {
				break
			}
		}
	}
	if s.cliff > 0 {
		f.rate = max(f.rate, 1/s.cliff)
	}
	return f
}
