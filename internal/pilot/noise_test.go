package pilot_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

func steered(t *testing.T, loss func(*rand.Rand) float64) (*pilot.Pilot, pilot.Noise) {
	t.Helper()
	spec, err := sampling.SpecOf(noisy(loss))
	if err != nil {
		t.Fatal(err)
	}
	p := &pilot.Pilot{Spec: spec, Workers: 1}
	noise, err := p.Survey(t.Context(), 24, 8)
	if err != nil {
		t.Fatal(err)
	}
	p.Use(pilot.Steered(p.Spec, noise.Sites))
	return p, noise
}

type noisy func(*rand.Rand) float64

func (noisy) Dim() int                                   { return 0 }
func (n noisy) Loss(_ []float64, rng *rand.Rand) float64 { return n(rng) }

func TestAnInputIsTheScoreOfItsDraw(t *testing.T) {
	for name, c := range map[string]struct {
		draw      func(*rand.Rand) float64
		want      func(z float64) float64
		tolerance float64
	}{
		"Float64":     {(*rand.Rand).Float64, normal.CDF, 1e-15},
		"Float32":     {func(r *rand.Rand) float64 { return float64(r.Float32()) }, normal.CDF, 1e-7},
		"NormFloat64": {(*rand.Rand).NormFloat64, func(z float64) float64 { return z }, 1e-7},
		"ExpFloat64":  {(*rand.Rand).ExpFloat64, func(z float64) float64 { return -normal.LogTail(z) }, 1e-5},
		"IntN":        {func(r *rand.Rand) float64 { return float64(r.IntN(1001)) }, func(z float64) float64 { return 1001*normal.CDF(z) - 0.5 }, 0.51},
	} {
		p, noise := steered(t, c.draw)
		if p.Dim != 1 || noise.Opaque {
			t.Fatalf("%s: the survey found %+v", name, noise)
		}
		for z := -7.0; z < 7; z += 0.173 {
			if loss, err := p.Evaluate(t.Context(), [][]float64{{z}}); err != nil || !(math.Abs(loss[0]-c.want(z)) <= c.tolerance) {
				t.Errorf("%s at %v gives %v, %v, want %v", name, z, loss, err, c.want(z))
			}
		}
	}
}

// Under any proposal for its inputs, the weighted loss must keep its mean.
func TestSteeringKeepsTheLaw(t *testing.T) {
	for name, c := range map[string]struct {
		loss func(*rand.Rand) float64
		mean float64
	}{
		"a range that is a power of two": {func(r *rand.Rand) float64 { return float64(r.IntN(8)) }, 3.5},
		"a shuffle":                      {func(r *rand.Rand) float64 { return float64(r.Perm(5)[0]) }, 2},
		"rejection":                      {func(r *rand.Rand) float64 { return distuv.Gamma{Alpha: 0.7, Beta: 2, Src: r}.Rand() }, 0.35},
		"a loop": {func(r *rand.Rand) (total float64) {
			for r.Float64() < 0.6 {
				total += r.ExpFloat64()
			}
			return total
		}, 1.5},
	} {
		p, _ := steered(t, c.loss)
		shift := make([]float64, p.Dim)
		shift[0] = 0.7
		d, err := p.Draw(t.Context(), []proposals.Component{{Weight: 1, Mean: shift}}, 20_000, nil)
		if err != nil {
			t.Fatal(err)
		}
		for i := range d.Loss {
			d.Loss[i] *= math.Exp(d.LogWeight[i])
		}
		mean, sd := stat.MeanStdDev(d.Loss, nil)
		if err := trial.Agrees(mean, stat.StdErr(sd, 20_000), c.mean, 0.03*c.mean); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestSurveyTellsWhatCannotBeSteered(t *testing.T) {
	for name, loss := range map[string]func(*rand.Rand) float64{
		"a seed": func(r *rand.Rand) float64 { return rand.New(rand.NewPCG(r.Uint64(), 0)).Float64() },
		"many draws": func(r *rand.Rand) (total float64) {
			for range 2000 {
				total += r.Float64()
			}
			return total
		},
	} {
		if p, noise := steered(t, loss); !noise.Opaque || p.Dim != 0 {
			t.Errorf("%s: the survey found %+v", name, noise)
		}
	}
}
