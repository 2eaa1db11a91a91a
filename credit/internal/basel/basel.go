// Package basel holds the formulas of the IRB approach (Basel Committee on Banking
// Supervision, Basel Framework, CRE31 and CRE32).
package basel

import (
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// Level is that of the IRB formula.
const Level = 0.999

// A Class holds the constants of one Basel IRB correlation formula.
type Class struct {
	Name        string
	safe, risky float64 // the correlation at a PD of 0, and of 1
	decay       float64 // how fast it moves from one to the other
}

// Rho returns the asset correlation at a PD,
//
//	ρ = risky·w + safe·(1 - w),  w = (1 - exp(-decay·pd)) / (1 - exp(-decay)).
//
// A corporate with sales S below 50 million euros has 0.04·(1 - (S - 5)/45) less,
// where S counts as at least 5. Sales of 0 are unknown.
func (c Class) Rho(pd, sales float64) float64 {
	if c.safe == c.risky {
		return c.safe
	}
	w := math.Expm1(-c.decay*pd) / math.Expm1(-c.decay)
	rho := c.risky*w + c.safe*(1-w)
	if c.Name == "corporate" && 0 < sales && sales < 50 {
		rho -= 0.04 * (1 - (max(sales, 5)-5)/45)
	}
	return rho
}

// Retail reports whether the class has no maturity adjustment.
func (c Class) Retail() bool {
	return c.Name == "residential mortgage" || c.Name == "qualifying revolving" || c.Name == "other retail"
}

// classNames lists, for messages, one name of each class.
const classNames = "corporate, sovereign, bank, large_financial, hvcre, residential_mortgage, qualifying_revolving, other_retail"

// ClassOf returns the class with the given name, which is in lower case
// with underscores between words. No name means corporate.
func ClassOf(name string) (Class, bool) {
	switch name {
	case "", "corporate", "corporates", "corporate_sme", "sme_corporate", "corporates_sme", "corporates_other", "specialised_lending", "specialized_lending":
		return Class{"corporate", 0.24, 0.12, 50}, true
	case "sovereign", "sovereigns", "central_government", "central_governments", "central_governments_and_central_banks", "central_governments_or_central_banks":
		return Class{"sovereign", 0.24, 0.12, 50}, true
	case "bank", "banks", "institution", "institutions":
		return Class{"bank", 0.24, 0.12, 50}, true
	case "large_financial", "unregulated_financial":
		return Class{"large financial", 1.25 * 0.24, 1.25 * 0.12, 50}, true
	case "hvcre":
		return Class{"high-volatility commercial real estate", 0.30, 0.12, 50}, true
	case "residential_mortgage", "residential_mortgages", "mortgage", "mortgages", "retail_mortgage", "retail_mortgages", "retail_residential_mortgage",
		"retail_secured_by_real_estate", "retail_secured_by_immovable_property":
		return Class{"residential mortgage", 0.15, 0.15, 0}, true
	case "qualifying_revolving", "qualifying_revolving_retail", "retail_revolving", "revolving_retail", "retail_qualifying_revolving", "qrre", "credit_card", "credit_cards":
		return Class{"qualifying revolving", 0.04, 0.04, 0}, true
	case "other_retail", "retail_other", "retail", "retail_sme", "sme_retail":
		return Class{"other retail", 0.16, 0.03, 35}, true
	}
	return Class{}, false
}

// ambiguousClasses are names that a corporate loan and a retail one both go by, with the retail class.
var ambiguousClasses = map[string]string{"revolving": "qualifying_revolving", "revolver": "qualifying_revolving", "sme": "other_retail"}

// ClassProblem says what is wrong with a name that is not known, after the field as its subject.
func ClassProblem(name string) string {
	if retail, ok := ambiguousClasses[name]; ok {
		return fmt.Sprintf("is %q, which can be a loan to a firm or a retail one: write corporate for the first, or %s for the second", name, retail)
	}
	return fmt.Sprintf("is %.60q, want one of the Basel classes: %s", name, classNames)
}

// StressedPD returns the probability of default given that the one factor lies
// z deviations on the adverse side,
//
//	Φ((Φ⁻¹(pd) + sqrt(ρ)·z) / sqrt(1 - ρ)),
//
// as in Vasicek (2002), "The distribution of loan portfolio value".
func StressedPD(pd, rho, z float64) float64 {
	if pd == 0 || pd == 1 {
		return pd
	}
	own := max(math.Sqrt(max(1-rho, 0)), math.SmallestNonzeroFloat64)
	return normal.CDF((normal.Quantile(pd) + math.Sqrt(rho)*z) / own)
}

// MaturityFactor returns (1 + (M - 2.5)·b)/(1 - 1.5·b), where
// b = (0.11852 - 0.05478·ln PD)² and M is held between 1 and 5 years.
func MaturityFactor(pd, years float64) float64 {
	if years <= 1 {
		return 1
	}
	const leastPD = 1e-5 // the formula has a pole at a PD of 2.9e-6
	b := 0.11852 - 0.05478*math.Log(max(pd, leastPD))
	b *= b
	return (1 + (min(years, 5)-2.5)*b) / (1 - 1.5*b)
}
