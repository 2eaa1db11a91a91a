package condmc

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/qmc"
	"github.com/tailrisk-go/tailrisk/internal/stream"
)

// A set is n draws of one design, in independent blocks. Blocks are drawn when
// first needed, and kept if there is room; the others are drawn again.
type set struct {
	structure structure
	design    design
	settings  Settings
	purpose   stream.Purpose
	n         int
	net       qmc.Net
	kept      [][]piece // by block
	passes    int
}

// keptPieces is about the most that a set holds: 256 MB of them.
const keptPieces = 1 << 22

const pilotBlocks = 8

func newSet(s structure, d design, settings Settings, purpose stream.Purpose, n int) *set {
	// Stratified blocks gain from size. Independent ones lose nothing by number.
	count := min(n/2, 512)
	if d.stratified {
		count = min(n/2, 32)
	}
	if purpose == stream.Tuning {
		count = pilotBlocks
	}
	count = max(count, (n+4095)/4096)
	var inputs float64
	for _, p := range s.parts() {
		inputs += p.count.Mean + 3
	}
	return &set{structure: s, design: d, settings: settings, purpose: purpose, n: n,
		net: qmc.NewNet(int(min(inputs, float64(qmc.MaxDim)))), kept: make([][]piece, count)}
}

func (s *set) size(block int) int {
	if block < s.n%len(s.kept) {
		return s.n/len(s.kept) + 1
	}
	return s.n / len(s.kept)
}

// each shows visit the pieces of a block, in runs of whole draws.
func (s *set) each(ctx context.Context, block int, visit func([]piece)) error {
	if s.kept[block] != nil {
		visit(s.kept[block])
		return nil
	}
	n := s.size(block)
	src := newSource(s.design, s.net, n, s.settings.rand(s.purpose, block))
	draw, keep := s.structure.drawer(s.design, src), true
	var pieces []piece
	for i := range n {
		if err := ctx.Err(); err != nil {
			return err
		}
		src.next()
		pieces = draw(pieces)
		if len(pieces) == 0 {
			return nil // a compound sum with no claims
		}
		pieces[len(pieces)-1].last = true
		if i == 0 {
			keep = len(pieces)*n*(block+1) <= keptPieces
			if keep {
				pieces = append(make([]piece, 0, len(pieces)*n), pieces...)
			}
		}
		if !keep {
			visit(pieces)
			pieces = pieces[:0]
		}
	}
	if keep {
		s.kept[block] = pieces
		visit(pieces)
	}
	return nil
}

// An average is a measure at a point, over a set.
type average struct {
	mean, stdErr float64
	effective    float64 // Kish's number of draws behind the mean
	topShare     float64 // the greatest share of the variance from one block
	blocks       int
}

// relErr returns the relative standard error, or +Inf if there is nothing.
func (a average) relErr() float64 {
	if !(a.mean > 0) {
		return math.Inf(1)
	}
	return a.stdErr / a.mean
}

// recoverLaw, deferred, turns the panic of a user's law into an error.
func recoverLaw(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("condmc: a law panicked: %v", r)
	}
}

// pass averages the measures at x, in one pass over the draws.
func (s *set) pass(ctx context.Context, x float64, measures ...measure) ([]average, error) {
	s.passes++
	v, sizes := view{s.structure.link()}, make([]float64, len(s.kept))
	totals, norms := make([][]float64, len(measures)), make([][]float64, len(measures))
	for k := range measures {
		totals[k], norms[k] = make([]float64, len(sizes)), make([]float64, len(sizes))
	}
	err := stream.RunBlocks(ctx, s.settings.Workers, len(sizes), func(ctx context.Context, _, block int) (err error) {
		defer recoverLaw(&err)
		sizes[block] = float64(s.size(block))
		sums, draws := make([]numeric.Sum, len(measures)), make([][]float64, len(measures))
		// The golden ratio spreads the offsets of quadrature over the pieces.
		offset := stream.Family{Seed: s.settings.Seed}.Rand(stream.Mean, block).Float64()
		err = s.each(ctx, block, func(pieces []piece) {
			for k, m := range measures {
				var draw float64
				for i := range pieces {
					offset += math.Phi - 1
					if offset >= 1 {
						offset--
					}
					if p := &pieces[i]; p.weight > 0 {
						draw += v.value(m, p, x, offset)
					}
					if pieces[i].last {
						sums[k] = sums[k].Plus(draw)
						draws[k] = append(draws[k], draw)
						draw = 0
					}
				}
			}
		})
		for k := range measures {
			totals[k][block], norms[k][block] = sums[k].Value(), floats.Norm(draws[k], 2)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	out := make([]average, len(measures))
	for k := range out {
		f := ci.Average(totals[k], sizes)
		mean := f.Value
		if math.IsNaN(mean) {
			return nil, fmt.Errorf("condmc: a law gave NaN, or a term overflowed, on the way to %v", x)
		}
		a := average{mean: mean, stdErr: f.StdErr(), blocks: len(sizes)}
		if a.stdErr > 0 {
			a.topShare = math.Pow(floats.Norm(f.Errors, math.Inf(1))/a.stdErr, 2)
		}
		if mean > 0 {
			a.effective = math.Pow(mean*float64(s.n)/floats.Norm(norms[k], 2), 2)
		}
		// The laws themselves are good to about this.
		a.stdErr = max(a.stdErr, 1e-12*mean)
		out[k] = a
	}
	return out, nil
}
