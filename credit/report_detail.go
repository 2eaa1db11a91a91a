package credit

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/floats"
)

// A Detail holds what the charts of a report show.
type Detail struct {
	// Exceedance holds P(loss > At) for rising At. It covers the range about the
	// levels in which that estimate has no warning of its own and its interval
	// is within a factor of two.
	Exceedance []Point `json:"exceedance"`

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

// A factorMap turns the model's inputs z into the factors in use, Root·z.
type factorMap struct {
	Names []string
	Root  [][]float64
}

func newDetail(f *profile, sample *sampling.Sample, levels []LevelReport) (*Detail, error) {
	byLevel := func(a, b LevelReport) int { return cmp.Compare(a.Level, b.Level) }
	top := slices.MaxFunc(levels, byLevel)
	curve, err := exceedance(sample, f.Defaulted.ExpectedLoss, top)
	if err != nil {
		return nil, err
	}
	return &Detail{
		Exceedance:  curve,
		Convergence: convergence(sample, top.Level),
		Scenarios:   tailScenarios(f, sample.Origin().Proposal),
		Factors:     append([]string{}, f.Factors.Names...),
	}, nil
}

// exceedance returns the unbroken stretch of trustworthy tail probabilities that
// lies nearest to VaR, on a grid from least to well beyond ES.
func exceedance(sample *sampling.Sample, least float64, top LevelReport) ([]Point, error) {
	const steps = 160
	least = min(least, top.VaR.Value)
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
		doubted := slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool {
			ofWholeRun := w.Code == ci.Partial || w.Code == ci.RelErrNotReached || w.Code == ci.Unsettled
			return !ofWholeRun
		})
		if doubted || !(0 < e.Lo && e.Hi <= 2*e.Lo) {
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
		if len(f.Factors.Root) > 0 && len(centre) < len(f.Factors.Root[0]) {
			continue // the file is not of this book
		}
		s := Scenario{Factors: make([]float64, len(f.Factors.Root)), Shock: 1 / float64(book.Copula(f.DoF).Scale(centre))}
		for k, row := range f.Factors.Root {
			s.Factors[k] = floats.Dot(row, centre[:len(row)])
		}
		scenarios = append(scenarios, s)
	}
	return scenarios
}
