package sampling

import (
	"math"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// controlled returns the average of (L - x)⁺ less the best multiple of the
// model's control for the nearest target, and that multiple of it.
func (s *Sample) controlled(x float64) (a average, removed ci.Figure) {
	a = s.excess(x)
	targets := s.record.Targets
	if !s.record.Control || len(targets) == 0 {
		return a, removed
	}
	nearest := 0
	for j, t := range targets {
		if math.Abs(t-x) < math.Abs(targets[nearest]-x) {
			nearest = j
		}
	}
	control := s.summed(func(b *store.Block) float64 { return b.Control[nearest] }, s.sizes)
	if controlled, multiple := a.Controlled(control); controlled.Value > 0 && numeric.Finite(controlled.Value) {
		a.Figure, removed = controlled, removed.Plus(multiple, control)
	}
	return a, removed
}
