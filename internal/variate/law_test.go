package variate

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

var long = flag.Bool("long", false, "test the law on billions of draws")

func upper(x float64) float64 { return math.Erfc(x/math.Sqrt2) / 2 }

func agree(t *testing.T, what string, got, want, stdErr float64) {
	t.Helper()
	if z := (got - want) / stdErr; !(math.Abs(z) <= 4) {
		t.Errorf("%s = %v, want %v: off by %.1f standard errors", what, got, want, z)
	}
}

// fits compares counts with equal chances by χ².
func fits(t *testing.T, what string, counts []float64) {
	t.Helper()
	each, chi2, df := floats.Sum(counts)/float64(len(counts)), 0.0, float64(len(counts)-1)
	for _, c := range counts {
		chi2 += (c - each) * (c - each) / each
	}
	agree(t, "χ² of "+what, chi2, df, math.Sqrt(2*df))
}

func count(counts []float64, u float64) { counts[min(int(u*float64(len(counts))), len(counts)-1)]++ }

func TestMomentsBinsAndTails(t *testing.T) {
	fills := 1 << 12
	if *long {
		fills = 1 << 20
	}
	const perUnit, reach = 512, 6
	var bins [2 * reach * perUnit]float64 // the outermost take all beyond
	var m1, m2, m3, m4 float64
	s, z := seeded(7), make([]float64, 4096)
	for range fills {
		s.Fill(z)
		for _, x := range z {
			xx := x * x
			m1, m2, m3, m4 = m1+x, m2+xx, m3+xx*x, m4+xx*xx
			bins[min(max(int((x+reach)*perUnit), 0), len(bins)-1)]++
		}
	}
	total := float64(fills) * float64(len(z))
	for j, m := range []struct{ sum, mean, variance float64 }{{m1, 0, 1}, {m2, 1, 2}, {m3, 0, 15}, {m4, 3, 96}} {
		agree(t, fmt.Sprint("moment ", j+1), m.sum/total, m.mean, math.Sqrt(m.variance/total))
	}
	var chi2, df float64
	for j, got := range bins {
		x := float64(j)/perUnit - reach
		if want := total * (upper(x) - upper(x+1.0/perUnit)); want >= 20 {
			chi2, df = chi2+(got-want)*(got-want)/want, df+1
		}
	}
	agree(t, "χ²", chi2, df, math.Sqrt(2*df))
	for _, x := range []float64{3, 4, 4.5, 5, 5.5} {
		if want, outer := total*upper(x), int((reach-x)*perUnit); want >= 20 {
			left, right := floats.Sum(bins[:outer]), floats.Sum(bins[len(bins)-outer:])
			agree(t, fmt.Sprint("count below ", -x), left, want, math.Sqrt(want))
			agree(t, fmt.Sprint("count above ", x), right, want, math.Sqrt(want))
			t.Logf("beyond %v: %.0f and %.0f, expected %.0f", x, left, right, want)
		}
	}
}

// Wedges and tails are too rare for the test above to see their shape.
func TestTailHasItsLaw(t *testing.T) {
	const n = 400_000
	s, counts, far := seeded(8), make([]float64, 200), 0.0
	for range n {
		x := -s.state.mend(0, -edges[0], 0)
		count(counts, upper(x)/upper(edges[1]))
		if x > 6 {
			far++
		}
	}
	fits(t, "the tail", counts)
	want := n * upper(6) / upper(edges[1])
	agree(t, "count beyond 6", far, want, math.Sqrt(want))
}

func TestWedgesKeepWhatIsUnderTheDensity(t *testing.T) {
	const n = 40_000
	f := func(x float64) float64 { return math.Exp(-x * x / 2) }
	s := seeded(9)
	for _, k := range []uint64{1, 2, 30, layers / 2, layers - 1} {
		for _, share := range []float64{0.1, 0.5, -0.9} {
			x, kept := math.Copysign(edges[k+1], share)+share*(edges[k]-edges[k+1]), 0.0
			for range n {
				if s.state.mend(1, x, k) == x {
					kept++
				}
			}
			p := (f(x) - f(edges[k])) / (f(edges[k+1]) - f(edges[k]))
			agree(t, fmt.Sprintf("share kept at %v in layer %d", x, k), kept/n, p, math.Sqrt(p*(1-p)/n))
		}
	}
}

// Lags 1 to 3 pair different lanes, and multiples of 4 a lane with itself.
func TestPairsAreIndependent(t *testing.T) {
	const side, n = 32, 1 << 17
	for _, lag := range []int{1, 2, 3, 4, 8} {
		for lane := range lanes {
			s, z := seeded(uint64(100+lanes*lag+lane)), make([]float64, 3*lanes)
			counts, product, squares := make([]float64, side*side), 0.0, 0.0
			for range n {
				s.Fill(z)
				x, y := z[lane], z[lane+lag]
				count(counts, (math.Floor(side*upper(x))+upper(y))/side)
				product, squares = product+x*y, squares+(x*x-1)*(y*y-1)
			}
			what := fmt.Sprintf("lane %d at lag %d", lane, lag)
			fits(t, what, counts)
			agree(t, "covariance of "+what, product/n, 0, math.Sqrt(1.0/n))
			agree(t, "covariance of squares of "+what, squares/n, 0, math.Sqrt(4.0/n))
		}
	}
}

func TestFirstValuesAfterSeedAreIndependentNormals(t *testing.T) {
	const side = 32
	rng, counts := rand.New(rand.NewPCG(10, 11)), make([]float64, side*side)
	var s Normals
	var z [2]float64
	for range 200_000 {
		s.Seed(rng)
		s.Fill(z[:])
		count(counts, (math.Floor(side*upper(z[0]))+upper(z[1]))/side)
	}
	fits(t, "first pairs", counts)
}
