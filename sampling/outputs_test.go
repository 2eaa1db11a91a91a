package sampling_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// grossAndNet has the parts z₀ and 2·z₁, of which the net keeps all and a half.
func grossAndNet() sampling.Model {
	return sampling.New(sampling.Spec{
		Dim: 2, Outputs: []string{"gross", "net", "copy"}, Parts: []string{"a", "b"},
		NewEvaluator: func() (sampling.Evaluator, error) {
			return func(_ context.Context, b *sampling.Batch) error {
				for i, z := range b.Z {
					copy(b.Outputs[i], []float64{z[0] + 2*z[1], z[0] + z[1], z[0] + 2*z[1]})
					if b.Parts != nil {
						copy(b.Parts[i], []float64{z[0], 2 * z[1], z[0], z[1], z[0], 2 * z[1]})
					}
				}
				return nil
			}, nil
		},
	})
}

func output(t *testing.T, s *sampling.Sample, name string) *sampling.Sample {
	t.Helper()
	one, err := s.Output(name)
	must(t, err)
	return one
}

func TestOutputsSurviveShardsBinsAndFiles(t *testing.T) {
	const p = 0.99
	es := distuv.UnitNormal.Prob(distuv.UnitNormal.Quantile(p)) / (1 - p)
	for _, settings := range []sampling.Settings{{N: 30_000}, {N: 600_000, Blocks: 32}} { // the second has bins
		settings.Level, settings.Proposal = p, sampling.Shift([]float64{1.3, 2})
		whole := run(t, grossAndNet(), settings)
		var paths []string
		for i := range 3 {
			settings.Shard = sampling.Shard{I: 3 - i, K: 3}
			paths = append(paths, stored(t, run(t, grossAndNet(), settings), fmt.Sprint(i)))
		}
		merged, err := sampling.Load(paths...)
		must(t, err)
		alone, err := sampling.Load(stored(t, output(t, whole, "net"), "net"))
		must(t, err)
		want := get(t, output(t, whole, "net").ES, p)
		agree(t, "net ES", want, math.Sqrt2*es, 0.005)
		agree(t, "net EC", get(t, output(t, merged, "net").EC, p), math.Sqrt2*distuv.UnitNormal.Quantile(p), 0.02)
		for _, s := range []*sampling.Sample{output(t, merged, "net"), alone} {
			if got := get(t, s.ES, p); !reflect.DeepEqual(got, want) {
				t.Errorf("stored, net ES = %v, want %v", got, want)
			}
		}
		merged, err = merged.Extend(t.Context(), grossAndNet(), 0)
		must(t, err)
		shares, err := output(t, merged, "net").Contributions(t.Context(), p)
		must(t, err)
		agree(t, "net share", shares[1].ES, es/math.Sqrt2, 0.01)

		d, err := merged.Change("gross", "net")
		must(t, err)
		agree(t, "change of ES", get(t, d.ES, p), (math.Sqrt2-math.Sqrt(5))*es, 0.005)
		agree(t, "change of VaR", get(t, d.VaR, p), (math.Sqrt2-math.Sqrt(5))*distuv.UnitNormal.Quantile(p), 0.02)
		d, err = merged.Change("copy", "gross")
		must(t, err)
		for _, e := range []ci.Estimate{get(t, d.VaR, p), get(t, d.ES, p), get(t, d.EC, p)} {
			if e.Value != 0 || e.Lo != 0 || e.Hi != 0 {
				t.Errorf("equal outputs differ by %v", e)
			}
		}
	}
}

func TestChangeOfVaROnALattice(t *testing.T) {
	for _, step := range []float64{0.01, 0.3, 2} {
		round := func(x float64) float64 { return step * math.Ceil(x/step) }
		model := sampling.Outputs(1, []string{"a", "b"}, func(out, z []float64, _ *rand.Rand) { out[0], out[1] = round(z[0]), round(1.13*z[0]) })
		d, err := run(t, model, sampling.Settings{N: 50_000, Proposal: sampling.Shift([]float64{3})}).Change("a", "b")
		must(t, err)
		q := distuv.UnitNormal.Quantile(0.999)
		if e, want := get(t, d.VaR, 0.999), round(1.13*q)-round(q); e.Lo > want+1e-12 || e.Hi < want-1e-12 || e.Hi-e.Lo > 0.03 {
			t.Errorf("with steps of %v the change is %v, want %v closely", step, e, want)
		}
	}
}

func TestNoiseIsTheSameUnderAnyProposal(t *testing.T) {
	model := sampling.Outputs(3, []string{"noise"}, func(out, _ []float64, rng *rand.Rand) { out[0] = rng.Float64() })
	losses := func(p *sampling.Proposal) (all []float64) {
		for loss := range run(t, model, sampling.Settings{N: 1000, Proposal: p, SkipMean: true}).Draws() {
			all = append(all, loss)
		}
		return all
	}
	if !slices.Equal(losses(nil), losses(sampling.Scale(2))) {
		t.Error("the proposal changes the model's noise")
	}
}

func TestOutputsRefuse(t *testing.T) {
	for want, model := range map[string]sampling.Model{
		"no names":     sampling.Outputs(1, nil, func(_, _ []float64, _ *rand.Rand) {}),
		"no function":  sampling.Outputs(1, []string{"a"}, nil),
		`named "a"`:    sampling.Outputs(1, []string{"a", "a"}, func(_, _ []float64, _ *rand.Rand) {}),
		"returned NaN": sampling.Outputs(1, []string{"a", "b"}, func(out, _ []float64, _ *rand.Rand) { out[1] = math.NaN() }),
	} {
		_, err := sampling.Run(t.Context(), model, sampling.Settings{N: 100})
		wantError(t, err, want)
	}
	s := run(t, grossAndNet(), sampling.Settings{N: 100})
	_, err := s.Change("gross", "nett")
	wantError(t, err, `"nett", want one of "gross", "net"`)
	_, err = output(t, s, "net").Extend(t.Context(), grossAndNet(), 100)
	wantError(t, err, "one output of a run")
	_, err = sampling.Change{}.VaR(0.9)
	wantError(t, err, "empty")
}

func TestJointOutputs(t *testing.T) {
	s := run(t, jointModel(t, sampling.Joint{Marginals: lognormals(1), Outputs: []string{"gross", "net"}, OutputLosses: func(out, x []float64) {
		out[0], out[1] = x[0], min(x[0], 1)
	}}), sampling.Settings{N: 20_000})
	agree(t, "net mean", get(t, func(float64) (ci.Estimate, error) { return output(t, s, "net").Mean() }, 0), 0.5+math.Exp(0.5)*standardTail(1), 0.003)
}

func TestSampleVersion2OpensWithOutputs(t *testing.T) {
	s, err := sampling.Load("../testdata/formats/sample-v2-outputs.bin")
	must(t, err)
	shares, err := output(t, s, "net").Contributions(t.Context(), 0.99)
	must(t, err)
	agree(t, "net share", shares[0].ES, distuv.UnitNormal.Prob(distuv.UnitNormal.Quantile(0.99))/0.01/math.Sqrt2, 0.1)
}
