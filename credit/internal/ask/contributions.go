package ask

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/internal/text"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// contributions asks for each part's share of the risk, at each level.
func (q *inquiry) contributions(ctx context.Context) error {
	if q.Record.By == "" {
		return nil
	}
	for k := range q.report.Levels {
		l := &q.report.Levels[k]
		if err := q.contributionsAt(ctx, l); err != nil {
			q.lackOn(err, fmt.Sprint("contributions at ", l.Level))
			break
		}
	}
	if q.report.AllocatedByES {
		q.assume("Economic capital is shared out in proportion to each part's share of ES less its expected loss.")
	}
	return nil
}

func (q *inquiry) contributionsAt(ctx context.Context, l *report.LevelReport) error {
	f := q.Record
	if f.Breakdowns == nil {
		shares, err := q.Sample.Contributions(ctx, l.Level)
		if err != nil {
			return err
		}
		l.Contributions, err = q.allocate(l.Measures, f.Parts, shares)
		return err
	}
	for _, b := range f.Breakdowns {
		shares, err := q.Sample.GroupedContributions(ctx, l.Level, b.Names, b.GroupOf)
		if err != nil {
			return err
		}
		parts := make([]record.Part, len(b.Names))
		for j := range min(len(f.Parts), len(b.GroupOf)) {
			parts[b.GroupOf[j]].Add(f.Parts[j])
		}
		if l.Contributions, err = q.allocate(l.Measures, parts, shares); err != nil {
			return err
		}
		l.Breakdowns = append(l.Breakdowns, report.Breakdown{By: b.By, Contributions: l.Contributions})
	}
	return nil
}

// allocate returns the contributions to the total, by falling share of ES. It gives one
// warning for all the parts whose shares are in doubt.
func (q *inquiry) allocate(total report.Measures, parts []record.Part, shares []sampling.Contribution) ([]report.Contribution, error) {
	if len(shares) != len(parts) {
		return nil, fmt.Errorf("credit: the sample has %d parts and its portfolio %d", len(shares), len(parts))
	}
	// In a book of a few names VaR is often one set of defaults, and a part
	// outside that set has a share of exactly 0.
	varies := func(c sampling.Contribution) bool { return c.VaR.StdErr > 1e-9*total.VaR.Value }
	oneSet := total.VaR.Lo == total.VaR.Hi && !slices.ContainsFunc(shares, varies)
	doubtful := 0
	all := make([]report.Contribution, len(shares))
	for j, part := range parts {
		c := report.Contribution{Name: shares[j].Name, Exposure: part.Exposure, ExpectedLoss: part.ExpectedLoss}
		c.ES = ownShare(shares[j].ES, total.ES, part.ExpectedLoss, part.AtRisk)
		c.VaR = ownShare(shares[j].VaR, total.VaR, part.ExpectedLoss, part.AtRisk && !oneSet)
		c.EC = c.VaR.Plus(-part.ExpectedLoss)
		if q.report.AllocatedByES {
			c.EC = capitalByES(c.ES.Plus(-part.ExpectedLoss), total, q.report.ExpectedLoss)
		}
		if part.Rows == 1 && part.Loans > 1 {
			c.Pool = part.Loans
		}
		if c.ES.Warnings != nil || c.VaR.Warnings != nil {
			doubtful++
		}
		all[j] = c
	}
	if doubtful > 0 {
		q.warn(ci.Warning{Code: ci.FewTailPoints, Message: fmt.Sprintf(
			"at %v, %d of %s seldom or never lost anything at VaR, or beyond it, so the shares that are marked may be higher than their intervals: raise N, or use coarser parts",
			total.Level, doubtful, text.Count(len(shares), "part"))})
	}
	slices.SortStableFunc(all, func(a, b report.Contribution) int { return cmp.Compare(b.ES.Value, a.ES.Value) })
	return all, nil
}

// ownShare returns the share of a part with this mean loss. It has a warning only if the
// part is at risk, and has one that the total lacks.
func ownShare(share, total ci.Estimate, mean float64, atRisk bool) ci.Estimate {
	doubted := slices.ContainsFunc(share.Warnings, func(w ci.Warning) bool { return !slices.Contains(total.Warnings, w) })
	share.Warnings = nil
	if atRisk && doubted {
		share.Warnings = []ci.Warning{{Code: ci.FewTailPoints, Message: "seldom seen in the tail"}}
	}
	if max(share.Hi-mean, mean-share.Lo) <= 1e-9*math.Abs(mean) { // a certain loss, but for rounding
		share.Value, share.StdErr, share.Lo, share.Hi = mean, 0, mean, mean
	}
	return share
}

// capitalByES returns EC·excess/(ES - expectedLoss), where excess is a part's share of ES less
// its own expected loss. Its interval holds the errors of EC and of the excess.
func capitalByES(excess ci.Estimate, total report.Measures, expectedLoss float64) ci.Estimate {
	whole := total.ES.Value - expectedLoss
	if !(whole > 1e-12*math.Abs(expectedLoss)) { // nothing is at risk
		return excess
	}
	errorOfEC := total.EC.Plus(-total.EC.Value)
	e := ci.Difference(scaled(excess, total.EC.Value/whole), scaled(errorOfEC, -excess.Value/whole), 0)
	e.Confidence, e.Warnings = excess.Confidence, excess.Warnings
	return e
}

func scaled(e ci.Estimate, by float64) ci.Estimate {
	if by == 0 { // even if a bound is infinite
		return ci.Estimate{}
	}
	return ci.Estimate{Value: by * e.Value, StdErr: math.Abs(by) * e.StdErr, Lo: min(by*e.Lo, by*e.Hi), Hi: max(by*e.Lo, by*e.Hi)}
}
