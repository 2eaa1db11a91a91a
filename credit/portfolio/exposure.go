package portfolio

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// An Exposure loses EAD·LGD when its asset return falls below the PD quantile
// of its law: the standard normal, unless the portfolio has a DoF. With X the
// factors, C their correlation and ε the exposure's own noise, the return has
// one of two forms, the same throughout a portfolio:
//
//	sqrt(Rho) X_Sector + sqrt(1 - Rho) ε    if Loadings is nil
//	a'X + sqrt(1 - a'Ca) ε                  with a = Loadings
type Exposure struct {
	ID  string  // unique in the portfolio, unless empty
	EAD float64 // exposure at default; below 0 for a short position, which needs Transitions
	PD  float64 // probability of default in a year, from 0 to 1; with Transitions, 0 means its rating's
	LGD float64 // share of EAD that is lost in default, from 0 to 1

	Sector string  // names a factor; only a label beside Loadings, or without Factors
	Rho    float64 // asset correlation, from 0 to 1; 0 beside Loadings

	Loadings []float64 // one for each of Factors.Names, with a'Ca at most 1

	// Obligor, unless empty, joins the exposures that share one return. Their
	// systematic risk must agree; each keeps its own PD.
	Obligor string
	// Count, if above 1, makes the row a pool of that many like loans, each with
	// this EAD and a return of its own.
	Count int

	// LGDStdDev, if above 0, makes the share lost a beta variable with mean LGD.
	LGDStdDev float64
	// LGDRho ties that share to the exposure's systematic factor, so that it rises
	// in a downturn: its normal score is sqrt(LGDRho) times minus the factor, plus
	// noise of its own.
	LGDRho float64

	AssetClass string // for the Basel formulas; empty means corporate
	// Sales are a corporate's yearly sales in millions of euros; 0 means unknown. Below 50
	// they lower its Basel correlation.
	Sales float64

	// Maturity is in years; 0 means none, which the Basel capital takes for 2.5.
	Maturity float64
	// Matured says that the maturity has passed, in place of a Maturity. A loan is then overdue,
	// and at risk up to the horizon. Bought protection has expired, and counts for nothing.
	Matured bool

	Labels []string // one for each of Portfolio.LabelNames

	// The rest are for a portfolio with Transitions. Rating is one of theirs, unless PD is 1.
	Rating string
	// Coupon is the share of EAD, the face value, that is paid each year, for Curves.
	Coupon float64
	// Values, unless nil, are the worth of one loan at the horizon in each rating.
	Values []float64
}

// Loans returns the number of loans in e.
func (e *Exposure) Loans() int { return max(e.Count, 1) }

// TotalEAD returns the EAD of all the loans in e, which is 0 if it has expired.
func (e *Exposure) TotalEAD() float64 {
	if e.Expired() {
		return 0
	}
	return e.EAD * float64(e.Loans())
}

// Resize sets a row's EAD, and its values in proportion.
func (e *Exposure) Resize(ead float64) {
	if e.Values != nil && (e.EAD != 0 || ead == 0) {
		e.Values = floats.ScaleTo(make([]float64, len(e.Values)), ead/cmp.Or(e.EAD, 1), e.Values)
	}
	e.EAD = ead
}

// Like reports whether two rows agree in all but their labels.
func (e *Exposure) Like(other *Exposure) bool {
	n, t := e.content()
	m, u := other.content()
	return n == m && t == u && e.Sales == other.Sales && slices.Equal(e.Loadings, other.Loadings) && slices.Equal(e.Values, other.Values)
}

// content returns the fields of e but its lists and its Sales.
func (e *Exposure) content() ([9]float64, [5]string) {
	maturity := e.Maturity
	if e.Matured {
		maturity = -1
	}
	return [...]float64{e.EAD, e.PD, e.LGD, e.Rho, float64(e.Loans()), e.LGDStdDev, e.LGDRho, maturity, e.Coupon}, [...]string{e.ID, e.Sector, e.Obligor, e.AssetClass, e.Rating}
}
