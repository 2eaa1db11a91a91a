package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Points are a weighted sample.
type Points struct {
	Z [][]float64 // one row for each point
	W []float64   // the weights, which add up to 1
}

// Unweighted returns the points z with equal weights.
func Unweighted(z [][]float64) Points {
	return Points{z, slices.Repeat([]float64{1 / float64(len(z))}, len(z))}
}

// Temper returns the points z with weights share·exp(τ·logWeight), for the
// greatest τ ≤ 1 that leaves them at least the effective size wanted. A fit to
// them moves part of the way, where a fit to a few heavy points would move at
// random.
func Temper(z [][]float64, share, logWeight []float64, wanted float64) (p Points, tau float64) {
	p = Points{z, make([]float64, len(z))}
	top := floats.Max(logWeight)
	enough := func(tau float64) bool {
		for i, lw := range logWeight {
			p.W[i] = share[i] * math.Exp(tau*(lw-top))
		}
		p.normalize()
		return p.Size() >= wanted
	}
	if enough(1) {
		return p, 1
	}
	for step := 0.5; step > 0.01; step /= 2 {
		if enough(tau + step) {
			tau += step
		}
	}
	enough(tau)
	return p, tau
}

// Size returns Kish's effective number of points.
func (p Points) Size() float64 { return 1 / floats.Dot(p.W, p.W) }

func (p Points) normalize() { floats.Scale(1/total(p.W), p.W) }

// total is floats.Sum, whose last bit depends on the address of its argument.
func total(values []float64) (s float64) {
	for _, x := range values {
		s += x
	}
	return s
}

// partition returns the points whose index fails a test and those whose index passes it,
// and the weight of the first. Either may be empty.
func (p Points) partition(test func(i int) bool) (parts [2]Points, share float64) {
	for i, z := range p.Z {
		part := &parts[0]
		if test(i) {
			part = &parts[1]
		}
		part.Z = append(part.Z, z)
		part.W = append(part.W, p.W[i])
	}
	share = total(parts[0].W)
	parts[0].normalize()
	parts[1].normalize()
	return parts, share
}

// halves partitions the points by the plane through centre across axis.
func (p Points) halves(centre, axis []float64) (halves [2]Points, share float64) {
	cut := floats.Dot(centre, axis)
	return p.partition(func(i int) bool { return floats.Dot(p.Z[i], axis) > cut })
}

// holdOut sets every kth point aside.
func (p Points) holdOut(k int) (training, heldOut Points) {
	parts, _ := p.partition(func(i int) bool { return i%k == k-1 })
	return parts[0], parts[1]
}

// plainMean returns Σ w·z.
func (p Points) plainMean() []float64 {
	mean := make([]float64, len(p.Z[0]))
	for i, z := range p.Z {
		floats.AddScaled(mean, p.W[i], z)
	}
	return mean
}

// NonStandard reports, for each input, whether a likelihood-ratio test finds that its
// mean or its variance is not that of a standard normal.
func (p Points) NonStandard() []bool {
	d, n := len(p.Z[0]), p.Size()
	first, second := make([]float64, d), make([]float64, d)
	for i, z := range p.Z {
		for j, x := range z {
			first[j] += p.W[i] * x
			second[j] += p.W[i] * x * x
		}
	}
	critical := 2*math.Log(float64(d)) + 6
	departs := make([]bool, d)
	for j := range departs {
		variance := second[j] - first[j]*first[j] + 1e-3
		departs[j] = n*(second[j]-1-math.Log(variance)) > critical
	}
	return departs
}
