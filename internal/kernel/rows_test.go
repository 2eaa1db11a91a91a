package kernel

import (
	"encoding/binary"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"gonum.org/v1/gonum/stat"
)

func rowOf(rng *rand.Rand, lo, hi float32) *Row { return (*Row)(uniforms(rng, Width, lo, hi)) }

func salted(rng *rand.Rand) *Salts {
	s := new(Salts)
	for i := range Width {
		s.Set(i, rng.Uint64())
	}
	return s
}

func randomSteps(rng *rand.Rand, n int) []Step {
	steps := make([]Step, n)
	for j := range steps {
		steps[j] = Step{-4 + 6*rng.Float32(), 2*rng.Float32() - 1, rng.Uint64()}
	}
	return steps
}

func take(s *Salts, steps []Step, scale, y *Row, n int) []uint64 {
	taken := slices.Repeat([]uint64{^uint64(0)}, len(steps))
	s.Take(taken, slices.Clone(taken), steps, scale, y, n)
	return taken
}

func curveOf(f func(x float64) float64) *Curve {
	var values Row
	for i, x := range Nodes {
		values[i] = float32(f(x))
	}
	c := new(Curve)
	c.Fit(&values)
	return c
}

// digest runs every function on n random scenarios and hashes the output.
func digest(t *testing.T, n int) uint64 {
	h, rng := fnv.New64a(), rand.New(rand.NewPCG(uint64(n), 5))
	record := func(data ...any) {
		for _, d := range data {
			if err := binary.Write(h, binary.LittleEndian, d); err != nil {
				t.Fatal(err)
			}
		}
	}
	scale, y, padded := rowOf(rng, 0.2, 3), rowOf(rng, -4, 4), (n+Lanes-1)/Lanes*Lanes
	taken, loss := take(salted(rng), randomSteps(rng, 300), scale, y, n), make([]float64, 300)
	for j := range loss {
		loss[j] = 1 / (0.001 + rng.Float64()) // fractions, so that the order of the sum shows
	}
	var total [Width]float64
	AddTaken(&total, loss, taken, n)

	var p, mapped, blended Row
	var m Moments
	Affine(p[:padded], scale[:padded], y[:padded], -1.1, 0.9)
	AddScaled(p[:padded], y[:padded], -0.6)
	AddProduct(p[:padded], y[:padded], scale[:padded], 0.1)
	Phi(p[:padded])
	curve := curveOf(math.Sin)
	curve.Map(mapped[:padded], rowOf(rng, -1, 9)[:padded])
	Blend(&blended, []Row{p, mapped, *y}, []Term{{2, 0.3}, {0, -1.7}, {1, 0.1}})
	for _, nested := range []float32{0, 1, 1} {
		m.Add(p[:padded], y, scale, &Weight{0.7, 3, nested})
	}
	record(taken, total, p, mapped, blended, m.Mean, m.Variance)

	d := Defaults{Y: rowOf(rng, -9, 9)[:], Lost: make([]float64, Width)}
	for at := 0; at < Width; at += Lanes {
		for range Lanes {
			d.Salts = append(d.Salts, rng.Uint32())
		}
		d.Tasks = append(d.Tasks, Task{&Severity{curve, [2]uint32{rng.Uint32(), rng.Uint32() | 1}, -0.3, 0.5, 1.0 / 3}, uint32(at), Lanes})
	}
	places, shares := make([][Lanes]float32, Lanes), make([][Lanes]float32, Lanes)
	d.Shares(places, shares)
	record(places, shares, d.Lost)
	return h.Sum64()
}

func TestTakeEqualsSettlingEveryone(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	steps := append(randomSteps(rng, 2000), Step{inf, 0, 1}, Step{-1e30, 1e9, 2}, Step{1e30, -1e9, 3}, Step{1e9, 1e9, 4})
	for n := 1; n <= Width; n++ {
		s, scale, y := salted(rng), rowOf(rng, 0.5, 2), rowOf(rng, -4, 4)
		for j, mask := range take(s, steps, scale, y, n) {
			for i := range Width {
				if want := i < n && s.Uniform(steps[j].Key, i) < float64(steps[j].Probability(scale[i], y[i])); want != (mask>>i&1 == 1) {
					t.Fatalf("step %v in scenario %d of %d: taken is not %v", steps[j], i, n, want)
				}
			}
		}
	}
}

// Any dependence between the obligors of a scenario would show in the spread or
// the skew of their count.
func TestDefaultCountIsBinomial(t *testing.T) {
	const obligors, batches = 2000, 3000
	for _, threshold := range []float32{-4, -1.3, 0} {
		rng, steps := rand.New(rand.NewPCG(3, 4)), make([]Step, obligors)
		for j := range steps {
			steps[j] = Step{Threshold: threshold, Key: Mix(uint64(j + 1))}
		}
		p, one := normal.CDF(float64(threshold)), rowOf(rng, 1, 1)
		sd, ones := math.Sqrt(obligors*p*(1-p)), slices.Repeat([]float64{1}, obligors)
		var powers [3][]float64
		for range batches {
			var counts [Width]float64
			AddTaken(&counts, ones, take(salted(rng), steps, one, one, Width), Width)
			for _, count := range counts {
				z := (count - obligors*p) / sd
				powers[0], powers[1], powers[2] = append(powers[0], z), append(powers[1], z*z), append(powers[2], z*z*z)
			}
		}
		for k, want := range []float64{0, 1, (1 - 2*p) / sd} {
			mean, spread := stat.MeanStdDev(powers[k], nil)
			if err := trial.Agrees(mean, spread/math.Sqrt(batches*Width), want, 0.2); err != nil {
				t.Errorf("p = %.2g, moment %d: %v", p, k+1, err)
			}
		}
	}
}

func TestCurveFollowsASmoothFunction(t *testing.T) {
	c := curveOf(math.Sin)
	for x := -0.5; x < 8.5; x += 0.01 {
		if got, want := float64(c.At(float32(x))), math.Sin(min(max(x, 0), 8)); math.Abs(got-want) > 1e-6 {
			t.Fatalf("at %v: %v, want %v", x, got, want)
		}
	}
	if smooth, rough := c.Roughness(3), curveOf(func(x float64) float64 { return math.Abs(x - 3.3) }).Roughness(3); smooth > 1e-6 || rough < 1e-3 {
		t.Errorf("the roughness is %v of a sine and %v of a kink", smooth, rough)
	}
}

func TestNormalOfAHash(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 100_000 {
		key, salt := [2]uint32{rng.Uint32(), rng.Uint32() | 1}, rng.Uint32()
		h := (key[0] ^ salt) * 0x9e3779b1
		h = (h ^ h>>16) * key[1]
		want, tolerance := normal.TailQuantile((float64(h&^(1<<31))+0.5)*0x1p-32), 1e-5
		if want > 3.6 {
			tolerance = 0.02
		}
		if got := float64(normalOf(key, salt)) * float64(1-2*int(h>>31)); math.Abs(got-want) > tolerance {
			t.Fatalf("the normal of %#x is %v, want %v", h, got, want)
		}
	}
}

func TestMomentsOfNestedSteps(t *testing.T) {
	// The loss is 2 with probability 0.3, 2 + X with 0.2, and else 0. X has the mean 6 and the variance 4.
	constant := func(x float32) *Row { return (*Row)(slices.Repeat([]float32{x}, Width)) }
	var m Moments
	m.Add(constant(0.5)[:], constant(1), constant(0), &Weight{2, 1, 0})
	m.Add(constant(0.2)[:], constant(3), constant(1), &Weight{2, 1, 1})
	if mean, variance := m.Mean[9], m.Variance[9]; math.Abs(float64(mean)-2.2) > 1e-6 || math.Abs(float64(variance)-(0.3*4+0.2*68-2.2*2.2)) > 1e-5 {
		t.Errorf("mean %v and variance %v", mean, variance)
	}
}

func BenchmarkDefaults(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 2))
	steps, s, scale, y := randomSteps(rng, 256), salted(rng), rowOf(rng, 1, 1), rowOf(rng, -3, -2)
	for j := range steps {
		steps[j].Threshold, steps[j].Slope = -3+rng.Float32(), -0.5
	}
	taken, open, loss := make([]uint64, 256), make([]uint64, 256), make([]float64, 256)
	var total [Width]float64
	for i := 0; b.Loop(); i++ {
		s.Set(i%Width, rng.Uint64())
		s.Take(taken, open, steps, scale, y, Width)
		AddTaken(&total, loss, taken, Width)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*256*Width), "ns/obligor")
}
