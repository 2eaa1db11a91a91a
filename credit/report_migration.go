package credit

import (
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/text"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Valuation holds the exact figures of a book that is marked to market.
type Valuation struct {
	Value     float64 `json:"value"`      // at the horizon, if no rating changes
	MeanValue float64 `json:"mean_value"` // that less the expected loss
	// These add up to the expected loss: on the rows that default, and on the others.
	DefaultLoss   float64 `json:"default_loss"`
	MigrationLoss float64 `json:"migration_loss"`
}

// A Year holds the figures of the loss by the end of a year before the horizon.
type Year struct {
	Year         int        `json:"year"`
	ExpectedLoss float64    `json:"expected_loss"` // computed, not simulated
	Levels       []Measures `json:"levels"`
}

// addMigration states how ratings move and how long for.
func (f *profile) addMigration(p *laidOut) {
	assume := func(format string, args ...any) { f.Assumptions = append(f.Assumptions, fmt.Sprintf(format, args...)) }
	count := func(is func(e *portfolio.Exposure) bool) (n int) {
		for i := range p.Exposures {
			if is(&p.Exposures[i]) {
				n++
			}
		}
		return n
	}
	if t := p.Transitions; t != nil {
		f.addInput("transitions", t.File, t.ChangedSinceRead())
	}
	if c := p.Curves; c != nil {
		f.addInput("curves", c.File, c.ChangedSinceRead())
	}
	if p.Valued() {
		value, exact := book.Value(p.Portfolio), p.exact
		f.Valuation = &Valuation{value, value - exact.ExpectedLoss, exact.ExpectedLoss - exact.MigrationLoss, exact.MigrationLoss}
		assume("A loss is the value at the horizon with the rating unchanged, less the value there in the end, which in default is ead·(1 - LGD).")
		if n := count(func(e *portfolio.Exposure) bool { return e.Values == nil }); n > 0 && p.Curves == nil {
			assume("Only default loses on the %s with no values, which count at their face value.", text.Count(n, "row"))
		}
		f.Defaulted.ExpectedLoss = 0
		for i := range p.Exposures {
			if p.Exposures[i].PD == 1 {
				f.Defaulted.ExpectedLoss += exact.RowLoss[i]
			}
		}
	} else if p.Transitions != nil {
		assume("There are no curves and no values, so only defaults lose.")
	}
	if n := count(func(e *portfolio.Exposure) bool { return e.EAD < 0 }); n > 0 {
		assume("A negative ead, in %s, is a short position or bought protection. The exposure is net of those, and the Basel capital leaves them out.", text.Count(n, "row"))
	}
	if n := count((*portfolio.Exposure).Expired); n > 0 {
		assume("Protection that has expired, in %s, counts for nothing.", text.Count(n, "row"))
	}
	if n := count(func(e *portfolio.Exposure) bool { return e.Matured && e.EAD > 0 && e.PD < 1 }); n > 0 {
		assume("What is still owed past its maturity, in %s, stays at risk up to the horizon.", text.Count(n, "row"))
	}
	if n := count((*portfolio.Exposure).Expires); n > 0 && p.Years == 0 {
		assume("Protection that ends within the year, in %s, pays only for a default by then. Loans are renewed to the end of the year, and so is protection, up to the amount of those that mature no later than it.", text.Count(n, "row"))
	}
	if f.Years, f.Persistence = p.Years, p.Persistence; p.Years == 0 {
		return
	}
	assume("Each row can default only up to its maturity, and nothing replaces it.")
	if n := count(func(e *portfolio.Exposure) bool { return e.Maturity == 0 && !e.Matured }); n > 0 {
		assume("The %s with no maturity can default up to the horizon.", text.Count(n, "row"))
	}
	if p.Years > 1 && p.Transitions == nil {
		assume("There are no transitions, so each PD is the same in every year.")
	}
	if p.Years > 1 && len(p.Given) > 0 {
		assume("The given factors hold in the first year, and then fade with the persistence.")
	}
}

// addYears adds the figures of those before the horizon.
func (r *Report) addYears(sample *sampling.Sample, levels []float64) error {
	for t := 1; t < r.Years; t++ {
		own, err := sample.Output(reduce.Year(t))
		if err != nil {
			return err
		}
		mean, err := own.Mean()
		year := Year{Year: t, ExpectedLoss: mean.Value}
		for k := 0; k < len(levels) && err == nil; k++ {
			var m Measures
			m, err = measuresOf(own, levels[k])
			year.Levels = append(year.Levels, m)
			r.addWarnings(slices.Concat(m.VaR.Warnings, m.ES.Warnings))
		}
		if err != nil {
			return err
		}
		r.EarlierYears = append(r.EarlierYears, year)
	}
	return nil
}

// Measures are VaR, ES and economic capital at one level, or the changes in them.
type Measures struct {
	Level float64     `json:"level"`
	VaR   ci.Estimate `json:"var"`
	ES    ci.Estimate `json:"es"`
	EC    ci.Estimate `json:"ec"`
}

func measuresOf(sample *sampling.Sample, p float64) (m Measures, err error) {
	m.Level = p
	if m.VaR, err = sample.VaR(p); err != nil {
		return m, err
	}
	if m.ES, err = sample.ES(p); err != nil {
		return m, err
	}
	m.EC, err = sample.EC(p)
	return m, err
}
