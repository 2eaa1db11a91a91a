package quantile

import (
	"math"
	"slices"
	"strings"
	"testing"
)

var inf, nan = math.Inf(1), math.NaN()

func upTo(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = float64(i + 1)
	}
	return values
}

func list(x ...float64) []float64      { return x }
func times(n int, w float64) []float64 { return slices.Repeat(list(w), n) }

// must returns the result of a call that is not under test for its error.
func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

func TestEdgeCases(t *testing.T) {
	plain, top, bottom := Settings{Weighting: Normalized}, Settings{Weighting: FromTop}, Settings{Weighting: FromBottom}
	logs, topLogs := Settings{Weighting: Normalized, LogWeights: true}, Settings{Weighting: FromTop, LogWeights: true}
	for _, c := range []struct {
		name            string
		values, weights []float64
		settings        Settings
		p, v, es        float64
	}{
		{"np rounds up", upTo(100), nil, plain, 0.07, 7, 54},
		{"just past a step", upTo(100), nil, plain, 0.070000000001, 8, 54},
		{"the tail rounds down", upTo(10), nil, plain, 0.9, 9, 10},
		{"weights of a tenth", upTo(10), times(10, 0.1), plain, 0.8, 8, 9.5},
		{"subnormal weights", upTo(10), times(10, 1e-320), plain, 0.8, 8, 9.5},
		{"weights whose sum overflows", upTo(10), times(10, 1e308), plain, 0.8, 8, 9.5},
		{"ties", list(5, 2, 5, 9, 5), nil, plain, 0.5, 5, 6.6},
		{"a split atom", list(0, 40, 100), list(0.97, 0.025, 0.005), plain, 0.99, 40, 70},
		{"a split atom at 0", list(0, 40, 100), list(0.97, 0.025, 0.005), plain, 0.95, 0, 30},
		{"decimal masses", list(0, 40, 100), list(0.97, 0.025, 0.005), plain, 0.995, 40, 100},
		{"no weight at the bottom", list(-50, 3, 4, 900), list(0, 1, 1, 0), plain, 1e-9, 3, 3.5000000005},
		{"no weight, median", list(-50, 3, 4, 900), list(0, 1, 1, 0), plain, 0.5, 3, 4},
		{"no weight at the top", list(-50, 3, 4, 900), list(0, 1, 1, 0), plain, 0.99, 4, 4},
		{"no weight on infinity", list(3, inf), list(1, 0), plain, 0.5, 3, 3},
		{"a mass lost in 1 - F", list(0, 1e20), list(1, 1e-18), plain, 0.99, 0, 10_000},
		{"log weights that underflow", upTo(3), list(-900, -901, -902), logs, 0.8, 2, 2.4501528659},
		{"log weights that overflow", upTo(3), list(900, 899, 898), logs, 0.8, 2, 2.4501528659},
		{"a log weight of -Inf", upTo(3), list(0, 0, -inf), logs, 0.9, 2, 2},
		{"an empty tail", upTo(40), nil, plain, 0.999, 40, 40},
		{"likelihood ratios", upTo(4), list(0.4, 0.2, 0.1, 0.02), top, 0.99, 3, 3.5},
		{"their logarithms", upTo(4), list(math.Log(0.4), math.Log(0.2), math.Log(0.1), math.Log(0.02)), topLogs, 0.99, 3, 3.5},
		{"F starts above p", upTo(4), list(0.4, 0.2, 0.1, 0.02), top, 0.5, 1, 1.23},
		{"a huge ratio in the body", upTo(4), list(1e308, 1e308, 1e-12, 2e-13), top, 0.9999999999999, 3, 3.5},
		{"counted from the bottom", upTo(4), list(2, 1, 1, 2), bottom, 0.5, 1, 5.5},
		{"one row", list(7), nil, plain, 0.3, 7, 7},
		{"the mean at 0", upTo(4), nil, plain, 0, 1, 2.5},
		{"value times weight overflows", list(0, 1e300), times(2, 1e90), plain, 0.2, 0, 6.25e299},
		{"value times weight underflows", list(0, 1e-300), times(2, 1e-90), plain, 0.2, 0, 6.25e-301},
		{"the range overflows", list(-1.5e308, 1.5e308), nil, plain, 0.2, -1.5e308, 3.75e307},
		{"a quantile far below the tail", list(-1e20, 1), nil, plain, 0.5, -1e20, 1},
		{"a quantile of -Inf", list(-inf, 1), nil, plain, 0.5, -inf, 1},
		{"omitted years", list(30, 10, 20), nil, Settings{Weighting: Normalized, Count: 1000}, 0.998, 10, 25},
		{"a quantile among them", list(30, 10, 20), nil, Settings{Weighting: FromTop, Count: 1000}, 0.99, 0, 6},
		{"gains below them", list(-5, 20), nil, Settings{Weighting: FromBottom, Count: 10}, 0.1, -5, 20.0 / 9},
		{"every year omitted", nil, nil, Settings{Weighting: Normalized, Count: 10}, 0.9, 0, 0},
		{"omitted rows with ratios", list(10, 20), list(0.5, 0.1), Settings{Weighting: FromTop, Count: 100}, 0.99, 0, 7},
		{"omitted rows with no mass left", list(10, 20), list(2, 2), Settings{Weighting: FromBottom, Count: 3}, 0, 0, 20},
	} {
		t.Run(c.name, func(t *testing.T) {
			values, weights := slices.Clone(c.values), slices.Clone(c.weights)
			f := must(NewWith(values, weights, c.settings))
			for range selections { // far enough to sort
				if v, err := f.Quantile(c.p); v != c.v || err != nil {
					t.Fatalf("Quantile = %v, %v, want %v", v, err, c.v)
				}
				if es, err := f.ES(c.p); !near(es, c.es, 2e-11) || err != nil {
					t.Fatalf("ES = %v, %v, want %v", es, err, c.es)
				}
			}
			if !slices.Equal(values, c.values) || !slices.Equal(weights, c.weights) {
				t.Error("the caller's slices changed")
			}
		})
	}
}

func TestEveryDecimalLevelIsAsTyped(t *testing.T) {
	const n = 1000
	for _, weighting := range weightings {
		f := must(New(upTo(n), nil, weighting))
		for k := 1.0; k < n; k++ {
			got := list(must(f.Quantile(k/n)), must(f.TailQuantile((n-k)/n)), must(f.UpperQuantile(k/n)), must(f.Quantile(k/n+1e-12)), must(f.UpperQuantile(k/n-1e-12)))
			if want := list(k, k, k+1, k+1, k); !slices.Equal(got, want) {
				t.Fatalf("weighting %d at %v: got %v, want %v", weighting, k/n, got, want)
			}
		}
		if lo, hi := must(f.Quantile(0)), must(f.Quantile(1)); lo != 1 || hi != n {
			t.Errorf("weighting %d: the ends are %v and %v", weighting, lo, hi)
		}
	}
}

func TestTinyTailsKeepTheirDigits(t *testing.T) {
	f := must(New(upTo(5), list(1e-200, 1e-100, 1, 1e-100, 1e-200), Normalized))
	got := list(must(f.At(1)), must(f.TailProb(4)), must(f.Quantile(1e-150)), must(f.TailQuantile(1e-150)), must(f.LeftES(2e-200)))
	if want := list(1e-200, 1e-200, 2, 4, 1.5); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	f = must(NewWith(upTo(2), list(0, -5000), Settings{Weighting: Normalized, LogWeights: true}))
	if got := must(f.Quantile(1)); got != 2 {
		t.Errorf("the greatest value is %v, want 2, however light", got)
	}
}

func TestNegativeZeroIsZero(t *testing.T) {
	if v := must(must(New(list(math.Copysign(0, -1)), nil, Normalized)).Quantile(0.5)); math.Signbit(v) {
		t.Errorf("Quantile = %v, want 0", v)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), "quantile: ") || !strings.Contains(err.Error(), want) {
		t.Errorf("the error is %v, want one that says %q", err, want)
	}
}

func TestBadInput(t *testing.T) {
	plain, logs := Settings{Weighting: Normalized}, Settings{Weighting: Normalized, LogWeights: true}
	for _, c := range []struct {
		values, weights []float64
		settings        Settings
		want            string
	}{
		{nil, nil, plain, "no values"},
		{upTo(2), nil, Settings{}, "weighting is 0"},
		{upTo(2), nil, Settings{Weighting: 4}, "weighting is 4"},
		{upTo(2), list(1), plain, "2 values but 1 weights"},
		{upTo(2), []float64{}, plain, "2 values but 0 weights"},
		{list(1, nan), list(1, 0), plain, "values[1] is NaN"},
		{upTo(2), list(1, -1), plain, "weights[1] is -1"},
		{upTo(2), list(1, nan), plain, "weights[1] is NaN"},
		{upTo(2), list(1, inf), plain, "weights[1] is +Inf"},
		{upTo(2), list(0, 0), plain, "every weight is 0"},
		{upTo(2), list(1, nan), logs, "weights[1] is NaN"},
		{upTo(2), list(1, inf), logs, "weights[1] is +Inf"},
		{upTo(2), list(-inf, -inf), logs, "every weight is 0"},
		{upTo(2), list(0, 900), Settings{Weighting: FromTop, LogWeights: true}, "weights[1] is 900"},
		{upTo(2), nil, Settings{Weighting: FromTop, Count: 1}, "Count is 1"},
		{nil, nil, Settings{Weighting: FromTop, Count: -1}, "Count is -1"},
		{upTo(2), list(1, 2), Settings{Weighting: Normalized, Count: 5}, "3 omitted rows"},
		{upTo(20), nil, Settings{Weighting: FromTop, Eta: -1}, "Eta is -1"},
		{upTo(20), nil, Settings{Weighting: FromTop, Eta: nan}, "Eta is NaN"},
		{upTo(20), nil, Settings{Weighting: FromTop, Eta: 1, TailVariance: -1}, "TailVariance is -1"},
		{upTo(20), nil, Settings{Weighting: FromTop, TailVariance: 0.1}, "unless Eta is set"},
		{upTo(10), nil, Settings{Weighting: FromTop, Eta: 1}, "more than 10 rows"},
	} {
		_, err := NewWith(c.values, c.weights, c.settings)
		wantError(t, err, c.want)
	}
}

func TestBadQueries(t *testing.T) {
	type query = func(*CDF, float64) (float64, error)
	fails := func(q query, f *CDF, x float64, want string) {
		t.Helper()
		_, err := q(f, x)
		wantError(t, err, want)
	}
	f := must(New(list(-inf, 1, 2, inf), nil, Normalized))
	for _, q := range []query{(*CDF).Quantile, (*CDF).UpperQuantile, (*CDF).TailQuantile, (*CDF).ES, (*CDF).LeftES} {
		fails(q, f, -0.1, "is -0.1")
		fails(q, f, 99.9, "is 99.9")
	}
	for _, q := range []query{(*CDF).Quantile, (*CDF).UpperQuantile, (*CDF).TailQuantile, (*CDF).ES, (*CDF).LeftES, (*CDF).At, (*CDF).TailProb} {
		fails(q, f, nan, "is NaN")
		fails(q, nil, 0.5, "empty")
		fails(q, new(CDF), 0.5, "empty")
	}
	fails((*CDF).Quantile, f, 99.9, "write 0.999")
	fails((*CDF).ES, f, 1, "p is 1")
	fails((*CDF).UpperQuantile, f, 1, "p is 1")
	fails((*CDF).LeftES, f, 0, "alpha is 0")
	for _, p := range list(0.1, 0.5, 0.9) {
		fails((*CDF).ES, f, p, "infinite")
		fails((*CDF).LeftES, f, p, "infinite")
	}
	f = must(New(upTo(4), list(0.4, 0.2, 0.1, 0.02), FromBottom))
	for _, q := range []query{(*CDF).Quantile, (*CDF).UpperQuantile, (*CDF).ES, (*CDF).LeftES} {
		fails(q, f, 0.99, "ends at 0.18")
	}
	f = must(NewWith(upTo(100), nil, Settings{Weighting: FromBottom, Eta: 0.1}))
	fails((*CDF).Quantile, f, 0.01, "Eta moves levels")
	fails((*CDF).UpperQuantile, f, 0.99, "Eta moves levels")
}
