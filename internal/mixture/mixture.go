// Package mixture draws from mixtures of normal laws, and weighs the draws
// against the standard normal. Everything takes time linear in the dimension.
package mixture

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/qmc"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A Mixture is ready to draw from. It is safe for concurrent use.
type Mixture struct {
	dim   int
	parts []part
	net   qmc.Net
}

// A part is a component with what its draws and its density need.
type part struct {
	proposals.Component           // with Weight as a share of 1, and no default left open
	start               float64   // the shares of the parts before it
	constant            float64   // log Weight - log det
	meanSq              float64   // Mean·Mean
	precision           float64   // 1/Scale²
	onAxis              []float64 // Mean·Axes[j]
	excess              []float64 // the precision along Axes[j], less that of Scale
	mirrors             [][]float64
	steps               []Steps
	lo, hi              int // Mean is 0 outside this range
}

// New checks and copies components. A component with neither axes nor a mean
// is stratified along direction, which may be nil.
func New(dim int, components []proposals.Component, direction []float64) (*Mixture, error) {
	m := &Mixture{dim: dim, net: qmc.NewNet(min(dim, qmc.MaxDim))}
	if err := checkVector("Direction", direction, dim); err != nil {
		return nil, err
	}
	var total, start float64
	for k, c := range components {
		if err := check(c, k, dim); err != nil {
			return nil, err
		}
		total += c.Weight
	}
	for _, c := range components {
		c.Weight /= total
		m.parts = append(m.parts, newPart(dim, c, start, direction))
		start += c.Weight
	}
	return m, nil
}

func check(c proposals.Component, k, dim int) error {
	name := fmt.Sprintf("Components[%d]", k)
	switch {
	case !positive(c.Weight):
		return fmt.Errorf("%s.Weight is %v, want a positive number", name, c.Weight)
	case c.Scale != 0 && !positive(c.Scale):
		return fmt.Errorf("%s.Scale is %v, want a positive number", name, c.Scale)
	case !(c.Limit >= 0):
		return fmt.Errorf("%s.Limit is %v, want a positive number, or 0 for none", name, c.Limit)
	case len(c.AxisScales) != len(c.Axes):
		return fmt.Errorf("%s.AxisScales has %d values, want one for each of the %d axes", name, len(c.AxisScales), len(c.Axes))
	}
	for j, a := range c.Axes {
		if len(a) != dim {
			return fmt.Errorf("%s.Axes[%d] has %d values, want the model's %d", name, j, len(a), dim)
		}
		if !positive(c.AxisScales[j]) {
			return fmt.Errorf("%s.AxisScales[%d] is %v, want a positive number", name, j, c.AxisScales[j])
		}
		for i, b := range c.Axes[:j] {
			if dot := floats.Dot(a, b); !(math.Abs(dot) < 1e-9) {
				return fmt.Errorf("%s.Axes[%d] and Axes[%d] have the dot product %v, want 0", name, i, j, dot)
			}
		}
		if length := floats.Norm(a, 2); !(math.Abs(length-1) < 1e-9) {
			return fmt.Errorf("%s.Axes[%d] has length %v, want 1", name, j, length)
		}
	}
	if err := checkVector(name+".Mean", c.Mean, dim); err != nil {
		return err
	}
	return checkTilts(c, name, dim)
}

func checkVector(name string, v []float64, dim int) error {
	if len(v) != 0 && len(v) != dim {
		return fmt.Errorf("%s has %d values, want the model's %d", name, len(v), dim)
	}
	for i, x := range v {
		if !(math.Abs(x) < 1e100) {
			return fmt.Errorf("%s[%d] is %v, want a finite number", name, i, x)
		}
	}
	return nil
}

func positive(x float64) bool { return 1e-100 < x && x < 1e100 }

func newPart(dim int, c proposals.Component, start float64, direction []float64) part {
	p := part{Component: c.Clone(), start: start, meanSq: floats.Dot(c.Mean, c.Mean)}
	if p.Scale == 0 {
		p.Scale = 1
	}
	if p.meanSq == 0 {
		p.Mean = nil
	} else {
		direction = p.Mean
		for p.hi = dim; p.Mean[p.hi-1] == 0; {
			p.hi--
		}
		p.lo = slices.IndexFunc(p.Mean, func(x float64) bool { return x != 0 })
	}
	for _, t := range p.Tilts {
		p.steps = append(p.steps, NewSteps(t))
	}
	p.precision = 1 / (p.Scale * p.Scale)
	p.constant = math.Log(p.Weight) - float64(dim)*math.Log(p.Scale)
	for j, a := range p.Axes {
		s := p.AxisScales[j]
		p.constant -= math.Log(s / p.Scale)
		p.excess = append(p.excess, 1/(s*s)-p.precision)
		p.onAxis = append(p.onAxis, floats.Dot(p.Mean, a[:len(p.Mean)]))
	}
	p.mirrors = mirrors(p.Axes)
	if len(p.Axes) == 0 && floats.Norm(direction, 2) > 0 && (p.Tilts == nil || p.meanSq > 1) {
		p.mirrors = mirrors([][]float64{Unit(direction)})
	}
	return p
}

// Weighted returns the components with their weights scaled to add up to weight.
func Weighted(components []proposals.Component, weight float64) []proposals.Component {
	out, total := slices.Clone(components), 0.0
	for _, c := range out {
		total += c.Weight
	}
	for k := range out {
		out[k].Weight *= weight / total
	}
	return out
}

// Defended returns the components with a standard normal beside them, which has this share
// of the weight, or all of it if there are none.
func Defended(components []proposals.Component, share float64) []proposals.Component {
	if len(components) == 0 {
		return []proposals.Component{{Weight: 1}}
	}
	if share == 0 {
		return components
	}
	var total float64
	for _, c := range components {
		total += c.Weight
	}
	return append(slices.Clone(components), proposals.Component{Weight: total * share / (1 - share)})
}

// Terms sets terms[k] to the logarithm of component k's weighted density at z
// over the standard normal density. The densities themselves are never formed:
// they underflow in high dimension.
func (m *Mixture) Terms(terms, z []float64) {
	zz, largest := floats.Dot(z, z), -1.0 // the greatest |z[i]|, once a Limit needs it
	for k := range m.parts {
		p := &m.parts[k]
		offset := 0.0 // |z - Mean|² - |z|²
		if p.Mean != nil {
			offset = p.meanSq - 2*floats.Dot(p.Mean[p.lo:p.hi], z[p.lo:p.hi])
		}
		form := offset*p.precision + zz*(p.precision-1)
		for j, a := range p.Axes {
			along := floats.Dot(a, z) - p.onAxis[j]
			form += along * along * p.excess[j]
		}
		for i := range p.steps {
			form -= 2 * p.steps[i].logRatioOf(z)
		}
		terms[k] = p.constant - form/2
		if p.Limit > 0 && zz > p.Limit*p.Limit {
			if largest < 0 {
				largest = max(floats.Max(z), -floats.Min(z))
			}
			if largest > p.Limit {
				terms[k] = math.Inf(-1)
			}
		}
	}
}

// LogDensities returns the logarithm of the mixture's density over the standard
// normal's, at each point.
func (m *Mixture) LogDensities(points [][]float64) []float64 {
	out, terms := make([]float64, len(points)), make([]float64, m.Len())
	for i, z := range points {
		m.Terms(terms, z)
		out[i] = numeric.LogSumExp(terms)
	}
	return out
}

// excludes reports whether z lies beyond the part's Limit.
func (p *part) excludes(z []float64) bool {
	return p.Limit > 0 && slices.ContainsFunc(z, func(x float64) bool { return math.Abs(x) > p.Limit })
}

// Len returns the number of components.
func (m *Mixture) Len() int { return len(m.parts) }
