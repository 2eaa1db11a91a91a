package ci_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/quantile"
)

var methods = []func(func(ci.Batch) (float64, error), int, float64) (ci.Estimate, error){ci.Batching, ci.Sectioning}

func TestBatchingAndSectioningByHand(t *testing.T) {
	data := []float64{1, 2, 9, 3, 4, 0}
	greatest := func(b ci.Batch) (float64, error) { // 2, 9 and 4
		rows := b.Of(data)
		slices.Sort(rows)
		return rows[len(rows)-1], nil
	}
	wantStudent(t, must(ci.Batching(greatest, 3, 0)), 5, math.Sqrt((9+16+1)/2.0/3), 4.302653)
	wantStudent(t, must(ci.Sectioning(greatest, 3, 0.9)), 9, math.Sqrt((49+0+25)/2.0/3), 2.919986)
}

func TestBatchesDropNoRow(t *testing.T) {
	for n := 10; n < 50; n++ {
		var next, batches int
		must(ci.Batching(func(b ci.Batch) (float64, error) {
			lo, hi := b.Range(n)
			if size := hi - lo; lo != next || size < n/10 || size > (n+9)/10 || b.Of(nil) != nil {
				t.Errorf("batch %d of %d rows is %d to %d, after %d", batches, n, lo, hi, next)
			}
			next, batches = hi, batches+1
			return 0, nil
		}, 0, 0))
		if next != n || batches != 10 {
			t.Errorf("%d batches hold %d of %d rows", batches, next, n)
		}
	}
}

func TestBatchFaults(t *testing.T) {
	constant := func(x float64, err error) func(ci.Batch) (float64, error) {
		return func(ci.Batch) (float64, error) { return x, err }
	}
	broken := errors.New("broken")
	for _, method := range methods {
		for _, c := range []struct {
			statistic  func(ci.Batch) (float64, error)
			batches    int
			confidence float64
			want       string
		}{
			{nil, 0, 0, "statistic is nil"},
			{constant(1, nil), 1, 0, "batches is 1"},
			{constant(1, nil), 0, 95, "Confidence is 95"},
			{constant(nan, nil), 0, 0, "batch 1 of 10: the result is NaN"},
			{func(b ci.Batch) (float64, error) { return b.Of([]float64{1, 2, 3})[0], nil }, 4, 0, "the 3 rows"},
		} {
			_, err := method(c.statistic, c.batches, c.confidence)
			wantError(t, err, c.want)
		}
		if _, err := method(constant(1, broken), 0, 0); !errors.Is(err, broken) {
			t.Errorf("the error is %v, want the statistic's own", err)
		}
		if e := must(method(constant(1, nil), 0, 0)); !warns(e, ci.DoubtfulInput) {
			t.Errorf("%v has no width and no warning", e)
		}
	}
	_, err := ci.Sectioning(func(b ci.Batch) (float64, error) {
		lo, hi := b.Range(10)
		return 1 / float64(10-(hi-lo)), nil
	}, 0, 0)
	wantError(t, err, "whole data: the result is +Inf")
}

// Section 5.2 of Kaplan, Li and Nakayama, on samples of different sizes.
func TestTwoSampleIntervalsHold(t *testing.T) {
	const p, z = 0.999, 3.090232
	tallies := []*trial.Tally{{Name: "batching", Truth: z}, {Name: "sectioning", Truth: z}}
	for seed := range uint64(400) {
		tail, body := normals(t, 1003, z, false, 2*seed), normals(t, 507, 0, false, 2*seed+1)
		ec := func(b ci.Batch) (float64, error) {
			v, err := must(quantile.New(b.Of(tail.Values), b.Of(tail.Weights), quantile.FromTop)).Quantile(p)
			return v - must(ci.Mean(b.Of(body.Values), 0)).Value, err
		}
		for i, method := range methods {
			add(tallies[i], must(method(ec, 0, 0)))
		}
	}
	if err := trial.Hold(tallies...); err != nil {
		t.Error(err)
	}
}
