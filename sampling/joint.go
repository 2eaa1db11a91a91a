package sampling

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/observed"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// A Joint describes a loss as a function of risk factors x, each with a law of
// its own and tied together by a copula. [Joint.Model] turns it into a model.
//
// Set Loss, or else both Parts and PartLosses. Either function is called
// concurrently, and may change x but must not keep its arguments. For a loss
// that can fail, use a [Spec], whose evaluator applies the marginals itself.
//
// Package adaptive samples the model's tail. For a plain sum of the factors,
// package condmc is another way.
type Joint struct {
	// Marginals holds the law of each factor.
	Marginals []marginal.Law
	// Copula is their dependence. Nil means none.
	Copula copula.Copula
	// Loss returns the loss at x.
	Loss func(x []float64) float64

	// Parts names the parts of a loss that is their sum, such as desks or
	// lines of business, for [Sample.Contributions].
	Parts []string
	// PartLosses fills in the loss of each part at x. They start at 0.
	PartLosses func(parts, x []float64)
}

// Model checks j and returns its model, whose inputs are those of the copula.
func (j Joint) Model() (Model, error) {
	if err := j.check(); err != nil {
		return nil, err
	}
	dependence, err := copula.New(j.Copula, len(j.Marginals))
	if err != nil {
		return nil, fmt.Errorf("sampling: Joint.Copula: %w", err)
	}
	j.Marginals, j.Parts = slices.Clone(j.Marginals), slices.Clone(j.Parts)
	model := New(Spec{
		Dim:          dependence.Dim(),
		Parts:        j.Parts,
		NewEvaluator: func() (Evaluator, error) { return j.evaluator(dependence), nil },
		extremes:     j.extremes(dependence),
	})
	if _, err := SpecOf(model); err != nil {
		return nil, err
	}
	return model, nil
}

func (j *Joint) check() error {
	switch {
	case len(j.Marginals) == 0:
		return errors.New("sampling: Joint.Marginals is empty, want a law for each risk factor")
	case j.Loss == nil && j.PartLosses == nil:
		return errors.New("sampling: Joint.Loss and PartLosses are both nil, want one of them")
	case j.Loss != nil && j.PartLosses != nil:
		return errors.New("sampling: Joint.Loss and PartLosses are both set, want only one of them")
	case j.PartLosses != nil && len(j.Parts) == 0:
		return errors.New("sampling: Joint.Parts is empty, want a name for each part that PartLosses fills in")
	case j.PartLosses == nil && len(j.Parts) > 0:
		return fmt.Errorf("sampling: Joint.Parts is %q, so want PartLosses in place of Loss", j.Parts)
	}
	for i, law := range j.Marginals {
		if v := reflect.ValueOf(law); law == nil || v.Kind() == reflect.Pointer && v.IsNil() {
			return fmt.Errorf("sampling: Joint.Marginals[%d] is nil, want a law", i)
		}
		if err := law.Check(); err != nil {
			return fmt.Errorf("sampling: Joint.Marginals[%d]: %w", i, err)
		}
	}
	return nil
}

func (j *Joint) evaluator(dependence *copula.Transform) Evaluator {
	n := len(j.Marginals)
	scratch := make([]float64, n+len(j.Parts))
	w := &jointWorker{joint: j, dependence: dependence, x: scratch[:n:n], parts: scratch[n:]}
	evaluate := oneByOne(w)
	return func(ctx context.Context, b *Batch) error {
		w.rows = b.Parts
		return evaluate(ctx, b)
	}
}

// extremes returns Spec.extremes, or nil if no marginal is made from data.
func (j *Joint) extremes(dependence *copula.Transform) func() func(z []float64) float64 {
	n := len(j.Marginals)
	lo, hi, usual := slices.Repeat([]float64{math.Inf(-1)}, n), slices.Repeat([]float64{math.Inf(1)}, n), 0.0
	for i, law := range j.Marginals {
		if marginal.HasAtoms(law) {
			below, above := observed.Ends(law)
			lo[i], hi[i], usual = normal.Quantile(below), normal.TailQuantile(above), usual+below+above
		}
	}
	if usual == 0 {
		return nil
	}
	return func() func(z []float64) float64 {
		scores := make([]float64, n)
		return func(z []float64) float64 {
			dependence.Scores(scores, z)
			count := -usual
			for i, score := range scores {
				if score < lo[i] || score > hi[i] {
					count++
				}
			}
			return count
		}
	}
}

// A jointWorker is a Joint with scratch memory: a model for one goroutine.
type jointWorker struct {
	joint      *Joint
	dependence *copula.Transform
	x, parts   []float64
	rows       [][]float64 // for the parts of the batch's remaining draws, if they are wanted
}

func (w *jointWorker) Dim() int { return w.dependence.Dim() }

func (w *jointWorker) Loss(z []float64, _ *rand.Rand) float64 {
	w.dependence.Scores(w.x, z)
	for i, law := range w.joint.Marginals {
		w.x[i] = law.FromNormal(w.x[i])
	}
	if w.joint.Loss != nil {
		return w.joint.Loss(w.x)
	}
	parts := w.parts
	if len(w.rows) > 0 {
		parts, w.rows = w.rows[0], w.rows[1:]
	}
	clear(parts)
	w.joint.PartLosses(parts, w.x)
	var loss float64
	for _, part := range parts {
		loss += part
	}
	return loss
}
