package condmc

import (
	"testing"

	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// Bisection would take fifty. The pilots, of a twentieth the size, do the searching.
func TestVaRMakesFewPasses(t *testing.T) {
	for _, law := range []marginal.Law{marginal.LogNormal{Sigma: 1}, marginal.Gamma{Alpha: 3, Beta: 1}, marginal.Lomax{Lambda: 1, Alpha: 1.5}} {
		for _, p := range []float64{0.01, 0.999, 1 - 1e-8} {
			s, err := Run(t.Context(), IID(5, law), Settings{N: 20_000, Level: p, Seed: 1})
			if err != nil {
				t.Fatal(err)
			}
			if _, err := s.VaR(p); err != nil {
				t.Fatal(err)
			}
			var visits int
			for _, set := range s.sets {
				visits += set.passes * set.n
			}
			passes := float64(visits) / float64(s.n)
			t.Logf("%T at %v: %.1f passes", law, p, passes)
			if !(1 <= passes && passes <= 5) {
				t.Errorf("%T at %v: VaR took %.1f passes, pilots included, want 1 to 5", law, p, passes)
			}
		}
	}
}
