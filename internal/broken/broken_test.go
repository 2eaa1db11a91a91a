package broken_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/broken"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// batchOf returns a batch of one input a draw, with room for two parts, and an evaluator of spec.
func batchOf(spec models.Spec, inputs ...float64) (*models.Batch, models.Evaluator) {
	n := len(inputs)
	b := &models.Batch{First: 100, Loss: make([]float64, n), LogRatio: make([]float64, n), Parts: numeric.Matrix(n, 2)}
	for _, x := range inputs {
		b.Z = append(b.Z, []float64{x})
	}
	spec.Dim, spec.Parts = 1, []string{"a", "b"}
	spec, _ = models.SpecOf(models.New(spec))
	evaluate, _ := spec.NewEvaluator()
	return b, evaluate
}

func ExampleEvaluate() {
	b, evaluate := batchOf(models.Spec{Losses: func(out, z []float64, _ *rand.Rand) error {
		out[0], out[1] = math.Sqrt(z[0]), 1
		return nil
	}}, 4, -1, 9, -2, 16)
	draws, err := broken.Evaluate(context.Background(), evaluate, b)
	fmt.Println(b.Loss, b.Parts, err)
	for _, d := range draws {
		fmt.Println(d.Index, d.Err)
	}
	// Output:
	// [3 +Inf 4 +Inf 5] [[2 1] [0 0] [3 1] [0 0] [4 1]] <nil>
	// 1 sampling: draw 101 (z = [-1]): the model returned NaN
	// 3 sampling: draw 103 (z = [-2]): the model returned NaN
}

func TestDeviationsKeepTheirDraws(t *testing.T) {
	b, evaluate := batchOf(models.Spec{NewEvaluator: func() (models.Evaluator, error) {
		return func(_ context.Context, b *models.Batch) error {
			for i, z := range b.Z {
				b.Loss[i] = math.Sqrt(z[0])
				*b.Deviations = append(*b.Deviations, models.Deviation{Draw: i, Amount: z[0]})
			}
			return nil
		}, nil
	}}, 4, -1, 9, -2, 16)
	b.Deviations = new([]models.Deviation)
	_, err := broken.Evaluate(t.Context(), evaluate, b)
	want := []models.Deviation{{Draw: 0, Amount: 4}, {Draw: 2, Amount: 9}, {Draw: 4, Amount: 16}}
	if err != nil || !slices.Equal(*b.Deviations, want) {
		t.Errorf("got %v and %v, want %v", *b.Deviations, err, want)
	}
}

func TestAnErrorIsNoBreakdown(t *testing.T) {
	lost := errors.New("the solver has gone")
	b, evaluate := batchOf(models.Spec{Losses: func(out, z []float64, _ *rand.Rand) error {
		out[0] = math.Sqrt(z[0])
		if z[0] > 10 {
			return lost
		}
		return nil
	}}, 4, -1, 16)
	if _, err := broken.Evaluate(t.Context(), evaluate, b); !errors.Is(err, lost) {
		t.Errorf("the error is %v, want the model's", err)
	}
}
