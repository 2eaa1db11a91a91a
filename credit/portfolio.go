package credit

import (
	"unsafe"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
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

// A Portfolio is a book of exposures. Build one in code, or with [Read].
type Portfolio struct {
	Exposures  []Exposure
	Factors    *Factors // if nil, all sectors share one factor
	LabelNames []string // names of the columns that only describe an exposure

	// DoF, if not 0, gives the returns a Student t copula with this many degrees
	// of freedom: all are divided by one common shock sqrt(χ²/DoF), and default
	// below the PD quantile of the t law. Each PD stays as it is, but defaults
	// cluster more, even with no correlation. 0 is the Gaussian copula.
	DoF float64

	// Given holds factors fixed, by name, at so many standard deviations. The others
	// keep their law given those, and every simulated figure and the expected loss
	// are conditional. With no Factors, the one factor is "common factor".
	Given map[string]float64

	// UnconditionalLGD reads each LGD as the mean over all states of the economy, so that a tie
	// to the factors raises the expected loss. Otherwise it is the mean over defaults, which is
	// what banks estimate, and the expected loss is EAD·PD·LGD.
	UnconditionalLGD bool
	// SeparateLGDs gives each facility's random LGD noise of its own, as with separate
	// collateral. Otherwise an obligor's facilities recover together, so that cutting a
	// loan into rows does not diversify it.
	SeparateLGDs bool

	// Transitions, unless nil, move each rating once a year. With Curves, or with Values
	// in its rows, a loss is the value at the horizon with the rating unchanged, less the
	// value there in the end, which in default is EAD·(1 - LGD). Otherwise only defaults lose.
	Transitions *Transitions
	Curves      *Curves

	// Years, if not 0, is the horizon, and a row can then default only up to its Maturity. If it
	// is 0, loans are renewed to the end of one year, but protection still ends when it expires.
	// Each year has fresh noise, and factors whose correlation with the last year's is
	// Persistence. Given holds in the first year.
	Years       int
	Persistence float64

	Assumptions []string     // what Read supplied where the file was silent, as sentences
	Warnings    []ci.Warning // what Read accepted but doubts
	File        File         // a report drops its hash if the rows have changed since Read
	Ratings     File         // that Read took PDs from, if any

	origin portfolio.Origin
}

// A File identifies an input for audit. It is zero for one built in code.
type File struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"` // of the bytes read, in hexadecimal
}

// Factors are the standard normal variables X that make exposures default
// together.
type Factors struct {
	Names []string // distinct, and not empty

	// Corr is the matrix C, in the order of Names. It must be positive
	// semidefinite, and may be singular. If nil, the factors are independent.
	Corr [][]float64

	Assumptions []string     // what ReadFactors chose or repaired; Read adds them to the portfolio's
	Warnings    []ci.Warning // and what it doubts
	File        File

	asRead portfolio.Fingerprint
}

// The packages beneath this one have twins of these types, since go doc would
// not show the fields of an alias. The rows are shared, not copied; converting
// the pointer proves that the two kinds of row have one layout.

func (p *Portfolio) inner() *portfolio.Portfolio {
	if p == nil {
		return nil
	}
	rows := unsafe.Slice((*portfolio.Exposure)(unsafe.SliceData(p.Exposures)), len(p.Exposures))
	return &portfolio.Portfolio{
		Exposures: rows, Factors: p.Factors.inner(), LabelNames: p.LabelNames, DoF: p.DoF, Assumptions: p.Assumptions,
		Warnings: p.Warnings, File: portfolio.File(p.File), Ratings: portfolio.File(p.Ratings), Origin: p.origin,
		Given: p.Given, UnconditionalLGD: p.UnconditionalLGD, SeparateLGDs: p.SeparateLGDs,
		Transitions: p.Transitions.inner(), Curves: p.Curves.inner(), Years: p.Years, Persistence: p.Persistence,
	}
}

func (f *Factors) inner() *portfolio.Factors {
	if f == nil {
		return nil
	}
	return &portfolio.Factors{Names: f.Names, Corr: f.Corr, Assumptions: f.Assumptions, Warnings: f.Warnings, File: portfolio.File(f.File), AsRead: f.asRead}
}

func outerPortfolio(p *portfolio.Portfolio) *Portfolio {
	rows := unsafe.Slice((*Exposure)(unsafe.SliceData(p.Exposures)), len(p.Exposures))
	return &Portfolio{
		Exposures: rows, Factors: outerFactors(p.Factors), LabelNames: p.LabelNames, Assumptions: p.Assumptions, Warnings: p.Warnings,
		File: File(p.File), Ratings: File(p.Ratings), origin: p.Origin,
	}
}

func outerFactors(f *portfolio.Factors) *Factors {
	if f == nil {
		return nil
	}
	return &Factors{f.Names, f.Corr, f.Assumptions, f.Warnings, File(f.File), f.AsRead}
}
