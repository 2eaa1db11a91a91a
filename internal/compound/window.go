package compound

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/twist"
)

// A side is the tail that a window works out: P(S ≤ x) or P(S > x).
type side float64

const below, above side = -1, 1

const (
	leastSize = 1 << 9 // of a transform
	// promised is the tail down to which a total must be right.
	promised = 1e-11
	// clearance is how far a probability must be above its rounding error.
	clearance = 1e4
)

// A window is one tail of the total, for totals from lo to hi.
type window struct {
	*solver
	lo, hi float64
	side   side

	kept     []piece // the claims up to the cap
	θ        float64
	from, to float64 // the range of the twisted total
	exact    bool    // the grid is the lattice of the claims
	blurred  bool    // the grid does not resolve the total, so it has no negative weights
	settled  float64 // the chance of several claims, with one above the cap
	grid     grid
}

// A grid holds a tail of the years with several claims, none above the cap, at the
// totals (first + i + ½)·h. On a lattice it has the years with one claim too.
type grid struct {
	h, first float64
	values   []float64
	total    twist.Cumulants // of which only θ and K are set
	noise    float64         // the rounding error of a twisted probability
	linear   bool            // it is interpolated by straight lines
}

// window returns the window from lo to hi, or nil if rounding would spoil it. The
// probability at its inner end is at most known.
func (s *solver) window(lo, hi float64, side side, known float64) *window {
	// A claim above the cap surely takes the total past hi.
	n := s.upTo(1.15 * (hi - s.low))
	w := &window{solver: s, lo: lo, hi: hi, side: side, kept: s.pieces[:n]}
	capped := -math.Expm1(s.count.LogPGF(-min(s.beyond[n], 1)))
	inner, outer := hi, max(lo, s.bottom+s.lattice.span()/4)
	if side == above {
		inner = lo
		outer = min(hi, s.top-s.lattice.span()/4)
		w.settled = max(capped-s.one*s.beyond[n], 0)
	}
	if n == 0 {
		w.exact = s.lattice.span() > 0
		if w.exact && side == above {
			w.settled = capped
		}
		return w
	}
	sure := w.settled + s.fewClaims(outer, side)
	coarse := newCoarseTotal(s.count, w.kept)
	w.θ = coarse.twistFor(outer, side, max(math.Log(sure)+10, -680))
	if coarse.at(w.θ).LogRatio(inner) > math.Log(known)+26 {
		return nil
	}
	w.from = min(max(coarse.end(w.θ, below), s.bottom), lo)
	w.to = max(min(coarse.end(w.θ, above), s.top), hi)
	if !numeric.Finite(w.to - w.from) {
		return nil
	}
	if span := s.lattice.span(); w.to-w.from < span*4*0.9*float64(s.mostSize) {
		size := 64
		for float64(size)*0.9 < (w.to-w.from)/span {
			size *= 2
		}
		w.exact = true
		if side == above {
			w.settled = capped
		}
		w.grid = w.transform(size, span)
	} else {
		w.refine(sure)
	}
	if s.stepped {
		return nil
	}
	const checks = 16
	for i := range checks + 1 {
		x := lo + (hi-lo)*float64(i)/checks
		if x < s.top && !(w.value(x) > clearance*w.noiseAt(x)) {
			return nil
		}
	}
	return w
}

func (w *window) noiseAt(x float64) float64 { return w.grid.noise * math.Exp(w.grid.total.LogRatio(x)) }

// refine doubles the size of the transform until the window no longer changes. The
// rest of the probability is at least sure.
func (w *window) refine(sure float64) {
	at := func(size int) grid { return w.transform(size, (w.to-w.from)/(0.9*float64(size))) }
	w.size = max(w.size/4, leastSize)
	w.grid = at(w.size)
	var coarse grid
	widest := min(w.hi-w.lo, w.tooth()) / 4
	for w.size < w.mostSize {
		coarse = w.grid
		w.size *= 2
		w.grid = at(w.size)
		if coarse.h < widest && w.agrees(coarse, sure, w.agreement) {
			return
		}
	}
	if w.agrees(coarse, sure, 5*w.agreement) {
		return
	}
	// Weights of a high order ring at a step, by more than the whole tail beyond it.
	w.blurred = true
	w.grid = at(w.size)
	w.stepped = !w.blurs && max(w.value(w.lo), w.value(w.hi)) > promised
}

// tooth returns the size of the largest claim, if the others add too little to fill the
// gaps between its multiples, and else +Inf. Grids wider than that agree, but miss the steps.
func (w *window) tooth() float64 {
	last := len(w.kept) - 1
	var variance float64
	for _, p := range w.kept[:last] {
		variance += w.count.Mean * p.mass * p.most * p.most
	}
	if top := w.kept[last]; top.isAtom() && variance < 0.1*top.most*top.most {
		return top.most
	}
	return math.Inf(1)
}

// agrees reports whether a coarser grid gives the window to within this share of itself.
func (w *window) agrees(coarse grid, sure, share float64) bool {
	n := max(int((w.hi-w.lo)/coarse.h), 32)
	for i := range n + 1 {
		x := w.lo + (w.hi-w.lo)*float64(i)/float64(n)
		fine := w.grid.at(x)
		depth := max(-math.Log(math.Abs(fine)+sure)/30, 1) // far beyond 1e-13, less is asked
		if !(math.Abs(coarse.at(x)-fine) <= share*depth*depth*(fine+sure)+w.noiseAt(x)) {
			return false
		}
	}
	return true
}

// transform returns the grid of this size and step.
func (w *window) transform(size int, h float64) grid {
	masses, claimK := w.discretise(size, h)
	count, total := w.count.Twist(twist.Cumulants{Theta: w.θ, K: claimK})
	none, one := count.first()
	if w.exact {
		one = 0
	}
	// Without the mass at 0, the transform less 1 keeps its digits.
	var moved, spread float64
	masses[0] = 0
	for _, m := range masses {
		moved += m
		spread += math.Abs(m)
	}
	if w.ffts[size] == nil {
		w.ffts[size] = fourier.NewFFT(size)
	}
	φ := w.ffts[size].Coefficients(nil, masses)
	for i, c := range φ {
		u := c - complex(moved, 0)
		φ[i] = count.pgf(u) - complex(none, 0) - complex(one, 0)*(1+u)
	}
	w.ffts[size].Sequence(masses, φ)

	// Undo the twist, and add up from the far end.
	start := math.Floor(w.from/h) - float64(size/20)
	first, last := math.Floor(w.lo/h)-3, math.Floor(w.hi/h)+2
	g := grid{h, first, make([]float64, int(last-first)+1), total, 2e-16 * (2 + count.Mean*spread), w.blurred}
	mass := func(k float64) float64 { return masses[int(k)&(size-1)] / float64(size) }
	sign, decay := float64(w.side), math.Exp(-math.Abs(w.θ)*h)
	k, sum := start, 0.0
	if w.side == above {
		k += float64(size - 1)
	}
	for range size {
		sum = mass(k) + decay*sum
		edge := k - (1+sign)/2 // the tail is that at edge + ½
		if first <= edge && edge <= last {
			tail := sum
			if !w.exact && !w.blurred { // by Euler and Maclaurin, from a sum to an integral
				tail -= (mass(k) - mass(k-sign)/decay) / 24
			}
			g.values[int(edge-first)] = tail * math.Exp(total.LogRatio(k*h))
		}
		k -= sign
	}
	return g
}

// order is the number of grid points among which a claim is shared. Its moments
// below that order are kept, as thousands of claims need.
const order = 8

// discretise returns the twisted masses of the claims on a circular grid, which add
// up to 1, and the logarithm of their sum before that.
func (w *window) discretise(size int, h float64) (masses []float64, claimK float64) {
	pivot, greatest := w.kept[0].least, 0.0
	if w.θ > 0 {
		pivot = w.kept[len(w.kept)-1].most
	}
	factor := func(x float64) float64 { return math.Exp(w.θ * (x - pivot)) }
	for _, p := range w.kept {
		greatest = max(greatest, p.mass*min(factor(p.least), factor(p.most)))
	}
	// Lagrange's weights, less their factors that depend on the claim.
	shares := [order]float64{-1, 7, -21, 35, -35, 21, -7, 1}
	for j := range shares {
		shares[j] *= math.Exp(w.θ*h*float64(j-order/2+1)) / 5040
	}
	masses = make([]float64, size)
	var points twist.Discrete
	for i := range w.kept {
		p := &w.kept[i]
		if p.mass*max(factor(p.least), factor(p.most))*max(w.count.Mean, 1) < 1e-20*greatest {
			continue
		}
		points = p.points(points[:0], 1+int(min((p.most-p.least)/h, float64(size))))
		for _, q := range points {
			if w.exact {
				masses[int(math.Round(q.X/h))&(size-1)] += q.P * factor(q.X)
				continue
			}
			k := math.Floor(q.X / h)
			u := q.X/h - k
			if w.blurred {
				masses[int(k)&(size-1)] += q.P * (1 - u) * factor(k*h)
				masses[(int(k)+1)&(size-1)] += q.P * u * factor((k+1)*h)
				continue
			}
			var before [order]float64
			product := q.P * factor(k*h)
			for j := range order {
				before[j] = product
				product *= u - float64(j-order/2+1)
			}
			after := 1.0
			for j := order - 1; j >= 0; j-- {
				masses[(int(k)+j-order/2+1)&(size-1)] += shares[j] * before[j] * after
				after *= u - float64(j-order/2+1)
			}
		}
	}
	sum := numeric.SumOf(masses)
	for i := range masses {
		masses[i] /= sum
	}
	return masses, math.Log(sum) + w.θ*pivot
}

// at interpolates the grid, by a cubic unless it is linear.
func (g grid) at(x float64) float64 {
	if g.values == nil {
		return 0
	}
	u := x/g.h - 0.5 - g.first
	i := min(max(int(u), 1), len(g.values)-3)
	u -= float64(i)
	v := g.values[i-1:]
	if g.linear {
		return (1-u)*v[1] + u*v[2]
	}
	return u*(u-1)*((u+1)*v[3]-(u-2)*v[0])/6 + (u+1)*(u-2)*((u-1)*v[1]-u*v[2])/2
}

// value returns the window's tail at x.
func (w *window) value(x float64) float64 {
	if x >= w.top && w.side == above {
		return 0
	}
	if !w.exact {
		return w.settled + w.fewClaims(x, w.side) + max(w.grid.at(x), 0)
	}
	sum := w.settled
	if w.side == below {
		sum = w.none
	}
	if w.grid.values != nil {
		sum += max(w.grid.values[int(math.Floor(x/w.grid.h+1e-9)-w.grid.first)], 0)
	}
	return sum
}

func (w *window) node(x float64) node {
	p := min(w.value(x), 1)
	if w.side == above {
		return node{x, scoreOf(p, 1-p), w.exact}
	}
	return node{x, scoreOf(1-p, p), w.exact}
}

// scoreOf returns the normal score with these tails.
func scoreOf(upper, lower float64) float64 {
	if upper < lower {
		return min(normal.TailQuantile(upper), farScore)
	}
	return max(normal.Quantile(lower), -farScore)
}

// nodes returns enough of the window's nodes to draw straight lines between.
func (w *window) nodes() (nodes []node) {
	if w.exact {
		for k := math.Ceil(w.lo / w.lattice.span()); k < w.hi/w.lattice.span() && (w.grid.values != nil || nodes == nil); k++ {
			if n := w.node(w.lattice.at(k)); nodes == nil || n.z > nodes[len(nodes)-1].z+1e-9 {
				nodes = append(nodes, n)
			}
		}
		return nodes
	}
	n := max(len(w.grid.values)/8, 8)
	var xs []float64
	for i := range n {
		xs = append(xs, w.lo+(w.hi-w.lo)*float64(i)/float64(n))
	}
	for _, p := range w.pieces[:w.upTo(w.hi)] {
		if p.least == p.most && p.least > w.lo && w.one*p.mass > 1e-6*w.value(p.least) {
			xs = append(xs, math.Nextafter(p.least, 0), p.least)
		}
	}
	slices.Sort(xs)
	var fill func(a, b node, depth int)
	fill = func(a, b node, depth int) {
		if depth < 60 && b.x-a.x > 1e-12*b.x && b.z > -12 {
			mid := w.node((a.x + b.x) / 2)
			if math.Abs(mid.z-(a.z+b.z)/2)*min(max(math.Abs(mid.z), 1), 7) > 2e-5 {
				fill(a, mid, depth+1)
				fill(mid, b, depth+1)
				return
			}
			nodes = append(nodes, mid)
		}
		nodes = append(nodes, b)
	}
	nodes = append(nodes, w.node(xs[0]))
	for _, x := range append(xs[1:], w.hi) {
		fill(nodes[len(nodes)-1], w.node(x), 0)
	}
	return nodes
}
