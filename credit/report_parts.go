package credit

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/layout"
	"github.com/tailrisk-go/tailrisk/internal/atomicfile"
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
	EC           ci.Estimate `json:"ec"` // the share of VaR less the expected loss
}

// allocate fills in the contributions at l's level, and returns one warning for
// all the parts whose shares are in doubt.
func (l *LevelReport) allocate(ctx context.Context, parts []partProfile, sample *sampling.Sample) ([]ci.Warning, error) {
	shares, err := sample.Contributions(ctx, l.Level)
	if err != nil {
		return nil, err
	}
	if len(shares) != len(parts) {
		return nil, fmt.Errorf("credit: the sample has %d parts and its portfolio %d", len(shares), len(parts))
	}
	// In a book of a few names VaR is often one set of defaults, and a part
	// outside that set has a share of exactly 0.
	oneSet := l.VaR.Lo == l.VaR.Hi && !slices.ContainsFunc(shares, func(c sampling.Contribution) bool { return c.VaR.StdErr > 1e-9*l.VaR.Value })
	doubtful := 0
	l.Contributions = make([]Contribution, len(shares))
	for j, share := range shares {
		own := func(e, total ci.Estimate, uncertain bool) ci.Estimate {
			doubts := e.Warnings
			e.Warnings = nil
			if uncertain && slices.ContainsFunc(doubts, func(w ci.Warning) bool { return !slices.Contains(total.Warnings, w) }) {
				e.Warnings = []ci.Warning{{Code: ci.FewTailPoints, Message: "seldom seen in the tail: raise N"}}
			}
			return e
		}
		es, vaR := own(share.ES, l.ES, parts[j].AtRisk), own(share.VaR, l.VaR, parts[j].AtRisk && !oneSet)
		if es.Warnings != nil || vaR.Warnings != nil {
			doubtful++
		}
		l.Contributions[j] = Contribution{
			Name: share.Name, Exposure: parts[j].Exposure, ExpectedLoss: parts[j].ExpectedLoss,
			ES: es, VaR: vaR, EC: vaR.Plus(-parts[j].ExpectedLoss),
		}
	}
	slices.SortStableFunc(l.Contributions, func(a, b Contribution) int { return cmp.Compare(b.ES.Value, a.ES.Value) })
	if doubtful == 0 {
		return nil, nil
	}
	return []ci.Warning{{Code: ci.FewTailPoints, Message: fmt.Sprintf(
		"at %v, %d of %s seldom or never lost anything at VaR, or beyond it, so the shares that are marked may be higher than their intervals: raise N, or use coarser parts",
		l.Level, doubtful, text.Count(len(shares), "part"))}}, nil
}

// SaveCSV is [Report.WriteCSV] to a file, which appears whole or not at all.
func (r *Report) SaveCSV(path string) error {
	var b bytes.Buffer
	if err := r.WriteCSV(&b); err != nil {
		return err
	}
	if err := atomicfile.Write(path, b.Bytes()); err != nil {
		return fmt.Errorf("credit: %w", err)
	}
	return nil
}

// WriteCSV writes the contributions, with a row for each level and part. Numbers
// are not rounded, and one that is infinite is left empty. A name that a
// spreadsheet would take for a formula gets an apostrophe before it.
func (r *Report) WriteCSV(w io.Writer) error {
	if r == nil {
		return errNilReport
	}
	if !slices.ContainsFunc(r.Levels, func(l LevelReport) bool { return len(l.Contributions) > 0 }) {
		return errors.New("credit: the Report has no contributions to write: they take Settings.By, and a run that is not cut short")
	}
	header := []string{"level", "name", "exposure", "expected_loss"}
	for _, measure := range []string{"es", "var", "ec"} {
		header = append(header, measure, measure+"_stderr", measure+"_lo", measure+"_hi")
	}
	out := csv.NewWriter(w)
	out.Write(append(header, "warnings")) // out keeps its first error
	for _, l := range r.Levels {
		for _, c := range l.Contributions {
			row := []string{text.Level(l.Level), layout.TextCell(c.Name), layout.NumberCell(c.Exposure), layout.NumberCell(c.ExpectedLoss)}
			for _, e := range []ci.Estimate{c.ES, c.VaR, c.EC} {
				row = append(row, layout.NumberCell(e.Value), layout.NumberCell(e.StdErr), layout.NumberCell(e.Lo), layout.NumberCell(e.Hi))
			}
			var codes []string
			for _, w := range slices.Concat(l.ES.Warnings, l.VaR.Warnings, c.ES.Warnings, c.VaR.Warnings) {
				codes = append(codes, w.Code)
			}
			slices.Sort(codes)
			out.Write(append(row, strings.Join(slices.Compact(codes), " ")))
		}
	}
	out.Flush()
	return out.Error()
}
