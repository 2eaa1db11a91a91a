package surrogate

import (
	"context"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/broken"
	"github.com/tailrisk-go/tailrisk/internal/gp"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/quantile"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A view is the tail as the stand-in sees it.
type view struct {
	draws   [][]float64
	unsure  []float64 // each draw's term of reducible
	centres [][]float64
	depth   float64 // the normal score of the mildest tail, within reason
	// The expected mass on the wrong side of the targets, as a share of their tails; and
	// the same but for the model's noise, which more calls cannot reduce.
	misjudged, reducible float64
}

// look tunes a mixture to where the loss may be in the tail, given the stand-in's error,
// and draws from it.
func (l *learner) look(ctx context.Context) (v view, err error) {
	if l.seen != nil {
		return *l.seen, nil
	}
	l.cheap.Use(l.model(1, func(e []float64) float64 { return e[0] }))
	t, err := tune.Learn(ctx, l.task(tune.NewGoal(l.Levels, l.Thresholds), roundN))
	if err != nil {
		return v, err
	}
	d, err := l.cheap.Draw(ctx, drawsOf(t), roundDraws, nil)
	if err != nil {
		return v, err
	}
	weights := weightsOf(d.LogWeight)
	if err := l.aim(d.Loss, weights); err != nil {
		return v, err
	}
	v = view{draws: d.Z, unsure: make([]float64, len(d.Z)), centres: t.Centres}
	r, means, sds, owns := l.reader(ctx), make([]float64, len(d.Z)), make([]float64, len(d.Z)), make([]float64, len(d.Z))
	for i, u := range d.Z {
		means[i], sds[i] = r.at(u[:l.dim()])
		owns[i] = math.Sqrt(r.point.Variance)
	}
	for j, target := range l.targets {
		edge, tail, wrong, reducible := l.process.Warp(target), 1e-300, 0.0, make([]float64, len(d.Z))
		for i, w := range weights {
			gap := math.Abs(edge - means[i])
			tail, wrong = tail+w*normal.CDF((means[i]-edge)/sds[i]), wrong+w*normal.Tail(gap/sds[i])
			reducible[i] = w * normal.Tail(gap/sds[i]) * owns[i] / sds[i]
		}
		if tail == 1e-300 { // no tail is in sight, so the most hopeful draws count
			wrong = tail
			for i := range reducible {
				reducible[i] = tail / float64(len(d.Z)) / (1 + math.Abs(edge-means[i])/sds[i])
			}
		}
		for i, x := range reducible {
			v.unsure[i] += x / tail
		}
		v.misjudged = max(v.misjudged, wrong/tail)
		l.reach = broken.Reach(min(tail/float64(len(d.Z)), 1), l.inputs) // the last is the deepest
		if j == 0 {
			v.depth = min(max(normal.TailQuantile(min(tail/float64(len(d.Z)), 0.5)), 3), 6)
		}
	}
	v.reducible = numeric.SumOf(v.unsure)
	step := proposals.Step{Calls: l.Pilot.Calls, Threshold: l.targets[0], Regions: len(t.Centres), Shift: make([]float64, l.inputs)}
	if len(t.Centres) > 0 {
		step.Shift = l.lift(t.Centres[0], nil)
	}
	l.steps = append(l.steps, step)
	l.seen = &v
	return v, r.err
}

func weightsOf(logs []float64) []float64 {
	weights := make([]float64, len(logs))
	for i, x := range logs {
		weights[i] = math.Exp(x)
	}
	return weights
}

// aim sets the targets: the thresholds, and the quantiles of some weighted losses.
func (l *learner) aim(losses, weights []float64) error {
	f, err := quantile.New(losses, weights, quantile.FromTop)
	l.targets = slices.Clone(l.Thresholds)
	for _, p := range l.Levels {
		if err != nil {
			return err
		}
		var x float64
		x, err = f.TailQuantile(setting.TailMass(p))
		l.targets = append(l.targets, x)
	}
	slices.Sort(l.targets)
	l.targets = slices.Compact(l.targets)
	return err
}

// choose returns up to n inputs at which to call the model. It shortlists draws by their
// chance of being misjudged, and takes in turn the one that would explain most of the
// errors of the rest.
func (l *learner) choose(ctx context.Context, v view, n int) (z [][]float64) {
	total := floats.CumSum(make([]float64, len(v.unsure)), v.unsure)
	if !(total[len(total)-1] > 0) {
		return nil
	}
	var listed []int
	var counts []float64
	for k, offset := 0, l.rng.Float64(); k < shortlist; k++ {
		i := min(sort.SearchFloat64s(total, (float64(k)+offset)/shortlist*total[len(total)-1]), len(total)-1)
		if len(listed) == 0 || listed[len(listed)-1] != i {
			listed = append(listed, i)
			counts = append(counts, 0)
		}
		counts[len(counts)-1]++
	}
	r, points, cov := l.reader(ctx), make([]gp.Point, len(listed)), numeric.Matrix(len(listed), len(listed))
	for a, i := range listed {
		l.process.Predict(&points[a], r.features(v.draws[i][:l.dim()]))
		for b := range a {
			cov[a][b] = l.process.Covariance(&points[a], &points[b])
			cov[b][a] = cov[a][b]
		}
		cov[a][a] = points[a].Variance
	}
	taken := make([]bool, len(listed))
	for range min(n, len(listed)) {
		best, most := 0, -1.0
		for a, row := range cov {
			gain := 0.0
			for b, c := range row {
				gain += counts[b] * c * c / points[b].Variance
			}
			gain /= max(row[a], 0) + l.process.Noise()
			if gain > most && !taken[a] {
				best, most = a, gain
			}
		}
		pivot := slices.Clone(cov[best])
		for a, row := range cov {
			floats.AddScaled(row, -pivot[a]/(max(pivot[best], 0)+l.process.Noise()), pivot)
		}
		taken[best] = true
		z = append(z, l.lift(v.draws[listed[best]], l.rng))
	}
	return z
}
