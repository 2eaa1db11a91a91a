package credit

import (
	"io"

	"github.com/tailrisk-go/tailrisk/ci"
)

// A Reconciliation lists the bad rows of a portfolio file, with totals of the
// good ones to compare with the ledger.
type Reconciliation struct {
	Faults []error // the first of each bad row, in the order of the file

	Rows    int // that are good
	Skipped int // rows that ReadSettings.Where left out

	Loans, Obligors int64 // a pool counts for all of its loans in both
	Exposure        float64
	Defaulted       float64 // the part of Exposure with a PD of 1
	MeanLoss        float64 // the sum of EAD·PD·LGD; tied LGDs add to the expected loss

	Assumptions []string
	Warnings    []ci.Warning
}

// Check reads a portfolio as [Read] does, but goes on past a bad row. Its error
// is for a fault of the whole file, such as a missing column. Read succeeds if
// there is neither that nor any Faults.
func Check(r io.Reader, s ReadSettings) (*Reconciliation, error) {
	t, err := readLoans(r, s, true)
	if err != nil {
		return nil, err
	}
	exposures := t.p.Exposures
	c := &Reconciliation{Rows: len(exposures), Skipped: t.tally.skipped, Assumptions: append(t.p.Assumptions, t.p.defaults()...), Warnings: t.p.Warnings}
	for _, fault := range t.faults {
		c.Faults = append(c.Faults, fault.err)
	}
	obligors := firstSeen{n: len(exposures), name: func(i int) string { return exposures[i].Obligor }}
	for i := range exposures {
		e := &exposures[i]
		loans := int64(max(e.Count, 1))
		if c.Loans += loans; obligors.add(i) == i {
			c.Obligors += loans
		}
		amount := float64(loans) * e.EAD
		c.Exposure += amount
		c.MeanLoss += amount * e.PD * e.LGD
		if e.PD == 1 {
			c.Defaulted += amount
		}
	}
	return c, nil
}
