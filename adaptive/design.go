package adaptive

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/tune"
)

// A limitState looks for design points: the points of failure nearest the origin.
type limitState struct {
	margin func(z [][]float64) ([]float64, error) // the loss less the threshold
	left   int                                    // the calls that it may still make
	err    error
}

var errSpent = errors.New("the calls are spent")

// at returns the margins, or nil once the calls are spent or have failed.
func (s *limitState) at(z ...[]float64) (margins []float64) {
	s.left -= len(z)
	if s.left < 0 && s.err == nil {
		s.err = errSpent
	}
	if s.err == nil {
		margins, s.err = s.margin(z)
	}
	return margins
}

// edge returns a distance along a direction at which failure starts, if it fails at far. The
// origin is safe. It alternates false position with bisection, which a jump needs.
func (s *limitState) edge(direction []float64, far float64) (r float64, ok bool) {
	const tolerance = 1e-4
	g := s.at(mixture.Scaled(far, direction))
	if g == nil || !(g[0] > 0) {
		return 0, false
	}
	hi, above, lo, below := far, g[0], far, g[0]
	for step := 0.05; below > 0; step *= 4 {
		hi, above, lo = lo, below, max(lo-step, 0)
		g = s.at(mixture.Scaled(lo, direction))
		if g == nil || lo == 0 && g[0] > 0 {
			return hi, g == nil
		}
		below = g[0]
	}
	for i := 0; hi-lo > tolerance; i++ {
		r := lo + (hi-lo)*below/(below-above)
		if i%3 == 2 || math.IsNaN(r) {
			r = (lo + hi) / 2
		}
		r = min(max(r, lo+tolerance/2), hi-tolerance/2)
		g = s.at(mixture.Scaled(r, direction))
		switch {
		case g == nil:
			return hi, true
		case g[0] > 0:
			hi, above = r, g[0]
		default:
			lo, below = r, g[0]
		}
	}
	return hi, true
}

// gradient returns the direction in which the margin rises, by central differences, which
// average over a kink. It returns nil if there is none.
func (s *limitState) gradient(z []float64, step float64) []float64 {
	if s.left < 2*len(z) {
		return nil
	}
	g := make([]float64, len(z))
	for i := range z {
		up, down := slices.Clone(z), slices.Clone(z)
		up[i], down[i] = z[i]+step, z[i]-step
		margins := s.at(up, down)
		if margins == nil {
			return nil
		}
		g[i] = margins[0] - margins[1]
	}
	if length := floats.Norm(g, 2); !(length > 0 && length < math.Inf(1)) {
		return nil
	}
	return mixture.Unit(g)
}

// designPoint starts from a point in or near failure, and rotates toward the gradient, as
// Hasofer and Lind (1974) do, for as long as that brings the edge nearer. If failure
// does not lie in that direction from a safe origin, it returns the start, and false.
func (s *limitState) designPoint(start []float64) (point []float64, found bool) {
	const mostIterations, leastAngle = 30, 1e-3
	r, ok := floats.Norm(start, 2), false
	if r == 0 {
		return start, false
	}
	direction := mixture.Unit(start)
	for _, far := range []float64{r, r + 0.5, r + 1.5} {
		if edge, found := s.edge(direction, min(far, max(r, tune.SafeInput/floats.Norm(direction, math.Inf(1))))); found {
			r, ok = edge, true
			break
		}
	}
	if !ok {
		return start, false
	}
	for i, step := 0, 0.05; i < mostIterations && step > 1e-3; i++ {
		g := s.gradient(mixture.Scaled(r, direction), step)
		if g == nil {
			break
		}
		floats.Sub(g, direction)
		moved := false
		for share := 1.0; !moved && share*floats.Norm(g, 2) > leastAngle; share /= 2 {
			next := mixture.Unit(floats.AddScaledTo(make([]float64, len(g)), direction, share*0.999, g))
			if edge, found := s.edge(next, r); found && edge < r {
				direction, r, moved = next, edge, true
			}
		}
		if !moved {
			step /= 10
		}
	}
	return mixture.Scaled(r, direction), true
}
