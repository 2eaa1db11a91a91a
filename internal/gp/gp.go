// Package gp fits a Gaussian process to the losses of a few calls, to predict on which
// side of a threshold others lie.
//
// Its covariance is Matérn's of order 5/2, with a length for each input, plus a linear
// trend and noise: Rasmussen and Williams (2006), "Gaussian processes for machine
// learning". Losses are first warped, after Snelson, Rasmussen and Ghahramani (2004),
// so that huge ones far from the threshold do not spoil the fit near it.
package gp

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Shape holds the logarithms of the hyperparameters: those named below, and then a
// length for each input.
type Shape []float64

const (
	trend = iota // the variance of a slope, relative to Matérn's
	noise        // likewise
	knee         // the loss past which the warp is a logarithm, relative to a usual one
	lengths
)

// constant is the variance of the level, relative to Matérn's.
const constant = 4

// NewShape returns the shape to start from.
func NewShape(dim int) Shape {
	return append(Shape{trend: math.Log(0.05), noise: math.Log(1e-5), knee: 0}, slices.Repeat([]float64{math.Log(4)}, dim)...)
}

func bounds(i int) (lo, hi float64) {
	switch i {
	case trend:
		return math.Log(1e-6), math.Log(1e3)
	case noise:
		return math.Log(1e-9), math.Log(10)
	case knee:
		return math.Log(0.01), math.Log(1000)
	}
	return math.Log(0.3), math.Log(300)
}

// A Process is conditioned on data. It is safe for concurrent use.
type Process struct {
	Shape        Shape
	centre, unit float64 // of the losses
	level        float64 // the mean warped loss
	variance     float64 // Matérn's
	trend, noise float64

	x, scaled [][]float64
	inverse   []float64 // of each length
	weights   []float64
	whiten    [][]float64 // the rows of the inverse of the covariance's Cholesky factor
}

// Fit returns the process for losses at the points x, warped about centre. It takes so
// many steps from the shape start toward the likeliest, by Riedmiller and Braun's
// (1993) rule, which needs only the signs of the gradient.
func Fit(x [][]float64, loss []float64, centre float64, start Shape, steps int) (*Process, error) {
	var gaps []float64
	for _, l := range loss {
		if gap := math.Abs(l - centre); gap > 0 {
			gaps = append(gaps, gap)
		}
	}
	p := &Process{Shape: slices.Clone(start), centre: centre, unit: 1, x: x}
	slices.Sort(gaps)
	if gaps != nil {
		p.unit = gaps[len(gaps)*3/4]
	}
	sizes, last := slices.Repeat([]float64{0.3}, len(start)), make([]float64, len(start))
	for step := 0; ; step++ {
		y, factor, err := p.condition(loss)
		if err != nil {
			return nil, err
		}
		if step == steps {
			p.invert(factor)
			return p, nil
		}
		for i, slope := range p.gradient(loss, y, factor) {
			if slope*last[i] < 0 {
				sizes[i] /= 2
			} else if step > 0 {
				sizes[i] = min(1.3*sizes[i], 1.5)
			}
			lo, hi := bounds(i)
			p.Shape[i], last[i] = min(max(p.Shape[i]+math.Copysign(sizes[i], slope), lo), hi), slope
		}
	}
}

// Warp returns a loss on the scale of the predictions.
func (p *Process) Warp(loss float64) float64 {
	s := math.Exp(p.Shape[knee])
	return s * math.Asinh((loss-p.centre)/p.unit/s)
}

// Unwarp inverts Warp.
func (p *Process) Unwarp(y float64) float64 {
	s := math.Exp(p.Shape[knee])
	return p.centre + p.unit*s*math.Sinh(min(max(y/s, -200), 200))
}

// Noise returns the variance of a warped loss about the process.
func (p *Process) Noise() float64 { return p.variance * p.noise }

// distance returns √5 times that between two scaled points.
func distance(a, b []float64) float64 {
	var sum float64
	for k, x := range a {
		sum += (x - b[k]) * (x - b[k])
	}
	return math.Sqrt(5 * sum)
}

func (p *Process) covariance(x, scaled, y, scaledY []float64) float64 {
	r := distance(scaled, scaledY)
	return (1+r+r*r/3)*math.Exp(-r) + p.trend*floats.Dot(x, y) + constant
}

// condition sets all that follows from the shape, and returns the warped losses less
// their mean, with the factor of their covariance.
func (p *Process) condition(loss []float64) ([]float64, *mat.Cholesky, error) {
	n := len(loss)
	p.trend = math.Exp(p.Shape[trend])
	p.inverse = nil
	p.scaled = numeric.Matrix(n, len(p.x[0]))
	for _, logLength := range p.Shape[lengths:] {
		p.inverse = append(p.inverse, math.Exp(-logLength))
	}
	y, k := make([]float64, n), mat.NewSymDense(n, nil)
	for i, x := range p.x {
		y[i] = p.Warp(loss[i])
		floats.MulTo(p.scaled[i], x, p.inverse)
		for j := range i + 1 {
			k.SetSym(j, i, p.covariance(x, p.scaled[i], p.x[j], p.scaled[j]))
		}
	}
	p.level = numeric.SumOf(y) / float64(n)
	floats.AddConst(-p.level, y)
	var factor mat.Cholesky
	for p.noise = math.Exp(p.Shape[noise]); ; p.noise *= 10 {
		for i := range n {
			k.SetSym(i, i, p.covariance(p.x[i], p.scaled[i], p.x[i], p.scaled[i])+p.noise)
		}
		if factor.Factorize(k) {
			break
		}
		if p.noise > 1e3 {
			return nil, nil, errors.New("no Gaussian process fits the losses")
		}
	}
	p.weights = make([]float64, n)
	// The only error is a poor condition number, which is usual for a smooth loss.
	_ = factor.SolveVecTo(mat.NewVecDense(n, p.weights), mat.NewVecDense(n, y))
	p.variance = max(floats.Dot(y, p.weights)/float64(n), 1e-20)
	return y, &factor, nil
}

// gradient returns that of the log likelihood, with a weak prior on the lengths.
func (p *Process) gradient(loss, y []float64, factor *mat.Cholesky) []float64 {
	var precision mat.SymDense
	_ = factor.InverseTo(&precision) // as above
	g, s := make([]float64, len(p.Shape)), math.Exp(p.Shape[knee])
	meanWeight := numeric.SumOf(p.weights) / float64(len(y))
	for i, a := range p.scaled {
		for j, b := range p.scaled[:i] {
			w, r := p.weights[i]*p.weights[j]/p.variance-precision.At(j, i), distance(a, b)
			g[trend] += w * p.trend * floats.Dot(p.x[i], p.x[j])
			w *= 5.0 / 3 * (1 + r) * math.Exp(-r)
			for k := range a {
				g[lengths+k] += w * (a[k] - b[k]) * (a[k] - b[k])
			}
		}
		w := (p.weights[i]*p.weights[i]/p.variance - precision.At(i, i)) / 2
		g[trend] += w * p.trend * floats.Dot(p.x[i], p.x[i])
		g[noise] += w * p.noise
		u := (loss[i] - p.centre) / p.unit / s
		slope := 1 / math.Hypot(1, u)
		g[knee] += 1 - slope*slope - (p.weights[i]-meanWeight)/p.variance*(y[i]+p.level-s*u*slope)
	}
	for k := lengths; k < len(g); k++ {
		g[k] -= (p.Shape[k] - math.Log(4)) / 2
	}
	return g
}

func (p *Process) invert(factor *mat.Cholesky) {
	var lower mat.TriDense
	factor.LTo(&lower)
	p.whiten = make([][]float64, len(p.x))
	for i := range p.whiten {
		row := make([]float64, i+1)
		row[i] = 1
		for j, earlier := range p.whiten[:i] {
			floats.AddScaled(row[:j+1], -lower.At(i, j), earlier)
		}
		floats.Scale(1/lower.At(i, i), row)
		p.whiten[i] = row
	}
}

// A Point is room for one prediction.
type Point struct {
	Mean, Variance float64 // of the warped loss, without its noise

	x, scaled, explained []float64
}

// Mean returns the predicted warped loss at x. It uses room.
func (p *Process) Mean(room *Point, x []float64) float64 {
	room.x = append(room.x[:0], x...)
	room.explained = room.explained[:0]
	room.scaled = append(room.scaled[:0], x...)
	floats.Mul(room.scaled, p.inverse)
	for i, y := range p.x {
		room.explained = append(room.explained, p.covariance(x, room.scaled, y, p.scaled[i]))
	}
	return p.level + floats.Dot(room.explained, p.weights)
}

// Predict sets at to the prediction at x.
func (p *Process) Predict(at *Point, x []float64) {
	at.Mean = p.Mean(at, x)
	for i, row := range slices.Backward(p.whiten) {
		at.explained[i] = floats.Dot(row, at.explained[:i+1])
	}
	at.Variance = max(p.Covariance(at, at), 1e-12*p.variance)
}

// Covariance returns that of the errors of two predictions.
func (p *Process) Covariance(a, b *Point) float64 {
	return p.variance * (p.covariance(a.x, a.scaled, b.x, b.scaled) - floats.Dot(a.explained, b.explained))
}
