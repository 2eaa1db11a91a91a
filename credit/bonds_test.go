package credit_test

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/trial"
)

var firstBook = flag.Uint64("from", 0, "the seed of the first generated book under -long")

// fewBonds returns a book of n bonds, each of its own issuer, on one factor. Every third seed has a short one.
func fewBonds(t *testing.T, n int, seed uint64) *credit.Portfolio {
	p := &credit.Portfolio{
		Transitions: readIn(t, credit.ReadTransitions, credit.ReadSettings{}, caseDir("bonds"), "transitions.csv"),
		Curves:      readIn(t, credit.ReadCurves, credit.ReadSettings{}, caseDir("bonds"), "curves.csv"),
	}
	rng := rand.New(rand.NewPCG(seed, uint64(n)))
	for range n {
		rating := rng.IntN(len(p.Transitions.Ratings))
		p.Exposures = append(p.Exposures, credit.Exposure{
			EAD: 100 * math.Exp(0.5*rng.NormFloat64()), LGD: 0.3 + 0.4*rng.Float64(), Rho: 0.05 + 0.35*rng.Float64(),
			Rating: p.Transitions.Ratings[rating], Coupon: 0.03 + 0.01*float64(rating), Maturity: float64(2 + rng.IntN(8)),
		})
	}
	if seed%3 == 2 {
		p.Exposures[0].EAD *= -1
	}
	return p
}

// A fate is one way in which some bonds can end the year.
type fate struct {
	loss float64
	p    []float64 // at each of factorNodes
}

var factorNodes = func() (nodes []float64) {
	for x := -8.0; x <= 8; x += 0.25 {
		nodes = append(nodes, x)
	}
	return nodes
}()

// fatesOf lists those of a bond with whole years to run, from default up.
func fatesOf(p *credit.Portfolio, e credit.Exposure) (fates []fate) {
	value := func(rating int) float64 {
		v := e.Coupon
		for year := 1; year < int(e.Maturity); year++ {
			paid := e.Coupon
			if year == int(e.Maturity)-1 {
				paid++
			}
			v += paid / math.Pow(1+p.Curves.Rates[rating][year-1], float64(year))
		}
		return e.EAD * v
	}
	start := slices.Index(p.Transitions.Ratings, e.Rating)
	row, below := p.Transitions.P[start], 0.0
	for k := len(row) - 1; k >= 0; k-- {
		f := fate{loss: value(start) - e.EAD*(1-e.LGD)}
		if k < len(row)-1 {
			f.loss = value(start) - value(k)
		}
		for _, x := range factorNodes {
			under := func(pd float64) float64 {
				return distuv.UnitNormal.CDF((distuv.UnitNormal.Quantile(min(pd, 1)) - math.Sqrt(e.Rho)*x) / math.Sqrt(1-e.Rho))
			}
			f.p = append(f.p, under(below+row[k])-under(below))
		}
		if below += row[k]; row[k] > 0 {
			fates = append(fates, f)
		}
	}
	return fates
}

// jointFates lists those of some bonds together, by rising loss.
func jointFates(p *credit.Portfolio, bonds []credit.Exposure) []fate {
	all := []fate{{0, slices.Repeat([]float64{1}, len(factorNodes))}}
	for _, e := range bonds {
		var more []fate
		for _, own := range fatesOf(p, e) {
			for _, f := range all {
				both := fate{f.loss + own.loss, slices.Clone(f.p)}
				for i := range both.p {
					both.p[i] *= own.p[i]
				}
				more = append(more, both)
			}
		}
		all = more
	}
	slices.SortFunc(all, func(f, g fate) int { return cmp.Compare(f.loss, g.loss) })
	return all
}

// enumerated returns VaR and ES from every pair of fates of the book's two halves.
func enumerated(p *credit.Portfolio, level float64) (vaR, es float64) {
	half := len(p.Exposures) / 2
	first, second := jointFates(p, p.Exposures[:half]), jointFates(p, p.Exposures[half:])
	var weights []float64
	for _, x := range factorNodes {
		weights = append(weights, 0.25*distuv.UnitNormal.Prob(x))
	}
	beyond := func(x float64) (tail, excess float64) {
		mass, moment, j := make([]float64, len(weights)), make([]float64, len(weights)), len(second)
		for _, f := range first {
			for ; j > 0 && f.loss+second[j-1].loss > x; j-- {
				for i, p := range second[j-1].p {
					mass[i] += p
					moment[i] += p * second[j-1].loss
				}
			}
			for i, w := range weights {
				tail += w * f.p[i] * mass[i]
				excess += w * f.p[i] * (moment[i] + mass[i]*(f.loss-x))
			}
		}
		return tail, excess
	}
	lo, hi := -1e4, 1e4
	for hi-lo > 1e-9 {
		if tail, _ := beyond((lo + hi) / 2); tail > (1-level)*(1+1e-9) {
			lo = (lo + hi) / 2
		} else {
			hi = (lo + hi) / 2
		}
	}
	_, excess := beyond(hi)
	return hi, hi + excess/(1-level)
}

func TestFewBondsAgree(t *testing.T) {
	const bisected = 1e-9 // the error of the truth
	for n := 2; n <= 6; n++ {
		p := fewBonds(t, n, uint64(n))
		vaR, es := enumerated(p, 0.999)
		l := mustReport(t, p, credit.Settings{Seed: 1, N: 60_000}).Levels[0]
		if err := trial.Agrees(l.ES.Value, l.ES.StdErr+bisected, es, 0.003*es); err != nil {
			t.Errorf("%d bonds: ES: %v", n, err)
		}
		if err := trial.Agrees(l.VaR.Value, l.VaR.StdErr+bisected, vaR, 0.03*vaR); err != nil || l.VaR.Warnings != nil {
			t.Errorf("%d bonds: VaR is %v, want %v: %v", n, l.VaR, vaR, err)
		}
	}
}

func TestIntervalsHoldOnFewBonds(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	var all []*trial.Tally
	for k := range uint64(18) {
		p := fewBonds(t, 2+int(k/2), *firstBook+k)
		vaR, es := enumerated(p, 0.999)
		t.Run(fmt.Sprint(len(p.Exposures), " bonds"), func(t *testing.T) {
			tallies, _ := score(t, exactCase{model: modelOf(t, p), Levels: []exactLevel{{Level: 0.999, VaR: vaR, ES: es}}}, 0.999)
			all = append(all, tallies...)
		})
	}
	must(t, trial.Hold(all...))
}
