package compound

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/twist"
)

// A coarseTotal is the total of capped claims on a few points, to choose a twist by.
type coarseTotal struct {
	count  Count
	claims twist.Discrete
}

// newCoarseTotal merges the points that are close, beside their distance from the nearer end.
func newCoarseTotal(count Count, pieces []piece) coarseTotal {
	var all, merged twist.Discrete
	for k := range pieces {
		all = pieces[k].points(all, 1)
	}
	least, most := all[0].X, all[len(all)-1].X
	start := math.Inf(-1) // of the latest merged point
	for _, p := range all {
		if p.X-start > 0.01*min(p.X-least, most-p.X) {
			merged = append(merged, p)
			start = p.X
		} else if p.P > 0 {
			last := &merged[len(merged)-1]
			last.P += p.P
			last.X += (p.X - last.X) * p.P / last.P
		}
	}
	return coarseTotal{count, merged}
}

// at returns the total's cumulants under the twist θ.
func (t coarseTotal) at(θ float64) twist.Cumulants {
	_, total := t.count.Twist(t.claims.At(θ))
	return total
}

// twistFor returns the weakest θ whose Chernoff bound at x is near the best, or has a
// logarithm of no more than logEnough. The rounding error of a transform is in proportion
// to that bound, and a stronger twist would spread the total over a wider range.
func (t coarseTotal) twistFor(x float64, side side, logEnough float64) float64 {
	const spare = 5
	sign := float64(side)
	best, strong := t.bestBound(x, sign, logEnough)
	if strong == 0 {
		return 0
	}
	weak := 0.0
	for range 10 {
		mid := (weak + strong) / 2
		if t.at(sign*mid).LogRatio(x) <= max(best+spare, logEnough) {
			strong = mid
		} else {
			weak = mid
		}
	}
	return sign * strong
}

// bestBound returns about the least logarithm of the bound at x, and its |θ|. That is
// where K′(θ) = x. But the bound is flat there, so this search ends as soon as the bound
// is settled, in far fewer steps than [twist.Range.Solve] would take.
func (t coarseTotal) bestBound(x, sign, logEnough float64) (best, at float64) {
	c := t.at(0)
	best = c.K
	if sign*(x-c.Mean) <= 0 {
		return best, 0
	}
	weak, strong := 0.0, math.Inf(1)
	size := 1 / max(sd(c), math.Abs(x-c.Mean), t.claims[len(t.claims)-1].X)
	for i := 0; i < 100 && best > logEnough; i++ {
		c := t.at(sign * size)
		if c.LogRatio(x) < best {
			best, at = c.LogRatio(x), size
		}
		short := sign * (x - c.Mean)
		if short > 0 && numeric.Finite(c.K) {
			weak = size
		} else {
			strong = size
		}
		if (strong-weak)*math.Abs(short) < 0.5 || 0 < short && short < 0.01*sd(c) {
			break
		}
		size = min(2*size, (weak+strong)/2)
	}
	return best, at
}

// sd returns the standard deviation under a twist, but no less than its rounding error.
func sd(c twist.Cumulants) float64 { return math.Sqrt(max(c.Variance, 1e-24*c.Mean*c.Mean)) }

// end returns the total beyond which, on one side, the twisted law has under 2e-15.
func (t coarseTotal) end(θ float64, side side) float64 {
	const logRare = 34
	c, sign := t.at(θ), float64(side)
	width := t.claims[len(t.claims)-1].X - t.claims[0].X
	scale := max(sd(c), 1e-3*width, 1e-9*c.Mean)
	least := math.Inf(1)
	for further := 64 / scale; further*scale > 1e-12; further *= 0.6 {
		x := (t.at(θ+sign*further).K - c.K + logRare) / further // where Chernoff's bound is that small
		if numeric.Finite(least) && x > least {
			break
		}
		least = min(least, x)
	}
	return sign * least
}
