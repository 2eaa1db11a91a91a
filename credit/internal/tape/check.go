package tape

import (
	"io"

	"github.com/tailrisk-go/tailrisk/credit/internal/check"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// Check is credit.Check.
func Check(r io.Reader, s portfolio.ReadSettings) (*portfolio.Reconciliation, error) {
	t, err := readLoans(r, s, true)
	if err != nil {
		return nil, err
	}
	exposures := t.p.Exposures
	c := &portfolio.Reconciliation{Rows: len(exposures), Skipped: t.tally.skipped, Assumptions: append(t.p.Assumptions, t.p.Defaults()...), Warnings: t.p.Warnings}
	for _, fault := range t.faults {
		c.Faults = append(c.Faults, fault.err)
	}
	c.Faults = append(c.Faults, t.Refusals()...)
	c.Doubts = len(t.Refusals())
	obligors := check.FirstSeen{N: len(exposures), Name: func(i int) string { return exposures[i].Obligor }}
	for i := range exposures {
		e := &exposures[i]
		loans := int64(e.Loans())
		c.Loans += loans
		if obligors.Add(i) == i {
			c.Obligors += loans
		}
		amount := e.TotalEAD()
		c.Exposure += amount
		c.MeanLoss += amount * e.PD * e.LGD
		if e.PD == 1 {
			c.Defaulted += amount
		}
	}
	return c, nil
}
