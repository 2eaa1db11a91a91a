package ladder

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A move is a kind of proposal. Each is reversible under the standard normal, so a
// chain need only refuse those that leave its set.
type move int

const (
	shake    move = iota // Crank-Nicolson in every input
	redraw               // some inputs afresh
	exchange             // a large input changes its place or its sign
	overstep             // the switches that are on get fresh values beyond their edges
	renoise              // the noise that is not steered, afresh
	moves
)

// propose sets to a point near from, and returns the kind of move that it made.
func (w *worker) propose(to *State, from State, r proposals.Rung) move {
	// Regions differ in the size of move that suits them.
	kind, size := w.pick(), math.Exp2(3*w.rng.Float64()-1.5)
	to.Noise = from.Noise
	if kind == shake {
		step := min(size*r.Shake, 1)
		w.normals.Fill(to.Z)
		floats.Scale(step, to.Z)
		floats.AddScaled(to.Z, math.Sqrt(1-step*step), from.Z)
		return kind
	}
	copy(to.Z, from.Z)
	switch kind {
	case redraw:
		w.redraw(to.Z, size*r.Redraw)
	case exchange:
		w.exchange(to.Z)
	case overstep:
		w.overstep(to.Z, r.Scale)
	case renoise:
		to.Noise = w.rng.Uint64()
	}
	return kind
}

// pick returns a kind of move that suits the model.
func (w *worker) pick() move {
	switch u := w.rng.Float64(); {
	case w.singly && (w.Dim == 0 || w.rng.Float64() < 0.1):
		return renoise
	case w.edges != nil && w.rng.Float64() < 0.2:
		return overstep
	case u < 0.5 || w.Dim < 2:
		return shake
	case u < 0.75:
		return redraw
	}
	return exchange
}

// redraw draws about this share of z afresh: a run of inputs, since models keep related
// ones together, or else scattered ones.
func (w *worker) redraw(z []float64, share float64) {
	n := min(int(min(share, 1)*float64(len(z)))+1, len(z))
	if w.rng.IntN(2) == 0 {
		first := w.rng.IntN(len(z)+n-1) - n + 1
		w.normals.Fill(z[max(first, 0):min(first+n, len(z))])
		return
	}
	fresh := w.scaled[0][:n]
	w.normals.Fill(fresh)
	for _, x := range fresh {
		z[w.rng.IntN(len(z))] = x
	}
}

// exchange picks an input in proportion to its eighth power, and changes its sign or
// swaps it with another. Neither changes the chance of the reverse move.
func (w *worker) exchange(z []float64) {
	power := func(x float64) float64 {
		x *= x
		x *= x
		return x * x
	}
	var total float64
	for _, x := range z {
		total += power(x)
	}
	i := 0
	for left := total*w.rng.Float64() - power(z[0]); left > 0 && i < len(z)-1; left -= power(z[i]) {
		i++
	}
	if w.rng.IntN(5) == 0 {
		z[i] = -z[i]
		return
	}
	// The other is at any distance, but more often near.
	distance := int(math.Pow(float64(len(z)), w.rng.Float64()))
	j := (i + distance) % len(z)
	if w.rng.IntN(2) == 0 {
		j = (i + len(z) - distance) % len(z)
	}
	z[i], z[j] = z[j], z[i]
}

// overstep draws each input that is beyond its edge afresh from the normal's tail there.
// Where many switches must all be on, any other move that changes them all must be tiny.
func (w *worker) overstep(z []float64, scale float64) {
	for j, edge := range w.edges[:min(len(w.edges), len(z))] {
		if edge != 0 && z[j]*scale*edge > edge*edge {
			tail := normal.Tail(math.Abs(edge) / scale)
			z[j] = math.Copysign(normal.TailQuantile(tail*(1-w.rng.Float64())), edge)
		}
	}
}
