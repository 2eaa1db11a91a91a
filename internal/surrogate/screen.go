package surrogate

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/tune"
)

// A screen picks a few of many draws for the model to check, one from each stratum, and
// gives each the weight of its stratum. That is unbiased whatever the stand-in says, and
// exact where it is right: Rao, Hartley and Cochran's (1962) weights, on Neyman's (1938)
// double sample.
type screen struct {
	*standIn
	edges      []float64                  // the warped targets
	importance func(loss float64) float64 // of a loss in the tail
	least      float64                    // that just beyond the first target
	byLoss     bool                       // the size of a loss matters, not only its side
}

// newScreen also moves the targets of levels to the stand-in's best guess.
func (l *learner) newScreen(ctx context.Context, t tune.Result) (*screen, error) {
	l.cheap.Use(l.model(0, func([]float64) float64 { return 0 }))
	d, err := l.cheap.Draw(ctx, drawsOf(t), 4*roundDraws, nil)
	if err != nil {
		return nil, err
	}
	weights, goal := weightsOf(d.LogWeight), tune.NewGoal(l.Levels, l.Thresholds)
	if err := l.aim(d.Loss, weights); err != nil {
		return nil, err
	}
	if _, err := goal.Update(d.Loss, weights); err != nil {
		return nil, err
	}
	s := &screen{standIn: l.standIn, importance: goal.Importance(d.Loss, weights), byLoss: len(l.Levels) > 0 || len(l.targets) > 1}
	s.least = cmp.Or(s.importance(math.Nextafter(l.targets[0], math.Inf(1))), 1)
	for _, target := range l.targets {
		s.edges = append(s.edges, l.process.Warp(target))
	}
	return s, nil
}

// A candidate is a draw that may be checked.
type candidate struct {
	index  int
	weight float64
	rank   float64 // by which strata are cut
	size   float64 // to which its chance within its stratum is in proportion
	need   float64 // strata have equal sums of this
}

// caution widens the stand-in's own idea of its error.
const caution = 1.5

// pick returns n of the draws, and changes their log ratios to suit.
func (s *screen) pick(z [][]float64, logRatio []float64, n int, rng *rand.Rand) (picks []int) {
	r := s.reader(context.Background())
	var inside, outside []candidate
	var tail float64
	for i := range z {
		c := candidate{index: i, weight: math.Exp(logRatio[i])}
		if c.weight == 0 {
			continue
		}
		mean, sd := r.atInputs(z[i])
		c.rank = (mean - s.edges[0]) / (caution * sd)
		doubt := 0.0
		for _, edge := range s.edges {
			doubt = max(doubt, math.Sqrt(normal.Tail(math.Abs(mean-edge)/(caution*sd))))
		}
		if !(c.rank > 0) {
			c.size = c.weight * doubt
			outside = append(outside, c)
			continue
		}
		c.size = c.weight
		if s.byLoss {
			c.rank, c.size = mean, c.weight*max(s.importance(s.process.Unwarp(mean))/s.least, 1)
		}
		c.need, tail = c.size*(0.15+doubt), tail+c.weight
		inside = append(inside, c)
	}
	hedge(outside, tail)

	// The two sides share no stratum, so that one without outliers has no error.
	in := min((n+1)/2, len(inside))
	if s.byLoss {
		in = min((2*n+1)/3, len(inside))
	}
	in = min(max(in, n-len(outside)), len(inside))
	if in == n && outside != nil || in == 0 && inside != nil {
		inside = append(inside, outside...)
		outside = nil
		in = n
	}
	for _, stratum := range slices.Concat(strata(inside, in), strata(outside, n-in)) {
		var total float64
		var chosen candidate
		for _, c := range stratum {
			total += c.size
			if rng.Float64()*total <= c.size {
				chosen = c
			}
		}
		logRatio[chosen.index] += math.Log(total / chosen.size * float64(n) / float64(len(z)))
		picks = append(picks, chosen.index)
	}
	return picks
}

// hedge gives every draw outside the tail some chance, however sure the stand-in is:
// as much again to those near the tail that would matter, and a little to all.
func hedge(outside []candidate, tail float64) {
	const nearShare, evenShare = 0.02, 0.005
	near, total, doubted := make([]float64, len(outside)), 0.0, 0.0
	tail = cmp.Or(tail, 1e-200)
	for i, c := range outside {
		near[i] = min(c.weight, tail/10) / (1 + c.rank*c.rank)
		total, doubted = total+near[i], doubted+c.size
	}
	for i := range outside {
		c := &outside[i]
		c.size += max(nearShare*tail, doubted)*near[i]/max(total, 1e-300) + evenShare*tail/float64(len(outside))
		c.need = c.size
	}
}

// strata cuts candidates into n runs by rank, none empty, of about equal need.
func strata(all []candidate, n int) (runs [][]candidate) {
	slices.SortFunc(all, func(a, b candidate) int { return cmp.Or(cmp.Compare(a.rank, b.rank), a.index-b.index) })
	for n = min(n, len(all)); n > 1; n-- {
		var total, sum float64
		for _, c := range all {
			total += c.need
		}
		k := 1
		for sum = all[0].need; k <= len(all)-n && sum+all[k].need/2 < total/float64(n); k++ {
			sum += all[k].need
		}
		runs = append(runs, all[:k])
		all = all[k:]
	}
	if n == 1 {
		runs = append(runs, all)
	}
	return runs
}
