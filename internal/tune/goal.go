package tune

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/quantile"
)

// An aim is a tail that the run is asked about. Either its loss is given, for
// a probability, or its mass is, for VaR and ES; tuning estimates the other.
type aim struct {
	loss, mass float64
	isLevel    bool
}

// A Goal is all the aims of a run.
type Goal []aim

// NewGoal returns the goal of ES at the levels, and of the probabilities beyond
// the thresholds.
func NewGoal(levels, thresholds []float64) Goal {
	var g Goal
	for _, p := range levels {
		g = append(g, aim{loss: math.Inf(-1), mass: setting.TailMass(p), isLevel: true})
	}
	for _, x := range thresholds {
		g = append(g, aim{loss: x})
	}
	return g
}

// Update estimates the unknown half of each aim from weighted losses, and
// reports whether the levels' losses were already about right.
func (g Goal) Update(loss, weight []float64) (steady bool, err error) {
	f, err := quantile.New(loss, weight, quantile.FromTop)
	if err != nil {
		return false, err
	}
	massWhere := func(in func(loss float64) bool) float64 {
		var s numeric.Sum
		for i, l := range loss {
			if in(l) {
				s = s.Plus(weight[i])
			}
		}
		return s.Value() / float64(len(loss))
	}
	steady = true
	for j, a := range g {
		above := massWhere(func(l float64) bool { return l > a.loss })
		if !a.isLevel {
			g[j].mass = above
			continue
		}
		if g[j].loss, err = f.TailQuantile(a.mass); err != nil {
			return false, err
		}
		steady = steady && above < steadyFactor*a.mass && massWhere(func(l float64) bool { return l >= a.loss }) > a.mass/steadyFactor
	}
	return steady, nil
}

// Loss returns the loss of the first aim.
func (g Goal) Loss() float64 { return g[0].loss }

// targets returns the aims' losses for a model that bends its own noise.
func (g Goal) targets() []float64 {
	var losses []float64
	for _, a := range g {
		if !math.IsInf(a.loss, 0) {
			losses = append(losses, a.loss)
		}
	}
	slices.Sort(losses)
	return slices.Compact(losses)
}

// leastLoss returns the loss beyond which the mildest tail lies.
func (g Goal) leastLoss() float64 {
	return slices.MinFunc(g, func(a, b aim) int { return cmp.Compare(a.loss, b.loss) }).loss
}

// depth returns the greatest normal score of the known masses, or 0 if none is.
func (g Goal) depth() (beta float64) {
	for _, a := range g {
		if a.mass > 0 {
			beta = max(beta, normal.TailQuantile(min(a.mass, 0.5)), 0.1)
		}
	}
	return beta
}

// offsets returns how much deeper the mean of each aim's tail lies than that of all
// together, if they are beyond parallel planes.
func (g Goal) offsets() []float64 {
	var depths []float64
	for _, a := range g {
		if a.mass > 0 {
			beta := normal.TailQuantile(min(a.mass, 0.5))
			depths = append(depths, beta+normal.MeanExcess(beta))
		}
	}
	if depths == nil {
		return []float64{0}
	}
	floats.AddConst(-stat.Mean(depths, nil), depths)
	return depths
}

// beyondCrude reports whether n crude draws are known to be too few for some level.
func (g Goal) beyondCrude(n int) bool {
	return slices.ContainsFunc(g, func(a aim) bool { return a.isLevel && a.mass*float64(n) < crudeHits })
}

// hasLevel reports whether the size of a loss in the tail matters.
func (g Goal) hasLevel() bool { return slices.ContainsFunc(g, func(a aim) bool { return a.isLevel }) }

// Importance returns f, such that the ideal proposal is f(L) times the model's
// own law. Each aim has an equal share of it, of mean 1. A level's share goes to
// L ≥ VaR and L > VaR, which differ at an atom, and to the excess.
func (g Goal) Importance(loss, weight []float64) func(loss float64) float64 {
	type piece struct {
		scale float64
		of    func(loss float64) float64
	}
	var pieces []piece
	add := func(share float64, of func(loss float64) float64) {
		var mass numeric.Sum
		for i, l := range loss {
			mass = mass.Plus(of(l) * weight[i])
		}
		if m := mass.Value() / float64(len(loss)); m > 1e-300 && !math.IsInf(m, 0) {
			pieces = append(pieces, piece{share / m, of})
		}
	}
	for _, a := range g {
		exceeds := func(l float64) float64 { return indicator(l > a.loss) }
		if !a.isLevel {
			add(1, exceeds)
			continue
		}
		add((1-excessShare)/2, exceeds)
		add((1-excessShare)/2, func(l float64) float64 { return indicator(l >= a.loss) })
		if typical := medianExcess(loss, weight, a.loss); typical > 0 && !math.IsInf(typical, 0) {
			add(excessShare, func(l float64) float64 { return min(max(l-a.loss, 0)/typical, excessCap) })
		}
	}
	return func(loss float64) (f float64) {
		for _, p := range pieces {
			f += p.scale * p.of(loss)
		}
		return f
	}
}

func medianExcess(loss, weight []float64, x float64) float64 {
	var excess, w []float64
	for i, l := range loss {
		if l > x {
			excess = append(excess, l-x)
			w = append(w, weight[i])
		}
	}
	f, err := quantile.New(excess, w, quantile.Normalized)
	if err != nil {
		return 0 // there is no excess
	}
	median, _ := f.Quantile(0.5)
	return median
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
