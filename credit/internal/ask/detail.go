package ask

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// detail asks for what the charts of the page show.
func (q *inquiry) detail(ctx context.Context) (err error) {
	if !q.settings.Detail {
		return nil
	}
	top := slices.MaxFunc(q.report.Levels, func(a, b report.LevelReport) int { return cmp.Compare(a.Level, b.Level) })
	d := &report.Detail{
		Convergence: convergence(q.Sample, top.Level),
		Scenarios:   tailScenarios(q.Record, q.Sample.Origin().Proposal),
		Factors:     append([]string{}, q.Record.Factors.Names...),
	}
	if t, err := q.tailBeyond(ctx, math.Nextafter(top.VaR.Value, math.Inf(-1))); err == nil {
		t.Loss = top.VaR.Value
		d.Typical = t
	}
	if d.Exceedance, err = exceedance(q.Sample, q.Record.Defaulted.ExpectedLoss, top); err != nil {
		return err
	}
	q.report.Detail = d
	d.Body, err = bodyCurve(q.Sample, q.report)
	return err
}

// bodyCurve returns tail probabilities from the least loss to the highest of the quantiles, at
// the most steps whose bands stand clear of their noise.
func bodyCurve(sample *sampling.Sample, r *report.Report) ([]report.Point, error) {
	if len(r.Quantiles) < 3 {
		return []report.Point{}, nil
	}
	most := r.Quantiles[len(r.Quantiles)-1].Estimate.Value
	least, grain := spacing(sample, most)
	for _, bands := range []float64{24, 16, 12, 8} {
		if !(least < most) {
			break
		}
		first, width := math.Nextafter(least, math.Inf(-1)), (most-least)/bands
		if grain > width/50 { // or some bands would hold one more of the possible losses than others
			first, width = least-grain/2, math.Ceil(width/grain)*grain
		}
		var points []report.Point
		for k := 0.0; k <= bands && first+(k-1)*width < most; k++ {
			e, err := sample.TailProb(first + k*width)
			if err != nil {
				return nil, err
			}
			points = append(points, report.Point{At: first + k*width, Estimate: e})
		}
		if smooth(points) {
			return points, nil
		}
	}
	return []report.Point{}, nil
}

// spacing returns the least loss drawn, and the least gap between two that are at most x.
func spacing(sample *sampling.Sample, x float64) (least, gap float64) {
	losses := []float64{x}
	for loss := range sample.Draws() {
		if loss < x {
			losses = append(losses, loss)
		}
	}
	slices.Sort(losses)
	losses = losses[:max(len(losses)-1, 1)] // x may lie between two
	least, gap = losses[0], x-losses[0]
	for i := 1; i < len(losses); i++ {
		if d := losses[i] - losses[i-1]; d > 1e-9*(x-least) {
			gap = min(gap, d)
		}
	}
	return least, gap
}

// smooth reports whether the error of each band between the points is small beside
// its own height, or too small to see beside the tallest.
func smooth(points []report.Point) bool {
	const ofOwn, ofTallest = 0.08, 0.005
	heights := make([]float64, len(points)-1)
	for k := range heights {
		heights[k] = points[k].Estimate.Value - points[k+1].Estimate.Value
	}
	for k, height := range heights {
		if !(max(points[k].Estimate.StdErr, points[k+1].Estimate.StdErr) <= max(ofOwn*height, ofTallest*slices.Max(heights))) {
			return false
		}
	}
	return true
}

// exceedance returns the unbroken stretch of trustworthy tail probabilities that
// lies nearest to VaR, on a grid from least to well beyond ES.
func exceedance(sample *sampling.Sample, least float64, top report.LevelReport) ([]report.Point, error) {
	const steps = 160
	least = min(max(least, 0), top.VaR.Value)
	most := max(top.VaR.Value+5*(top.ES.Value-top.VaR.Value), least+1.1*(top.ES.Value-least))
	curve := []report.Point{}
	if !(least < most) {
		return curve, nil
	}
	broken := false
	for _, x := range floats.Span(make([]float64, steps+1), least, most) {
		e, err := sample.TailProb(x)
		if err != nil {
			return nil, err
		}
		if doubted(e) || !(0 < e.Lo && e.Hi <= 2*e.Lo) {
			broken = len(curve) > 0
			continue
		}
		if broken {
			if x > top.VaR.Value {
				break
			}
			curve, broken = curve[:0], false
		}
		curve = append(curve, report.Point{At: x, Estimate: e})
	}
	return curve, nil
}

// convergence returns ES after each sixteenth of the scenarios.
func convergence(sample *sampling.Sample, level float64) []report.Point {
	const steps = 16
	points := []report.Point{}
	for i := 1; i <= steps; i++ {
		first := sample.First(int(math.Ceil(float64(sample.N()) * float64(i) / steps)))
		n := float64(first.N())
		if len(points) > 0 && points[len(points)-1].At == n {
			continue
		}
		if e, err := first.ES(level); err == nil { // or else the draws were too few yet
			e.Warnings = slices.DeleteFunc(e.Warnings, func(w ci.Warning) bool { return w.Code == ci.Partial })
			points = append(points, report.Point{At: n, Estimate: e})
		}
	}
	return points
}

// tailScenarios returns the centres of a proposal, as values of the factors.
func tailScenarios(f *record.Record, proposal *sampling.Proposal) []report.Scenario {
	scenarios := []report.Scenario{}
	if proposal == nil {
		return scenarios
	}
	for _, centre := range proposal.Centres {
		if !f.Factors.Fits(centre) {
			continue // the file is not of this book
		}
		factors := make([]float64, len(f.Factors.Root))
		for k, row := range f.Factors.Root {
			factors[k] = floats.Dot(row, centre[:len(row)])
		}
		if f.Factors.Mean != nil {
			floats.Add(factors, f.Factors.Mean)
		}
		shock := math.Exp(revisit.LogShock(f.Factors, book.Copula(f.DoF), centre))
		scenarios = append(scenarios, report.Scenario{Factors: factors, Shock: shock})
	}
	return scenarios
}
