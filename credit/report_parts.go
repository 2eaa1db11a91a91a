package credit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/text"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Contribution is the share of the risk that falls to one part of the
// portfolio, by Euler's allocation: see [sampling.Contribution]. Over all parts,
// each figure adds up to the report's.
//
// Its estimates carry only warnings of their own. Those of the total apply too.
type Contribution struct {
	Name         string      `json:"name"`
	Exposure     float64     `json:"exposure"`
	ExpectedLoss float64     `json:"expected_loss"` // computed, not simulated
	ES           ci.Estimate `json:"es"`
	VaR          ci.Estimate `json:"var"`
	EC           ci.Estimate `json:"ec"`             // the share of VaR less the expected loss, unless [Settings.AllocateByES]
	Pool         int         `json:"pool,omitempty"` // its loans, if the part is one pool
}

// A Breakdown holds the contributions by one column, by falling share of ES.
type Breakdown struct {
	By            string         `json:"by"`
	Contributions []Contribution `json:"contributions"`
}

// A breakdown sorts the parts of a run into those of one column.
type breakdown struct {
	By      string
	Names   []string
	GroupOf []int
}

// cutBy returns the parts in which the rows agree in every column and, if those are
// several, how the parts add up to each.
func cutBy(p *portfolio.Portfolio, columns []string) (parts portfolio.Partition, breakdowns []breakdown, err error) {
	var cuts []portfolio.Partition
	for k, column := range columns {
		cut, err := p.Partition(column)
		if err == nil && slices.ContainsFunc(columns[:k], func(c string) bool { return c == column }) {
			err = fmt.Errorf("credit: the column %q is given twice for contributions", column)
		}
		if err != nil {
			return parts, nil, err
		}
		cuts, parts = append(cuts, cut), parts.Meet(cut)
	}
	for k := 0; k < len(cuts) && len(cuts) > 1; k++ {
		b := breakdown{columns[k], cuts[k].Names, make([]int, len(parts.Names))}
		for i, part := range parts.Of {
			b.GroupOf[part] = int(cuts[k].Of[i])
		}
		breakdowns = append(breakdowns, b)
	}
	return parts, breakdowns, nil
}

// breakdownsAt returns all that l has, be they one or several.
func (r *Report) breakdownsAt(l LevelReport) []Breakdown {
	if l.Breakdowns == nil && len(l.Contributions) > 0 {
		return []Breakdown{{r.By, l.Contributions}}
	}
	return l.Breakdowns
}

// addContributions fills in those at l's level.
func (r *Report) addContributions(ctx context.Context, l *LevelReport, f *profile, sample *sampling.Sample) error {
	if f.Breakdowns == nil {
		shares, err := sample.Contributions(ctx, l.Level)
		if err == nil {
			l.Contributions, err = r.allocate(l, f.Parts, shares)
		}
		return err
	}
	for _, b := range f.Breakdowns {
		shares, err := sample.GroupedContributions(ctx, l.Level, b.Names, b.GroupOf)
		if err != nil {
			return err
		}
		parts := make([]partProfile, len(b.Names))
		for j, part := range f.Parts[:min(len(f.Parts), len(b.GroupOf))] {
			parts[b.GroupOf[j]] = parts[b.GroupOf[j]].plus(part)
		}
		if l.Contributions, err = r.allocate(l, parts, shares); err != nil {
			return err
		}
		l.Breakdowns = append(l.Breakdowns, Breakdown{b.By, l.Contributions})
	}
	return nil
}

// shareOfCapital returns the share of l's capital that a part has of its ES less its
// expected loss, given the part's own such excess.
func (l *LevelReport) shareOfCapital(excess ci.Estimate, expectedLoss float64) ci.Estimate {
	whole := l.ES.Value - expectedLoss
	if !(whole > 1e-12*math.Abs(expectedLoss)) { // nothing is at risk
		return excess
	}
	scaled := func(e ci.Estimate, by float64) ci.Estimate {
		if by == 0 {
			return ci.Estimate{}
		}
		return ci.Estimate{Value: by * e.Value, StdErr: math.Abs(by) * e.StdErr, Lo: min(by*e.Lo, by*e.Hi), Hi: max(by*e.Lo, by*e.Hi)}
	}
	e := ci.Difference(scaled(excess, l.EC.Value/whole), scaled(l.EC.Plus(-l.EC.Value), -excess.Value/whole), 0)
	e.Confidence, e.Warnings = excess.Confidence, excess.Warnings
	return e
}

// allocate returns the contributions at l's level, and gives one warning for all the
// parts whose shares are in doubt.
func (r *Report) allocate(l *LevelReport, parts []partProfile, shares []sampling.Contribution) ([]Contribution, error) {
	if len(shares) != len(parts) {
		return nil, fmt.Errorf("credit: the sample has %d parts and its portfolio %d", len(shares), len(parts))
	}
	// In a book of a few names VaR is often one set of defaults, and a part
	// outside that set has a share of exactly 0.
	oneSet := l.VaR.Lo == l.VaR.Hi && !slices.ContainsFunc(shares, func(c sampling.Contribution) bool { return c.VaR.StdErr > 1e-9*l.VaR.Value })
	doubtful := 0
	out := make([]Contribution, len(shares))
	for j, share := range shares {
		own := func(e, total ci.Estimate, uncertain bool) ci.Estimate {
			doubts := e.Warnings
			e.Warnings = nil
			if mean := parts[j].ExpectedLoss; max(e.Hi-mean, mean-e.Lo) <= 1e-9*math.Abs(mean) { // a certain loss, but for rounding
				e.Value, e.StdErr, e.Lo, e.Hi = mean, 0, mean, mean
			}
			if uncertain && slices.ContainsFunc(doubts, func(w ci.Warning) bool { return !slices.Contains(total.Warnings, w) }) {
				e.Warnings = []ci.Warning{{Code: ci.FewTailPoints, Message: "seldom seen in the tail"}}
			}
			return e
		}
		es, vaR := own(share.ES, l.ES, parts[j].AtRisk), own(share.VaR, l.VaR, parts[j].AtRisk && !oneSet)
		if es.Warnings != nil || vaR.Warnings != nil {
			doubtful++
		}
		out[j] = Contribution{
			Name: share.Name, Exposure: parts[j].Exposure, ExpectedLoss: parts[j].ExpectedLoss,
			ES: es, VaR: vaR, EC: vaR.Plus(-parts[j].ExpectedLoss),
		}
		if parts[j].Rows == 1 && parts[j].Loans > 1 {
			out[j].Pool = parts[j].Loans
		}
		if r.AllocatedByES {
			out[j].EC = l.shareOfCapital(es.Plus(-parts[j].ExpectedLoss), r.ExpectedLoss)
		}
	}
	slices.SortStableFunc(out, func(a, b Contribution) int { return cmp.Compare(b.ES.Value, a.ES.Value) })
	if doubtful == 0 {
		return out, nil
	}
	r.addWarnings([]ci.Warning{{Code: ci.FewTailPoints, Message: fmt.Sprintf(
		"at %v, %d of %s seldom or never lost anything at VaR, or beyond it, so the shares that are marked may be higher than their intervals: raise N, or use coarser parts",
		l.Level, doubtful, text.Count(len(shares), "part"))}})
	return out, nil
}
