package sampling_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A lumpySum is a standard normal, times sd, and a few rare counts of like exposures.
type lumpySum struct {
	terms  []sampling.Term
	sd     float64
	totals map[float64]float64 // the law of the counts' part
}

func newLumpySum(rng *rand.Rand) lumpySum {
	s := lumpySum{totals: map[float64]float64{0: 1}}
	if rng.IntN(4) > 0 {
		s.sd, s.terms = 2, []sampling.Term{sampling.NormalTerm(0, 1).Times(2)}
	}
	for range 2 + rng.IntN(3) {
		size, p := float64(100+rng.IntN(60)), math.Pow(10, -2-8*rng.Float64())
		term, chance := sampling.PoissonTerm(p), distuv.Poisson{Lambda: p}.Prob
		if rng.IntN(2) == 0 {
			term, chance = sampling.BernoulliTerm(p), distuv.Bernoulli{P: p}.Prob
		}
		next := map[float64]float64{}
		for total := 0.0; total < 1500; total++ {
			for n := 0.0; n < 10 && s.totals[total] > 0; n++ {
				next[total+n*size] += s.totals[total] * chance(n)
			}
		}
		s.terms, s.totals = append(s.terms, term.Times(size)), next
	}
	return s
}

// beyond returns P(S > x), and the mean excess over x.
func (s lumpySum) beyond(x float64) (tail, excess float64) {
	for total := 0.0; total < 1500; total++ {
		p, z := s.totals[total], (x-total)/max(s.sd, 1e-9)
		tail += p * distuv.UnitNormal.CDF(-z)
		excess += p * ((total-x)*distuv.UnitNormal.CDF(-z) + s.sd*distuv.UnitNormal.Prob(z))
	}
	return tail, excess
}

func (s lumpySum) shortfall(alpha float64) float64 {
	lo, hi := -10.0, 1500.0
	for range 50 {
		x := (lo + hi) / 2
		if tail, _ := s.beyond(x); tail > alpha {
			lo = x
		} else {
			hi = x
		}
	}
	_, excess := s.beyond(hi)
	return hi + excess/alpha
}

func TestSumFindsTheCombinationThatATailNeeds(t *testing.T) {
	covered, runs := 0, 0
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 1))
		s, x, level := newLumpySum(rng), 90.5+float64(rng.IntN(110)), 1-math.Pow(10, -float64(4+rng.IntN(6)))
		check := func(figure func(*sampling.Sample) (ci.Estimate, error), settings sampling.Settings, truth float64) {
			settings.N, settings.Seed = 10_000, seed
			sample, err := sampling.RunSum(t.Context(), s.terms, settings)
			must(t, err)
			e, err := figure(sample)
			must(t, err)
			if err := trial.Agrees(e.Value, e.StdErr+1e-5*truth, truth, 0.2*truth); err != nil {
				t.Errorf("%v, at %v or beyond %v: %v", s.terms, settings.Level, settings.Thresholds, err)
			}
			if runs++; e.Lo <= truth*(1+1e-5) && truth*(1-1e-5) <= e.Hi {
				covered++
			}
		}
		tail, _ := s.beyond(x)
		check(func(s *sampling.Sample) (ci.Estimate, error) { return s.TailProb(x) }, sampling.Settings{Thresholds: []float64{x}}, tail)
		check(func(s *sampling.Sample) (ci.Estimate, error) { return s.ES(level) }, sampling.Settings{Level: level}, s.shortfall(1-level))
	}
	if 100*covered < 89*runs {
		t.Errorf("%d of %d intervals cover", covered, runs)
	}
}
