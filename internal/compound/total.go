// Package compound works out the law of the sum of a random number of independent
// claims, with relative accuracy in both tails.
//
// One Fourier transform is good to about 1e-16 of the greatest probability, on one
// scale of losses. So the range is covered by windows. In each, claims that are too
// large to matter are taken out and counted exactly, and the rest are twisted toward
// the window before the transform, after Grübel and Hermesmeier (1999).
package compound

import (
	"errors"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A solver holds what the windows of one total share. Claims of 0 are left out of
// both its count and its pieces.
type solver struct {
	count     Count
	none, one float64 // P(N = 0) and P(N = 1)
	law       Law
	positive  float64 // the chance that a claim is above 0
	pieces    []piece
	beyond    []float64 // the mass of piece k and all later ones
	lattice   lattice

	bottom, top float64 // the ends of the total's range
	low         float64 // the other claims of a year almost surely add up to this
	cliff       float64 // if above 0, the tail fell out of reach within this of the last node

	size int // of the latest transform
	ffts map[int]*fourier.FFT
}

// Total returns the law of the sum of count claims, which must not be negative. It is
// worked out until a tail is below depth, or has too few digits left.
func Total(count Count, severity Law, depth float64) (*Curve, error) {
	positive := severity.TailProb(0)
	count.Mean *= positive
	if !(count.Mean > 0) {
		return newCurve([]node{{0, farScore, true}}, nil, true), nil
	}
	s := newSolver(count, severity, positive, depth)
	if len(s.pieces) == 0 {
		return nil, errors.New("its claims are too seldom above 0, or too large")
	}
	if s.bottom == s.top {
		return newCurve([]node{{s.top, farScore, true}}, nil, true), nil
	}
	middle, step := s.middle()
	nodes := s.descend(middle, step, max(depth, 1e-30))
	if k := slices.IndexFunc(nodes, func(n node) bool { return n.z > -5.6 }); k > 0 {
		s.low = nodes[k-1].x * max(1-2/count.most(), 0)
	}
	nodes, reached := s.ascend(nodes, middle, step, depth)
	if !reached {
		return nil, errors.New("rounding hides its tail")
	}
	return newCurve(nodes, s.farTail(nodes, middle), s.lattice.span() > 0), nil
}

func newSolver(count Count, law Law, positive, depth float64) *solver {
	s := &solver{count: count, law: law, positive: positive, top: math.Inf(1), size: leastSize, ffts: map[int]*fourier.FFT{}}
	s.none, s.one = count.first()
	reach := min(normal.TailQuantile(depth*1e-8*positive/max(count.Mean, 1)), 37)
	table := Tabulate(law, -min(reach, 12), reach)
	for _, p := range table.pieces {
		p.least = max(p.least, 0)
		p.most = max(p.most, 0)
		p.mass /= positive
		if p.mass > 0 && (p.most > 0 || positive == 1) { // 0 may be an underflow
			s.pieces = append(s.pieces, p)
		}
	}
	if len(s.pieces) == 0 {
		return s
	}
	last := s.pieces[len(s.pieces)-1]
	s.beyond = make([]float64, len(s.pieces)+1)
	s.beyond[len(s.pieces)] = min(law.TailProb(last.most), normal.Tail(last.hi)) / positive
	for k, p := range slices.Backward(s.pieces) {
		s.beyond[k] = s.beyond[k+1] + p.mass
	}
	// The mass that the table has lost to rounding counts once for each claim.
	for k := range s.pieces {
		s.pieces[k].mass /= s.beyond[0]
	}
	s.lattice = latticeOf(s.pieces)
	if count.Contagion < 0 {
		s.top = s.lattice.round(count.most() * law.TailQuantile(0))
		if count.chance() == 1 {
			s.bottom = s.lattice.round(count.most() * max(law.Quantile(0), 0))
		}
	}
	return s
}

// middle returns a typical total of a year with claims, and the scale of its spread.
// Large claims are limited, since they may have no mean.
func (s *solver) middle() (x, spread float64) {
	n := max(s.count.Mean, 1)
	limit := s.law.TailQuantile(s.positive / (2 * n))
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
	for tries := 0; tries < 200 && x-s.bottom > 1e-9*x; tries++ {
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
	if first := s.pieces[0]; s.bottom > 0 && first.least == first.most {
		logAtom = s.count.most() * math.Log(first.mass)
	}
	return append([]node{{s.bottom, scoreOf(-math.Expm1(logAtom), math.Exp(logAtom)), true}}, nodes...)
}

// ascend appends the nodes from x up, and reports whether they reach far enough to use.
func (s *solver) ascend(nodes []node, x, step, depth float64) (_ []node, reached bool) {
	const promised, ample = 1e-11, 1e-30
	unbounded := math.IsInf(s.law.TailQuantile(0), 1)
	tail, windows := 1.0, 0
	for tries := 0; tries < 2000 && tail > depth && (tail > ample || windows < 25); tries++ {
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
		oneClaim := s.count.Mean * s.law.TailProb(x) / s.positive
		if s.top-x < 1e-9*x || unbounded && tail < 1e-6 && math.Abs(tail-oneClaim) < 2e-5*tail {
			return nodes, true
		}
	}
	return nodes, tail <= max(depth, 10*promised)
}

// fewClaims returns the chance of a total on one side of x, from at most one claim.
func (s *solver) fewClaims(x float64, side side) float64 {
	if s.one == 0 && side == above {
		return 0
	}
	if s.one == 0 {
		return s.none
	}
	tail := s.law.TailProb(x) / s.positive
	switch {
	case side == above:
		return s.one * tail
	case s.positive == 1:
		return s.none + s.one*s.law.CDF(x)
	}
	return s.none + s.one*(1-tail)
}

// upTo returns the number of pieces that start at or below x.
func (s *solver) upTo(x float64) int {
	return sort.Search(len(s.pieces), func(k int) bool { return s.pieces[k].least > x })
}

// farTail returns the law of the total beyond the last node: that of one large claim
// on top of a typical year if that explains the tail there, and else an exponential one.
func (s *solver) farTail(nodes []node, typical float64) *farTail {
	last := nodes[len(nodes)-1]
	f := &farTail{from: last.x, logTail: normal.LogTail(last.z), top: s.top}
	if s.count.Mean >= 1 {
		f.shift = min(typical, last.x/2)
	}
	oneClaim := math.Log(s.count.Mean/s.positive) + s.law.LogTailProb(last.x-f.shift)
	if oneClaim > f.logTail-3 && math.IsInf(s.law.TailQuantile(0), 1) {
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
