package mixture

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

func TestRatioIsADensityAlongTheLine(t *testing.T) {
	m, err := New(3, []proposals.Component{
		{Weight: 3, Mean: []float64{2, 1, 0}, Scale: 0.9, Axes: [][]float64{{0.6, 0.8, 0}, {0, 0, 1}}, AxisScales: []float64{0.3, 1.4}},
		{Weight: 1, Scale: 2, Limit: 8},
		{Weight: 1, Mean: []float64{0, 2, 2}},
		{Weight: 0.1},
	}, nil)
	if err != nil {
		t.Fatal(err)
	}
	l := m.Line()
	room := l.Room()
	for _, z := range [][]float64{{0, 0, 0}, {1, -2, 0.5}, {3, 3, -1}} {
		start := floats.Dot(z, l.Direction)
		total, _ := numeric.Integrate(func(at float64) float64 {
			return l.Ratio(floats.AddScaledTo(make([]float64, 3), z, at-start, l.Direction), room) * normal.Density(at)
		}, 1e-10, -12, 0, 2, 4, 14)
		if math.Abs(total-1) > 1e-8 {
			t.Errorf("on the line through %v the density adds up to %v", z, total)
		}
	}
}
