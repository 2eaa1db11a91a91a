package estimate

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// controlled returns the average of (L - x)⁺ less the best multiple of the
// model's control for the nearest target.
func (s *Sample) controlled(x float64) average {
	a := s.excess(x)
	if !s.record.Control || len(s.record.Targets) == 0 || s.controlsFail() {
		return a
	}
	nearest := s.nearestTarget(x)
	control := s.summed(func(b *store.Block) float64 { return b.Control[nearest] }, s.sizes)
	if offCentre(control) {
		return a
	}
	if controlled, _ := a.Controlled(control); controlled.Value > 0 && numeric.Finite(controlled.Value) {
		a.Figure, a.controlled = controlled, true
	}
	return a
}

// offCentre reports whether the draws deny that a control has mean 0. The bar is high, since
// a right one may be skewed.
func offCentre(control ci.Figure) bool { return math.Abs(control.Value) > 6*control.StdErr() }

// controlsFail reports whether the residuals deny that the controls have mean 0. Either
// the model's moments are wrong, or they rest on outcomes too rare for the run to have met.
func (s *Sample) controlsFail() bool {
	const (
		stdErrs  = 3.5  // right moments fail in about 1 run of 300, which is then only wider
		rounding = 1e-9 // a residual of a loss that has no noise
	)
	for k := range (store.Block{}).Residuals {
		r := s.summed(func(b *store.Block) float64 { return b.Residuals[k] }, s.sizes)
		if !(math.Abs(r.Value) <= stdErrs*r.StdErr()+rounding) {
			return true
		}
	}
	return false
}

// nearestTarget returns the index of the target that is nearest to x.
func (s *Sample) nearestTarget(x float64) (nearest int) {
	for j, t := range s.record.Targets {
		if math.Abs(t-x) < math.Abs(s.record.Targets[nearest]-x) {
			nearest = j
		}
	}
	return nearest
}

// A tailControl is the model's control for the tail probability near one target.
// Between knots it is interpolated, which keeps its mean at 0.
type tailControl struct {
	knots    []float64
	controls []ci.Figure
}

// tailControlAt returns the control whose knots span x, or nil.
func (s *Sample) tailControlAt(x float64) *tailControl {
	if s.record.Knots == nil || s.controlsFail() {
		return nil
	}
	nearest, first := s.nearestTarget(x), 0
	for _, knots := range s.record.Knots[:nearest] {
		first += len(knots)
	}
	c := &tailControl{knots: s.record.Knots[nearest]}
	if x < c.knots[0] || x > c.knots[len(c.knots)-1] {
		return nil
	}
	for k := range c.knots {
		c.controls = append(c.controls, s.summed(func(b *store.Block) float64 { return b.TailControl[first+k] }, s.sizes))
	}
	return c
}

// about returns the controls on each side of x, and the share of the second.
func (c *tailControl) about(x float64) (below, above ci.Figure, share float64) {
	k, _ := slices.BinarySearch(c.knots, x)
	k = min(max(k, 1), len(c.knots)-1)
	return c.controls[k-1], c.controls[k], min(max((x-c.knots[k-1])/(c.knots[k]-c.knots[k-1]), 0), 1)
}

func (c *tailControl) at(x float64) ci.Figure {
	below, above, share := c.about(x)
	return below.Plus(share, above.Plus(-1, below))
}

func (c *tailControl) valueAt(x float64) float64 {
	below, above, share := c.about(x)
	return below.Value + share*(above.Value-below.Value)
}

// tighten subtracts the control from a, an average of the tail from x on, and
// returns the multiple. That is 0 if the control is nil, or does not help.
func (c *tailControl) tighten(a *average, x float64) float64 {
	if c == nil {
		return 0
	}
	controlled, multiple := a.Controlled(c.at(x))
	if !(controlled.Value > 0 && controlled.StdErr() < a.StdErr()) {
		return 0
	}
	a.Figure = controlled
	return multiple
}

// tighten returns VaR as the controlled tail probability gives it, if the model has
// such a control. The draws still say where the loss can lie between the knots, so
// atoms stay atoms.
func (s *Sample) tighten(v valueAtRisk) valueAtRisk {
	c, f := s.tailControlAt(v.Value), v.reached
	multiple := c.tighten(&f, v.Value)
	if multiple == 0 || v.reached.count < fewPoints {
		return v
	}
	first, last := c.knots[0], c.knots[len(c.knots)-1]
	raw := s.tailBetween(first, last)
	tail := func(x float64) float64 { return raw(x) - multiple*c.valueAt(x) }
	quantile := func(mass float64) float64 {
		return numeric.Least(func(x float64) bool { return tail(x) <= mass }, first, last)
	}
	x := quantile(v.alpha)
	step := 0.0 // to the next loss, if there are atoms
	if nearest := s.nearestLoss(x); s.stepAt(nearest) > 0 {
		x, step = nearest, s.stepAt(nearest)
	}
	reached, exceeded := s.from(x, one), s.beyond(x, one)
	c.tighten(&reached, x)
	c.tighten(&exceeded, x)
	stdErr := max(reached.StdErr(), exceeded.StdErr())
	e := s.rule.Woodruff(x, v.alpha-s.rule.T*stdErr, v.alpha+s.rule.T*stdErr, quantile)
	if e.Lo <= first || e.Hi >= last {
		return v
	}
	// So narrow an interval spans few draws, and its width is noisy. The slope of
	// the tail across the knots is known far better, and serves unless the loss is
	// plainly thinner here.
	lo, hi := c.knots[len(c.knots)/8], c.knots[len(c.knots)-1-len(c.knots)/8]
	smooth := stdErr / v.alpha * (hi - lo) / math.Log(tail(lo)/tail(hi))
	if half := s.rule.T * smooth; half > step/2 && numeric.Finite(half) {
		if step == 0 && e.Hi-e.Lo < 3*half {
			e.Lo, e.Hi = x, x
		}
		e.Lo, e.Hi = min(e.Lo, x-half), max(e.Hi, x+half)
	}
	v.Estimate, v.reached = s.unblurred(e), reached
	v.StdErr = max(v.StdErr, min(step/3, 4*smooth))
	return v
}

// tailBetween returns the draws' estimate of P(L > x), for x from lo to hi.
func (s *Sample) tailBetween(lo, hi float64) func(x float64) float64 {
	type point struct{ loss, tail float64 }
	var points []point
	for _, c := range s.sections {
		for i, loss := range c.loss {
			if lo < loss && loss <= hi {
				points = append(points, point{loss, c.weight[i] / s.draws})
			}
		}
	}
	slices.SortFunc(points, func(a, b point) int { return cmp.Compare(a.loss, b.loss) })
	points = append(points, point{math.Inf(1), s.beyond(hi, one).Value})
	for k := len(points) - 2; k >= 0; k-- {
		points[k].tail += points[k+1].tail
	}
	return func(x float64) float64 {
		return points[sort.Search(len(points), func(k int) bool { return points[k].loss > x })].tail
	}
}

// nearestLoss returns the drawn loss that is nearest to x.
func (s *Sample) nearestLoss(x float64) float64 {
	below, _ := s.neighbours(math.Nextafter(x, math.Inf(1)))
	if _, above := s.neighbours(x); above-x < x-below {
		return above
	}
	return below
}

// stepAt returns the distance to the farther neighbour of x if x is an atom, and
// otherwise 0.
func (s *Sample) stepAt(x float64) (step float64) {
	if s.from(x, one).count-s.beyond(x, one).count < 2 {
		return 0
	}
	below, above := s.neighbours(x)
	for _, y := range []float64{below, above} {
		if numeric.Finite(y) {
			step = max(step, math.Abs(y-x))
		}
	}
	return step
}
