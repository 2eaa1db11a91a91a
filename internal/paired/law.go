// Package paired estimates how a tail changes between two laws whose draws are
// paired, section by section, so that most of their errors cancel.
package paired

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Section is some draws that are independent of all others.
type Section struct {
	Loss, Weight []float64
	Count        []float64 // the draws that each of the last len(Count) points stands for
	Size         float64   // all its draws
}

// A Law is a weighted sample, ranked so that its tail can be read at any loss
// without a pass over the draws.
type Law struct {
	all      ranking
	sections []ranking
	sizes    []float64
	draws    float64
	moved    *Moves // or nil
}

// A ranking has an entry for each distinct loss, the greatest first.
type ranking []rank

// A rank holds the sums over the draws at its loss or beyond.
type rank struct{ loss, weight, excess, count float64 }

// New returns the law of some sections.
func New(sections []Section) *Law {
	l := new(Law)
	var all []rank
	for _, s := range sections {
		points := make([]rank, 0, len(s.Loss))
		for i, loss := range s.Loss {
			p := rank{loss: loss, weight: s.Weight[i], count: 1}
			if k := i - len(s.Loss) + len(s.Count); k >= 0 {
				p.count = s.Count[k]
			}
			if p.weight > 0 {
				points = append(points, p)
			}
		}
		all = append(all, points...)
		l.sections = append(l.sections, ranked(points))
		l.sizes = append(l.sizes, s.Size)
		l.draws += s.Size
	}
	l.all = ranked(all)
	return l
}

// ranked turns points into their ranking, in place.
func ranked(points []rank) ranking {
	slices.SortFunc(points, func(p, q rank) int {
		if p.loss > q.loss {
			return -1
		}
		return cmp.Or(cmp.Compare(q.loss, p.loss), cmp.Compare(p.weight, q.weight))
	})
	r := points[:0]
	for _, p := range points {
		if len(r) > 0 {
			last := r[len(r)-1]
			p.weight += last.weight
			p.count += last.count
			if p.loss == last.loss {
				p.excess, r = last.excess, r[:len(r)-1]
			} else {
				p.excess = last.excess + last.weight*(last.loss-p.loss)
			}
		}
		r = append(r, p)
	}
	return r
}

// above returns the number of entries whose loss exceeds x.
func (r ranking) above(x float64) int {
	return sort.Search(len(r), func(k int) bool { return r[k].loss <= x })
}

// beyond returns the sums over the draws whose loss exceeds x, with the excess over x.
func (r ranking) beyond(x float64) rank {
	k := r.above(x)
	if k == 0 {
		return rank{loss: x}
	}
	p := r[k-1]
	return rank{x, p.weight, p.excess + p.weight*(p.loss-x), p.count}
}

// totals returns each section's sums of w·1{L > x} and of w·(L - x)⁺.
func (l *Law) totals(x float64) (tail, excess []float64) {
	tail, excess = make([]float64, len(l.sections)), make([]float64, len(l.sections))
	for j, r := range l.sections {
		p := r.beyond(x)
		tail[j], excess[j] = p.weight, p.excess
	}
	if l.moved != nil {
		l.moved.addTo(tail, excess, x)
	}
	return tail, excess
}

// quantile returns the loss that leaves this mass in the tail, or -Inf if all the
// draws weigh less.
func (l *Law) quantile(mass float64) float64 {
	k := sort.Search(len(l.all), func(k int) bool { return l.all[k].weight > mass*l.draws })
	switch {
	case mass <= 0:
		return math.Inf(1)
	case k == len(l.all):
		return math.Inf(-1)
	case l.moved != nil:
		return l.moved.quantile(l.all, mass*l.draws)
	}
	return l.all[k].loss
}

// excess returns E[(L - q)⁺] and q, for the quantile q of a tail mass.
func (l *Law) excess(mass float64) (ci.Figure, float64) {
	q := l.quantile(mass)
	_, excess := l.totals(q)
	return ci.Average(excess, l.sizes), q
}

// between returns the number of draws from lo to hi, both included.
func (l *Law) between(lo, hi float64) float64 {
	return l.all.beyond(math.Nextafter(lo, math.Inf(-1))).count - l.all.beyond(hi).count
}

// stepAt returns the distance from the loss nearest x to its farther neighbour, if
// that loss is an atom, and otherwise 0.
func (l *Law) stepAt(x float64) (step float64) {
	k := l.all.above(x)
	if k == len(l.all) || k > 0 && l.all[k-1].loss-x < x-l.all[k].loss {
		k--
	}
	if k < 0 {
		return 0
	}
	loss := l.all[k].loss
	ties := l.between(loss, loss) - 1
	for _, p := range l.all[max(k-1, 0):min(k+2, len(l.all))] {
		if numeric.Finite(p.loss) {
			step = max(step, math.Abs(p.loss-loss))
		}
	}
	// Beside a large constant, draws that lie a few floats apart also tie by chance.
	const fewTies, fewFloats = 16, 256
	byChance := ties <= fewTies && step <= fewFloats*spacingAt(loss)
	if ties < 1 || byChance {
		return 0
	}
	return step
}

// spacingAt returns the distance between the floats at x.
func spacingAt(x float64) float64 { return math.Nextafter(math.Abs(x), math.Inf(1)) - math.Abs(x) }

// VaR returns the quantile of a tail mass, with Woodruff's interval.
func (l *Law) VaR(rule ci.Rule, mass float64) ci.Estimate {
	q, stdErr := l.quantile(mass), 0.0
	for _, x := range []float64{q, math.Nextafter(q, math.Inf(-1))} {
		tail, _ := l.totals(x)
		if f := ci.Average(tail, l.sizes); f.Value > 0 {
			stdErr = max(stdErr, f.StdErr()*math.Sqrt(mass/f.Value))
		}
	}
	return rule.Woodruff(q, mass-rule.T*stdErr, mass+rule.T*stdErr, l.quantile)
}
