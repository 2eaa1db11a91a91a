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

	// Body holds P(loss > At) at even steps across the body of the loss. It is empty if
	// the scenarios there are too few to show its shape.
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

// body returns tail probabilities from the least loss to the highest of the quantiles, at
// the most steps whose bands stand clear of their noise.
func body(sample *sampling.Sample, r *Report) ([]Point, error) {
	if len(r.Quantiles) < 3 {
		return []Point{}, nil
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
		var points []Point
		for k := 0.0; k <= bands && first+(k-1)*width < most; k++ {
			e, err := sample.TailProb(first + k*width)
			if err != nil {
				return nil, err
			}
			points = append(points, Point{first + k*width, e})
		}
		if smooth(points) {
			return points, nil
		}
	}
	return []Point{}, nil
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
func smooth(points []Point) bool {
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
