package revisit

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// The book is of like, independent loans that lose 1, so its loss is binomial. The deal is one more.
const (
	loans, pd        = 20, 0.1
	dealLoss, dealPD = 1.5, 0.2
	level            = 0.95
)

var (
	law  = distuv.Binomial{N: loans, P: pd}
	deal = portfolio.Exposure{ID: "deal", EAD: dealLoss, PD: dealPD, LGD: 1}
)

// exactES returns that of the book and a deal with this PD, as the least of v + E(L - v)⁺/(1 - level).
func exactES(dealPD float64) float64 {
	least := math.Inf(1)
	for v := 0.0; v < loans; v += 0.5 {
		var excess float64
		for k := 0.0; k <= loans; k++ {
			excess += law.Prob(k) * ((1-dealPD)*max(k-v, 0) + dealPD*max(k+dealLoss-v, 0))
		}
		least = min(least, v+excess/(1-level))
	}
	return least
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func agree(t *testing.T, name string, e ci.Estimate, truth, limit float64) {
	t.Helper()
	if err := trial.Agrees(e.Value, e.StdErr, truth, limit); err != nil {
		t.Errorf("%s: %v", name, err)
	}
}

func TestFiguresOfABinomialBook(t *testing.T) {
	p := new(portfolio.Portfolio)
	for i := range loans {
		p.Exposures = append(p.Exposures, portfolio.Exposure{ID: fmt.Sprint(i), EAD: 1, PD: pd, LGD: 1})
	}
	withDeal := p.With(append(slices.Clone(p.Exposures), deal))
	family, err := book.NewFamily(withDeal)
	must(t, err)
	runOf := func(p *portfolio.Portfolio, seed uint64) Run {
		b, exact, err := family.Book(p)
		must(t, err)
		model := reduce.New(b, exact, portfolio.Partition{}, reduce.Variants{})
		sample, err := sampling.Run(t.Context(), sampling.New(model.Spec()), sampling.Settings{N: 20_000, Levels: []float64{level}, Seed: seed})
		must(t, err)
		return Run{sample, model, 0.95}
	}
	bookOf := func(e portfolio.Exposure) *book.Book {
		b, _, err := family.Book(p.With([]portfolio.Exposure{e}))
		must(t, err)
		return b
	}
	run, rise := runOf(p, 1), exactES(dealPD)-exactES(0)

	prices, err := run.Price(t.Context(), &family.Factors, []Deal{{New: bookOf(deal)}}, []float64{level}, 1)
	must(t, err)
	agree(t, "the deal's ES", prices[0][0].ES, rise, 0.05*rise)

	paired, err := Pair(t.Context(), run, runOf(withDeal, 2), []float64{level})
	must(t, err)
	agree(t, "the paired ES", paired[0].ES, rise, 0.1*rise)

	// By symmetry, a loan's chance of default given the loss is its share of that loss.
	const x = 3
	var beyond float64
	for k := x + 1.0; k <= loans; k++ {
		beyond += k * law.Prob(k)
	}
	chances, err := run.Defaulters(t.Context(), bookOf(p.Exposures[0]), []int{0}, 1, x)
	must(t, err)
	agree(t, "a defaulter's chance", chances[0], beyond/law.Survival(x)/loans, 0.02)
}

func TestFactorsGivenALoss(t *testing.T) {
	const x = 1.5
	model := sampling.Func(2, func(z []float64) float64 { return -z[0] })
	sample, err := sampling.Run(t.Context(), model, sampling.Settings{N: 20_000, Seed: 1})
	must(t, err)
	factors := &record.FactorMap{Root: [][]float64{{1}, {0.6, 0.8}}, Mean: []float64{0, 2}}
	means, _, err := Factors(t.Context(), sample, factors, 0, x, 0.95)
	must(t, err)
	first := -distuv.UnitNormal.Prob(x) / distuv.UnitNormal.Survival(x)
	agree(t, "the first factor", means[0], first, 0.02)
	agree(t, "the second", means[1], 2+0.6*first, 0.04)
	if _, _, err := Factors(t.Context(), sample, factors, 0, 10, 0.95); !errors.Is(err, ErrEmptyTail) {
		t.Errorf("beyond every loss, the error is %v", err)
	}
}
