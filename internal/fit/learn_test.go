package fit

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

func TestLearnSplitsSeparateGroups(t *testing.T) {
	const n, d = 1000, 5
	means, shares := [][]float64{{12, 0, 0, 0, 0}, {0, 12, 0, 0, 0}}, []float64{0.7, 0.3}
	p := Unweighted(points(n, d, func(i int, z []float64) { floats.Add(z, means[i/700]) }))
	if one := Learn(p, Options{}); len(one) != 1 {
		t.Errorf("%d laws where no split is allowed", len(one))
	}
	m := Learn(p, Options{Splits: 3})
	if len(m) != 2 {
		t.Fatalf("%d laws, want 2", len(m))
	}
	for k, mean := range means {
		limit := 2 * math.Sqrt(d/(n*shares[k]))
		if !slices.ContainsFunc(m, func(l Law) bool {
			return floats.Distance(l.Mean, mean, 2) < limit && math.Abs(l.Share-shares[k]) < 0.01
		}) {
			t.Errorf("no law of %+v has the mean %v and the share %v", m, mean, shares[k])
		}
	}
}

func TestLearnFollowsTheWeights(t *testing.T) {
	// These weights turn N(0, I) into N(e₁, I), with n/e effective points.
	const n = 4000
	z, logWeight := points(n, 4, func(int, []float64) {}), make([]float64, n)
	for i := range z {
		logWeight[i] = z[i][1]
	}
	p, _ := Temper(z, slices.Repeat([]float64{1}, n), logWeight, 0)
	m := Learn(p, Options{Splits: 1})
	if len(m) != 1 || floats.Distance(m[0].Mean, []float64{0, 1, 0, 0}, 2) > 4*math.Sqrt(2*math.E/n) {
		t.Errorf("learnt %+v", m)
	}
}

func TestLearnTakesTiltsOnlyWhereNormalsFail(t *testing.T) {
	const n, d = 600, 30
	o := Options{Splits: 1, Tilts: true, TiltPenalty: 0.4}
	// Any one input is beyond 4.
	spikes := Unweighted(points(n, d, func(i int, z []float64) { z[i/(n/d)] = normal.TailQuantile(normal.Tail(4) * normal.CDF(z[0])) }))
	m := Learn(spikes, o)
	if tilts := m[0].Tilted.Tilts; len(m) != 1 || len(tilts) != 1 || len(tilts[0].Inputs) != d {
		t.Errorf("spikes give %d laws and the tilts %v, want one tilt of every input", len(m), tilts)
	}
	shifted := Unweighted(points(n, d, func(_ int, z []float64) { z[3] += 4 }))
	if m := Learn(shifted, o); m[0].TiltShare != 0 {
		t.Errorf("a shifted normal gives the tilts %v", m[0].Tilted.Tilts)
	}
}

func TestANarrowNormalHasABroadTwin(t *testing.T) {
	p := Unweighted(points(1000, 3, func(_ int, z []float64) { z[0] = 4 + 0.2*z[0] }))
	c := Learn(p, Options{}).Components(0.6)
	if len(c) != 2 || math.Abs(c[0].Weight-0.6)+math.Abs(c[1].Weight-0.4) > 1e-12 {
		t.Fatalf("components %+v, want a core of 0.6 and its twin", c)
	}
	if core, broad := c[0].AxisScales[0], c[1].AxisScales[0]; core < 0.2 || core > 0.3 || broad <= math.Sqrt(0.5) {
		t.Errorf("deviations %.2f and %.2f, want a little over 0.2, and enough for weights of finite variance", core, broad)
	}
}

// Splitting's chains can give one point many times, and condmc's pilot only one.
func TestLearnFromOnePointGivesAValidMixture(t *testing.T) {
	for _, n := range []int{1, 2, 50} {
		p := Unweighted(slices.Repeat([][]float64{{3, -4, 0}}, n))
		if l := Learn(p, Options{Splits: 2}).LogLikelihood(p); !(l > 0) || math.IsInf(l, 0) {
			t.Errorf("%d copies have the log likelihood ratio %v", n, l)
		}
	}
}

func TestPlaneFindsASharpEdge(t *testing.T) {
	z, in := points(400, 10, func(int, []float64) {}), make([]bool, 400)
	if w := Plane(z, in); w != nil {
		t.Errorf("points all on one side give %.2f", w)
	}
	for i := range z {
		in[i] = 3*z[i][2]-4*z[i][7] > 1
	}
	w := Plane(z, in)
	if cosine := (3*w[2] - 4*w[7]) / 5 / floats.Norm(w, 2); !(cosine > 0.995) {
		t.Errorf("the normal %.2f has the cosine %.4f with the true one", w, cosine)
	}
}
