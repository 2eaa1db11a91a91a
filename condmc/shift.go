package condmc

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// learnShift returns a law for a copula's inputs that aims at one tail at x, or
// nil if it finds none. It is Rubinstein's cross-entropy method, on draws of its
// own: the mean moves to that of the tenth of the inputs that come nearest x,
// and once they reach it, to that of all, weighted by the conditional
// probability of the tail.
func (s *Sample) learnShift(ctx context.Context, x float64, left bool) (*mixture.Mixture, error) {
	const steps, size, enough = 16, 512, 25
	v, d := view{s.structure.link()}, design{estimator: AsmussenKroese}
	all, common := v.link.inputs()
	mean, inputs := make([]float64, all), make([][]float64, size)
	weights, values, reach := make([]float64, size), make([]float64, size), make([]float64, size)
	var pieces []piece
	for step, arrivals := 0, 0; step < steps && arrivals < 2; step++ {
		var err error
		if d.shift, err = mixture.New(all, []proposals.Component{{Weight: 1, Scale: 1, Mean: mean}}, nil); err != nil {
			return nil, err
		}
		src := newSource(d, nil, size, s.settings.rand(stream.Tuning, pilotBlocks+step))
		draw := s.structure.drawer(d, src)
		for i := range size {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			if pieces = draw(pieces[:0]); len(pieces) == 1 {
				return nil, nil // one term is integrated out whole
			}
			inputs[i], weights[i], values[i], reach[i] = append(inputs[i][:0], src.inputs...), pieces[0].weight, 0, 0
			for k := range pieces {
				values[i] += v.value(tail.nearer(left), &pieces[k], x, 0)
				reach[i] += signFor(left) * pieces[k].rest / float64(len(pieces)-1) // they add up to the sum
			}
		}
		bar := slices.Sorted(slices.Values(reach))[size-size/10]
		if bar > signFor(left)*x || kish(values) >= enough {
			arrivals++
		} else {
			for i, r := range reach {
				if values[i] = 0; r >= bar {
					values[i] = weights[i]
				}
			}
		}
		if math.IsNaN(kish(values)) {
			return nil, nil
		}
		// Flatter weights move the mean less surely, but not at one draw's whim.
		for k := 0; k < 8 && kish(values) < enough; k++ {
			for i, w := range values {
				values[i] = math.Pow(w, 0.7)
			}
		}
		if mean = evidentMean(inputs, values, common); floats.Norm(mean, 2) == 0 {
			return nil, nil
		}
	}
	return defensive(mean, inputs, values)
}

// defensive returns a mixture centred on mean, and along it as narrow as the
// weighted inputs. A tenth is left where it was, which bounds the weights by 10,
// and a fifth is stretched, for the ES of a power tail.
func defensive(mean []float64, inputs [][]float64, weights []float64) (*mixture.Mixture, error) {
	axis, along := mixture.Unit(mean), make([]float64, len(inputs))
	for i, z := range inputs {
		along[i] = floats.Dot(axis, z)
	}
	narrow := min(max(1.2*math.Sqrt(stat.Moment(2, along, weights)), 0.4), 1)
	return mixture.New(len(mean), []proposals.Component{
		{Weight: 0.1, Scale: 1},
		{Weight: 0.7, Scale: 1, Mean: mean, Axes: [][]float64{axis}, AxisScales: []float64{narrow}},
		{Weight: 0.2, Scale: 1, Mean: mean, Axes: [][]float64{axis}, AxisScales: []float64{2}},
	}, axis)
}

// kish returns the effective number of draws behind these weights, or NaN if all are 0.
func kish(weights []float64) float64 {
	return math.Pow(floats.Norm(weights, 1)/floats.Norm(weights, 2), 2)
}

// evidentMean returns the weighted mean of the inputs, less what may be noise,
// which in many dimensions would cost more than the shift gains. The inputs
// after the common ones are judged first together, and then one by one.
func evidentMean(inputs [][]float64, weights []float64, common int) []float64 {
	mean, total := make([]float64, len(inputs[0])), floats.Norm(weights, 1)
	for i, z := range inputs {
		floats.AddScaled(mean, weights[i]/total, z)
	}
	own, noise := mean[common:], 1/math.Sqrt(kish(weights))
	level := stat.Mean(own, nil)
	if !(math.Abs(level)*math.Sqrt(float64(len(own))) > 2*noise) {
		level = 0
	}
	for j, m := range own {
		if math.Abs(m-level) < noise*math.Sqrt(4+2*math.Log(float64(len(own)))) {
			own[j] = level
		}
	}
	return mean
}
