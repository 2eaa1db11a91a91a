package mixture

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// If draws and density agree, weighted moments are those of N(0, I).
func TestWeightedDrawsAreStandardNormal(t *testing.T) {
	const dim, sections, n = 3, 200, 200
	m, err := New(dim, []proposals.Component{
		{Weight: 3, Mean: []float64{1, -1, 0.5}, Scale: 0.8, Axes: [][]float64{{0.6, 0.8, 0}, {0, 0, -1}}, AxisScales: []float64{1.7, 0.5}},
		{Weight: 2, Mean: []float64{-2, 0, 1}},
		{Weight: 1, Scale: 1.5},
		{Weight: 1, Scale: 2, Limit: 1.5},
	}, []float64{1, 1, 1})
	if err != nil {
		t.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(5, 6))
	for name, source := range map[string]func() Draw{
		"independent": func() Draw { return m.Independent(rand.New(rand.NewPCG(rng.Uint64(), 1))) },
		"stratified":  func() Draw { return m.Stratified(n, rand.New(rand.NewPCG(rng.Uint64(), 2))) },
	} {
		rng = rand.New(rand.NewPCG(5, 6))
		var m1, m2 [6]float64
		z := make([]float64, dim)
		for range sections {
			var e [6]float64
			draw := source()
			for range n {
				w := math.Exp(draw(z))
				for i, g := range [6]float64{1, z[0], z[2], z[0] * z[1], z[1] * z[1], z[2] * z[2]} {
					e[i] += w * g / n
				}
			}
			for i, want := range [6]float64{1, 0, 0, 0, 1, 1} {
				m1[i], m2[i] = m1[i]+e[i]-want, m2[i]+(e[i]-want)*(e[i]-want)
			}
		}
		for i := range m1 {
			if z := m1[i] / math.Sqrt(m2[i]); !(math.Abs(z) <= 4) {
				t.Errorf("%s: moment %d is off by %.1f standard errors", name, i, z)
			}
		}
	}
}

func TestBadComponentsAreNamed(t *testing.T) {
	for want, c := range map[string]proposals.Component{
		"Weight is 0":    {},
		"Scale is -1":    {Weight: 1, Scale: -1},
		"Mean has 1":     {Weight: 1, Mean: []float64{1}},
		"Mean[1] is NaN": {Weight: 1, Mean: []float64{1, math.NaN()}},
		"length 2":       {Weight: 1, Axes: [][]float64{{2, 0}}, AxisScales: []float64{1}},
		"dot product 1":  {Weight: 1, Axes: [][]float64{{1, 0}, {1, 0}}, AxisScales: []float64{1, 1}},
		"AxisScales has": {Weight: 1, Axes: [][]float64{{1, 0}}},
	} {
		if _, err := New(2, []proposals.Component{c}, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
}
