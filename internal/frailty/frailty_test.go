package frailty

import (
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// The generator ψ is the Laplace transform of the frailty: ψ(t) = E exp(-t·V). The mean
// is taken by the trapezoid rule over the normal inputs.
func TestGeneratorIsTheLaplaceTransformOfTheFrailty(t *testing.T) {
	const step, end, at = 0.05, 7.0, 0.7
	for family, ψ := range map[Family]float64{
		Clayton{0.5}: math.Pow(1+at, -2),
		Clayton{3}:   math.Pow(1+at, -1.0/3),
		Gumbel{1}:    math.Exp(-at),
		Gumbel{2.5}:  math.Exp(-math.Pow(at, 0.4)),
	} {
		var mean float64
		for a := -end; a < end; a += step {
			for b := -end; b < end; b += 2 * step {
				v := math.Exp(family.LogV([]float64{a, b}[:family.Inputs()]))
				mean += math.Exp(-at*v) * normal.Density(a) * normal.Density(b) * 2 * step * step
			}
		}
		if !(math.Abs(mean-ψ) < 1e-5) {
			t.Errorf("%#v: E exp(-t·V) is %v, want %v", family, mean, ψ)
		}
		if got := normal.CDF(family.Score(math.Log(at))); !(math.Abs(got-ψ) < 1e-14) {
			t.Errorf("%#v: Φ(Score) is %v, want %v", family, got, ψ)
		}
	}
}

func TestLogExponentialInvertsFarInBothTails(t *testing.T) {
	for _, z := range []float64{-100, -9, -0.5, 0.5, 8.9, 9.1, 100} {
		if got := scoreFromLog(LogExponential(z)); !(math.Abs(got/z-1) < 1e-12) {
			t.Errorf("the score %v comes back as %v", z, got)
		}
	}
}
