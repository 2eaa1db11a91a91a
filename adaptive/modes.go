package adaptive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Failure says how a model comes to exceed its threshold.
type Failure struct {
	// Index is the generalised reliability index, -Φ⁻¹ of the probability.
	Index ci.Estimate
	// Importance is that of the modes, averaged by their shares.
	Importance []float64
	Modes      []Mode // the weightiest first
}

// A Mode is one region of failure.
type Mode struct {
	// Share is that of the probability that lies nearer to this design point than to any other.
	Share ci.Estimate
	// Inputs is the design point: the failure nearest to the origin.
	Inputs []float64
	// Rough says that none was found on the way out from a safe origin. Inputs is then
	// only where tuning put the region's centre, and may not fail.
	Rough bool
	// Values is that point in the model's own units: the factors of a [sampling.Joint].
	Values []float64
	// Index is its distance from the origin, after Hasofer and Lind (1974).
	Index float64
	// Importance has, for each of the Values, its share of the squares of their normal scores.
	Importance []float64
}

// Failure returns the failure modes of a result from [Probability].
//
// After a run of few calls it searches the stand-in, and does not call the model.
// Otherwise it calls it up to a tenth as often again as the run did.
func (r Result) Failure(ctx context.Context) (Failure, error) {
	j := r.job
	switch {
	case j == nil || r.Sample == nil || j.settings.Method == Pooled:
		return Failure{}, errors.New("adaptive: failure modes need a result from Probability, by a method other than Pooled")
	case len(r.Tuning.Proposal.Noise) > 0:
		return Failure{}, errors.New("adaptive: the model's tail depends on its rng, so it has no design points: make that noise inputs")
	}
	threshold := j.settings.Thresholds[0]
	failed, sizes, err := failedDraws(ctx, r.Sample, threshold)
	if err != nil {
		return Failure{}, err
	}
	f := Failure{Index: indexOf(r.Estimate)}
	if len(failed) == 0 {
		return f, nil
	}
	modes, err := j.designPoints(ctx, startsOf(r.Tuning.Proposal.Centres, failed), threshold, r.Sample.N()/10)
	if err != nil {
		return Failure{}, err
	}
	for k, share := range sharesOf(modes, failed, sizes, r.Estimate) {
		if share.Value == 0 {
			continue
		}
		m := modes[k]
		m.Share, m.Values, m.Index = share, slices.Clone(m.Inputs), floats.Norm(m.Inputs, 2)
		scores := m.Inputs
		if j.spec.Units != nil {
			if err := setting.Call("adaptive: Units", func() { m.Values, scores = j.spec.Units(m.Inputs) }); err != nil {
				return Failure{}, err
			}
		}
		m.Importance = floats.MulTo(make([]float64, len(scores)), scores, scores)
		floats.Scale(1/max(numeric.SumOf(m.Importance), 1e-300), m.Importance)
		if f.Importance == nil {
			f.Importance = make([]float64, len(scores))
		}
		floats.AddScaled(f.Importance, share.Value, m.Importance)
		f.Modes = append(f.Modes, m)
	}
	slices.SortStableFunc(f.Modes, func(a, b Mode) int { return cmp.Compare(b.Share.Value, a.Share.Value) })
	return f, nil
}

func indexOf(p ci.Estimate) ci.Estimate {
	β := p
	β.Value, β.Lo, β.Hi = normal.TailQuantile(p.Value), normal.TailQuantile(p.Hi), normal.TailQuantile(p.Lo)
	if p.StdErr > 0 {
		β.StdErr /= normal.Density(β.Value)
	}
	return β
}

type failedDraw struct {
	z       []float64
	weight  float64
	section int
}

// failedDraws returns the sample's draws beyond the threshold, as many as fit in memory,
// and the size of each section that they are from.
func failedDraws(ctx context.Context, s *sampling.Sample, threshold float64) (failed []failedDraw, sizes []float64, err error) {
	const mostValues = 500_000 // of a section
	var kept int
	err = s.Revisit(ctx, func(section int, b *sampling.Batch) error {
		for len(sizes) <= section {
			sizes = append(sizes, 0)
			kept = 0
		}
		for i := 0; i < len(b.Z) && kept < mostValues; i++ {
			sizes[section]++
			if b.Loss[i] > threshold && !math.IsInf(b.LogRatio[i], -1) {
				failed = append(failed, failedDraw{slices.Clone(b.Z[i]), math.Exp(b.LogRatio[i]), section})
				kept += len(b.Z[i])
			}
		}
		return nil
	})
	return failed, sizes, err
}

// startsOf returns the centres that tuning found, and any weighty failure that lies the
// other way from them all.
func startsOf(centres [][]float64, failed []failedDraw) [][]float64 {
	const weighty = 0.02
	starts, total := slices.Clone(centres), 0.0
	for _, d := range failed {
		total += d.weight
	}
	for _, d := range failed {
		near := func(c []float64) bool { return floats.Dot(c, d.z) > floats.Dot(c, c)/2 }
		if len(starts) == 0 || d.weight > weighty*total && !slices.ContainsFunc(starts, near) {
			starts = append(starts, d.z)
		}
	}
	return starts
}

// designPoints returns the distinct ones that the starts lead to.
func (j *job) designPoints(ctx context.Context, starts [][]float64, threshold float64, calls int) (modes []Mode, err error) {
	caller := &pilot.Pilot{Spec: j.spec, Streams: j.pilot.Streams, Workers: j.settings.Workers, Slow: true}
	losses := func(z [][]float64) ([]float64, error) { return caller.Evaluate(ctx, z) }
	if j.standIn != nil {
		losses, calls = j.standIn.Losses(ctx), 200_000
	}
	margin := func(z [][]float64) ([]float64, error) {
		l, err := losses(z)
		floats.AddConst(-threshold, l)
		return l, err
	}
	for k, start := range starts {
		// The weightiest come first, and get most of the calls.
		s := limitState{margin: margin, left: calls / min(len(starts)-k, 3)}
		allowed := s.left
		point, found := s.designPoint(slices.Clone(start[:j.spec.Dim]))
		calls -= allowed - max(s.left, 0)
		if s.err != nil && s.err != errSpent {
			return nil, fmt.Errorf("adaptive: seeking a design point: %w", s.err)
		}
		const samePoint = 0.5
		m := Mode{Inputs: point, Rough: !found}
		if i := slices.IndexFunc(modes, func(m Mode) bool { return floats.Distance(m.Inputs, point, 2) < samePoint }); i < 0 {
			modes = append(modes, m)
		} else if found && (modes[i].Rough || floats.Norm(point, 2) < floats.Norm(modes[i].Inputs, 2)) {
			modes[i] = m
		}
	}
	return modes, nil
}

// sharesOf gives each failed draw to its nearest mode.
func sharesOf(modes []Mode, failed []failedDraw, sizes []float64, whole ci.Estimate) (shares []ci.Estimate) {
	totals, all := numeric.Matrix(len(modes), len(sizes)), make([]float64, len(sizes))
	distances := make([]float64, len(modes))
	for _, d := range failed {
		for k, m := range modes {
			distances[k] = floats.Distance(m.Inputs, d.z, 2)
		}
		totals[floats.MinIdx(distances)][d.section] += d.weight
		all[d.section] += d.weight
	}
	p, rule := ci.Average(all, sizes), ci.Student(whole.Confidence, len(sizes)-1)
	for _, own := range totals {
		part := ci.Average(own, sizes)
		share := part.Value / p.Value
		e := rule.Symmetric(share, ci.Figure{}.Plus(1/p.Value, part.Plus(-share, p)).StdErr())
		e.Lo, e.Hi, e.Warnings = max(e.Lo, 0), min(e.Hi, 1), whole.Warnings
		shares = append(shares, e)
	}
	return shares
}
