package noise_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/internal/noise"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

func steered(t testing.TB, loss func(*rand.Rand) float64) (*pilot.Pilot, noise.Found) {
	t.Helper()
	spec, err := sampling.SpecOf(noisy(loss))
	if err != nil {
		t.Fatal(err)
	}
	p := &pilot.Pilot{Spec: spec, Workers: 1}
	found, err := p.Survey(t.Context(), noise.Survey{Limit: 8, Probes: 24, Spare: 200})
	if err != nil {
		t.Fatal(err)
	}
	p.Use(pilot.Steered(p.Spec, found.Sites))
	return p, found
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
		"Float64":      {(*rand.Rand).Float64, normal.CDF, 1e-15},
		"Float32":      {func(r *rand.Rand) float64 { return float64(r.Float32()) }, normal.CDF, 1e-7},
		"NormFloat64":  {(*rand.Rand).NormFloat64, func(z float64) float64 { return z }, 1e-7},
		"ExpFloat64":   {(*rand.Rand).ExpFloat64, func(z float64) float64 { return -normal.LogTail(z) }, 1e-5},
		"IntN":         {func(r *rand.Rand) float64 { return float64(r.IntN(1001)) }, func(z float64) float64 { return 1001*normal.CDF(z) - 0.5 }, 0.51},
		"IntN of 1024": {func(r *rand.Rand) float64 { return float64(r.IntN(1024)) }, func(z float64) float64 { return 1024*normal.CDF(z) - 0.5 }, 0.51},
		"Int32":        {func(r *rand.Rand) float64 { return float64(r.Int32()) / 0x1p31 }, normal.CDF, 1e-8},
		"Int64":        {func(r *rand.Rand) float64 { return float64(r.Int64()) / 0x1p63 }, normal.CDF, 1e-8},
		"a mask":       {func(r *rand.Rand) float64 { return float64(r.Uint32()&0xffff) / 0x1p16 }, normal.CDF, 2e-5},
	} {
		p, found := steered(t, c.draw)
		if p.Dim != 1 || found.Opaque {
			t.Fatalf("%s: the survey found %+v", name, found)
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
		"a seed":      func(r *rand.Rand) float64 { return rand.New(rand.NewPCG(r.Uint64(), 0)).Float64() },
		"a remainder": func(r *rand.Rand) float64 { return float64(min(r.Uint64()%1_000_000, 1)) },
		"many draws": func(r *rand.Rand) (total float64) {
			for range 2000 {
				total += r.Float64()
			}
			return total
		},
	} {
		if p, found := steered(t, loss); !found.Opaque || p.Dim != 0 {
			t.Errorf("%s: the survey found %+v", name, found)
		}
	}
}

func TestNoScoreGivesAValueOfZero(t *testing.T) {
	for name, draw := range map[string]noisy{"Float64": (*rand.Rand).Float64, "ExpFloat64": (*rand.Rand).ExpFloat64} {
		p, _ := steered(t, draw)
		loss, err := p.Evaluate(t.Context(), [][]float64{{-7}, {-9}, {-40}})
		if err != nil || !(floats.Min(loss) > 0) {
			t.Errorf("%s gives %v, %v", name, loss, err)
		}
	}
}

// The shortest waits are a few steps long, and their rounding must not favour either clock.
func TestASlowClockWinsItsShareOfRaces(t *testing.T) {
	const rate, n = 1e-10, 4000
	var wait, wins float64
	rng := rand.New(&noise.Source{Score: func(*noise.Site) (float64, bool) { return normal.Quantile(wait), true }})
	for i := range n {
		wait = (float64(i) + 0.5) * 20 * rate / n
		wins += math.Exp(-rng.ExpFloat64()/rate) * 20 * rate / n // the chance that a clock of rate 1 is later
	}
	if !(math.Abs(wins/rate-1) < 0.003) {
		t.Errorf("it wins %v, want %v", wins, rate)
	}
}

// A ziggurat takes further words now and then, which must not be steered apart from its first.
func TestSourceMaySteerAnyOfItsDraws(t *testing.T) {
	const n = 200_000
	rest := rand.New(rand.NewPCG(1, 2))
	asked := 0
	rng := rand.New(&noise.Source{Rest: rest, Score: func(*noise.Site) (float64, bool) {
		asked++
		return rest.NormFloat64(), asked%2 == 0
	}})
	var squares, waits float64
	for range n {
		squares += math.Pow(rng.NormFloat64(), 2) / n
		waits += rng.ExpFloat64() / n
		rng.Float64()
	}
	if asked != 3*n {
		t.Errorf("%d scores were asked for %d values", asked, 3*n)
	}
	if err := errors.Join(trial.Agrees(squares, math.Sqrt(2.0/n), 1, 0.01), trial.Agrees(waits, math.Sqrt(1.0/n), 1, 0.01)); err != nil {
		t.Error(err)
	}
}

func TestSharedDrawsStayAtTheirSites(t *testing.T) {
	shared := new(noise.Shared)
	rng, extra := rand.New(shared), 0
	model := noisy(func(r *rand.Rand) float64 {
		for range extra {
			r.NormFloat64()
		}
		return r.Float64()
	})
	var losses []float64
	shared.Reset(rand.New(rand.NewPCG(1, 2)))
	for extra = range 3 {
		shared.Rewind()
		losses = append(losses, model(rng))
	}
	if len(slices.Compact(losses)) != 1 {
		t.Errorf("the last draws are %v", losses)
	}
}

func TestMatchFollowsMovedLines(t *testing.T) {
	known := []proposals.Site{{Name: "Float64 a.go:1", Draws: 3}, {Name: "IntN a.go:2", Draws: 1}, {Name: "Float64 a.go:3", Draws: 2}}
	found := []proposals.Site{{Name: "Float64 a.go:3", Draws: 9}, {Name: "Perm a.go:4", Draws: 4}, {Name: "Float64 b.go:1", Draws: 9}}
	want := []proposals.Site{{Name: "Float64 b.go:1", Draws: 3}, known[1], known[2], found[1]}
	if got := noise.Match(known, found); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSurveyPassesOverPointsWhereTheModelFails(t *testing.T) {
	_, found := steered(t, func(r *rand.Rand) float64 { return math.Sqrt(5 + r.NormFloat64()) })
	if len(found.Sites) != 1 || !slices.ContainsFunc(found.Losses, math.IsNaN) {
		t.Errorf("the survey found %+v", found)
	}
}

// BenchmarkDraw times a loop of draws from a plain rng, and from steered inputs.
func BenchmarkDraw(b *testing.B) {
	const n = 100
	for name, draw := range map[string]noisy{
		"Float64": (*rand.Rand).Float64, "NormFloat64": (*rand.Rand).NormFloat64, "ExpFloat64": (*rand.Rand).ExpFloat64,
		"IntN": func(r *rand.Rand) float64 { return float64(r.IntN(1000)) },
	} {
		loop := func(r *rand.Rand) (total float64) {
			for range n {
				total += draw(r)
			}
			return total
		}
		p, _ := steered(b, loop)
		evaluate, _ := p.NewEvaluator()
		rng := rand.New(rand.NewPCG(1, 2))
		batch := &sampling.Batch{Z: [][]float64{make([]float64, p.Dim)}, Rand: rng, Loss: make([]float64, 1), LogRatio: make([]float64, 1)}
		for j := range batch.Z[0] {
			batch.Z[0][j] = rng.NormFloat64()
		}
		for how, call := range map[string]func(){"plain": func() { loop(rng) }, "steered": func() { _ = evaluate(b.Context(), batch) }} {
			b.Run(name+"/"+how, func(b *testing.B) {
				for b.Loop() {
					call()
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n), "ns/draw")
			})
		}
	}
}
