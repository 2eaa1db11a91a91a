package book

import (
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/corr"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// Factors turn a model's inputs into the factors in use, and the common shock.
type Factors struct {
	Dim    int         // of the inputs
	Used   []int       // the factors in use, by their index in the portfolio's
	Root   [][]float64 // they are Root·z
	Copula Copula

	terms [][]kernel.Term // Root, for the kernel
}

func newFactors(p *portfolio.Portfolio, used []bool) (f Factors, err error) {
	f.Copula = Copula(p.DoF)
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
	if f.Root, err = corr.Root(c); err != nil {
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
	return f, nil
}

// Scenarios are up to kernel.Width states of the factors, each with a salt.
type Scenarios struct {
	N int
	kernel.Salts

	of              *Factors
	inputs, factors []kernel.Row
	scale           kernel.Row // of the thresholds, by the common shock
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
	for k, terms := range s.of.terms {
		kernel.Blend(&s.factors[k], s.inputs, terms)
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
