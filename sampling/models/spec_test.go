package models_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("error = %v, want one with %q", err, text)
	}
}

// evaluate calls a model of one part for four draws.
func evaluate(t *testing.T, newEvaluator func() (models.Evaluator, error)) error {
	spec, err := models.SpecOf(models.New(models.Spec{Parts: []string{"a"}, NewEvaluator: newEvaluator}))
	must(t, err)
	checked, err := spec.NewEvaluator()
	if err != nil {
		return err
	}
	const n = 4
	return checked(t.Context(), &models.Batch{Z: make([][]float64, n), Loss: make([]float64, n), LogRatio: make([]float64, n), Parts: numeric.Matrix(n, 1)})
}

func TestEvaluatorFaults(t *testing.T) {
	errPricer := errors.New("the pricer is down")
	for text, faulty := range map[string]models.Evaluator{
		"draws 0 to 3: the pricer is down": func(context.Context, *models.Batch) error { return errPricer },
		"returned NaN":                     func(context.Context, *models.Batch) error { return nil },
		"gave 1 losses":                    func(_ context.Context, b *models.Batch) error { b.Loss = []float64{1}; return nil },
		"Parts add up to 1": func(_ context.Context, b *models.Batch) error {
			clear(b.Loss)
			b.Parts[3][0] = 1
			return nil
		},
		"LogRatio is NaN": func(_ context.Context, b *models.Batch) error {
			clear(b.Loss)
			b.LogRatio[0] = math.NaN()
			return nil
		},
	} {
		wantError(t, evaluate(t, func() (models.Evaluator, error) { return faulty, nil }), text)
	}
	if err := evaluate(t, func() (models.Evaluator, error) { return nil, errPricer }); !errors.Is(err, errPricer) {
		t.Errorf("error = %v, want the model's own", err)
	}
}

func TestAWrapperLosesThePromisesAboutTheLoss(t *testing.T) {
	promises := models.Conditional{PartMeans: true, SketchSuffices: true, Lines: true}
	spec, err := models.SpecOf(models.New(models.Spec{Conditional: promises, Losses: func(_, _ []float64, _ *rand.Rand) error { return nil }}))
	must(t, err)
	same, err := models.SpecOf(models.New(spec))
	must(t, err)
	if c := same.Conditional; !c.PartMeans || !c.SketchSuffices || !c.Lines {
		t.Errorf("the same model has %+v", c)
	}
	inner := spec.NewEvaluator
	spec.NewEvaluator = func() (models.Evaluator, error) { return inner() }
	wrapped, err := models.SpecOf(models.New(spec))
	must(t, err)
	if c := wrapped.Conditional; c.PartMeans || c.SketchSuffices || !c.Lines {
		t.Errorf("its wrapper has %+v", c)
	}
}
