package quantile

import (
	"cmp"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
)

var weightings = []Weighting{Normalized, FromTop, FromBottom}

// A table is a random case. It has ties, weights of 0, and levels that fall on
// the steps of F.
type table struct{ values, weights []float64 }

func newTable(r *rand.Rand, integers bool) table {
	n := []int{1, 2, 4, 5, 8, 10, 20, 25, 40}[r.IntN(9)]
	c := table{make([]float64, n), make([]float64, n)}
	tied := r.IntN(2) == 0
	for i := range n {
		c.values[i], c.weights[i] = 5*r.NormFloat64(), math.Exp(2*r.NormFloat64()-1)
		if tied {
			c.values[i] = math.Round(c.values[i])
		}
		if integers {
			c.weights[i] = float64(max(r.IntN(3), 1-i))
		}
	}
	return c
}

// exact is the definitions, in rational arithmetic.
type exact struct {
	table
	weighting Weighting
}

func rat(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }

func float(x *big.Rat) float64 {
	f, _ := x.Float64()
	return f
}

// expect returns Σ g(x)·mass(x).
func (e exact) expect(g func(x float64) *big.Rat) *big.Rat {
	total, unit := new(big.Rat), new(big.Rat)
	for i, x := range e.values {
		w := rat(e.weights[i])
		unit.Add(unit, w)
		total.Add(total, w.Mul(w, g(x)))
	}
	if e.weighting != Normalized {
		unit.SetInt64(int64(len(e.values)))
	}
	return total.Quo(total, unit)
}

func (e exact) at(y float64) *big.Rat {
	top := e.weighting == FromTop
	mass := e.expect(func(x float64) *big.Rat { return big.NewRat(int64(count(x > y == top)), 1) })
	if top {
		return mass.Sub(rat(1), mass)
	}
	return mass
}

// tailMean returns v + sign·E[(sign·(X - v))⁺]/tail.
func (e exact) tailMean(v float64, sign int, tail *big.Rat) float64 {
	excess := e.expect(func(x float64) *big.Rat {
		if cmp.Compare(x, v) != sign {
			return new(big.Rat)
		}
		return new(big.Rat).Sub(rat(x), rat(v))
	})
	return float(excess.Add(rat(v), excess.Quo(excess, tail)))
}

func TestAgainstExactArithmetic(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for trial := range 300 {
		e := exact{newTable(r, trial%2 == 0), weightings[trial%3]}
		f := must(New(e.values, e.weights, e.weighting))
		agree := func(name string, query func(float64) (float64, error), x, want, tolerance float64) {
			t.Helper()
			if got, err := query(x); (err != nil) != math.IsInf(want, 1) || err == nil && !(math.Abs(got-want) <= tolerance*(1+math.Abs(want))) {
				t.Fatalf("%v: %s(%v) = %v, %v, want %v", e, name, x, got, err, want)
			}
		}
		steps := map[float64]*big.Rat{}
		for i, x := range e.values {
			at := e.at(x)
			agree("At", f.At, x, float(at), 1e-15)
			agree("TailProb", f.TailProb, x, float(new(big.Rat).Sub(rat(1), at)), 1e-15)
			if e.weights[i] > 0 {
				steps[x] = at
			}
		}
		for range 12 {
			p := big.NewRat(1+r.Int64N(39), 40)
			tail := new(big.Rat).Sub(rat(1), p)
			lo, hi := inf, inf
			for x, at := range steps {
				if at.Cmp(p) >= 0 {
					lo = min(lo, x)
				}
				if at.Cmp(p) > 0 {
					hi = min(hi, x)
				}
			}
			agree("Quantile", f.Quantile, float(p), lo, 0)
			agree("TailQuantile", f.TailQuantile, float(tail), lo, 0)
			agree("UpperQuantile", f.UpperQuantile, float(p), hi, 0)
			if lo < inf {
				agree("ES", f.ES, float(p), e.tailMean(lo, 1, tail), 1e-14)
				agree("LeftES", f.LeftES, float(p), e.tailMean(lo, -1, p), 1e-14)
			}
		}
	}
}

// figures returns every figure at each of 19 levels, with +Inf for an error.
// It asks a new CDF each time that cdf gives one.
func figures(cdf func() *CDF) (all [][7]float64) {
	for k := 1.0; k < 20; k++ {
		var row [7]float64
		for i, query := range []func(*CDF, float64) (float64, error){(*CDF).LeftES, (*CDF).Quantile, (*CDF).UpperQuantile, (*CDF).ES, (*CDF).At, (*CDF).TailProb, (*CDF).TailQuantile} {
			var err error
			if row[i], err = query(cdf(), k/20); err != nil {
				row[i] = inf
			}
		}
		all = append(all, row)
	}
	return all
}

func figuresOf(f *CDF) [][7]float64 { return figures(func() *CDF { return f }) }

func TestProperties(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for trial := range 300 {
		integers, weighting := trial%2 == 0, weightings[trial%3]
		c := newTable(r, integers)
		want := figuresOf(must(New(c.values, c.weights, weighting)))
		same := func(property string, got [][7]float64, tolerance float64) {
			t.Helper()
			for k := range want {
				for i, w := range want[k] {
					if g := got[k][i]; math.Float64bits(g) != math.Float64bits(w) && !(math.Abs(g-w) < tolerance) {
						t.Fatalf("%s, weighting %d, %v at %d/20: got %v, want %v", property, weighting, c, k+1, got[k], want[k])
					}
				}
			}
		}
		for k, row := range want {
			if !slices.IsSorted(row[:3]) || row[3] < row[1] {
				t.Fatalf("%v: want LeftES ≤ Quantile ≤ UpperQuantile and Quantile ≤ ES, got %v", c, row[:4])
			}
			if k > 0 && (row[1] < want[k-1][2] || weighting != FromBottom && row[3] < want[k-1][3]) {
				t.Fatalf("%v: %v falls to %v as p rises", c, want[k-1], row)
			}
		}

		same("selection alone", figures(func() *CDF { return must(New(c.values, c.weights, weighting)) }), 0)
		sorted := must(New(c.values, c.weights, weighting))
		sorted.queries = selections
		same("the sort alone", figuresOf(sorted), 0)

		r.Shuffle(len(c.values), func(i, j int) {
			c.values[i], c.values[j], c.weights[i], c.weights[j] = c.values[j], c.values[i], c.weights[j], c.weights[i]
		})
		same("order of the rows", figuresOf(must(New(c.values, c.weights, weighting))), 0)

		var scaled, logs, repeated []float64
		scale := math.Pow(10, 600*r.Float64()-300)
		for i, w := range c.weights {
			scaled, logs = append(scaled, scale*w), append(logs, math.Log(w))
			repeated = append(repeated, times(int(w), c.values[i])...)
		}
		same("log weights", figuresOf(must(NewWith(c.values, logs, Settings{Weighting: weighting, LogWeights: true}))), 1e-10)
		if weighting == Normalized {
			same("scale of the weights", figuresOf(must(New(c.values, scaled, weighting))), 1e-12)
			if integers {
				same("repeated rows", figuresOf(must(New(repeated, nil, weighting))), 1e-12)
			}
		}

		omitted := r.IntN(40)
		want = figuresOf(must(New(append(times(omitted, 0), c.values...), nil, Normalized)))
		same("omitted rows", figuresOf(must(NewWith(c.values, nil, Settings{Weighting: weighting, Count: len(c.values) + omitted}))), 1e-12)
	}
}

// A low depth limit sends both algorithms to their fallback.
func TestSortAndSelectOnAwkwardOrders(t *testing.T) {
	const n = 3000
	r := rand.New(rand.NewPCG(3, 3))
	for name, value := range map[string]func(i int) float64{
		"random":     func(int) float64 { return r.NormFloat64() },
		"rising":     func(i int) float64 { return float64(i) },
		"falling":    func(i int) float64 { return float64(-i) },
		"organ pipe": func(i int) float64 { return float64(min(i, n-i)) },
		"constant":   func(int) float64 { return 7 },
		"infinite":   func(i int) float64 { return list(inf, 0, -inf)[i%3] },
	} {
		points, want := make([]point, n), make([]float64, n)
		for i := range points {
			want[i] = value(i)
			points[i] = point{want[i], 1}
		}
		slices.Sort(want)
		for _, depthLimit := range []int{0, 2, depthLimit(points)} {
			got := slices.Clone(points)
			quicksort(got, depthLimit)
			if !slices.EqualFunc(got, want, func(p point, x float64) bool { return p.x == x }) {
				t.Errorf("%s, depthLimit %d: not sorted", name, depthLimit)
			}
			if x, _ := quickselect(slices.Clone(points), fromBelow, 1234, depthLimit); x != want[1234] {
				t.Errorf("%s, depthLimit %d: selected %v, want %v", name, depthLimit, x, want[1234])
			}
		}
	}
}

func TestConcurrentQueriesGiveTheSameBits(t *testing.T) {
	values, weights := randomRows(3000)
	want := figuresOf(must(New(values, weights, Normalized)))
	f := must(New(values, weights, Normalized))
	var wg sync.WaitGroup
	for range 8 {
		wg.Add(1)
		go func() {
			defer wg.Done()
			if got := figuresOf(f); !slices.Equal(got, want) {
				t.Error("the figures differ from those of one goroutine")
			}
		}()
	}
	wg.Wait()
}

func randomRows(n int) (values, weights []float64) {
	r := rand.New(rand.NewPCG(4, 4))
	values, weights = make([]float64, n), make([]float64, n)
	for i := range values {
		values[i], weights[i] = r.NormFloat64(), r.ExpFloat64()
	}
	return values, weights
}
