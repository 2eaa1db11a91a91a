package credit

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A BridgeStep is one difference between the Basel formula and the model, and what
// it adds to capital. The steps are taken in this order:
//
//	maturity            one year for every loan
//	PD floor            each PD as it is, if some are below 0.05%
//	correlations        the portfolio's own, still on one factor
//	confidence level    the level of the report, if it is not 99.9%
//	diversification     between the factors, still among infinitely many loans
//	name concentration  the loans as they are, with fixed LGDs
//	LGD                 random and tied
//	copula              Student's t
//	migration           changes of value, in one year
//	horizon             the portfolio's Years
//
// The warnings of a step are its own, and are not among the report's.
type BridgeStep struct {
	Name string      `json:"name"`
	EC   ci.Estimate `json:"ec"`
}

// A stage is the capital after a step of the bridge.
type stage struct {
	Name string
	EC   []ci.Estimate // at each level of the run; nil if it is that of the stage before
	Last bool          // it is the report's own
}

const baselLevel = 0.999

// bridge returns the stages. Those that need simulation have short runs of their own,
// since their tails may lie far from the portfolio's. It is told the large-pool VaR
// at the Basel level, and at each of the run's.
func (l *laidOut) bridge(ctx context.Context, s Settings, baselPool float64, pools []float64) ([]stage, error) {
	exact := func(name string, less float64, values ...float64) stage {
		st := stage{Name: name}
		for k := range s.Levels {
			st.EC = append(st.EC, *exactly(values[k%len(values)] - less))
		}
		return st
	}
	basel, mean := l.basel(), book.UntiedLoss(l.Portfolio)
	stages := []stage{exact("maturity", 0, basel.AtOneYear)}
	if basel.Unfloored != basel.AtOneYear {
		stages = append(stages, exact("PD floor", 0, basel.Unfloored))
	}
	stages = append(stages, exact("correlations", mean, baselPool))
	if slices.ContainsFunc(s.Levels, func(p float64) bool { return p != baselLevel }) {
		stages = append(stages, exact("confidence level", mean, pools...))
	}

	random := slices.ContainsFunc(l.Exposures, func(e portfolio.Exposure) bool { return e.LGDStdDev > 0 })
	steps := []struct {
		name    string
		applies bool
	}{
		diversification: {"diversification", l.book.Diversified()}, concentration: {"name concentration", true}, randomLGD: {"LGD", random},
		copula: {"copula", l.DoF != 0}, migration: {"migration", l.Valued()}, horizon: {"horizon", l.Years > 0},
	}
	last, lumped := 0, []string(nil)
	for k, step := range steps {
		if step.applies {
			last, lumped = k, append(lumped, step.name)
		}
	}
	if s.RelErr > 0 && !s.Bridge {
		return append(stages, stage{Name: strings.Join(lumped, ", "), Last: true}), nil
	}
	for k, step := range steps {
		st := stage{Name: step.name, Last: k == last}
		if step.applies && !st.Last {
			spec, err := l.simplified(k, random)
			if err == nil {
				st.EC, err = s.capitalOf(ctx, spec, uint64(k+1))
			}
			if err != nil {
				return nil, err
			}
		}
		if step.applies || k < migration {
			stages = append(stages, st)
		}
	}
	return stages, nil
}

// The steps of the bridge that need simulation.
const (
	diversification = iota
	concentration
	randomLGD
	copula
	migration
	horizon
)

// simplified returns the model with the steps up to this one taken.
func (l *laidOut) simplified(step int, random bool) (_ sampling.Spec, err error) {
	p, b, exact, fix := book.OneYear(l.Portfolio), l.book, l.exact, random && step < randomLGD
	if step < migration {
		p = book.DefaultsOnly(p)
	}
	if step < copula {
		p.DoF = 0
	}
	if fix {
		p.Exposures = slices.Clone(p.Exposures)
		for i := range p.Exposures {
			p.Exposures[i].LGDStdDev = 0
		}
	}
	if p.DoF != l.DoF || b.Migrates() {
		b, exact, err = book.New(p)
	} else if fix {
		b, exact, err = l.family.Book(p)
	}
	switch {
	case err != nil:
		return sampling.Spec{}, err
	case step == diversification:
		return reduce.LargePool(b, exact), nil
	}
	return reduce.New(b, exact, portfolio.Partition{}, reduce.Variants{}).Spec(), nil
}

// capitalOf runs a stage, with a seed of its own and a fifth of the run's scenarios.
func (s Settings) capitalOf(ctx context.Context, spec sampling.Spec, stage uint64) (capital []ci.Estimate, err error) {
	const least, most = 4000, 200_000
	sample, err := adaptive.Run(ctx, sampling.New(spec), adaptive.Settings{
		N: min(max(cmp.Or(s.N, setting.DefaultN)/5, least), most), Levels: s.Levels, Seed: s.Seed ^ stage<<56, Workers: s.Workers, Confidence: s.Confidence, Source: s.Source,
	})
	for k := 0; k < len(s.Levels) && err == nil; k++ {
		var e ci.Estimate
		e, err = sample.EC(s.Levels[k])
		capital = append(capital, e)
	}
	return capital, err
}

// addBridge gives l, which is at the run's level k, its steps.
func (r *Report) addBridge(l *LevelReport, stages []stage, k int) {
	at := *exactly(r.BaselCapital)
	for _, st := range stages {
		var step ci.Estimate
		switch {
		case st.Last:
			step, at = ci.Difference(l.EC, at, 0), l.EC
		case st.EC != nil:
			step, at = ci.Difference(st.EC[k], at, 0), st.EC[k]
		}
		step.Confidence = l.EC.Confidence
		l.Bridge = append(l.Bridge, BridgeStep{st.Name, step})
	}
}
