package portfolio

import (
	"cmp"
	"fmt"

	"github.com/tailrisk-go/tailrisk/credit/internal/basel"
	"github.com/tailrisk-go/tailrisk/credit/internal/check"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// The inputs that the Basel Framework prescribes, in CRE32.
const (
	baselMaturity = 2.5    // years, where a loan has none
	baselLeastPD  = 0.0005 // for all but sovereigns
)

// A BaselCapital is the capital of the IRB approach, and what is left of it as its
// rules are taken away.
type BaselCapital struct {
	Capital   float64
	AtOneYear float64 // with a maturity of one year for every loan
	Unfloored float64 // and with no floor on the PDs either
}

// BaselCapital returns the sum of K·EAD under the IRB approach (Basel Committee
// on Banking Supervision, Basel Framework, CRE31),
//
//	K = LGD·(PD at 99.9% - PD)·maturity adjustment,
//
// with the correlation of each asset class, whatever the exposure's own. K is 0
// in default. LGDs are taken as given, and short positions are left out.
func (p *Portfolio) BaselCapital() BaselCapital {
	z := normal.Quantile(basel.Level)
	var capital, atOneYear, unfloored numeric.Sum
	for i := range p.Exposures {
		e := &p.Exposures[i]
		if e.EAD < 0 {
			continue
		}
		unexpected := func(pd float64) float64 {
			return e.TotalEAD() * e.LGD * max(basel.StressedPD(pd, e.BaselRho(pd), z)-pd, 0)
		}
		pd, k := e.PD, unexpected(e.PD)
		unfloored = unfloored.Plus(k)
		class, _ := basel.ClassOf(e.AssetClass)
		if pd < baselLeastPD && class.Name != "sovereign" {
			pd, k = baselLeastPD, unexpected(baselLeastPD)
		}
		atOneYear = atOneYear.Plus(k)
		if !class.Retail() && !e.Matured {
			k *= basel.MaturityFactor(pd, cmp.Or(e.Maturity, baselMaturity))
		}
		capital = capital.Plus(k)
	}
	return BaselCapital{capital.Value(), atOneYear.Value(), unfloored.Value()}
}

// BaselMaturity says which maturity the Basel capital takes where none is given,
// or returns "" if it needs none.
func (p *Portfolio) BaselMaturity() string {
	lacking := 0
	for i := range p.Exposures {
		e := &p.Exposures[i]
		if class, _ := basel.ClassOf(e.AssetClass); e.Maturity == 0 && !e.Matured && !class.Retail() {
			lacking++
		}
	}
	switch lacking {
	case 0:
		return ""
	case len(p.Exposures):
		return fmt.Sprintf("at a maturity of %v years; for another, give a maturity column or -set maturity=YEARS", baselMaturity)
	}
	return fmt.Sprintf("at a maturity of %v years for the %s with none; for another, fill in the maturity column", baselMaturity, text.Count(lacking, "row"))
}

// BaselRho returns the correlation that the IRB formulas give e's asset class and sales at a PD.
func (e *Exposure) BaselRho(pd float64) float64 {
	class, _ := basel.ClassOf(e.AssetClass)
	return class.Rho(pd, e.Sales)
}

// BaselRhos returns the correlation that the formulas give each row. An obligor's rows
// share one return, so all take the highest of theirs: that is prudent, and does not
// depend on their order.
func BaselRhos(rows []Exposure) []float64 {
	obligors := check.FirstSeen{N: len(rows), Name: func(i int) string { return rows[i].Obligor }}
	rhos := make([]float64, len(rows))
	for i := range rows {
		first := obligors.Add(i)
		rhos[first] = max(rhos[first], rows[i].BaselRho(rows[i].PD))
	}
	for i := range rows {
		rhos[i] = rhos[obligors.Add(i)]
	}
	return rhos
}
