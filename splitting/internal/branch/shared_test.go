package branch_test

import (
	"math"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/tailrisk-go/tailrisk/splitting/markov"
)

// passes returns the chance that a walk from 1 gets to a height before 0.
func passes(up, height float64) float64 {
	odds := (1 - up) / up
	return (odds - 1) / (math.Pow(odds, height) - 1)
}

// Each step writes to all that is shared, so a run that read any of it would see a stored state change.
func TestSharedDataIsNotRead(t *testing.T) {
	type state struct {
		table  []float64
		calls  map[int]int
		total  *int
		failed int
	}
	var lock sync.Mutex
	chain := markov.Chain[state]{
		Start: state{make([]float64, 100_000), map[int]int{}, new(int), 1},
		Step: func(s state, rng *rand.Rand) state {
			lock.Lock()
			defer lock.Unlock()
			s.table[s.failed]++
			s.calls[s.failed]++
			*s.total++
			s.failed = walk(1e-3).Step(s.failed, rng)
			return s
		},
		Score: func(s state) float64 { return float64(s.failed) },
		Stop:  func(s state) bool { return s.failed == 0 },
	}
	caseOf("no Copy", chain, 3, passes(1e-3, 4), 0.02).agrees(t, 20_000)
	chain.Copy = func(s state) state { return s }
	caseOf("Copy", chain, 3, passes(1e-3, 4), 0.02).agrees(t, 20_000)
}
