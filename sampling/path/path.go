// Package path turns independent standard normals into paths on a time grid:
// correlated Brownian motions, and fractional Brownian motion with its driver.
// The law on the grid is exact, and the map from the inputs is linear.
//
// A process is a plain value. [New] checks it and returns a [Transform], which
// a model's loss applies to its inputs.
package path

import (
	"errors"
	"fmt"
	"math"
)

// A Process is a [Brownian] or a [Fractional].
type Process interface {
	transform() (*Transform, error)
}

// A Transform makes the paths of one process. It is safe for concurrent use.
//
// Paths are laid out time by time: of n motions, the ith at Times[k] is element
// k·n + i. Every motion starts from 0 at time 0, which is not stored.
type Transform struct {
	dim, motions int
	rootStep     []float64 // the square root of each step's length

	// One is set. Behind an interface, they would force a caller's scratch array
	// from the stack to the heap.
	brownian   *brownian
	fractional *fractional
}

// New checks a process and prepares its transform.
func New(p Process) (*Transform, error) {
	if p == nil || p == (*Brownian)(nil) || p == (*Fractional)(nil) {
		return nil, errors.New("path: the process is nil, want a Brownian or a Fractional")
	}
	t, err := p.transform()
	if err != nil {
		return nil, fmt.Errorf("path: %w", err)
	}
	return t, nil
}

// Dim returns the number of inputs. Singular correlations may need fewer than Len.
func (t *Transform) Dim() int { return t.dim }

// Len returns the number of times multiplied by the number of motions.
func (t *Transform) Len() int { return t.motions * len(t.rootStep) }

// Values fills w with the motions at each time, from the inputs z, which must
// not overlap it. It does not allocate. Unless there are Len values and Dim
// inputs, every value is NaN.
func (t *Transform) Values(w, z []float64) {
	switch {
	case !t.fits(w, z):
	case t.fractional != nil:
		t.fractional.values(w, z, t.rootStep)
	default:
		t.brownian.increments(w, z, t.rootStep)
		for i := t.motions; i < len(w); i++ {
			w[i] += w[i-t.motions]
		}
	}
}

// Increments is like [Transform.Values], but gives the change of each motion
// over the step that ends at each time.
func (t *Transform) Increments(dw, z []float64) {
	switch {
	case !t.fits(dw, z):
	case t.fractional != nil:
		t.fractional.values(dw, z, t.rootStep)
		for i := len(dw) - 1; i >= t.motions; i-- {
			dw[i] -= dw[i-t.motions]
		}
	default:
		t.brownian.increments(dw, z, t.rootStep)
	}
}

// fits reports whether the lengths are right, and if not fills w with NaN.
func (t *Transform) fits(w, z []float64) bool {
	if t.dim > 0 && len(z) == t.dim && len(w) == t.Len() {
		return true
	}
	for i := range w {
		w[i] = math.NaN()
	}
	return false
}

// maxLen keeps a slip in a size from exhausting memory.
const maxLen = 1 << 28

// Grid returns the ends of so many equal steps from 0 to the horizon. If steps
// is not from 1 to 2²⁸ it returns no times, which [New] refuses.
func Grid(horizon float64, steps int) []float64 {
	if steps < 1 || steps > maxLen {
		return nil
	}
	times := make([]float64, steps)
	for k := range times {
		times[k] = float64(k+1) / float64(steps) * horizon
	}
	return times
}

// rootSteps checks the times, and returns the square root of each step's length.
func rootSteps(field string, times []float64) ([]float64, error) {
	if len(times) == 0 {
		return nil, fmt.Errorf("%s is empty, want at least one time", field)
	}
	roots, before := make([]float64, len(times)), 0.0
	for k, t := range times {
		if !(before < t && t < math.Inf(1)) {
			return nil, fmt.Errorf("%s[%d] is %v, want a finite time after %v: times ascend, and leave out the start at 0", field, k, t, before)
		}
		roots[k], before = math.Sqrt(t-before), t
	}
	return roots, nil
}

// dot returns a·b[:len(a)]. It is not gonum's, whose arguments escape to the
// heap. Four sums keep the additions from waiting on each other.
func dot(a, b []float64) float64 {
	var s0, s1, s2, s3 float64
	b = b[:len(a)]
	i := 0
	for ; i < len(a)-3; i += 4 {
		s0 += a[i] * b[i]
		s1 += a[i+1] * b[i+1]
		s2 += a[i+2] * b[i+2]
		s3 += a[i+3] * b[i+3]
	}
	for ; i < len(a); i++ {
		s0 += a[i] * b[i]
	}
	return (s0 + s1) + (s2 + s3)
}
