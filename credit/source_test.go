package credit_test

import (
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	//lint:ignore SA1019 users still have sources from this package
	exprand "golang.org/x/exp/rand"
)

// With no correlation the model has no inputs, so any change in its losses
// shows that the vector kernel is seeded from the source.
func TestSourceReachesTheKernel(t *testing.T) {
	c := loadCase(t, caseDir("sectors"))
	exp := func(seed uint64) rand.Source { return exprand.NewSource(seed) }
	s, err := adaptive.Run(t.Context(), c.model, adaptive.Settings{N: 10_000, Source: exp})
	must(t, err)
	agree(t, "ES", s.ES, 0.999, c.at(0.999).ES, 8)

	independent := modelOf(t, uncorrelated(t))
	total := func(source func(uint64) rand.Source) (sum float64) {
		s, err := adaptive.Run(t.Context(), independent, adaptive.Settings{N: 1000, Source: source})
		must(t, err)
		for loss := range s.Draws() {
			sum += loss
		}
		return sum
	}
	if first, again, pcg := total(exp), total(exp), total(nil); independent.Dim() != 0 || first != again || first == pcg {
		t.Errorf("%d inputs; total loss %v and %v with the source, %v without", independent.Dim(), first, again, pcg)
	}
}
