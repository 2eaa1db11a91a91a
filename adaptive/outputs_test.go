package adaptive_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
	"gonum.org/v1/gonum/floats"
)

const outputLevel = 0.999

// A changeCase is two outputs of ten normals, with the exact VaR, ES and mean of each.
type changeCase struct {
	name  string
	to    func(sum float64, z []float64, rng *rand.Rand) float64
	exact [3]float64
}

func normalFigures(sd float64) [3]float64 {
	return [3]float64{sd * normal.Quantile(outputLevel), sd * normalES(outputLevel), 0}
}

func changeCases() []changeCase {
	sd, base := math.Sqrt(10), normalFigures(math.Sqrt(10))
	excess := func(x float64) float64 { return sd * normal.Tail(x/sd) * normal.MeanExcess(x/sd) }
	return []changeCase{
		{name: "scaled", to: func(sum float64, _ []float64, _ *rand.Rand) float64 { return 1.005 * sum }, exact: normalFigures(1.005 * sd)},
		{name: "one weight", to: func(sum float64, z []float64, _ *rand.Rand) float64 { return sum + 0.05*z[0] }, exact: normalFigures(math.Sqrt(9 + 1.05*1.05))},
		{name: "noise", to: func(sum float64, _ []float64, rng *rand.Rand) float64 { return sum + 0.3*rng.NormFloat64() }, exact: normalFigures(math.Sqrt(10.09))},
		{name: "opposite", to: func(sum float64, _ []float64, _ *rand.Rand) float64 { return -1.1 * sum }, exact: normalFigures(1.1 * sd)},
		// The layer attaches just below VaR, where the change has a kink.
		{name: "layer", to: func(sum float64, _ []float64, _ *rand.Rand) float64 { return sum - max(sum-9.6, 0)/2 },
			exact: [3]float64{(base[0] + 9.6) / 2, (base[1] + 9.6) / 2, -excess(9.6) / 2}},
	}
}

func (c changeCase) model() sampling.Model {
	return sampling.Outputs(10, []string{"from", "to"}, func(out, z []float64, rng *rand.Rand) {
		out[0] = floats.Sum(z)
		out[1] = c.to(out[0], z, rng)
	})
}

// changes returns the estimates and the true changes of VaR, ES and EC.
func (c changeCase) changes(t *testing.T, seed uint64) (got [3]ci.Estimate, want [3]float64) {
	d, err := sample(t, c.model(), adaptive.Settings{N: 40_000, Seed: seed}).Change("from", "to")
	must(t, err)
	base := normalFigures(math.Sqrt(10))
	return [3]ci.Estimate{get(t, d.VaR, outputLevel), get(t, d.ES, outputLevel), get(t, d.EC, outputLevel)},
		[3]float64{c.exact[0] - base[0], c.exact[1] - base[1], c.exact[0] - c.exact[2] - base[0]}
}

func TestChangesAgree(t *testing.T) {
	for _, c := range changeCases() {
		got, want := c.changes(t, 1)
		for i, limit := range []float64{0.04, 0.005, 0.04} {
			if c.name == "noise" {
				limit = 0.2
			}
			agree(t, c.name, got[i], want[i], limit*math.Abs(want[i]))
		}
	}
}

func TestIntervalsOfChangesHold(t *testing.T) {
	needLong(t)
	var all []*trial.Tally
	for _, c := range changeCases() {
		tallies := []*trial.Tally{{Name: c.name + " VaR"}, {Name: c.name + " ES"}, {Name: c.name + " EC"}}
		for seed := range *seeds {
			got, want := c.changes(t, seed)
			for i, e := range got {
				tallies[i].Truth = want[i]
				tallies[i].Add(e.Value, e.StdErr, e.Lo, e.Hi, e.Warnings != nil)
			}
		}
		for _, tally := range tallies {
			t.Log(tally)
		}
		all = append(all, tallies...)
	}
	must(t, trial.Hold(all...))
}

func TestRunAimsAtEveryOutput(t *testing.T) {
	model := sampling.Outputs(10, []string{"up", "down"}, func(out, z []float64, _ *rand.Rand) {
		out[0], out[1] = floats.Sum(z), -floats.Sum(z)
	})
	want := normalFigures(math.Sqrt(10))[1]
	for _, settings := range []adaptive.Settings{{N: 40_000}, {RelErr: 0.0005}} {
		s := sample(t, model, settings)
		for _, name := range []string{"up", "down"} {
			output, err := s.Output(name)
			must(t, err)
			e := get(t, output.ES, outputLevel)
			if agree(t, name, e, want, 0.00025*want); e.Warnings != nil {
				t.Errorf("%s warns: %v", name, e.Warnings)
			}
			t.Log(name, s.N(), e.RelErr())
		}
	}
	for _, settings := range []adaptive.Settings{{N: 1500}, {Method: adaptive.Shift}, {Method: adaptive.Pooled}} {
		if _, err := adaptive.Run(t.Context(), model, settings); err == nil || !strings.Contains(err.Error(), "2 Outputs") {
			t.Errorf("%+v gives the error %v, want one about the outputs", settings, err)
		}
	}
}

func TestPooledSampleIsOfTheModel(t *testing.T) {
	model, err := sampling.Joint{
		Marginals: []marginal.Law{marginal.Normal{Sigma: 1}, marginal.Normal{Sigma: 2}},
		Parts:     []string{"small", "large"}, PartLosses: func(parts, x []float64) { copy(parts, x) },
	}.Model()
	must(t, err)
	s := sample(t, model, adaptive.Settings{N: 20_000, Method: adaptive.Pooled})
	longer, err := s.Extend(t.Context(), model, 40_000)
	must(t, err)
	want := normalFigures(math.Sqrt(5))[1]
	for i, s := range []*sampling.Sample{s, longer} {
		shares, err := s.Contributions(t.Context(), outputLevel)
		must(t, err)
		agree(t, "ES", get(t, s.ES, outputLevel), want, want*0.0015/float64(1+i))
		agree(t, "share", shares[0].ES, want/5, 0.02)
	}
	if longer.N() != 60_000 {
		t.Errorf("N = %d, want 60000", longer.N())
	}
}
