package credit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Detail holds what the charts of a report show.
type Detail struct {
	// Exceedance holds P(loss > At) for rising At. It covers the range about the
	// levels in which that estimate has no warning of its own and its interval
	// is within a factor of two.
	Exceedance []Point `json:"exceedance"`

	// Body holds P(loss > At) at even steps across the body of the loss.
	Body []Point `json:"body"`

	// Typical says how a loss of at least VaR at the highest level comes about. It is
	// nil if the scenarios are too few, or were stored by another build.
	Typical *Tail `json:"typical,omitempty"`

	// Convergence holds ES at the highest level after At scenarios.
	Convergence []Point `json:"convergence"`

	// Scenarios are the centres of the regions of the tail that the adaptive
	// method found, the weightiest first. They are fitted while tuning, have no
	// intervals, and with several levels may belong to any. Crude runs have none.

	Scenarios []Scenario `json:"scenarios"`
	Factors   []string   `json:"factors"` // the names of their values
}

// A Point is one estimate of a curve.
type Point struct {
	At       float64     `json:"at"`
	Estimate ci.Estimate `json:"estimate"`
}

// A Scenario is a state of the factors that is typical of a region of the tail.
type Scenario struct {
	Factors []float64 `json:"factors"` // in standard deviations; a positive loading loses on low values

	// Shock is what the t copula multiplies every return by; 1 under the Gaussian.
	Shock float64 `json:"shock"`
}

func newDetail(ctx context.Context, f *profile, sample *sampling.Sample, r *Report) (d *Detail, err error) {
	top := slices.MaxFunc(r.Levels, func(a, b LevelReport) int { return cmp.Compare(a.Level, b.Level) })
	d = &Detail{
		Convergence: convergence(sample, top.Level),
		Scenarios:   tailScenarios(f, sample.Origin().Proposal),
		Factors:     append([]string{}, f.Factors.Names...),
	}
	if t, err := newTail(ctx, f, sample, math.Nextafter(top.VaR.Value, math.Inf(-1)), r.Confidence); err == nil {
		t.Loss, d.Typical = top.VaR.Value, t
	}
	if d.Exceedance, err = exceedance(sample, f.Defaulted.ExpectedLoss, top); err != nil {
		return nil, err
	}
	d.Body, err = body(sample, r)
	return d, err
}

// body returns tail probabilities from the least loss to the highest of the quantiles.
func body(sample *sampling.Sample, r *Report) ([]Point, error) {
	const steps = 24
	points, least := []Point{}, math.Inf(1)
	for loss := range sample.Draws() {
		least = min(least, loss)
	}
	last := len(r.Quantiles) - 1
	if last < 2 || !(least < r.Quantiles[last].Estimate.Value) {
		return points, nil
	}
	for k, x := range floats.Span(make([]float64, steps+1), least, r.Quantiles[last].Estimate.Value) {
		if k == 0 {
			x = math.Nextafter(x, math.Inf(-1))
		}
		e, err := sample.TailProb(x)
		if err != nil {
			return nil, err
		}
		points = append(points, Point{x, e})
	}
	return points, nil
}

// exceedance returns the unbroken stretch of trustworthy tail probabilities that
// lies nearest to VaR, on a grid from least to well beyond ES.
func exceedance(sample *sampling.Sample, least float64, top LevelReport) ([]Point, error) {
	const steps = 160
	least = min(max(least, 0), top.VaR.Value)
	most := max(top.VaR.Value+5*(top.ES.Value-top.VaR.Value), least+1.1*(top.ES.Value-least))
	curve := []Point{}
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
		curve = append(curve, Point{x, e})
	}
	return curve, nil
}

func convergence(sample *sampling.Sample, level float64) []Point {
	const steps = 16
	points := []Point{}
	for i := 1; i <= steps; i++ {
		first := sample.First(int(math.Ceil(float64(sample.N()) * float64(i) / steps)))
		n := float64(first.N())
		if len(points) > 0 && points[len(points)-1].At == n {
			continue
		}
		if e, err := first.ES(level); err == nil { // or else the draws were too few yet
			e.Warnings = slices.DeleteFunc(e.Warnings, func(w ci.Warning) bool { return w.Code == ci.Partial })
			points = append(points, Point{n, e})
		}
	}
	return points
}

func tailScenarios(f *profile, proposal *sampling.Proposal) []Scenario {
	scenarios := []Scenario{}
	if proposal == nil {
		return scenarios
	}
	for _, centre := range proposal.Centres {
		if !f.Factors.Fits(centre) {
			continue // the file is not of this book
		}
		s := Scenario{Factors: make([]float64, len(f.Factors.Root)), Shock: math.Exp(f.Factors.LogShock(book.Copula(f.DoF), centre))}
		for k, row := range f.Factors.Root {
			if s.Factors[k] = floats.Dot(row, centre[:len(row)]); f.Factors.Mean != nil {
				s.Factors[k] += f.Factors.Mean[k]
			}
		}
		scenarios = append(scenarios, s)
	}
	return scenarios
}
