package ci

import (
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"gonum.org/v1/gonum/floats"
)

// A Figure is a value with each section's share of its error. Sections are
// independent sets of draws. The dot product of two figures' shares estimates
// their covariance, so figures from the same sections can be added, subtracted
// and used to control each other. A figure with no Errors is exact.
type Figure struct {
	Value  float64
	Errors []float64
}

// Average returns the mean per draw of at least two sections, where section i
// has sizes[i] draws that add up to totals[i]. Nil sizes are all 1. Draws within
// a section may depend on each other in any way.
func Average(totals, sizes []float64) Figure {
	if sizes == nil {
		sizes = slices.Repeat([]float64{1}, len(totals))
	}
	n := numeric.SumOf(sizes)
	f := Figure{numeric.SumOf(totals) / n, make([]float64, len(totals))}
	for i, total := range totals {
		// A section pulls the mean toward itself, by its share of the draws.
		if share := sizes[i] / n; 0 < share && share < 1 {
			f.Errors[i] = (total/sizes[i] - f.Value) * share / math.Sqrt(1-share)
		}
	}
	return f
}

// StdErr returns the standard error of the figure.
func (f Figure) StdErr() float64 { return floats.Norm(f.Errors, 2) } // scaled, so that 1e-200 survives squaring

// Plus returns f + c·g.
func (f Figure) Plus(c float64, g Figure) Figure {
	total := Figure{f.Value + c*g.Value, make([]float64, max(len(f.Errors), len(g.Errors)))}
	copy(total.Errors, f.Errors)
	floats.AddScaled(total.Errors[:len(g.Errors)], c, g.Errors)
	return total
}

// Correlation returns that of the errors of f and g, or 0 if either has none.
func (f Figure) Correlation(g Figure) float64 {
	a, b := f.StdErr(), g.StdErr()
	if !(a > 0 && b > 0) || len(f.Errors) != len(g.Errors) {
		return 0
	}
	var rho float64
	for i := range f.Errors {
		rho += f.Errors[i] / a * (g.Errors[i] / b)
	}
	return rho
}

// Controlled returns f less the multiple of control that leaves the sections
// most alike, and that multiple. The true value of control must be 0. The errors
// are those of a regression's intercept, so a useless control costs one degree
// of freedom. With under eight sections f is left as it is.
func (f Figure) Controlled(control Figure) (controlled Figure, multiple float64) {
	rho, k := f.Correlation(control), float64(len(f.Errors))
	if rho == 0 || math.IsNaN(rho) || k < 8 {
		return f, 0
	}
	multiple = rho * f.StdErr() / control.StdErr()
	controlled, offset := f.Plus(-multiple, control), control.Value/control.StdErr()
	floats.Scale(math.Sqrt((k-1+offset*offset)/(k-2)), controlled.Errors)
	return controlled, multiple
}

// Mean estimates the mean of independent values, with Student's interval.
// A confidence of 0 means 0.95.
func Mean(values []float64, confidence float64) (Estimate, error) {
	confidence, err := setting.Confidence("ci", confidence)
	if err != nil {
		return Estimate{}, err
	}
	if len(values) < 2 {
		return Estimate{}, fmt.Errorf("ci: there are %d values, want at least 2 for an interval", len(values))
	}
	for i, x := range values {
		if !numeric.Finite(x) {
			return Estimate{}, fmt.Errorf("ci: values[%d] is %v, want a finite number", i, x)
		}
	}
	f := Average(values, nil)
	return Student(confidence, len(values)-1).Symmetric(f.Value, f.StdErr()), nil
}
