package portfolio

import (
	"cmp"
	"fmt"
	"math"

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
//	K = LGD·(stressedPD at 99.9% - PD)·maturityFactor,
//
// with the correlation of each asset class, whatever the exposure's own. K is 0
// in default. LGDs are taken as given, and short positions are left out.
func (p *Portfolio) BaselCapital() BaselCapital {
	z := normal.Quantile(0.999)
	var capital, atOneYear, unfloored numeric.Sum
	for i := range p.Exposures {
		e := &p.Exposures[i]
		if e.EAD < 0 {
			continue
		}
		unexpected := func(pd float64) float64 {
			return RowExposure(e) * e.LGD * max(stressedPD(pd, e.BaselRho(pd), z)-pd, 0)
		}
		pd, k := e.PD, unexpected(e.PD)
		unfloored = unfloored.Plus(k)
		class, _ := AssetClassOf(e.AssetClass)
		if pd < baselLeastPD && class.Name != "sovereign" {
			pd, k = baselLeastPD, unexpected(baselLeastPD)
		}
		atOneYear = atOneYear.Plus(k)
		if !class.isRetail() && !e.Matured {
			k *= maturityFactor(pd, cmp.Or(e.Maturity, baselMaturity))
		}
		capital = capital.Plus(k)
	}
	return BaselCapital{capital.Value(), atOneYear.Value(), unfloored.Value()}
}

// maturityFactor returns (1 + (M - 2.5)·b)/(1 - 1.5·b), where
// b = (0.11852 - 0.05478·ln PD)² and M is held between 1 and 5 years.
func maturityFactor(pd, years float64) float64 {
	if years <= 1 {
		return 1
	}
	const leastPD = 1e-5 // the formula has a pole at a PD of 2.9e-6
	b := 0.11852 - 0.05478*math.Log(max(pd, leastPD))
	b *= b
	return (1 + (min(years, 5)-2.5)*b) / (1 - 1.5*b)
}

// BaselMaturity says which maturity the Basel capital takes where none is given,
// or returns "" if it needs none.
func (p *Portfolio) BaselMaturity() string {
	lacking := 0
	for i := range p.Exposures {
		e := &p.Exposures[i]
		if class, _ := AssetClassOf(e.AssetClass); e.Maturity == 0 && !e.Matured && !class.isRetail() {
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
