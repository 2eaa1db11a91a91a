package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/mixture"
)

// Mean returns a shrinkage estimate of the mean. What survives is the part along the
// hints that is significant, the coordinates and the runs of neighbours that are, and
// as much of the rest as James and Stein's (1961) rule allows. Any hint may be nil.
func (p Points) Mean(hints ...[]float64) []float64 {
	raw := p.plainMean()
	d, square := len(raw), 0.0
	for i, z := range p.Z {
		square += p.W[i] * floats.Dot(z, z)
	}
	// The variance of one coordinate of raw. A few points understate their
	// spread, so one more point of variance 1 is imagined.
	n := p.Size()
	noise := (max(square-floats.Dot(raw, raw), 0)/float64(d) + 1/n) / n

	// A hint may account for the large coordinates, or only blur them.
	var best residual
	for order := range 3 {
		r := residual{v: slices.Clone(raw), noise: noise}
		first := 0 // the hints that come before the coordinates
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
		shrinkage := min(noise*(free+math.Sqrt(2*max(free, 0)))/size, 1)
		floats.AddScaled(raw, -shrinkage, best.v)
	}
	return raw
}

// A residual is what is left of a noisy vector as its signal is taken out.
type residual struct {
	v           []float64
	noise       float64
	directions  [][]float64
	coordinates []int
	runs        int
}

// coordinatePenalty is the squared z-score that noise seldom reaches in any of
// the coordinates: Donoho and Johnstone's (1994) universal threshold.
func (r *residual) coordinatePenalty() float64 { return 2*math.Log(float64(len(r.v))) + 2 }

// directionPenalty is the same for one given direction.
const directionPenalty = 4

func (r *residual) takeCoordinates() {
	limit := r.coordinatePenalty() * r.noise
	for j, x := range r.v {
		if x*x > limit {
			r.v[j] = 0
			r.coordinates = append(r.coordinates, j)
		}
	}
}

// takeRuns takes out the means of runs of neighbouring coordinates, which a
// model that loops over its inputs tends to treat alike.
func (r *residual) takeRuns() {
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
		if score(lo, hi) < r.runPenalty()*r.noise {
			return
		}
		floats.AddConst(-(before[hi]-before[lo])/float64(hi-lo), r.v[lo:hi])
	}
}

func (r *residual) runPenalty() float64 { return 1.5 * r.coordinatePenalty() }

func (r *residual) takeDirections(hints [][]float64) {
	for _, hint := range hints {
		if hint == nil {
			continue
		}
		u := slices.Clone(hint)
		for _, j := range r.coordinates {
			u[j] = 0
		}
		if !mixture.Orthonormalize(u, r.directions) {
			continue
		}
		if along := floats.Dot(r.v, u); along*along > directionPenalty*r.noise {
			floats.AddScaled(r.v, -along, u)
			r.directions = append(r.directions, u)
		}
	}
}

// risk is Mallows' criterion: the squares that are left, and a penalty for each thing taken.
func (r *residual) risk() float64 {
	return floats.Dot(r.v, r.v)/r.noise + r.coordinatePenalty()*float64(len(r.coordinates)) + directionPenalty*float64(len(r.directions)) + r.runPenalty()*float64(r.runs)
}
