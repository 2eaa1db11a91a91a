package compile

import (
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/basel"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// addBasel adds the Basel capital, and the stages of the bridge that have a formula.
func (p *Plan) addBasel(r *record.Record, levels []float64) {
	q := p.Portfolio
	irb := q.BaselCapital()
	r.BaselCapital, r.BaselMaturity = irb.Capital, q.BaselMaturity()
	if r.Given != nil {
		r.LargePool = make([]float64, len(levels))
		return
	}
	pools := book.LargePool(q, slices.Compact(append([]float64{basel.Level}, levels...)))
	r.LargePool = pools[len(pools)-len(levels):]

	add := func(name string, capital func(level int) float64) {
		stage := record.Stage{Name: name}
		for k := range levels {
			x := capital(k)
			stage.EC = append(stage.EC, ci.Estimate{Value: x, Lo: x, Hi: x})
		}
		r.Bridge = append(r.Bridge, stage)
	}
	mean := book.UntiedLoss(q)
	add("maturity", func(int) float64 { return irb.AtOneYear })
	if irb.Unfloored != irb.AtOneYear {
		add("PD floor", func(int) float64 { return irb.Unfloored })
	}
	add("correlations", func(int) float64 { return pools[0] - mean })
	if slices.ContainsFunc(levels, func(level float64) bool { return level != basel.Level }) {
		add("confidence level", func(k int) float64 { return r.LargePool[k] - mean })
	}
}

// The steps of the bridge that need simulation, in order.
const (
	diversification = iota
	concentration
	randomLGD
	copula
	migration
)

// A BridgeStep is one of those that need simulation.
type BridgeStep struct {
	Name    string
	Applies bool // it changes this portfolio's capital
}

// BridgeSteps returns them in order. The steps of migration are listed only if they apply.
func (p *Plan) BridgeSteps() []BridgeStep {
	q := p.Portfolio
	steps := []BridgeStep{
		diversification: {"diversification", p.Book.Diversified()},
		concentration:   {"name concentration", true},
		randomLGD:       {"LGD", hasRandomLGD(q)},
		copula:          {"copula", q.DoF != 0},
	}
	if q.Valued() {
		steps = append(steps, BridgeStep{"migration", true})
	}
	if q.Years > 0 {
		steps = append(steps, BridgeStep{"horizon", true})
	}
	return steps
}

func hasRandomLGD(p *portfolio.Portfolio) bool {
	return slices.ContainsFunc(p.Exposures, func(e portfolio.Exposure) bool { return e.LGDStdDev > 0 })
}

// BridgeModel returns the model with the steps up to this one taken. It is not for the last
// that applies, whose model is the plan's own.
func (p *Plan) BridgeModel(step int) (_ sampling.Spec, err error) {
	q := book.OneYear(p.Portfolio)
	if step < migration {
		q = book.DefaultsOnly(q)
	}
	if step < copula {
		q.DoF = 0
	}
	fixLGDs := step < randomLGD && hasRandomLGD(q)
	if fixLGDs {
		q.Exposures = slices.Clone(q.Exposures)
		for i := range q.Exposures {
			q.Exposures[i].LGDStdDev = 0
		}
	}
	b := *p.Book
	if q.DoF != p.Portfolio.DoF || b.Migrates() {
		b.Book, b.Exact, err = book.New(q)
	} else if fixLGDs {
		b.Book, b.Exact, err = p.family.Book(q)
	}
	switch {
	case err != nil:
		return sampling.Spec{}, err
	case step == diversification:
		return reduce.LargePool(b.Book, b.Exact), nil
	}
	return b.Model().Spec(), nil
}
