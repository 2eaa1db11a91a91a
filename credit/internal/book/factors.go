package book

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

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
	} else {
		for k, terms := range s.of.terms {
			kernel.Blend(&s.factors[k], s.inputs, terms)
		}
	}
	for k, mean := range s.of.Mean {
		kernel.AddScaled(s.factors[k][:], ones[:], float32(mean))
	}
}

// Kept returns a copy of the scenarios, which can be drawn but not set or moved.
func (s *Scenarios) Kept() *Scenarios {
	return &Scenarios{N: s.N, Salts: s.Salts, of: s.of, factors: slices.Clone(s.factors), scale: s.scale}
}

// All returns a bit for each scenario.
func (s *Scenarios) All() uint64 { return ^uint64(0) >> (kernel.Width - s.N) }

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
