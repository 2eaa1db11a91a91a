package tune

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/ladder"
)

// aimedAt returns the goal in ascending order of loss, with the levels at the targets that
// tuning found for them. Where it found none, they are below every loss.
func (g Goal) aimedAt(targets []float64) Goal {
	g = g.fresh()
	own := slices.DeleteFunc(slices.Clone(targets), func(x float64) bool {
		return slices.ContainsFunc(g, func(a aim) bool { return !a.isLevel && a.loss == x })
	})
	if len(own) == 0 {
		own = targets
	}
	slices.SortStableFunc(g, func(a, b aim) int { return cmp.Compare(b.mass, a.mass) })
	for j := range g {
		if g[j].isLevel && len(own) > 0 {
			g[j].loss = own[min(j, len(own)-1)] // levels may share an atom
		}
	}
	slices.SortStableFunc(g, func(a, b aim) int { return cmp.Compare(a.loss, b.loss) })
	return g
}

// groups cuts an ordered goal into the aims that share a ladder. Above its floor a ladder
// follows the slope, so an aim that is much deeper needs one of its own.
func (g Goal) groups() (groups []Goal) {
	least := (len(g) + mostLadders - 1) / mostLadders
	for len(g) > 0 {
		n := min(least, len(g))
		for n < len(g) && (g[n].loss == g[0].loss || g[0].isLevel && g[n].isLevel && g[0].mass < ladderSpan*g[n].mass) {
			n++
		}
		groups, g = append(groups, g[:n]), g[n:]
	}
	return groups
}

// ladderTask returns where a ladder must lead for a group of aims. Its floor is infinite if
// none needs one.
func (g Goal) ladderTask(output int) ladder.Task {
	t := ladder.Task{Output: output, Floor: math.Inf(1), Threshold: math.Inf(-1), Guess: unknownMass}
	for _, a := range g {
		if a.isLevel {
			t.Floor, t.Mass = min(t.Floor, max(a.loss, -math.MaxFloat64)), min(cmp.Or(t.Mass, 1), a.mass)
			t.Guess = t.Mass
		} else if !math.IsInf(a.loss, 0) {
			t.Floor, t.Threshold = min(t.Floor, a.loss), max(t.Threshold, a.loss)
		}
	}
	return t
}

// floorOn returns the loss of the last rung above a route's floor that lies well below every
// aim, or -Inf. A region that no slope leads to is better sought from there.
func (g Goal) floorOn(r ladder.Route) float64 {
	floor := math.Inf(-1)
	for _, rung := range r.Rungs[r.Floor:] {
		beyond := func(a aim) bool {
			return a.isLevel && rung.Mass < farGreater*a.mass || !a.isLevel && rung.Loss > a.loss
		}
		if !slices.ContainsFunc(g, beyond) {
			floor = rung.Loss
		}
	}
	return floor
}

// aimOn sets the losses of the levels to what the states of a route make them.
func (g Goal) aimOn(r ladder.Route) {
	states := slices.Concat(r.Slabs...)
	slices.SortStableFunc(states, func(a, b ladder.State) int { return cmp.Compare(b.Loss, a.Loss) })
	for j, a := range g {
		left := a.mass
		for i := 0; a.isLevel && i < len(states) && left > 0; i++ {
			left -= states[i].Weight
			if left <= 0 { // or else VaR is at the floor
				g[j].loss = states[i].Loss
			}
		}
	}
}
