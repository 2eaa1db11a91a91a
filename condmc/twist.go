package condmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/twist"
)

// A cell is a short stretch of a term's normal scores.
type cell struct {
	right       bool    // it lies above 0
	near, outer float64 // the probability beyond each end, away from 0
	x           float64 // the term's value in the middle
}

// cut returns the term's cells, in ascending order.
func (t *term) cut() []cell {
	const far = 26
	var cells []cell
	var add func(lo, hi, atLo, atHi float64)
	add = func(lo, hi, atLo, atHi float64) {
		// A cell is cut at a jump. Across one, a rare large claim would share the
		// twist of the small ones, and be drawn no more often than they.
		const narrowest, lopsided, slight = 1e-8, 0.9, 0.02
		mid := (lo + hi) / 2
		x, rise := t.fromNormal(mid), atHi-atLo
		if hi-lo > narrowest && max(x-atLo, atHi-x) > lopsided*rise && rise > slight*max(math.Abs(atLo), math.Abs(atHi)) {
			add(lo, mid, atLo, x)
			add(mid, hi, x, atHi)
			return
		}
		c := cell{right: lo >= 0, near: normal.Tail(max(lo, -hi)), x: x}
		if end := max(hi, -lo); end < far {
			c.outer = normal.Tail(end)
		}
		cells = append(cells, c)
	}
	for lo := -far + 0.0; lo < far; {
		hi := lo + 0.25
		if -8 <= lo && lo < 8 {
			hi = lo + 0.125
		}
		add(lo, hi, t.fromNormal(lo), t.fromNormal(hi))
		lo = hi
	}
	return cells
}

// A twistedSum is an exponential change of measure, (3.5) with its sign corrected,
// for any law. The factor exp(θx) is held constant on each cell, so that the
// weights are exact with no need of a moment generating function. It stops
// growing at the size of the target, so heavy tails have one too.
type twistedSum struct {
	terms map[*term]*twistedTerm
	theta float64
	from  float64 // the mean of the sum before the twist, with its terms capped
}

// A twistedTerm is one part's law under the twist.
type twistedTerm struct {
	twist.Cumulants
	cells      []cell
	law        twist.Discrete // the true one, with a capped value for each cell
	cumulative []float64      // the twisted probability up to the end of each cell
	count      float64        // the twisted mean count
	intensity  float64        // the factor on a negative binomial count's gamma intensity
}

// draw returns the twisted normal score at the uniform u, and its log ratio.
func (t *twistedTerm) draw(u float64) (z, logRatio float64) {
	u *= t.cumulative[len(t.cumulative)-1]
	k, _ := slices.BinarySearch(t.cumulative, u)
	start := 0.0
	if k > 0 {
		start = t.cumulative[k-1]
	}
	within := (u - start) / (t.cumulative[k] - start)
	c, logRatio := t.cells[k], t.LogRatio(t.law[k].X)
	if c.right {
		return normal.TailQuantile(max(c.near+(c.outer-c.near)*within, 1e-300)), logRatio
	}
	return normal.Quantile(max(c.outer+(c.near-c.outer)*within, 1e-300)), logRatio
}

// newTwist returns the twist under which the sum has about the mean x, with a
// factor that stops growing at ceiling, if not before. An infinite x gives none.
func newTwist(parts []part, x, ceiling float64) *twistedSum {
	var centre, spread float64
	for _, p := range parts {
		centre += p.count.Mean * math.Abs(p.fromNormal(0))
		spread = max(spread, p.fromNormal(2)-p.fromNormal(-2), p.fromNormal(7)/1e6-p.fromNormal(-7)/1e6)
		if p.random() { // even a claim of one size has a count to twist
			spread = max(spread, p.fromNormal(0))
		}
	}
	limit := math.Abs(x)
	if slices.ContainsFunc(parts, func(p part) bool { return p.fromNormal(-7) < 0 }) {
		limit += centre + spread // the others may pull the sum back
	}
	limit = min(limit, ceiling, math.MaxFloat64/2)
	laws := make([]twist.Discrete, len(parts))
	for i, p := range parts {
		for _, c := range p.cells() {
			laws[i] = append(laws[i], twist.Point{X: min(max(c.x, -limit), limit), P: c.near - c.outer})
		}
	}
	at := func(theta float64) twist.Cumulants {
		sum := twist.Cumulants{Theta: theta}
		for i, p := range parts {
			count, total := p.count.Twist(laws[i].At(theta))
			if !(count.Mean <= 10*p.count.Mean+1000) { // too many claims to draw
				total.K = math.Inf(1)
			}
			sum.Add(total)
		}
		return sum
	}

	s := &twistedSum{terms: map[*term]*twistedTerm{}, from: at(0).Mean}
	if spread > 0 && numeric.Finite(x) {
		s.theta = twist.Range{Least: 1e-11 / spread, Most: 5e8 / spread, Tolerance: 1.5e-4}.Solve(x, at).Theta
	}
	for i, p := range parts {
		t := &twistedTerm{Cumulants: laws[i].At(s.theta), cells: p.cells(), law: laws[i]}
		count, total := p.count.Twist(t.Cumulants)
		t.count = count.Mean
		t.intensity = math.Exp(count.Contagion * total.K)
		for _, point := range t.law {
			t.cumulative = append(t.cumulative, t.Probability(point))
		}
		floats.CumSum(t.cumulative, t.cumulative)
		s.terms[p.term] = t
	}
	return s
}

// bodyTwist returns a twist of all terms but the largest, or nil if full will do.
//
// Many heavy-tailed terms reach x partly together and partly by one jump. The
// full twist spends itself on the jump, and leaves θ too small for the rest.
// Asmussen and Kroese's pieces integrate the jump out, so under them the factor
// can stop growing early, and the aim can leave room for it.
func bodyTwist(parts []part, x float64, full *twistedSum) *twistedSum {
	var count, largest float64
	for _, p := range parts {
		count += p.count.Mean
	}
	if count < 20 || !(full.theta > 0) {
		return nil
	}
	for _, p := range parts {
		largest = max(largest, p.fromNormal(normal.TailQuantile(1/max(p.count.Mean, 2))))
	}
	if body := newTwist(parts, x-2*largest, max(0.4*(x-full.from), largest)); body.theta > 1.1*full.theta {
		return body
	}
	return nil
}
