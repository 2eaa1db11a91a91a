package mixture

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/qmc"
	"github.com/tailrisk-go/tailrisk/internal/variate"
)

// A Draw fills z with the next point, and returns its log likelihood ratio.
type Draw func(z []float64) (logRatio float64)

// Independent returns a source of independent draws.
func (m *Mixture) Independent(rng *rand.Rand) Draw {
	terms, free := make([]float64, len(m.parts)), noise{rng: rng}
	return func(z []float64) float64 {
		p := &m.parts[0]
		if len(m.parts) > 1 {
			p = m.partAt(rng.Float64())
		}
		free.fill(z)
		return m.place(p, z, terms, rng)
	}
}

// Stratified returns a source of n draws that together cover the mixture
// evenly. One stratified uniform picks the component, and what is left of it
// goes along that component's first axis. The next coordinates are
// low-discrepancy, and any beyond qmc.MaxDim are independent.
func (m *Mixture) Stratified(n int, rng *rand.Rand) Draw {
	if m.dim == 0 {
		return m.Independent(rng)
	}
	terms, points, free := make([]float64, len(m.parts)), m.net.Points(n, rng), noise{rng: rng}
	return func(z []float64) float64 {
		u := z[:min(m.dim, qmc.MaxDim)]
		points.Next(u)
		p := m.partAt(u[0])
		u[0] = qmc.Inside((u[0] - p.start) / p.Weight)
		variate.NormalQuantiles(u)
		free.fill(z[len(u):])
		return m.place(p, z, terms, rng)
	}
}

// noise draws independent normals. Many blocks need too few to repay the making
// of a variate.Normals, so the first few come straight from rng.
type noise struct {
	rng    *rand.Rand
	drawn  int
	source *variate.Normals
}

func (n *noise) fill(z []float64) {
	const few = 128
	if n.source == nil {
		n.drawn += len(z)
		if n.drawn <= few {
			for j := range z {
				z[j] = n.rng.NormFloat64()
			}
			return
		}
		n.source = new(variate.Normals)
		n.source.Seed(n.rng)
	}
	n.source.Fill(z)
}

func (m *Mixture) partAt(u float64) *part {
	k := len(m.parts) - 1
	for m.parts[k].start > u {
		k--
	}
	return &m.parts[k]
}

// place turns standard normals into a draw of p, and weighs it.
func (m *Mixture) place(p *part, z, terms []float64, rng *rand.Rand) (logRatio float64) {
	floats.Mul(z[:len(p.Axes)], p.AxisScales)
	if p.Scale != 1 {
		floats.Scale(p.Scale, z[len(p.Axes):])
	}
	for _, v := range slices.Backward(p.mirrors) {
		reflect(z, v)
	}
	if p.Mean != nil {
		floats.Add(z, p.Mean)
	}
	for i := range p.steps {
		p.steps[i].bend(z, rng)
	}
	if p.excludes(z) {
		clear(z)
		return math.Inf(-1)
	}
	m.Terms(terms, z)
	return -numeric.LogSumExp(terms)
}

// mirrors returns Householder's reflections which, applied last to first,
// turn coordinate j toward ±axes[j] and disturb the others as little as can be.
func mirrors(axes [][]float64) [][]float64 {
	var vs [][]float64
	for j, a := range axes {
		v := slices.Clone(a)
		for _, earlier := range vs {
			reflect(v, earlier)
		}
		v[j] += math.Copysign(1, v[j])
		vs = append(vs, Unit(v))
	}
	return vs
}

func reflect(z, v []float64) { floats.AddScaled(z, -2*floats.Dot(v, z), v) }
