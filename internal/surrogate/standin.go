package surrogate

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/broken"
	"github.com/tailrisk-go/tailrisk/internal/gp"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// A standIn predicts the model's loss. It is safe for concurrent use.
type standIn struct {
	space
	process *gp.Process

	// A sketch's loss, centred and scaled, is one more feature of the process, and
	// with many inputs the only one.
	sketch                   *models.Spec
	sketchCentre, sketchUnit float64
}

// A reader is a stand-in with the scratch memory of one goroutine.
type reader struct {
	*standIn
	ctx      context.Context
	evaluate models.Evaluator
	batch    models.Batch
	noise    rand.PCG
	u, x     []float64
	point    gp.Point
	err      error // the sketch's first
}

func (s *standIn) reader(ctx context.Context) *reader {
	r := &reader{standIn: s, ctx: ctx}
	if s.sketch != nil {
		r.evaluate, r.err = s.sketch.NewEvaluator()
		r.batch = models.Batch{Z: make([][]float64, 1), Rand: rand.New(&r.noise), Loss: make([]float64, 1), LogRatio: make([]float64, 1)}
	}
	return r
}

// sketched returns the sketch's loss, always with the same noise.
func (r *reader) sketched(z []float64) float64 {
	r.noise.Seed(1, 2)
	r.batch.Z[0] = z
	if r.err == nil {
		_, r.err = broken.Evaluate(r.ctx, r.evaluate, &r.batch)
	}
	if r.err != nil {
		return 0
	}
	return min(max(r.batch.Loss[0], -1e150), 1e150)
}

// features returns what the process sees of the coordinates u, until the next call.
func (r *reader) features(u []float64) []float64 {
	if r.sketch == nil {
		return u
	}
	// It is drawn in only where it is far beyond any normal score.
	const far = 30
	r.x = append(r.x[:0], far*math.Asinh((r.sketched(u)-r.sketchCentre)/r.sketchUnit/far))
	if len(u) <= fewInputs {
		r.x = append(r.x, u...)
	}
	return r.x
}

// at returns the mean and deviation of the warped loss at the coordinates u.
func (r *reader) at(u []float64) (mean, sd float64) {
	r.process.Predict(&r.point, r.features(u))
	return r.point.Mean, math.Sqrt(r.point.Variance + r.process.Noise())
}

// atInputs is at for the inputs z.
func (r *reader) atInputs(z []float64) (mean, sd float64) {
	r.u = r.project(r.u[:0], z)
	return r.at(r.u)
}

// model returns the stand-in as a model of the coordinates and of so many more inputs,
// which say how many deviations to add to the prediction.
func (s *standIn) model(more int, deviations func(more []float64) float64) models.Spec {
	return models.Spec{Dim: s.dim() + more, BatchSize: 256, NewEvaluator: func() (models.Evaluator, error) {
		r := s.reader(context.Background())
		return func(ctx context.Context, b *models.Batch) error {
			r.ctx = ctx
			for i, u := range b.Z {
				mean, sd := r.at(u[:s.dim()])
				b.Loss[i] = s.process.Unwarp(mean + sd*deviations(u[s.dim():]))
			}
			if r.err == nil {
				return ctx.Err()
			}
			return r.err
		}, nil
	}}
}

// losses returns a function, not for concurrent use, that guesses the loss at each of some inputs.
func (s *standIn) losses(ctx context.Context) func(z [][]float64) ([]float64, error) {
	r := s.reader(ctx)
	return func(points [][]float64) (losses []float64, err error) {
		for _, z := range points {
			// The process knows nothing near the span of its basis, since no draw comes
			// there. So the other inputs count as at their usual distance.
			r.u = r.project(r.u[:0], z)
			if s.reduced {
				r.u[len(s.basis)] = 0
			}
			losses = append(losses, s.process.Unwarp(s.process.Mean(&r.point, r.features(r.u))))
		}
		return losses, cmp.Or(r.err, ctx.Err())
	}
}
