package sampling_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/floats"
)

func TestProposalsOnATwoSidedTail(t *testing.T) {
	abs := sampling.Func(1, func(z []float64) float64 { return math.Abs(z[0]) })
	both := []sampling.Component{{Weight: 1, Mean: []float64{4}}, {Weight: 1, Mean: []float64{-4}}}
	for name, p := range map[string]*sampling.Proposal{
		"scale":     sampling.Scale(4),
		"mixture":   {Components: both},
		"defensive": {Components: both, Defensive: 0.2},
		"own": {Draw: func(z []float64, rng *rand.Rand) float64 { // uniform on ±10
			z[0] = 20*rng.Float64() - 10
			return math.Log(20/math.Sqrt(2*math.Pi)) - z[0]*z[0]/2
		}},
	} {
		s := run(t, abs, sampling.Settings{N: 20_000, Proposal: p})
		agree(t, name, get(t, s.TailProb, 4), 6.334248e-5, 2e-6)
		mean, err := s.Mean()
		must(t, err)
		agree(t, name+" mean", mean, math.Sqrt(2/math.Pi), 0.02)
		for _, logWeight := range s.Draws() {
			if p.Defensive > 0 && logWeight > -math.Log(p.Defensive)+1e-12 {
				t.Fatalf("a weight of %v exceeds 1/Defensive", math.Exp(logWeight))
			}
		}
	}
}

func TestStratificationAlongADirection(t *testing.T) {
	const dim = 100
	direction := make([]float64, dim)
	floats.AddConst(1, direction)
	s := run(t, sampling.Func(dim, floats.Sum), sampling.Settings{N: 10_000, Proposal: &sampling.Proposal{Direction: direction}})
	agree(t, "P", get(t, s.TailProb, 10), 0.158655254, 0.0005) // crude gives 0.0037
}

func TestRunFunc(t *testing.T) {
	// An exponential loss, drawn at a twentieth of its rate.
	s, err := sampling.RunFunc(t.Context(), func(rng *rand.Rand) (loss, logRatio float64) {
		loss = 20 * rng.ExpFloat64()
		return loss, math.Log(20) - 0.95*loss
	}, sampling.Settings{Level: 1 - 1e-9})
	must(t, err)
	agree(t, "ES", get(t, s.ES, 1-1e-9), 1+9*math.Ln10, 0.02)
	_, err = s.EC(1 - 1e-9)
	wantError(t, err, "needs the mean")
}

func TestBadOwnProposal(t *testing.T) {
	for text, draw := range map[string]func([]float64, *rand.Rand) float64{
		"proposal panicked": func(z []float64, _ *rand.Rand) float64 { return z[5] },
		"log ratio is NaN":  func([]float64, *rand.Rand) float64 { return math.NaN() },
	} {
		_, err := sampling.Run(t.Context(), normal, sampling.Settings{Proposal: &sampling.Proposal{Draw: draw}})
		wantError(t, err, text)
	}
}

func pareto(index float64) sampling.Model {
	return sampling.Func(1, func(z []float64) float64 { return math.Pow(math.Erfc(z[0]/math.Sqrt2)/2, -1/index) })
}

func TestHeavyTailsWarn(t *testing.T) {
	wide := &sampling.Proposal{Components: []sampling.Component{{Weight: 1, Mean: []float64{3.5}, Scale: 2}}}
	for seed := range uint64(5) {
		for _, p := range []*sampling.Proposal{nil, wide} {
			settings := sampling.Settings{N: 30_000, Seed: seed, Proposal: p}
			s := run(t, pareto(0.8), settings)
			if vaR, es, ec := get(t, s.VaR, 0.999), get(t, s.ES, 0.999), get(t, s.EC, 0.999); warns(vaR, ci.InfiniteMean) || !warns(es, ci.InfiniteMean) || !warns(ec, ci.InfiniteMean) {
				t.Errorf("index 0.8: VaR %v, ES %v, EC %v", vaR, es, ec)
			}
			es := get(t, run(t, pareto(1.5), settings).ES, 0.999)
			if warns(es, ci.HeavyTail) != (p == nil) || warns(es, ci.InfiniteMean) {
				t.Errorf("index 1.5, proposal %v: ES %v", p, es)
			}
			if p != nil {
				agree(t, "VaR", get(t, s.VaR, 0.999), 5623.4132519, 50)
				agree(t, "ES", es, 300, 1)
			}
			if es := get(t, run(t, pareto(5), settings).ES, 0.999); warns(es, ci.HeavyTail) {
				t.Errorf("index 5: ES %v", es)
			}
		}
	}
}

func TestPoorlyAimedRunsWarn(t *testing.T) {
	s := run(t, normal, sampling.Settings{N: 20_000, Level: 0.999, Proposal: sampling.Shift([]float64{3.2})})
	for p, want := range map[float64]bool{0.9: true, 0.995: false, 0.9999: false, 0.999999: true} {
		if e := get(t, s.ES, p); warns(e, ci.OffTarget) != want {
			t.Errorf("ES(%v) = %v", p, e)
		}
	}
	if e := get(t, run(t, normal, sampling.Settings{N: 20_000, Proposal: sampling.Shift([]float64{9})}).TailProb, 3); !warns(e, ci.DominantWeights) {
		t.Errorf("a shift far past the event gives %v", e)
	}
}

// For ten normals at 0.999, σ² = 10 and (v/f)² = 3.075.
func TestBestMeanShare(t *testing.T) {
	p := sampling.Shift(make([]float64, 10))
	floats.AddConst(0.9772173, p.Components[0].Mean)
	p.Independent = true
	share, err := run(t, sampling.Func(10, floats.Sum), sampling.Settings{N: 40_000, MeanShare: 0.5, Proposal: p}).BestMeanShare(0.999)
	must(t, err)
	// Each deviation is known to 13%, which moves the share by 0.045.
	if want := math.Sqrt(10) / (math.Sqrt(10) + math.Sqrt(3.075)); math.Abs(share-want) > 4*0.045 {
		t.Errorf("share = %v, want %v", share, want)
	}
}
