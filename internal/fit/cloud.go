// Package fit fits a normal law to weighted points, keeping only what stands
// out from their noise. In d dimensions a plain fit adds about d/n to the log
// variance of the weights that it then gives, and a full covariance d²/n.
// Everything here takes time linear in d.
package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Cloud is points with weights that add up to 1.
type Cloud struct {
	Z [][]float64
	W []float64
}

// Temper returns the cloud with weights share·exp(τ·logWeight), for the
// greatest τ ≤ 1 that leaves it at least the effective size wanted. A fit to
// it moves part of the way, where a fit to a few heavy points would move at
// random.
func Temper(z [][]float64, share, logWeight []float64, wanted float64) (c Cloud, tau float64) {
	c, top := Cloud{z, make([]float64, len(z))}, floats.Max(logWeight)
	enough := func(tau float64) bool {
		for i, lw := range logWeight {
			c.W[i] = share[i] * math.Exp(tau*(lw-top))
		}
		floats.Scale(1/total(c.W), c.W)
		return c.Size() >= wanted
	}
	if enough(1) {
		return c, 1
	}
	for step := 0.5; step > 0.01; step /= 2 {
		if enough(tau + step) {
			tau += step
		}
	}
	enough(tau)
	return c, tau
}

// Even returns the cloud of equal weights.
func Even(z [][]float64) Cloud {
	return Cloud{z, slices.Repeat([]float64{1 / float64(len(z))}, len(z))}
}

// total is floats.Sum, whose last bit depends on the address of its argument.
func total(values []float64) (s float64) {
	for _, x := range values {
		s += x
	}
	return s
}

// Size returns Kish's effective number of points.
func (c Cloud) Size() float64 { return 1 / floats.Dot(c.W, c.W) }

// Halves parts the cloud by the plane through centre across axis, and returns
// the weight of the first half. A half may be empty.
func (c Cloud) Halves(centre, axis []float64) (halves [2]Cloud, share float64) {
	cut := floats.Dot(centre, axis)
	for i, z := range c.Z {
		h := &halves[0]
		if floats.Dot(z, axis) > cut {
			h = &halves[1]
		}
		h.Z, h.W = append(h.Z, z), append(h.W, c.W[i])
	}
	share = total(halves[0].W)
	for _, h := range halves {
		floats.Scale(1/total(h.W), h.W)
	}
	return halves, share
}

// Mean returns the mean of the cloud, cleared of noise. What survives is the
// part along the hints that is significant, the coordinates and the runs of
// neighbours that are, and as much of the rest as James and Stein's (1961) rule
// allows. Hints may be nil.
func (c Cloud) Mean(hints ...[]float64) []float64 {
	d := len(c.Z[0])
	raw, square := make([]float64, d), 0.0
	for i, z := range c.Z {
		floats.AddScaled(raw, c.W[i], z)
		square += c.W[i] * floats.Dot(z, z)
	}
	// The variance of one coordinate of raw. A few points understate their
	// spread, so one more point of variance 1 is imagined.
	n := c.Size()
	noise := (max(square-floats.Dot(raw, raw), 0)/float64(d) + 1/n) / n

	// A hint may account for the large coordinates, or only blur them.
	var best remainder
	for order := range 3 {
		r, first := remainder{v: slices.Clone(raw), noise: noise}, 0
		if order == 1 {
			first = min(len(hints), 1)
		} else if order == 2 {
			r.takeRuns()
		}
		r.takeDirections(hints[:first])
		r.takeCoordinates()
		r.takeDirections(hints[first:])
		if order == 0 || r.risk() < best.risk() {
			best = r
		}
	}
	free := float64(d - len(best.directions) - len(best.coordinates) - best.runs)
	if size := floats.Dot(best.v, best.v); size > 0 {
		floats.AddScaled(raw, -min(noise*(free+math.Sqrt(2*max(free, 0)))/size, 1), best.v)
	}
	return raw
}

// A remainder is what is left of a noisy vector as its signal is taken out.
type remainder struct {
	v           []float64
	noise       float64
	directions  [][]float64
	coordinates []int
	runs        int
}

// coordinatePrice is the squared z-score that noise seldom reaches in any of
// the coordinates: Donoho and Johnstone's (1994) universal threshold.
func (r *remainder) coordinatePrice() float64 { return 2*math.Log(float64(len(r.v))) + 2 }

const directionPrice = 4

func (r *remainder) takeCoordinates() {
	limit := r.coordinatePrice() * r.noise
	for j, x := range r.v {
		if x*x > limit {
			r.v[j], r.coordinates = 0, append(r.coordinates, j)
		}
	}
}

// takeRuns takes out the means of runs of neighbouring coordinates, which a
// model that loops over its inputs tends to treat alike.
func (r *remainder) takeRuns() {
	const mostRuns, shortest = 8, 4
	before := make([]float64, len(r.v)+1)
	score := func(lo, hi int) float64 {
		return (before[hi] - before[lo]) * (before[hi] - before[lo]) / float64(hi-lo)
	}
	for ; r.runs < mostRuns && len(r.v) >= shortest; r.runs++ {
		floats.CumSum(before[1:], r.v)
		lo, hi := 0, len(r.v)
		try := func(from, to int) {
			if to-from >= shortest && score(from, to) > score(lo, hi) {
				lo, hi = from, to
			}
		}
		for length := shortest; length < len(r.v); length *= 2 {
			for from := 0; from+length <= len(r.v); from += length / shortest {
				try(from, from+length)
			}
		}
		for range 2 { // each end in turn finds its place
			for j := range before {
				try(j, hi)
			}
			for j := range before {
				try(lo, j)
			}
		}
		if score(lo, hi) < r.runPrice()*r.noise {
			return
		}
		floats.AddConst(-(before[hi]-before[lo])/float64(hi-lo), r.v[lo:hi])
	}
}

func (r *remainder) runPrice() float64 { return 1.5 * r.coordinatePrice() }

func (r *remainder) takeDirections(hints [][]float64) {
	for _, hint := range hints {
		if hint == nil {
			continue
		}
		u := slices.Clone(hint)
		for _, j := range r.coordinates {
			u[j] = 0
		}
		if !Orthonormalize(u, r.directions) {
			continue
		}
		if along := floats.Dot(r.v, u); along*along > directionPrice*r.noise {
			floats.AddScaled(r.v, -along, u)
			r.directions = append(r.directions, u)
		}
	}
}

func (r *remainder) risk() float64 {
	return floats.Dot(r.v, r.v)/r.noise + r.coordinatePrice()*float64(len(r.coordinates)) + directionPrice*float64(len(r.directions)) + r.runPrice()*float64(r.runs)
}

// Orthonormalize makes u a unit vector across the orthonormal basis, and
// reports whether anything was left to make one of.
func Orthonormalize(u []float64, basis [][]float64) bool {
	before := floats.Norm(u, 2)
	for range 2 { // the second pass removes the rounding of the first
		for _, b := range basis {
			floats.AddScaled(u, -floats.Dot(u, b), b)
		}
	}
	after := floats.Norm(u, 2)
	floats.Scale(1/after, u)
	return after > 1e-8*before
}

// HoldBack parts the cloud into every kth point and the others.
func (c Cloud) HoldBack(k int) (kept, held Cloud) {
	for i, z := range c.Z {
		part := &kept
		if i%k == k-1 {
			part = &held
		}
		part.Z, part.W = append(part.Z, z), append(part.W, c.W[i])
	}
	floats.Scale(1/total(kept.W), kept.W)
	floats.Scale(1/total(held.W), held.W)
	return kept, held
}
