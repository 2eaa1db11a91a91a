package main

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

func TestDefaultRunAgreesWithExactValues(t *testing.T) {
	tree := NewTree(lossOfCooling())
	a, err := solve(t.Context(), tree)
	if err != nil {
		t.Fatal(err)
	}
	top := exactChance(tree, nil)
	if err := trial.Agrees(a.top.Value, a.top.StdErr, top, 0.2*top); err != nil {
		t.Error(err)
	}
	if len(a.top.Warnings) > 0 {
		t.Errorf("the run warns: %v", a.top)
	}
	checkCutSets(t, tree, a, 0.2)
	checkImportances(t, tree, a, 0.02, 0.5)
}

// A proposal that knows the cut sets is precise enough to show a small fault in the analysis.
func TestAnalysisOfAPreciseSampleAgreesWithExactValues(t *testing.T) {
	tree := NewTree(lossOfCooling())
	sample, err := sampling.Run(t.Context(), tree, sampling.Settings{N: 30_000, Seed: 1, Proposal: forceCutSets(tree)})
	if err != nil {
		t.Fatal(err)
	}
	top, err := sample.TailProb(threshold)
	if err != nil {
		t.Fatal(err)
	}
	a, err := analyse(t.Context(), tree, top, sample)
	if err != nil {
		t.Fatal(err)
	}
	checkCutSets(t, tree, a, 0.02)
	checkImportances(t, tree, a, 0, 0.1)
}

func TestAnalysisRefusesASampleWithNoFailure(t *testing.T) {
	tree := NewTree(And(Event("a", 1e-9), Event("b", 1e-9)))
	sample, err := sampling.Run(t.Context(), tree, sampling.Settings{N: 1000})
	if err != nil {
		t.Fatal(err)
	}
	_, err = analyse(t.Context(), tree, ci.Estimate{}, sample)
	if err == nil || !strings.Contains(err.Error(), "none of the draws") {
		t.Errorf("got the error %v", err)
	}
}

// checkCutSets wants each to be minimal and none of the likeliest to be missing, with
// at most this relative standard error in its share.
func checkCutSets(t *testing.T, tree Tree, a analysis, relErr float64) {
	t.Helper()
	exact := map[string]float64{}
	var chances []float64
	for _, set := range allCutSets(tree.top) {
		names, chance := describe(tree, set)
		exact[names] = chance
		chances = append(chances, chance)
	}
	for _, c := range a.cutSets {
		if !(math.Abs(c.chance/exact[c.names]-1) < 1e-12) {
			t.Fatalf("%s has the chance %v, want %v (0 if it is no minimal cut set)", c.names, c.chance, exact[c.names])
		}
	}
	slices.SortFunc(chances, func(a, b float64) int { return cmp.Compare(b, a) })
	top := exactChance(tree, nil)
	for rank, c := range a.cutSets[:10] {
		if !(math.Abs(c.chance/chances[rank]-1) < 1e-12) {
			t.Fatalf("cut set %d, %s, has the chance %v, want %v", rank+1, c.names, c.chance, chances[rank])
		}
		want := c.chance / top
		if err := trial.Agrees(c.share.Value, c.share.StdErr, want, relErr*want); err != nil {
			t.Errorf("the share of %s: %v", c.names, err)
		}
	}
}

// checkImportances checks each that is truly least or more, with at most this relative standard error.
func checkImportances(t *testing.T, tree Tree, a analysis, least, relErr float64) {
	t.Helper()
	if len(a.importances) != tree.Dim() {
		t.Fatalf("%d importances for %d events", len(a.importances), tree.Dim())
	}
	top := exactChance(tree, nil)
	for _, i := range a.importances {
		want := 1 - exactChance(tree, i.event)/top
		if want < least {
			continue
		}
		// Its interval is symmetric in the logarithm.
		if err := trial.Agrees(math.Log(i.criticality.Value), i.criticality.StdErr/i.criticality.Value, math.Log(want), relErr); err != nil {
			t.Errorf("the log criticality of %s: %v", i.event.name, err)
		}
	}
}

func describe(tree Tree, set uint64) (string, float64) {
	var names []string
	chance := 1.0
	for i, e := range tree.events {
		if set>>i&1 == 1 {
			names = append(names, e.name)
			chance *= e.chance
		}
	}
	return strings.Join(names, ", "), chance
}

// forceCutSets picks a minimal cut set and makes its events occur, after Karp and Luby (1983).
// It picks by the square root of their chances, so that the draws' weights differ.
func forceCutSets(tree Tree) *sampling.Proposal {
	sets := allCutSets(tree.top)
	var roots, cumulative []float64
	var total float64
	for _, set := range sets {
		_, chance := describe(tree, set)
		total += math.Sqrt(chance)
		roots, cumulative = append(roots, math.Sqrt(chance)), append(cumulative, total)
	}
	return &sampling.Proposal{Draw: func(z []float64, rng *rand.Rand) float64 {
		pick, _ := slices.BinarySearch(cumulative, total*rng.Float64())
		var occurred uint64
		for i, e := range tree.events {
			z[i] = rng.NormFloat64()
			if sets[pick]>>i&1 == 1 {
				z[i] = marginal.Normal{Sigma: 1}.TailQuantile(e.chance * (1 - rng.Float64()))
			}
			if z[i] > e.limit {
				occurred |= 1 << i
			}
		}
		var density float64 // over the standard normal's
		for k, set := range sets {
			if occurred&set == set {
				density += 1 / (total * roots[k])
			}
		}
		return -math.Log(density)
	}}
}
