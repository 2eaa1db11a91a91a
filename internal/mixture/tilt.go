package mixture

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/qmc"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// Interval returns the ends of the ith of the intervals that cuts make.
func Interval(cuts []float64, i int) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if i > 0 {
		lo = cuts[i-1]
	}
	if i < len(cuts) {
		hi = cuts[i]
	}
	return lo, hi
}

// Steps are a tilt's density over the standard normal's.
type Steps struct {
	proposals.Tilt
	ratio, logRatio []float64
	excess          []float64 // the running total of each interval's share beyond its normal mass
	shares          []float64 // the running total of the shares
	mass, outside   []float64 // the normal mass of each interval, and of the tail beyond it
	ends            []float64 // of the intervals
	below           []int32   // the cuts below each cell of a fine grid, to start a search from
}

// NewSteps returns the steps of a valid tilt.
func NewSteps(t proposals.Tilt) Steps {
	s := Steps{Tilt: t}
	var total, sofar, excess float64
	for _, share := range t.Shares {
		total += share
	}
	for i, share := range t.Shares {
		mass := normal.Mass(Interval(t.Cuts, i))
		lo, hi := Interval(t.Cuts, i)
		outside := normal.CDF(lo)
		if lo >= 0 {
			outside = normal.Tail(hi)
		}
		sofar += share
		s.shares = append(s.shares, sofar)
		s.mass = append(s.mass, mass)
		s.outside = append(s.outside, outside)
		excess += max(share/total-mass, 0)
		s.ratio = append(s.ratio, share/total/mass)
		s.excess = append(s.excess, excess)
		s.logRatio = append(s.logRatio, math.Log(s.ratio[i]))
	}
	s.ends = append(slices.Clone(t.Cuts), math.Inf(1))
	s.below = make([]int32, 2*farthestCut*cellsPerUnit)
	i := 0
	for cell := range s.below {
		for s.ends[i] < float64(cell)/cellsPerUnit-farthestCut+1e-12 {
			i++
		}
		s.below[cell] = int32(i)
	}
	return s
}

// cellsPerUnit puts the edge of a cell at every cut that tuning makes.
const cellsPerUnit = 20

func (s *Steps) interval(x float64) int {
	cell := 0
	if x > -farthestCut {
		cell = min(int((x+farthestCut)*cellsPerUnit), len(s.below)-1)
	}
	i := int(s.below[cell])
	for x > s.ends[i] && i < len(s.Cuts) {
		i++
	}
	return i
}

// LogRatio returns the logarithm of the step at x.
func (s *Steps) LogRatio(x float64) float64 { return s.logRatio[s.interval(x)] }

func (s *Steps) logRatioOf(z []float64) (total float64) {
	for _, j := range s.Inputs {
		total += s.LogRatio(z[j])
	}
	return total
}

// bend turns standard normals into draws of the tilt. A few inputs keep their
// order, and so their stratification. Of many it changes as few as it can, since
// a change costs a quantile.
func (s *Steps) bend(z []float64, rng *rand.Rand) {
	for _, j := range s.Inputs {
		if len(s.Inputs) <= qmc.MaxDim {
			z[j] = s.quantile(s.shares, normal.CDF(z[j]))
		} else if ratio := s.ratio[s.interval(z[j])]; ratio < 1 && rng.Float64() >= ratio {
			z[j] = s.quantile(s.excess, rng.Float64())
		}
	}
}

// quantile returns the u quantile of the normal with its mass moved between the
// intervals, whose shares have these running totals.
func (s *Steps) quantile(totals []float64, u float64) float64 {
	u = qmc.Inside(u) * totals[len(totals)-1]
	i, _ := slices.BinarySearch(totals, u)
	start := 0.0
	if i > 0 {
		start = totals[i-1]
	}
	lo, hi := Interval(s.Cuts, i)
	within := qmc.Inside((u - start) / (totals[i] - start))
	if lo >= 0 {
		return normal.TailQuantile(s.outside[i] + (1-within)*s.mass[i])
	}
	return min(normal.Quantile(qmc.Inside(1)*(s.outside[i]+within*s.mass[i])), hi)
}

// farthestCut keeps the mass of every interval well above the least float64.
const farthestCut = 30

func checkTilts(c proposals.Component, name string, dim int) error {
	if len(c.Tilts) == 0 {
		return nil
	}
	if c.Scale != 0 && c.Scale != 1 {
		return fmt.Errorf("%s.Scale is %v beside Tilts, want 1", name, c.Scale)
	}
	taken := make([]bool, dim)
	for k, t := range c.Tilts {
		name := fmt.Sprintf("%s.Tilts[%d]", name, k)
		if len(t.Shares) != len(t.Cuts)+1 || slices.ContainsFunc(t.Shares, func(x float64) bool { return !positive(x) }) {
			return fmt.Errorf("%s.Shares is %v, want %d positive numbers", name, t.Shares, len(t.Cuts)+1)
		}
		for i, cut := range t.Cuts {
			if !(math.Abs(cut) <= farthestCut) || i > 0 && !(cut > t.Cuts[i-1]+1e-9) {
				return fmt.Errorf("%s.Cuts is %v, want ascending values within ±%d", name, t.Cuts, farthestCut)
			}
		}
		for _, j := range t.Inputs {
			if j < 0 || j >= dim || taken[j] {
				return fmt.Errorf("%s.Inputs has %d, want each of the model's %d inputs, from 0, at most once", name, j, dim)
			}
			moves := func(v []float64) bool { return len(v) > 0 && v[j] != 0 }
			taken[j] = true
			if moves(c.Mean) || slices.ContainsFunc(c.Axes, moves) {
				return fmt.Errorf("%s.Inputs has %d, where Mean and Axes must be 0", name, j)
			}
		}
	}
	return nil
}
