package compound

import (
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// A shifted is the part of a law in which one of some outcomes is added to an independent rest.
type shifted struct {
	outcomes []outcome // in ascending order
	// sums is a binary tree of runs of outcomes, each with its mass and its mean. The
	// root is at 1, and the halves of run i are at 2i and 2i + 1.
	sums []outcome
	rest *Curve
}

func newShifted(outcomes []outcome) *shifted {
	s := &shifted{outcomes: outcomes, sums: make([]outcome, 4*len(outcomes))}
	var fill func(i, lo, hi int) outcome
	fill = func(i, lo, hi int) outcome {
		s.sums[i] = outcomes[lo]
		if lo < hi {
			a, b := fill(2*i, lo, (lo+hi)/2), fill(2*i+1, (lo+hi)/2+1, hi)
			mass := a.mass + b.mass
			s.sums[i] = outcome{x: a.x + (b.x-a.x)*b.mass/mass, mass: mass}
		}
		return s.sums[i]
	}
	fill(1, 0, len(outcomes)-1)
	return s
}

func (s *shifted) mass() float64 { return s.sums[1].mass }

// tail returns the part's mass on one side of x. A run of outcomes is taken at its
// mean where that errs by less than tolerance, or than a small share of the result.
func (s *shifted) tail(x float64, side side, tolerance float64) (sum float64) {
	given := func(shift float64) float64 {
		if x-shift < s.rest.x[0] {
			return float64(1+side) / 2
		}
		return normal.Tail(float64(side) * s.rest.Score(x-shift))
	}
	var add func(i, lo, hi int, atLo, atHi float64)
	add = func(i, lo, hi int, atLo, atHi float64) {
		run, mid := s.sums[i], (lo+hi)/2
		switch doubt, allowed := run.mass*math.Abs(atHi-atLo), max(tolerance, 1e-5*sum); {
		case lo == hi || doubt <= 1e-3*allowed:
			sum += run.mass * (atLo + atHi) / 2
		case doubt <= allowed:
			sum += run.mass * given(run.x)
		case side == above:
			add(2*i+1, mid+1, hi, given(s.outcomes[mid+1].x), atHi)
			add(2*i, lo, mid, atLo, given(s.outcomes[mid].x))
		default:
			add(2*i, lo, mid, atLo, given(s.outcomes[mid].x))
			add(2*i+1, mid+1, hi, given(s.outcomes[mid+1].x), atHi)
		}
	}
	last := len(s.outcomes) - 1
	add(1, 0, last, given(s.outcomes[0].x), given(s.outcomes[last].x))
	return sum
}

// A mixture is a law made of such parts.
type mixture []*shifted

// score returns the normal score of x, from the tail on one side, which is at least floor.
func (m mixture) score(x float64, side side, floor float64) float64 {
	p := 0.0
	for _, part := range m {
		known := max(p, floor)
		if part.mass() > 1e-9*known {
			p += part.tail(x, side, slack(known)/5*known)
		}
	}
	return float64(side) * scoreOf(min(p, 1), max(1-p, 0))
}

// nodes returns enough nodes to draw straight lines between, as far as e asks.
// No total exceeds top. On a lattice, each step that matters is kept.
func (m mixture) nodes(l lattice, e effort, top float64) []node {
	span := l.span()
	// between returns the node at x, given the scores that bound it.
	between := func(x, lo, hi float64) node {
		at := x + span/2 // clear of the rounding of a sum
		z := 0.0
		if hi > 0 {
			z = m.score(at, above, normal.Tail(hi))
		}
		if z <= 0 && lo < 0 {
			z = m.score(at, below, normal.CDF(lo))
		}
		return node{x: x, z: min(max(z, lo), hi)}
	}
	bottom, end := math.Inf(1), 0.0
	var jumps []float64 // the totals at which a rest adds its least
	for _, part := range m {
		if part.rest.z[0] > -4 {
			for _, o := range part.outcomes {
				jumps = append(jumps, l.round(o.x+part.rest.x[0]))
			}
		}
		bottom = min(bottom, part.outcomes[0].x+part.rest.x[0])
		end = max(end, part.outcomes[len(part.outcomes)-1].x+part.rest.x[len(part.rest.x)-1])
	}
	slices.Sort(jumps)
	jumps = slices.Compact(jumps)
	nodes := []node{between(l.round(bottom), -farScore, farScore)}
	deepest := normal.TailQuantile(e.depth)
	var fill func(b node)
	fill = func(b node) {
		a := nodes[len(nodes)-1]
		if a.z > deepest {
			return
		}
		width, far := b.x-a.x, max(min(math.Abs(a.z), math.Abs(b.z)), 1)
		change, allowed := (b.z-a.z)*far, slack(normal.Tail(far)) // as shares of the tail
		// Two uneven cuts, since one in the middle of even steps would look straight.
		x1, x2 := l.round(a.x+0.31*width), l.round(a.x+0.73*width)
		if x1 <= a.x {
			x1 = x2
		}
		if x2 >= b.x {
			x2 = x1
		}
		from, _ := slices.BinarySearch(jumps, math.Nextafter(a.x, b.x))
		to, _ := slices.BinarySearch(jumps, b.x)
		switch {
		case x1 <= a.x || x1 >= b.x:
			b.step = true
		case b.z < -deepest || change < allowed/500 || change < allowed && width < 2*allowed*b.x:
			b.step = span > 0 && b.z < -deepest
		case to-from == 1 && change > 2*allowed: // much quicker than to close in on the jump
			at := between(jumps[from], a.z, b.z)
			if before := min(l.round(at.x-span), math.Nextafter(at.x, 0)); before > a.x {
				fill(between(before, a.z, at.z))
			}
			fill(at)
			fill(b)
			return
		default:
			first := between(x1, a.z, b.z)
			second := between(x2, first.z, b.z)
			bend := func(n node) float64 { return math.Abs(n.z-a.z-(b.z-a.z)*(n.x-a.x)/width) * far }
			steep := span > 0 && change*span > allowed*width
			if steep || change > 200*allowed || max(bend(first), bend(second)) > allowed/10 {
				fill(first)
				if x2 > x1 {
					fill(second)
				}
				fill(b)
				return
			}
			nodes = append(nodes, first, second)
		}
		nodes = append(nodes, b)
	}
	fill(between(l.round(min(end, e.reach)), nodes[0].z, farScore))
	// A tail of 0 short of the top is only the end of the outcomes.
	if last := &nodes[len(nodes)-1]; last.z == farScore && last.x < top*(1-1e-9) {
		last.z = max(deepest, nodes[max(len(nodes)-2, 0)].z) + 1
	}
	return nodes
}
