package revisit

import (
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// Measures returns VaR, ES and economic capital at each level.
func Measures(sample *sampling.Sample, levels []float64) (_ []report.Measures, err error) {
	all := make([]report.Measures, len(levels))
	for k, level := range levels {
		m := &all[k]
		m.Level = level
		if m.VaR, err = sample.VaR(level); err != nil {
			return nil, err
		}
		if m.ES, err = sample.ES(level); err != nil {
			return nil, err
		}
		if m.EC, err = sample.EC(level); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// Unchanged returns the change of nothing to a portfolio whose greatest loss is given.
func Unchanged(greatest float64) record.Change {
	return record.Change{Output: reduce.Base, Greatest: greatest}
}

// NoChange returns a price of exactly 0 at so many levels.
func NoChange(levels int, confidence float64) []record.Price {
	zero := ci.Estimate{Confidence: confidence}
	return slices.Repeat([]record.Price{{VaR: zero, ES: zero}}, levels)
}

// Difference returns the change at each level between two changes that are outputs of the sample.
func Difference(sample *sampling.Sample, from, to record.Change, levels []float64, confidence float64) ([]record.Price, error) {
	prices := NoChange(len(levels), confidence)
	if from.Output == to.Output {
		return prices, nil
	}
	d, err := sample.Change(from.Output, to.Output)
	if err != nil {
		return nil, err
	}
	for k, level := range levels {
		p := &prices[k]
		if p.VaR, err = d.VaR(level); err != nil {
			return nil, err
		}
		if p.ES, err = d.ES(level); err != nil {
			return nil, err
		}
		if p.ES.Warnings != nil && (atGreatest(sample, to, level) || atGreatest(sample, from, level)) {
			p.ES.Warnings = slices.DeleteFunc(p.ES.Warnings, func(w ci.Warning) bool { return w.Code == ci.NothingBeyond })
		}
	}
	return prices, nil
}

// atGreatest reports whether VaR is the greatest loss that the changed book can have.
func atGreatest(sample *sampling.Sample, c record.Change, level float64) bool {
	own, err := sample.Output(c.Output)
	if err != nil {
		return false
	}
	vaR, err := own.VaR(level)
	return err == nil && vaR.Value >= c.Greatest*(1-1e-12)
}
