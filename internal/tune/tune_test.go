package tune_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func beyond(threshold float64) tune.Goal { return tune.NewGoal(nil, []float64{threshold}) }

func atLevel(p float64) tune.Goal { return tune.NewGoal([]float64{p}, nil) }

func first(z []float64) float64 { return z[0] }

func taskOf(t *testing.T, model sampling.Model, goal tune.Goal, n int) tune.Task {
	t.Helper()
	spec, err := sampling.SpecOf(model)
	must(t, err)
	return tune.Task{Pilot: &pilot.Pilot{Spec: spec, Workers: 1}, Goal: goal, N: n}
}

// learn tunes for a run of n calls, and returns the rest of that run too.
func learn(t *testing.T, model sampling.Model, goal tune.Goal, n int) (tune.Result, *sampling.Sample) {
	t.Helper()
	task := taskOf(t, model, goal, n)
	r, err := tune.Learn(t.Context(), task)
	must(t, err)
	if task.Pilot.Calls > n/2 {
		t.Errorf("tuning made %d calls, want at most half of %d", task.Pilot.Calls, n)
	}
	s, err := sampling.Run(t.Context(), model, sampling.Settings{N: n, Proposal: &r.Proposal, Spent: task.Pilot.Calls})
	must(t, err)
	return r, s
}

// agree checks a figure against its truth, and its standard error against a limit.
func agree(t *testing.T, figure func(float64) (ci.Estimate, error), at, truth, limit float64) {
	t.Helper()
	e, err := figure(at)
	must(t, err)
	if err := trial.Agrees(e.Value, e.StdErr, truth, limit); err != nil || len(e.Warnings) > 0 {
		t.Errorf("%v: %v", e, err)
	}
}

func normalES(p float64) float64 { return normal.Density(normal.Quantile(p)) / (1 - p) }

// hasCentre reports whether some region lies beyond x along an input.
func hasCentre(r tune.Result, input int, x float64) bool {
	return slices.ContainsFunc(r.Centres, func(c []float64) bool { return c[input]/x > 1 })
}

func TestClimbEndsAtTheMeanOfTheTail(t *testing.T) {
	const dim, beta = 10, 5
	r, s := learn(t, sampling.Func(dim, problems.Linear), beyond(beta), 10_000)
	want := slices.Repeat([]float64{(beta + normal.MeanExcess(beta)) / math.Sqrt(dim)}, dim)
	if len(r.Centres) != 1 || floats.Distance(r.Centres[0], want, 2) > 0.4 || r.Hidden {
		t.Errorf("centres %.2f, hidden %v, want only %.2f", r.Centres, r.Hidden, want)
	}
	if start, end := r.Steps[0], r.Steps[len(r.Steps)-1]; start.Threshold > 2 || end.Threshold != beta {
		t.Errorf("the steps go from %v to %v", start, end)
	}
	p := normal.Tail(beta)
	if !(p/2 < r.Seen.Least && r.Seen.Least < p) {
		t.Errorf("tuning saw %+v, want a little under %.3g", r.Seen, p)
	}
	agree(t, s.TailProb, beta, p, 0.02*p)
}

func TestSearchFindsARegionThatNoSlopeLeadsTo(t *testing.T) {
	model := sampling.Func(8, func(z []float64) float64 {
		if z[5] < -4.2 {
			return 100
		}
		return z[0]
	})
	r, s := learn(t, model, beyond(4.5), 20_000)
	if !r.Hidden || !hasCentre(r, 0, 4.5) || !hasCentre(r, 5, -4.2) {
		t.Errorf("centres %.2f, hidden %v", r.Centres, r.Hidden)
	}
	p := 1 - normal.CDF(4.5)*normal.CDF(4.2)
	agree(t, s.TailProb, 4.5, p, 0.02*p)
}

func TestExchangeableInputsShareOneTilt(t *testing.T) {
	const dim = 40
	model := sampling.Func(dim, func(z []float64) float64 {
		if floats.Max(z) > 5 {
			return 1
		}
		return 0
	})
	r, s := learn(t, model, beyond(0.5), 20_000)
	if !slices.ContainsFunc(r.Components, func(c proposals.Component) bool { return len(c.Tilts) == 1 && len(c.Tilts[0].Inputs) == dim }) {
		t.Errorf("no component of %v tilts all the inputs alike", &r.Proposal)
	}
	p := -math.Expm1(dim * math.Log1p(-normal.Tail(5)))
	agree(t, s.TailProb, 0.5, p, 0.03*p)
}

func TestATailThatIsNeverReachedWarns(t *testing.T) {
	r, _ := learn(t, sampling.Func(1, func(z []float64) float64 { return math.Tanh(z[0]) }), beyond(2), 2000)
	if len(r.Warnings) != 1 || r.Warnings[0].Code != ci.Unsettled {
		t.Errorf("warnings %v, want that tuning did not settle", r.Warnings)
	}
}

func TestManyDrawsAreSteeredOnlyIfTheyMatter(t *testing.T) {
	for sd, steered := range map[float64]bool{0.05: false, 2: true} {
		model := problems.Problem{Dim: 1, Noisy: func(z []float64, rng *rand.Rand) float64 {
			loss := z[0]
			for range 25 {
				loss += sd / 5 * rng.NormFloat64()
			}
			return loss
		}}.Model()
		r, s := learn(t, model, atLevel(0.999), 20_000)
		agree(t, s.ES, 0.999, math.Hypot(1, sd)*normalES(0.999), 0.005)
		if (r.Noise != nil) != steered {
			t.Errorf("with noise of %v the proposal is %v", sd, &r.Proposal)
		}
		if len(r.Centres[0]) != 1 || len(r.Steps[0].Shift) != 1 {
			t.Errorf("the centre %.2f or the shift %.2f shows inputs of the noise", r.Centres[0], r.Steps[0].Shift)
		}
	}
}

func TestTooManyInputsGiveCrudeSampling(t *testing.T) {
	if testing.Short() {
		t.Skip("2,000 inputs")
	}
	weights, rng := make([]float64, 2000), rand.New(rand.NewPCG(1, 2))
	for j := range weights {
		weights[j] = float64(2*rng.IntN(2)-1) / math.Sqrt(2000)
	}
	r, s := learn(t, sampling.Func(2000, func(z []float64) float64 { return floats.Dot(weights, z) }), atLevel(0.99), 4000)
	// Crude sampling has a standard error of 0.073.
	agree(t, s.ES, 0.99, normalES(0.99), 0.12)
	if got := r.String(); got != "the standard normal" {
		t.Errorf("the proposal is %v", got)
	}
}

func TestAuditAddsOnlyWhatIsMissed(t *testing.T) {
	given, err := tune.Learn(t.Context(), taskOf(t, sampling.Func(3, first), beyond(4), 10_000))
	must(t, err)
	same, err := tune.Audit(t.Context(), taskOf(t, sampling.Func(3, first), beyond(4), 10_000), given)
	must(t, err)
	if !reflect.DeepEqual(same.Proposal, given.Proposal) {
		t.Errorf("an audit on the same model changed %v to %v", &given.Proposal, &same.Proposal)
	}
	twoSided := sampling.Func(3, func(z []float64) float64 { return math.Abs(z[0]) })
	both, err := tune.Audit(t.Context(), taskOf(t, twoSided, beyond(4), 10_000), given)
	must(t, err)
	if !hasCentre(both, 0, 4) || !hasCentre(both, 0, -4) {
		t.Errorf("centres %.2f, want one on each side", both.Centres)
	}
}

func TestResemblesTellsAGoodSketchFromABadOne(t *testing.T) {
	sketch := taskOf(t, sampling.Func(2, first), beyond(4), 5000)
	r, err := tune.Learn(t.Context(), sketch)
	must(t, err)
	for gap, want := range map[float64]bool{0.01: true, 2: false} {
		model := taskOf(t, sampling.Func(2, func(z []float64) float64 { return z[0] - gap }), nil, 0)
		got, err := tune.Resembles(t.Context(), model.Pilot, sketch.Pilot, r)
		must(t, err)
		if got != want {
			t.Errorf("with a gap of %v: %v, want %v", gap, got, want)
		}
	}
}

func TestWidenAddsComponentsOnlyForANewTail(t *testing.T) {
	for other, wantMore := range []bool{false, true} {
		model := sampling.New(sampling.Spec{Dim: 2, Outputs: []string{"first", "other"}, Losses: func(out, z []float64, _ *rand.Rand) error {
			out[0], out[1] = z[0], 2*z[other]
			return nil
		}})
		task := taskOf(t, model, atLevel(0.9999), 10_000)
		spec := task.Pilot.Spec
		r, err := tune.Learn(t.Context(), task)
		must(t, err)
		task.N *= 3
		wide, err := tune.Widen(t.Context(), task, spec, 2, 0, r)
		must(t, err)
		if more := len(wide.Components) > len(r.Components); more != wantMore {
			t.Errorf("input %d: %v became %v", other, &r.Proposal, &wide.Proposal)
		}
		if got, want := wide.Further[0].Targets[0], 2*normal.Quantile(0.9999); math.Abs(got/want-1) > 0.03 {
			t.Errorf("input %d: the second output aims at %.3f, want its VaR %.3f", other, got, want)
		}
	}
}
