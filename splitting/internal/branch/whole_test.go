package branch_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/splitting/markov"
)

// struck returns a walk that a common cause takes past the threshold 9. By that, and to a part in
// 100,000, it gets there with 1.002 times the chance of the cause.
func struck(cause func(failed int, rng *rand.Rand) bool) markov.Chain[int] {
	chain := walk(1e-3)
	chain.Step = func(q int, rng *rand.Rand) int {
		if cause(q, rng) {
			return 10
		}
		return walk(1e-3).Step(q, rng)
	}
	return chain
}

func TestWholeNumbersAreSteered(t *testing.T) {
	for name, cause := range map[string]func(int, *rand.Rand) bool{
		"the least":       func(_ int, rng *rand.Rand) bool { return rng.IntN(1<<24) < 10 },
		"the greatest":    func(_ int, rng *rand.Rand) bool { return rng.Uint32N(1<<24) >= 1<<24-10 },
		"a varying range": func(q int, rng *rand.Rand) bool { return rng.Int64N(1<<(24+q)) < 10<<q },
		"a mask":          func(_ int, rng *rand.Rand) bool { return rng.Uint64()&(1<<24-1) < 10 },
		"leading bits":    func(_ int, rng *rand.Rand) bool { return rng.Uint32() < 10<<8 },
	} {
		caseOf(name, struck(cause), 9, 1.002*10/(1<<24), 0.02).agrees(t, 40_000)
	}
	chain := walk(0)
	chain.Step = func(q int, rng *rand.Rand) int {
		if rng.IntN(1024) < 3 {
			return q + 1
		}
		return q - 1
	}
	caseOf("failures", chain, 4, passes(3.0/1024, 5), 0.02).agrees(t, 20_000)
}

func TestBitsThatCannotBeOrderedWarn(t *testing.T) {
	for name, cause := range map[string]func(int, *rand.Rand) bool{
		"a remainder of 0":  func(_ int, rng *rand.Rand) bool { return rng.Uint64()%10_000_000 == 0 },
		"a small remainder": func(_ int, rng *rand.Rand) bool { return rng.Uint64()%100_000_000 < 10 },
		"another remainder": func(_ int, rng *rand.Rand) bool { return rng.Uint64()%10_000_000 == 7 },
	} {
		r, err := run(t, struck(cause), 9, settings{steps: 20_000})
		must(t, err)
		e := r.Estimate
		if !slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool { return w.Code == ci.UnseenNoise }) || e.Lo > 1e-7 || e.Hi < 1.002e-7 {
			t.Errorf("%s: got %v with the warnings %v, want unseen_noise and room for 1e-7", name, e, e.Warnings)
		}
	}
}
