package pilot

import (
	"context"

	"github.com/tailrisk-go/tailrisk/sampling/models"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// Noise is what a survey found out about a model's use of its rng.
type Noise struct {
	Sites []proposals.Site // the places whose draws can be steered
	// Opaque says that some noise cannot be steered: it is taken as plain bits,
	// or a usual call draws too often to be traced.
	Opaque bool
}

// Survey calls the model n times to see where it draws from its rng. Some calls
// have wide inputs, within ±limit, and noise that is wide or leans one way, so
// that rare branches are taken and loops run long.
func (p *Pilot) Survey(ctx context.Context, n int, limit float64) (noise Noise, err error) {
	evaluate, err := p.NewEvaluator()
	if err != nil {
		return noise, err
	}
	kinds := [...]struct{ lean, scale float64 }{{0, 1}, {0, limit / 2}, {-1, 1}, {0, limit}, {1, 1}, {0, limit / 4}}
	s, rng := newSource(nil), p.Rand()
	draw := func(lean, scale float64) float64 { return min(max(lean+scale*rng.NormFloat64(), -limit), limit) }
	b := &models.Batch{Z: [][]float64{make([]float64, p.Dim)}, Rand: rng, Loss: make([]float64, 1), LogRatio: make([]float64, 1)}
	for i := range n {
		kind := kinds[i%len(kinds)]
		for j := range b.Z[0] {
			b.Z[0][j] = draw(0, kind.scale)
		}
		b.First, s.score = p.Calls, func() float64 { return draw(kind.lean, kind.scale) }
		if err := s.evaluate(ctx, evaluate, b, p.Dim); err != nil {
			return noise, err
		}
		p.Calls++
		if kind == kinds[0] && s.traced > mostTraced {
			return Noise{Opaque: true}, nil
		}
		for _, at := range s.sites {
			at.draws = max(at.draws, at.used)
		}
	}
	for _, at := range s.sites {
		if at.encode == nil {
			noise.Opaque = true
		} else {
			noise.Sites = append(noise.Sites, proposals.Site{Name: at.name, Draws: at.draws})
		}
	}
	return noise, nil
}
