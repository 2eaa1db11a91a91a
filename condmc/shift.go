package condmc

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/fit"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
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
	inputs := make([][]float64, size)
	weights, values, reach := make([]float64, size), make([]float64, size), make([]float64, size)
	var pieces []piece
	law := fit.Normal(make([]float64, all))
	options := fit.Options{Hints: exchangeable(all, common)}
	for step, arrivals := 0, 0; step < steps && arrivals < 2; step++ {
		var err error
		if d.shift, err = mixture.New(all, []proposals.Component{{Weight: 1, Mean: law.Mean}}, nil); err != nil {
			return nil, err
		}
		src := newSource(d, nil, size, s.settings.rand(stream.Tuning, pilotBlocks+step))
		draw := s.structure.drawer(d, src)
		for i := range size {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			pieces = draw(pieces[:0])
			if len(pieces) == 1 {
				return nil, nil // one term is integrated out whole
			}
			inputs[i] = append(inputs[i][:0], src.inputs...)
			weights[i], values[i], reach[i] = pieces[0].weight, 0, 0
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
				values[i] = 0
				if r >= bar {
					values[i] = weights[i]
				}
			}
		}
		if math.IsNaN(kish(values)) {
			return nil, nil
		}
		law = fit.Learn(tempered(inputs, values, enough), options)[0]
		if floats.Norm(law.Mean, 2) == 0 {
			return nil, nil
		}
	}
	return defensive(law)
}

// exchangeable returns the directions in which a copula's inputs are likely to move:
// each common input alone, and the terms' own inputs all together.
func exchangeable(all, common int) [][]float64 {
	directions := numeric.Matrix(common+1, all)
	for j := range all {
		directions[min(j, common)][j] = 1
	}
	return directions
}

// tempered returns the inputs of positive weight, with the weights flattened until
// their effective number is enough.
func tempered(inputs [][]float64, weights []float64, enough float64) fit.Points {
	var z [][]float64
	var logWeights []float64
	for i, w := range weights {
		if w > 0 {
			z = append(z, inputs[i])
			logWeights = append(logWeights, math.Log(w))
		}
	}
	points, _ := fit.Temper(z, slices.Repeat([]float64{1}, len(z)), logWeights, enough)
	return points
}

// defensive returns a mixture that draws mostly from law. A tenth is left where it
// was, which bounds the weights by 10, and a fifth is stretched along the mean,
// for the ES of a power tail.
func defensive(law fit.Law) (*mixture.Mixture, error) {
	// A narrower axis fits the pilot's few draws, and adds variance to the run.
	const core, leastScale = 0.9, 0.4
	components := law.Components(0.7, core)
	for _, c := range components {
		for j, scale := range c.AxisScales {
			c.AxisScales[j] = max(scale, leastScale)
		}
	}
	axis := mixture.Unit(law.Mean)
	stretched := proposals.Component{Weight: 0.2, Mean: law.Mean, Axes: [][]float64{axis}, AxisScales: []float64{2}}
	return mixture.New(len(axis), append(components, proposals.Component{Weight: 0.1}, stretched), axis)
}

// kish returns the effective number of draws behind these weights, or NaN if all are 0.
func kish(weights []float64) float64 {
	return math.Pow(floats.Norm(weights, 1)/floats.Norm(weights, 2), 2)
}
