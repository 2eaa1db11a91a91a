package control

import (
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// moments returns the means and variances of a target's controls, the excess's last, and
// of what is left of the indicators and the excess beside them. The loss is at the score x.
func moments(target float64, at func(x float64, tail []float64) (loss, excess float64)) (mean, before, after [Knots + 1]float64) {
	const step = 1.0 / 512
	knots := KnotsAbout(target, 1)
	var plain, left [Knots + 1]float64
	for x := -9 + step/2; x < 9; x += step {
		var controls [Knots + 1]float64
		loss, excess := at(x, controls[:])
		controls[Knots] = excess
		for k, c := range controls {
			g, w := max(loss-target, 0), normal.Density(x)*step
			if k < Knots {
				g = math.Ceil(min(max(loss-knots[k], 0), 1))
			}
			mean[k] += w * c
			plain[k], before[k] = plain[k]+w*g, before[k]+w*g*g
			left[k], after[k] = left[k]+w*(g-c), after[k]+w*(g-c)*(g-c)
		}
	}
	for k := range mean {
		before[k] -= plain[k] * plain[k]
		after[k] -= left[k] * left[k]
	}
	return mean, before, after
}

func TestControlsHaveMeanZeroAndCutTheVariance(t *testing.T) {
	parabola := func(t float64) (mean, sd float64) { return 2*t + 0.1*t*t, 0.01 }
	const target = 1.5
	crossing := FindCrossing(parabola, -1, target)
	for _, c := range []struct {
		name string
		left float64 // the greatest share of the variance
		at   func(x float64, tail []float64) (loss, excess float64)
	}{
		{"skewed noise", 0.6, func(x float64, tail []float64) (_, _ float64) {
			r := (math.Exp(0.1*x-0.005) - 1) / math.Sqrt(math.Expm1(0.01))
			n := Noise{Mean: 1, SD: 2, First: r, Second: r*r - 1}
			n.AddTail(tail, target, 1)
			return 1 + 2*r, n.Excess(target)
		}},
		{"line", 0.02, func(x float64, tail []float64) (_, _ float64) {
			loss, _ := parabola(x)
			crossing.AddTail(tail, x, 1, 1)
			return loss, crossing.Excess(x, 1)
		}},
	} {
		mean, before, after := moments(target, c.at)
		for k := range mean {
			if !(math.Abs(mean[k]) < 1e-5 && after[k] < c.left*before[k]) {
				t.Errorf("%s, control %d: the mean is %.2g, and the variance goes from %.3g to %.3g", c.name, k, mean[k], before[k], after[k])
			}
		}
	}
}

func TestNoCrossing(t *testing.T) {
	for name, moments := range map[string]func(t float64) (mean, sd float64){
		"flat":      func(float64) (_, _ float64) { return 0, 0 },
		"falling":   func(t float64) (_, _ float64) { return -t, 0 },
		"far":       func(t float64) (_, _ float64) { return t / 10, 0 },
		"noisy":     func(t float64) (_, _ float64) { return t, 2 },
		"undefined": func(float64) (_, _ float64) { return math.NaN(), 0 },
	} {
		if c := FindCrossing(moments, 0, 1); c.Found() {
			t.Errorf("%s: found %+v", name, c)
		}
	}
}
