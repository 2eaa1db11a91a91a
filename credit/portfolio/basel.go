package portfolio

import (
	"fmt"
	"math"
)

// An assetClass holds the constants of one Basel IRB correlation formula.
type assetClass struct {
	Name        string
	safe, risky float64 // the correlation at a PD of 0, and of 1
	decay       float64 // how fast it moves from one to the other
}

// Rho returns the asset correlation of the IRB approach (Basel Committee on
// Banking Supervision, Basel Framework, CRE31),
//
//	ρ = risky·w + safe·(1 - w),  w = (1 - exp(-decay·pd)) / (1 - exp(-decay)).
func (c assetClass) Rho(pd float64) float64 {
	if c.safe == c.risky {
		return c.safe
	}
	w := math.Expm1(-c.decay*pd) / math.Expm1(-c.decay)
	return c.risky*w + c.safe*(1-w)
}

// AssetClassNames lists, for messages, one name of each class.
const AssetClassNames = "corporate, sovereign, bank, large_financial, hvcre, residential_mortgage, qualifying_revolving, other_retail"

// AssetClassOf returns the class with the given name, which is in lower case
// with underscores between words. No name means corporate.
func AssetClassOf(name string) (assetClass, bool) {
	switch name {
	case "", "corporate", "corporates", "corporate_sme", "sme_corporate", "corporates_sme", "corporates_other", "specialised_lending", "specialized_lending":
		return assetClass{"corporate", 0.24, 0.12, 50}, true
	case "sovereign", "sovereigns", "central_government", "central_governments", "central_governments_and_central_banks", "central_governments_or_central_banks":
		return assetClass{"sovereign", 0.24, 0.12, 50}, true
	case "bank", "banks", "institution", "institutions":
		return assetClass{"bank", 0.24, 0.12, 50}, true
	case "large_financial", "unregulated_financial":
		return assetClass{"large financial", 1.25 * 0.24, 1.25 * 0.12, 50}, true
	case "hvcre":
		return assetClass{"high-volatility commercial real estate", 0.30, 0.12, 50}, true
	case "residential_mortgage", "residential_mortgages", "mortgage", "mortgages", "retail_mortgage", "retail_mortgages", "retail_residential_mortgage",
		"retail_secured_by_real_estate", "retail_secured_by_immovable_property":
		return assetClass{"residential mortgage", 0.15, 0.15, 0}, true
	case "qualifying_revolving", "qualifying_revolving_retail", "retail_revolving", "revolving_retail", "retail_qualifying_revolving", "qrre", "credit_card", "credit_cards":
		return assetClass{"qualifying revolving", 0.04, 0.04, 0}, true
	case "other_retail", "retail_other", "retail", "retail_sme", "sme_retail":
		return assetClass{"other retail", 0.16, 0.03, 35}, true
	}
	return assetClass{}, false
}

// KnownAssetClass reports whether a name is that of one class.
func KnownAssetClass(name string) bool {
	_, ok := AssetClassOf(name)
	return ok
}

// ambiguousClasses are names that a corporate loan and a retail one both go by, with the retail class.
var ambiguousClasses = map[string]string{"revolving": "qualifying_revolving", "revolver": "qualifying_revolving", "sme": "other_retail"}

// AssetClassProblem says what is wrong with a name that is not known, after the field as its subject.
func AssetClassProblem(name string) string {
	if retail, ok := ambiguousClasses[name]; ok {
		return fmt.Sprintf("is %q, which can be a loan to a firm or a retail one: write corporate for the first, or %s for the second", name, retail)
	}
	return fmt.Sprintf("is %.60q, want one of the Basel classes: %s", name, AssetClassNames)
}

func (c assetClass) isRetail() bool {
	return c.Name == "residential mortgage" || c.Name == "qualifying revolving" || c.Name == "other retail"
}

// BaselRho returns the correlation of e's asset class at a PD. A corporate with sales S
// below 50 million euros has 0.04·(1 - (S - 5)/45) less, where S counts as at least 5.
func (e *Exposure) BaselRho(pd float64) float64 {
	class, _ := AssetClassOf(e.AssetClass)
	rho := class.Rho(pd)
	if class.Name == "corporate" && 0 < e.Sales && e.Sales < 50 {
		rho -= 0.04 * (1 - (max(e.Sales, 5)-5)/45)
	}
	return rho
}

// BaselRhos returns the correlation that the formulas give each row. An obligor's rows
// share one return, so all take the highest of theirs: that is prudent, and does not
// depend on their order.
func BaselRhos(rows []Exposure) []float64 {
	obligors := FirstSeen{N: len(rows), Name: func(i int) string { return rows[i].Obligor }}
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
