package variate

import (
	"encoding/binary"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func seeded(seed uint64) *Normals {
	s := new(Normals)
	s.Seed(rand.New(rand.NewPCG(seed, 0x9e3779b97f4a7c15)))
	return s
}

func draws(s *Normals, n int) []float64 {
	z := make([]float64, n)
	s.Fill(z)
	return z
}

// The digest covers about 4,000 wedges and 50 tails, and holds on every architecture.
func TestGoldenStream(t *testing.T) {
	h := fnv.New64a()
	if err := binary.Write(h, binary.LittleEndian, draws(seeded(1), 1<<20)); err != nil {
		t.Fatal(err)
	}
	if got, want := h.Sum64(), uint64(0x8e1bf06dbaf55287); got != want {
		t.Errorf("digest = %#x, want %#x", got, want)
	}
}

func TestXoshiroKnownAnswers(t *testing.T) {
	g := xoshiro{1, 2, 3, 4}
	for i, want := range []uint64{41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205} {
		if got := g.next(); got != want {
			t.Errorf("output %d = %d, want %d", i, got, want)
		}
	}
}

func TestTwinsAgree(t *testing.T) {
	fast, portable := seeded(2).state, seeded(2).state
	for n := 0; n <= 3000; n += lanes {
		got, want := make([]float64, n+lanes), make([]float64, n+lanes) // the spare ones must stay 0
		fast.fill(got[:n])
		portable.fillGo(want[:n])
		if !slices.Equal(got, want) || fast != portable {
			t.Fatalf("the twins part in a fill of %d", n)
		}
	}
}

func TestStreamDependsOnTheSeedAlone(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	var s Normals // reused, so that Seed has a buffer to forget
	for seed := range uint64(300) {
		want := draws(seeded(seed), 1+rng.IntN(3000))
		s.Seed(rand.New(rand.NewPCG(seed, 0x9e3779b97f4a7c15)))
		var got []float64
		for len(got) < len(want) {
			got = append(got, draws(&s, rng.IntN(2<<rng.IntN(9)))...)
		}
		if !slices.Equal(got[:len(want)], want) {
			t.Fatalf("seed %d: many fills differ from one", seed)
		}
	}
}

func TestNothingAllocates(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	if n := testing.AllocsPerRun(20, func() {
		var s Normals
		var z [1000]float64
		s.Seed(rng)
		s.Fill(z[:3])
		s.Fill(z[:])
		NormalQuantiles([]float64{0.3, 1e-9})
	}); n != 0 {
		t.Errorf("%v allocations, want 0", n)
	}
}

func TestFillBeforeSeedPanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("no panic")
		}
	}()
	draws(new(Normals), 1)
}

func TestLayersHaveEqualAreas(t *testing.T) {
	f := func(x float64) float64 { return math.Exp(-x * x / 2) }
	r := edges[1]
	want := r*f(r) + math.Sqrt(2*math.Pi)*upper(r)
	for k := range layers {
		area := edges[0] * f(r)
		if k > 0 {
			drop := fall(edges[k+1], edges[k])
			if !(0 < drop && drop <= 1) {
				t.Errorf("the log density falls by %v in layer %d, outside the range of exponentialBelow", drop, k)
			}
			area = edges[k] * f(edges[k]) * math.Expm1(drop)
		}
		if !(math.Abs(area/want-1) < 1e-12) {
			t.Errorf("layer %d has area %v, want %v", k, area, want)
		}
	}
}
