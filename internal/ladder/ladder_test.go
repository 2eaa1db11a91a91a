package ladder

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling/models"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

var anyScale = []float64{1, 2, 4}

func modelOf(dim, workers int, loss func(z []float64, rng *rand.Rand) float64) Model {
	spec, err := models.SpecOf(models.New(models.Spec{Dim: dim, NewEvaluator: func() (models.Evaluator, error) {
		return func(_ context.Context, b *models.Batch) error {
			for i, z := range b.Z {
				b.Loss[i] = loss(z, b.Rand)
			}
			return nil
		}, nil
	}}))
	if err != nil {
		panic(err)
	}
	return Model{Spec: spec, Workers: workers, Evaluator: func(int) (models.Evaluator, error) { return spec.NewEvaluator() }}
}

func flat(occurs func(z []float64) bool) func([]float64, *rand.Rand) float64 {
	return func(z []float64, _ *rand.Rand) float64 {
		if occurs(z) {
			return 1
		}
		return 0
	}
}

// banks is the event that each of three banks of five inputs has one above 2.5.
func banks(z []float64) bool {
	return min(floats.Max(z[:5]), floats.Max(z[5:10]), floats.Max(z[10:15])) > 2.5
}

var banksChance = math.Pow(1-math.Pow(normal.CDF(2.5), 5), 3)

func scouted(t *testing.T, m Model, floor float64, scales []float64) Route {
	t.Helper()
	const calls = 20_000
	r, err := Scout(t.Context(), m, Task{Floor: floor, Threshold: floor, Scales: scales, Guess: 1e-6, Calls: calls}, rand.New(rand.NewPCG(1, 1)))
	if err != nil || r.Rungs == nil || r.Calls > calls {
		t.Fatalf("a scout of %d calls found %d rungs: %v", r.Calls, len(r.Rungs), err)
	}
	return r
}

func TestPopulationsHaveNoBias(t *testing.T) {
	q := normal.Tail
	for name, c := range map[string]struct {
		dim          int
		loss         func([]float64, *rand.Rand) float64
		floor, truth float64
		scales       []float64
	}{
		"a loss of 0 or 1": {20, flat(banks), 0.5, banksChance, anyScale},
		"sets that grow as the scale falls": {12, flat(func(z []float64) bool { return min(z[0], z[1], z[2], z[3]) > 1.5 && floats.Max(z[4:]) < 2.5 }),
			0.5, math.Pow(q(1.5), 4) * math.Pow(normal.CDF(2.5), 8), anyScale},
		"a tail that scaling leaves":  {10, func(z []float64, _ *rand.Rand) float64 { return -floats.Dot(z, z) }, -0.5, distuv.ChiSquared{K: 10}.CDF(0.5), []float64{1}},
		"plateaus":                    {5, func(z []float64, _ *rand.Rand) float64 { return math.Floor(2 * z[0]) }, 7.5, q(4), []float64{1}},
		"noise":                       {2, func(z []float64, rng *rand.Rand) float64 { return 0.96*z[0] + 0.28*rng.NormFloat64() }, 4, q(4), anyScale},
		"a model that breaks far out": {4, func(z []float64, _ *rand.Rand) float64 { return z[0] + 0*math.Log(7-z[1]) }, 4, q(4), anyScale},
	} {
		m := modelOf(c.dim, 1, c.loss)
		l, rng := scouted(t, m, c.floor, c.scales).Ladder, rand.New(rand.NewPCG(2, 2))
		const calls = 25_000
		masses := make([]float64, 24)
		for i := range masses {
			made, err := Climb(t.Context(), m, l, calls, rng, func(slab []State) { masses[i] += Mass(slab) })
			if err != nil || made > calls {
				t.Fatalf("%s: %d calls, %v", name, made, err)
			}
		}
		mean, sd := stat.MeanStdDev(masses, nil)
		if err := trial.Agrees(mean, stat.StdErr(sd, float64(len(masses))), c.truth, 0.12*c.truth); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// Half of the rung lies outside the one before, and a chain seldom crosses between the halves.
func TestChainsThatMixSlowlyHaveNoBias(t *testing.T) {
	m := modelOf(1, 1, flat(func(z []float64) bool { return math.Abs(z[0]) < 0.5 }))
	l := proposals.Ladder{Floor: 1, Rungs: []proposals.Rung{{Scale: 2, Loss: 0.5, Effort: 1}, {Scale: 1, Loss: 0.5, Effort: 3, Shake: 0.03}, {Scale: 1, Loss: 2, Effort: 20}}}
	masses, rng := make([]float64, 20), rand.New(rand.NewPCG(3, 3))
	for i := range masses {
		if _, err := Climb(t.Context(), m, l, 100_000, rng, func(slab []State) { masses[i] += Mass(slab) }); err != nil {
			t.Fatal(err)
		}
	}
	mean, sd := stat.MeanStdDev(masses, nil)
	if err := trial.Agrees(mean, stat.StdErr(sd, float64(len(masses))), normal.Mass(-0.5, 0.5), 0.01); err != nil {
		t.Error(err)
	}
}

func TestMovesKeepTheNormal(t *testing.T) {
	const dim, n, cut = 6, 30_000, 1.5
	p := newPopulation(modelOf(dim, 1, nil), proposals.Ladder{Edges: []float64{2, -1, 0, 3}}, nil)
	w, err := p.worker(0)
	if err != nil {
		t.Fatal(err)
	}
	w.rng = rand.New(rand.NewPCG(4, 4))
	w.normals.Seed(w.rng)
	var above, below [dim]float64
	states := newStates(2, dim)
	for range n {
		w.normals.Fill(states[0].Z)
		for step := range 6 {
			w.propose(&states[1-step%2], states[step%2], proposals.Rung{Scale: 2, Shake: 0.3, Redraw: 0.1})
		}
		for j, z := range states[0].Z {
			if z > cut {
				above[j] += 1.0 / n
			} else if z < -cut {
				below[j] += 1.0 / n
			}
		}
	}
	want := normal.Tail(cut)
	for i, share := range slices.Concat(above[:], below[:]) {
		if err := trial.Agrees(share, math.Sqrt(want*(1-want)/n), want, 1); err != nil {
			t.Errorf("input %d: %v", i%dim, err)
		}
	}
}

func TestScoutFindsTheEdgesOfSwitchesOnly(t *testing.T) {
	found := 0
	for j, edge := range scouted(t, modelOf(20, 1, flat(banks)), 0.5, anyScale).Edges {
		if edge != 0 && (j >= 15 || math.Abs(edge-2.5) > 0.04) {
			t.Errorf("input %d has the edge %v", j, edge)
		} else if edge != 0 {
			found++
		}
	}
	if found < 10 {
		t.Errorf("%d of 15 edges are found", found)
	}
	sum := modelOf(20, 1, func(z []float64, _ *rand.Rand) float64 { return floats.Sum(z) })
	if edges := scouted(t, sum, 18, anyScale).Edges; edges != nil {
		t.Errorf("a sum has the edges %v", edges)
	}
}

func TestScoutIsTheSameForAnyWorkersAndCountsItsCalls(t *testing.T) {
	var calls atomic.Int64
	loss := func(z []float64, rng *rand.Rand) float64 {
		calls.Add(1)
		return flat(banks)(z, rng)
	}
	one := scouted(t, modelOf(20, 1, loss), 0.5, anyScale)
	if int64(one.Calls) != calls.Load() {
		t.Errorf("it counts %d calls of %d", one.Calls, calls.Load())
	}
	if many := scouted(t, modelOf(20, 5, loss), 0.5, anyScale); !reflect.DeepEqual(one, many) {
		t.Errorf("one worker finds %v, and five %v", one.Ladder, many.Ladder)
	}
}

func TestScoutKeepsToItsCalls(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	for range 60 {
		floor, calls := 12*rng.Float64(), 100+rng.IntN(3000)
		m := modelOf(1+rng.IntN(5), 1, func(z []float64, _ *rand.Rand) float64 { return min(z[0], 9) })
		r, err := Scout(t.Context(), m, Task{Floor: floor, Threshold: floor, Scales: anyScale[:1+rng.IntN(3)], Guess: 1e-6, Calls: calls}, rng)
		r.Share = 0.5
		if err != nil || r.Calls > calls || r.Rungs != nil && Check(r.Ladder, 1) != nil {
			t.Errorf("a scout of %d calls to %v makes %d, and finds %v: %v", calls, floor, r.Calls, r.Ladder, err)
		}
	}
}

func TestAFailureAtTheInputsOwnScaleIsAnError(t *testing.T) {
	m := modelOf(1, 1, func(z []float64, _ *rand.Rand) float64 {
		if z[0] > 3 {
			panic("no solution")
		}
		return z[0]
	})
	_, err := Scout(t.Context(), m, Task{Floor: 4, Scales: []float64{1}, Guess: 1e-6, Calls: 20_000}, rand.New(rand.NewPCG(6, 6)))
	if !errors.As(err, new(*models.DrawError)) {
		t.Errorf("the error is %v", err)
	}
}

func TestCheck(t *testing.T) {
	for want, spoil := range map[string]func(l *proposals.Ladder){
		"Output of 1":   func(l *proposals.Ladder) { l.Output = 1 },
		"Share of 0":    func(l *proposals.Ladder) { l.Share = 0 },
		"Floor of 2":    func(l *proposals.Ladder) { l.Floor = 2 },
		"Scale:2":       func(l *proposals.Ladder) { l.Floor = 0 },
		"Loss:NaN":      func(l *proposals.Ladder) { l.Rungs[1].Loss = math.NaN() },
		"no lower Loss": func(l *proposals.Ladder) { l.Rungs[1].Loss = -1 },
	} {
		l := proposals.Ladder{Share: 0.5, Variance: 100, Floor: 1, Rungs: []proposals.Rung{{Scale: 2, Effort: 1, Mass: 0.2}, {Scale: 1, Effort: 1, Mass: 0.05}}}
		if err := Check(l, 0); err != nil {
			t.Fatal(err)
		}
		spoil(&l)
		if err := Check(l, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}
