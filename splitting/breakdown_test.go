package splitting

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

func TestChainsRefuseOnlyFarBreakdowns(t *testing.T) {
	spec, err := sampling.SpecOf(sampling.Func(1, func(z []float64) float64 {
		if z[0] > 4 {
			return 1e300
		}
		return math.Sqrt(z[0])
	}))
	if err != nil {
		t.Fatal(err)
	}
	at := func(inputs ...float64) ([]float64, error) {
		b := &models.Batch{Loss: make([]float64, len(inputs)), LogRatio: make([]float64, len(inputs))}
		for _, x := range inputs {
			b.Z = append(b.Z, []float64{x})
		}
		evaluate, _ := spec.NewEvaluator()
		return b.Loss, refusingFarBreakdowns(evaluate, tune.Bound{Loss: 1.7, Least: 1e-3}, 1)(context.Background(), b)
	}
	want := []float64{1, math.Inf(-1), 1e300, math.Inf(-1)}
	if got, err := at(1, -7, 4.5, 7); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
	if _, err := at(-7, -4); !errors.Is(err, models.ErrNaN) {
		t.Errorf("a NaN at -4 gives the error %v", err)
	}
}
