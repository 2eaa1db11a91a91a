package book

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// given sets the mean of a facility's share, less that of its law, and its
// variance, given y at each of the nodes. It returns the most that the mean may
// be off, which is 0 unless the law has no curves.
func (laws *lgdLaws) given(f *facility, rise, variance *kernel.Row) (unknown float64) {
	l := f.law
	if f.Tie == 0 || l.curves == nil {
		kernel.Affine(variance[:], ones[:], ones[:], float32(l.sd*l.sd), 0)
		*rise = zeros
		if f.Tie != 0 {
			return l.sd
		}
		return 0
	}
	smoother, n := laws.smoother(f.Severity, len(l.curves)), kernel.Width*len(l.curves)
	laws.terms = slices.Grow(laws.terms[:0], 2*n)[:2*n]
	first, second := laws.terms[:n], laws.terms[n:]
	for c := range l.curves {
		var shares kernel.Row
		l.curves[c].Map(shares[:], nodes[:])
		for i, share := range shares {
			row, x := int32(c*kernel.Width+i), share-float32(l.mean)
			first[row], second[row] = kernel.Term{Row: row, Weight: x}, kernel.Term{Row: row, Weight: x * x}
		}
	}
	kernel.Blend(rise, smoother, first)
	kernel.Blend(variance, smoother, second)
	for i, x := range rise {
		variance[i] -= x * x
	}
	return 0
}

var nodes = func() (row kernel.Row) {
	for i, x := range kernel.Nodes {
		row[i] = float32(x)
	}
	return row
}()

type smootherKey struct {
	tie    float32
	curves int
}

// smoother returns the weights that take the values of n curves of the score to
// their mean given y: a row for each node of theirs, with a lane for each node of y.
func (laws *lgdLaws) smoother(s kernel.Severity, n int) []kernel.Row {
	const mostKept = 1024
	key := smootherKey{s.Tie, n}
	if rows := laws.smoothers[key]; rows != nil {
		return rows
	}
	if laws.smoothers == nil || len(laws.smoothers)*n >= mostKept {
		laws.smoothers = map[smootherKey][]kernel.Row{}
	}
	rows, sums := make([]kernel.Row, n*kernel.Width), make([]float64, n*kernel.Width)
	points, weights := normalRule(min(0.6, 0.15/float64(n)/float64(s.Own)))
	for lane, x := range kernel.Nodes {
		clear(sums)
		for k, eta := range points {
			at := float64(n) * (4 + float64(s.Tie)*scoreAt(x) + float64(s.Own)*eta)
			c := int(min(max(at/8, 0), float64(n-1)))
			piece, basis := kernel.Basis(at - float64(8*c))
			for i, w := range basis {
				sums[c*kernel.Width+kernel.Lanes*i+piece] += weights[k] * w
			}
		}
		for i, sum := range sums {
			if math.Abs(sum) > 1e-12 { // denormals are slow
				rows[i][lane] = float32(sum)
			}
		}
	}
	laws.smoothers[key] = rows
	return rows
}

// normalRule returns the trapezoid rule for the mean of a function of a normal.
func normalRule(step float64) (points, weights []float64) {
	for k := -math.Floor(6 / step); k*step <= 6; k++ {
		points, weights = append(points, k*step), append(weights, normal.Density(k*step))
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return points, weights
}

// moments returns the mean and the variance of a facility's share given y, by
// quadrature. It is for a pool whose curves are too rough to draw from.
func (f *facility) moments(y float32) (mean, variance float64) {
	var total float64
	for eta, step := -6.0, f.law.step(); eta <= 6; eta += step {
		weight, x := normal.Density(eta), f.law.at(4+f.Tie*y+f.Own*float32(eta))-f.law.mean
		total, mean, variance = total+weight, mean+weight*x, variance+weight*x*x
	}
	mean /= total
	return f.law.mean + mean, variance/total - mean*mean
}

// riseOf returns the mean of a tied share given the place of y, less that of its law.
func (laws *lgdLaws) riseOf(f *facility) *kernel.Curve {
	if key := (riseKey{f.law, f.Tie}); key != laws.risen {
		var rise, spread kernel.Row
		if laws.given(f, &rise, &spread) > 0 {
			for i, y := range nodeScores {
				mean, _ := f.moments(y)
				rise[i] = float32(mean - f.law.mean)
			}
		}
		laws.rise.Fit(&rise)
		laws.risen = key
	}
	return &laws.rise
}

type riseKey struct {
	law *lgdLaw
	tie float32
}
