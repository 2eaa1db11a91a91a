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
	shock, scale    kernel.Row // the common shock's input, and what it multiplies thresholds by
	terms           []kernel.Term
	later           []*Scenarios // the years after the first
}

// NewScenarios returns room for scenarios.
func (f *Factors) NewScenarios() *Scenarios {
	s := &Scenarios{of: f, inputs: make([]kernel.Row, f.rank()), factors: make([]kernel.Row, len(f.Root))}
	for range f.Years - 1 {
		s.later = append(s.later, f.later.NewScenarios())
	}
	return s
}

// year returns the scenarios in a year, counted from 0.
func (s *Scenarios) year(t int) *Scenarios {
	if t == 0 {
		return s
	}
	return s.later[t-1]
}

// saltYears gives each later year salts that follow from the first's.
func (s *Scenarios) saltYears() {
	for t, year := range s.later {
		for i := range s.N {
			year.Salts.Set(i, derive(s.Of(i), uint64(t+1)))
		}
	}
}

// Set makes a scenario of each input. It leaves the salts as they are.
func (s *Scenarios) Set(inputs [][]float64) {
	s.N = len(inputs)
	for i, z := range inputs {
		for j, x := range z[:len(s.inputs)] {
			s.inputs[j][i] = float32(x)
		}
		s.scale[i] = s.of.Copula.Scale(z)
		if len(z) > 0 {
			s.shock[i] = float32(z[len(z)-1])
		}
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
	for t, year := range s.later {
		var fresh [kernel.Width][]float64
		for i, z := range inputs {
			fresh[i] = s.of.inputsOf(t+1, z)
		}
		year.Set(fresh[:s.N])
		for k := range year.factors {
			kernel.Affine(year.factors[k][:], year.factors[k][:], s.year(t).factors[k][:], float32(s.of.freshness()), float32(s.of.persistence))
		}
	}
}

// Kept returns a copy of the scenarios, which can be drawn but not set or moved.
func (s *Scenarios) Kept() *Scenarios {
	kept := &Scenarios{N: s.N, Salts: s.Salts, of: s.of, factors: slices.Clone(s.factors), scale: s.scale}
	for _, year := range s.later {
		kept.later = append(kept.later, year.Kept())
	}
	return kept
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
	later   []Direction
}

// Direction returns that of a vector of inputs.
func (f *Factors) Direction(z []float64) Direction {
	var d Direction
	if len(z) > 0 {
		d.shock = float32(z[len(z)-1])
	}
	for _, row := range f.Root {
		d.factors = append(d.factors, float32(floats.Dot(row, z[:len(row)])))
	}
	for year, last := 1, d; year < f.Years; year++ {
		next := f.later.Direction(f.inputsOf(year, z))
		for k, x := range last.factors {
			next.factors[k] = float32(f.freshness())*next.factors[k] + float32(f.persistence)*x
		}
		d.later, last = append(d.later, next), next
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
		input := from.shock[i] + by[i]*d.shock
		s.scale[i] = float32(math.Exp(min(max(float64(s.of.logScale.At(float32(place(float64(input))))), -80), 80)))
	}
	for t, year := range s.later {
		year.Move(from.later[t], d.later[t], by)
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
