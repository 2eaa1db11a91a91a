package adaptive

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/level"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/sum"
	"github.com/tailrisk-go/tailrisk/quantile"
)

// An aim is a tail that the run is asked about. Either its loss is given, for
// a probability, or its mass is, for VaR and ES; tuning estimates the other.
type aim struct {
	loss, mass float64
	isLevel    bool
}

// A goal is all the aims of a run.
type goal []aim

func newGoal(s Settings) goal {
	var g goal
	for _, p := range s.Levels {
		g = append(g, aim{loss: math.Inf(-1), mass: level.Tail(p), isLevel: true})
	}
	for _, x := range s.Thresholds {
		g = append(g, aim{loss: x})
	}
	return g
}

// update estimates the unknown half of each aim from weighted losses, and
// reports whether the levels' losses were already about right.
func (g goal) update(loss, weight []float64) (steady bool, err error) {
	f, err := quantile.New(loss, weight, quantile.FromTop)
	if err != nil {
		return false, err
	}
	massWhere := func(in func(loss float64) bool) float64 {
		var s sum.Sum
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
		steady = steady && above < 1.5*a.mass && massWhere(func(l float64) bool { return l >= a.loss }) > a.mass/1.5
	}
	return steady, nil
}

// targets returns the aims' losses for a model that bends its own noise.
func (g goal) targets() []float64 {
	var losses []float64
	for _, a := range g {
		if !math.IsInf(a.loss, 0) {
			losses = append(losses, a.loss)
		}
	}
	slices.Sort(losses)
	return slices.Compact(losses)
}

// beyond reports whether loss exceeds that of some aim.
func (g goal) beyond(loss float64) bool {
	return slices.ContainsFunc(g, func(a aim) bool { return loss > a.loss })
}

// depths returns the least and greatest normal score of the known masses, or
// zeros if none is known.
func (g goal) depths() (mildest, deepest float64) {
	for _, a := range g {
		if a.mass > 0 {
			beta := max(normal.TailQuantile(min(a.mass, 0.5)), 0.1)
			mildest, deepest = min(cmp.Or(mildest, beta), beta), max(deepest, beta)
		}
	}
	return mildest, deepest
}

// importance returns f(L) for each draw, such that the ideal proposal is f
// times the model's own law. Each aim has an equal share of it. A level's share
// goes to L ≥ VaR and L > VaR, which differ at an atom, and to the excess.
func (g goal) importance(loss, weight []float64) []float64 {
	f, piece := make([]float64, len(loss)), make([]float64, len(loss))
	add := func(share float64, of func(loss float64) float64) {
		var mass sum.Sum
		for i, l := range loss {
			piece[i] = of(l)
			mass = mass.Plus(piece[i] * weight[i])
		}
		if m := mass.Value(); m > 1e-305 && !math.IsInf(m, 0) {
			for i := range f {
				f[i] += share * piece[i] / m
			}
		}
	}
	for _, a := range g {
		exceeds := func(l float64) float64 { return indicator(l > a.loss) }
		if !a.isLevel {
			add(1, exceeds)
			continue
		}
		add(0.2, exceeds)
		add(0.2, func(l float64) float64 { return indicator(l >= a.loss) })
		// Uncapped, a loss with no mean would draw the proposal out for ever.
		if typical := medianExcess(loss, weight, a.loss); typical > 0 && !math.IsInf(typical, 0) {
			add(0.6, func(l float64) float64 { return min(max(l-a.loss, 0)/typical, 1e4) })
		}
	}
	return f
}

func medianExcess(loss, weight []float64, x float64) float64 {
	var excess, w []float64
	for i, l := range loss {
		if l > x {
			excess, w = append(excess, l-x), append(w, weight[i])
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
