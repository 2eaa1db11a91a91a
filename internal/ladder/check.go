package ladder

import (
	"fmt"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// Check finds fault with a ladder for a model of so many outputs.
func Check(l proposals.Ladder, outputs int) error {
	switch {
	case l.Output < 0 || l.Output >= max(outputs, 1):
		return fmt.Errorf("an Output of %d, want the index of one of the model's %d", l.Output, max(outputs, 1))
	case !(l.Share > 0 && l.Variance > 0) || !numeric.AllFinite(append([]float64{l.Variance}, l.Edges...)):
		return fmt.Errorf("a Share of %v and a Variance of %v, want positive numbers, and finite Edges", l.Share, l.Variance)
	case !(l.Growth >= 0):
		return fmt.Errorf("a Growth of %v, want a number from 0", l.Growth)
	case l.Floor < 0 || l.Floor >= len(l.Rungs):
		return fmt.Errorf("a Floor of %d, want the index of one of its %d Rungs", l.Floor, len(l.Rungs))
	}
	for k, r := range l.Rungs {
		sound := numeric.AllFinite([]float64{r.Scale, r.Loss, r.Effort, r.Mass}) && r.Scale >= 1 && r.Effort > 0 && r.Mass > 0 && r.Shake >= 0 && r.Redraw >= 0
		if !sound || k > 0 && r.Loss < l.Rungs[k-1].Loss || k > 0 && r.Scale > l.Rungs[k-1].Scale || k >= l.Floor && r.Scale != 1 {
			return fmt.Errorf("the rung %+v, want a positive Effort and Mass, no lower Loss and no greater Scale than the last, and a Scale of at least 1, or from the Floor on of 1", r)
		}
	}
	return nil
}
