package book

import (
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/corr"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"gonum.org/v1/gonum/floats"
)

// Factors turn a model's inputs into the factors in use, and the common shock.
type Factors struct {
	Dim    int         // of the inputs
	Used   []int       // the factors in use, by their index in the portfolio's
	Root   [][]float64 // they are Root·z
	Copula Copula

	terms    [][]kernel.Term // Root, for the kernel
	columns  [][]kernel.Row  // its columns, kernel.Width factors at a time; nil unless they are many
	logScale kernel.Curve    // of the thresholds, by the place of the shock's input
}

func newFactors(p *portfolio.Portfolio, used []bool) (f Factors, err error) {
	if f.Copula = Copula(p.DoF); f.Copula != 0 {
		var values kernel.Row
		for i, score := range nodeScores {
			values[i] = float32(math.Log(float64(f.Copula.Scale([]float64{float64(score)}))))
		}
		f.logScale.Fit(&values)
	}
	for k := range used {
		if used[k] {
			f.Used = append(f.Used, k)
		}
	}
	if f.Used == nil {
		return f, nil
	}
	c := numeric.Matrix(len(f.Used), len(f.Used))
	for i, k := range f.Used {
		if c[i][i] = 1; p.Factors != nil && p.Factors.Corr != nil {
			for j, l := range f.Used {
				c[i][j] = p.Factors.Corr[k][l]
			}
		}
	}
	if f.Root, err = corr.LeadingRoot(c); err != nil {
		return f, fmt.Errorf("credit: Factors: %w", err)
	}
	f.Dim, f.terms = len(f.Root[0]), make([][]kernel.Term, len(f.Root))
	for k, row := range f.Root {
		for j, x := range row {
			if x != 0 {
				f.terms[k] = append(f.terms[k], kernel.Term{Row: int32(j), Weight: float32(x)})
			}
		}
	}
	for lo := 0; lo < len(f.Root) && f.Dim > kernel.Width; lo += kernel.Width {
		columns := make([]kernel.Row, f.Dim)
		for k, row := range f.Root[lo:min(lo+kernel.Width, len(f.Root))] {
			for j, x := range row {
				columns[j][k] = float32(x)
			}
		}
		f.columns = append(f.columns, columns)
	}
	return f, nil
}

// Scenarios are up to kernel.Width states of the factors, each with a salt.
type Scenarios struct {
	N int
	kernel.Salts

	of              *Factors
	inputs, factors []kernel.Row
	scale           kernel.Row // of the thresholds, by the common shock
	terms           []kernel.Term
}

// NewScenarios returns room for scenarios.
func (f *Factors) NewScenarios() *Scenarios {
	return &Scenarios{of: f, inputs: make([]kernel.Row, f.Dim), factors: make([]kernel.Row, len(f.Root))}
}

// Set makes a scenario of each input. It leaves the salts as they are.
func (s *Scenarios) Set(inputs [][]float64) {
	s.N = len(inputs)
	for i, z := range inputs {
		for j, x := range z[:len(s.inputs)] {
			s.inputs[j][i] = float32(x)
		}
		s.scale[i] = s.of.Copula.Scale(z)
	}
	if s.of.columns != nil && s.N < kernel.Width*3/4 {
		s.blendEach()
		return
	}
	for k, terms := range s.of.terms {
		kernel.Blend(&s.factors[k], s.inputs, terms)
	}
}

// blendEach sets the factors one scenario at a time, to the same bits.
func (s *Scenarios) blendEach() {
	for i := range s.N {
		s.terms = s.terms[:0]
		for j := range s.of.columns[0] {
			if x := s.inputs[j][i]; x != 0 {
				s.terms = append(s.terms, kernel.Term{Row: int32(j), Weight: x})
			}
		}
		for c, columns := range s.of.columns {
			var some kernel.Row
			kernel.Blend(&some, columns, s.terms)
			for k := range min(kernel.Width, len(s.factors)-c*kernel.Width) {
				s.factors[c*kernel.Width+k][i] = some[k]
			}
		}
	}
}

// A Direction is one of the inputs, as it moves the factors and the shock.
type Direction struct {
	factors []float32
	shock   float32
}

// Direction returns that of a vector of inputs.
func (f *Factors) Direction(z []float64) Direction {
	d := Direction{shock: float32(z[len(z)-1])}
	for _, row := range f.Root {
		d.factors = append(d.factors, float32(floats.Dot(row, z[:len(row)])))
	}
	return d
}

// Move sets the scenarios to others, each moved some way in a direction. The
// shock is approximate, so they are only to steer by.
func (s *Scenarios) Move(from *Scenarios, d Direction, by *kernel.Row) {
	s.N, s.scale = from.N, ones
	for k, x := range d.factors {
		kernel.Affine(s.factors[k][:], from.factors[k][:], by[:], 1, x)
	}
	for i := 0; i < s.N && s.of.Copula != 0; i++ {
		input := from.inputs[len(from.inputs)-1][i] + by[i]*d.shock
		s.scale[i] = float32(math.Exp(min(max(float64(s.of.logScale.At(float32(place(float64(input))))), -80), 80)))
	}
}

// padded returns the number of lanes in the vectors that hold the scenarios.
func (s *Scenarios) padded() int { return (s.N + kernel.Lanes - 1) / kernel.Lanes * kernel.Lanes }

// systematic returns y of a run, in room unless it is a factor itself.
func (s *Scenarios) systematic(r *run, room *kernel.Row) *kernel.Row {
	if len(r.loadings) == 1 && r.loadings[0].Weight == 1 {
		return &s.factors[r.loadings[0].Row]
	}
	kernel.Blend(room, s.factors, r.loadings)
	return room
}

// probabilities fills p with a vector of the scenarios' probabilities for each step.
func (s *Scenarios) probabilities(p []float32, steps []kernel.Step, y *kernel.Row) []float32 {
	n := s.padded()
	for j, step := range steps {
		kernel.Affine(p[j*n:][:n], s.scale[:n], y[:n], step.Threshold, step.Slope)
	}
	kernel.Phi(p[:len(steps)*n])
	return p[:len(steps)*n]
}

// places sets out to the places of y on a curve.
func (s *Scenarios) places(out, y *kernel.Row) []float32 {
	n := s.padded()
	kernel.Affine(out[:n], ones[:n], y[:n], 4, 4.0/reach)
	return out[:n]
}

var ones, zeros = kernel.Row(slices.Repeat([]float32{1}, kernel.Width)), kernel.Row{}
