package sampling

import (
	"errors"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/sampling/models"
)

type (
	// A Model is a function from independent standard normals to a loss: see [models.Model].
	Model = models.Model
	// A Spec describes a model more fully, for [New]. [models.Spec] has its fields.
	Spec = models.Spec
	// An Evaluator fills in the outputs of a batch.
	Evaluator = models.Evaluator
	// A Batch is some draws to evaluate. [models.Batch] has its fields.
	Batch = models.Batch
	// A DrawError says that the model failed. [models.DrawError] has its fields.
	DrawError = models.DrawError
	// A Pool lends out evaluators that are costly to start: see [models.Pool].
	Pool = models.Pool
)

// New returns the model that spec describes, as [models.New] does.
func New(spec Spec) Model { return models.New(spec) }

// SpecOf returns the checked description of any model, as [models.SpecOf] does.
func SpecOf(m Model) (Spec, error) { return models.SpecOf(m) }

// Func returns the model with dim inputs and no other noise.
func Func(dim int, loss func(z []float64) float64) Model {
	return funcModel{dim, loss}
}

type funcModel struct {
	dim  int
	loss func(z []float64) float64
}

func (m funcModel) Dim() int                               { return m.dim }
func (m funcModel) Loss(z []float64, _ *rand.Rand) float64 { return m.loss(z) }

// Outputs returns the model with dim inputs that gives several losses from each
// draw, such as gross and net of reinsurance. The first is the model's own; for
// the others see [Sample.Output] and [Sample.Change].
//
// The function fills in out, which starts at 0, with a loss for each name. It is
// called as [Model.Loss] is.
func Outputs(dim int, names []string, losses func(out, z []float64, rng *rand.Rand)) Model {
	if len(names) == 0 || losses == nil {
		return New(Spec{Dim: dim, NewEvaluator: func() (Evaluator, error) {
			return nil, errors.New("Outputs has no names or no function, want both")
		}})
	}
	return New(Spec{Dim: dim, Outputs: names, Losses: func(out, z []float64, rng *rand.Rand) error {
		losses(out, z, rng)
		return nil
	}})
}
