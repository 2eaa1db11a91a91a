package sampling_test

import (
	"context"
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/sampling"
)

// For a standard normal loss, VaR and the mean have the covariance 1/n, so EC has
// the variance (p(1 - p)/φ² - 1)/n. With the wrong sign it would be five times that.
func TestECAllowsForItsCovariance(t *testing.T) {
	const n, p, density = 100_000, 0.8, 0.279962
	want := math.Sqrt((p*(1-p)/(density*density) - 1) / n)
	if e := get(t, run(t, normal, sampling.Settings{N: n, Level: p}).EC, p); !(0.5*want < e.StdErr && e.StdErr < 1.5*want) {
		t.Errorf("EC has the standard error %.2g, want about %.2g", e.StdErr, want)
	}
}

// A part that is always half of the loss must have half of its error, and so gain
// as much from the control.
func TestContributionsShareTheControl(t *testing.T) {
	const p = 0.99
	model := sampling.New(sampling.Spec{Dim: 1, Parts: []string{"a", "b"}, Control: true, NewEvaluator: func() (sampling.Evaluator, error) {
		return func(_ context.Context, b *sampling.Batch) error {
			for i, z := range b.Z {
				noise := 0.1 * b.Rand.NormFloat64()
				b.Loss[i] = z[0] + noise
				if b.Parts != nil {
					b.Parts[i][0], b.Parts[i][1] = b.Loss[i]/2, b.Loss[i]/2
				}
				for k := 0; b.Control != nil && k < len(b.Targets); k++ {
					b.Control[i][k] = 0
					if z[0] > b.Targets[k] {
						b.Control[i][k] = noise
					}
				}
			}
			return nil
		}, nil
	}})
	proposal := sampling.Shift([]float64{2.5})
	proposal.Targets = []float64{2.338}
	s := run(t, model, sampling.Settings{N: 50_000, Level: p, Proposal: proposal})
	parts, err := s.Contributions(t.Context(), p)
	must(t, err)
	if ratio := parts[0].ES.StdErr / get(t, s.ES, p).StdErr; !(0.4 < ratio && ratio < 0.65) {
		t.Errorf("the part has %.2f of the error of ES, want a half", ratio)
	}
}
