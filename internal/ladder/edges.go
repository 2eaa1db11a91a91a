package ladder

import (
	"context"
	"math"
	"slices"
)

// A probe seeks the value of one input at which a state leaves its rung.
type probe struct {
	State
	input   int
	out, in float64 // values of it that are outside, and inside
}

// findEdges looks for the inputs that act as switches, in at most so many calls. Those leave
// the rung at the same value, whatever the other inputs are.
func (p *population) findEdges(ctx context.Context, calls int) error {
	const bisections = 8
	var probes []probe
	for _, s := range Resample(p.states, calls/3, p.rng) {
		// The input is a large one: the greatest of a few, or of many.
		j := p.rng.IntN(p.Dim)
		for range int(math.Pow(float64(p.Dim), p.rng.Float64())) {
			if other := p.rng.IntN(p.Dim); math.Abs(s.Z[other]) > math.Abs(s.Z[j]) {
				j = other
			}
		}
		probes = append(probes, probe{State: s, input: j, in: s.Z[j]})
	}
	if err := p.narrow(ctx, probes, 0); err != nil {
		return err
	}
	// Keep two for each input, of different states, among those that need it.
	p.rng.Shuffle(len(probes), func(i, j int) { probes[i], probes[j] = probes[j], probes[i] })
	families := make([][]int, p.Dim)
	probes = slices.DeleteFunc(probes, func(b probe) bool {
		seen := &families[b.input]
		if b.in == 0 || len(*seen) == 2 || slices.Contains(*seen, b.Family) {
			return true
		}
		*seen = append(*seen, b.Family)
		return false
	})
	probes = probes[:min(len(probes), 2*calls/3/bisections)]
	for range bisections {
		if err := p.narrow(ctx, probes, 0.5); err != nil {
			return err
		}
	}
	p.edges = edgesOf(probes, p.Dim, p.rung.Scale)
	return nil
}

// narrow tries each probe at this share of the way from outside to inside.
func (p *population) narrow(ctx context.Context, probes []probe, share float64) error {
	return p.each(ctx, len(probes), p.rng, func(ctx context.Context, w *worker, lo, hi int) error {
		trials := w.trials[:hi-lo]
		for i, b := range probes[lo:hi] {
			trials[i].set(b.State)
			trials[i].Z[b.input] = b.out + share*(b.in-b.out)
		}
		err := w.call(ctx, trials, p.rung.Scale)
		for i, t := range trials {
			if b := &probes[lo+i]; t.Loss > p.rung.Loss {
				b.in = t.Z[b.input]
			} else {
				b.out = t.Z[b.input]
			}
		}
		return err
	})
}

// edgesOf returns the edges on which the two probes of an input agree. If most do, an input
// with only one is taken for a switch too. It returns nil unless some are found.
func edgesOf(probes []probe, dim int, scale float64) []float64 {
	first, edges := make([]*probe, dim), make([]float64, dim)
	agreed, differed := 0, 0
	for i, b := range probes {
		a := first[b.input]
		switch {
		case a == nil:
			first[b.input] = &probes[i]
		case math.Abs(a.in-b.in) <= math.Abs(a.in-a.out)+math.Abs(b.in-b.out):
			edges[b.input], first[b.input] = b.in*scale, nil
			agreed++
		default:
			first[b.input] = nil
			differed++
		}
	}
	if 10*agreed <= differed { // no more than chance gives
		return nil
	}
	for j, a := range first {
		if a != nil && agreed > 4*differed {
			edges[j] = a.in * scale
		}
	}
	return edges
}
