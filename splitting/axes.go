package splitting

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/tune"
)

// axisCalls returns the calls that checkAxes needs, or 0 if they are too many or
// there has been a search already.
func (e *engine) axisCalls(a aim) int {
	if n := 2*e.spec.Dim + 1; e.seen == (tune.Bound{}) && n <= min(e.settings.N/50, 1000) && !math.IsInf(a.loss, 0) {
		return n
	}
	return 0
}

// checkAxes checks for a region that the ladder led away from. It goes along each
// input to where the tail of that input alone is several times the estimate.
// A point of the event there, in a direction that no chain took, is one.
func (e *engine) checkAxes(ctx context.Context, s *Sample, a aim) error {
	p, _ := s.TailProb(a.loss)
	if e.axisCalls(a) == 0 || p.Value == 0 || p.Hi > 0.01 {
		return nil
	}
	distance := normal.TailQuantile(2 * p.Hi)
	points := e.origins(e.axisCalls(a))
	for j := range 2 * e.spec.Dim {
		points[j].z[j/2] = float64(1-2*(j%2)) * distance
	}
	_, err := e.run(ctx, walk{chains: points, steps: 1, shaker: shakerOfStep(0), acceptAll: true,
		visit: func(int, int, *state, bool, *rand.Rand) error { return nil }})
	s.calls = e.calls
	if origin := points[len(points)-1]; err != nil || origin.loss > a.loss {
		return err // with the origin in the event, distance says nothing
	}
	for j, point := range points[:2*e.spec.Dim] {
		if extent := s.stages[len(s.stages)-1].extent; point.loss > a.loss && extent != nil && extent[j] < distance-1 {
			s.warn(ci.Unsettled, fmt.Sprintf("input %d alone reaches the event at %.3g, which suggests a region larger than the estimate that the chains missed: raise N, or use package adaptive", j/2, point.z[j/2]))
		}
	}
	return nil
}

// extentOf returns how far the chains lie along each input, and against it.
func extentOf(chains []state) []float64 {
	extent := make([]float64, 2*len(chains[0].z))
	for _, c := range chains {
		for j, x := range c.z {
			extent[2*j], extent[2*j+1] = max(extent[2*j], x), max(extent[2*j+1], -x)
		}
	}
	return extent
}
