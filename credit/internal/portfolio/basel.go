package portfolio

import "math"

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
	case "", "corporate", "corporates":
		return assetClass{"corporate", 0.24, 0.12, 50}, true
	case "sovereign", "sovereigns":
		return assetClass{"sovereign", 0.24, 0.12, 50}, true
	case "bank", "banks", "institution", "institutions":
		return assetClass{"bank", 0.24, 0.12, 50}, true
	case "large_financial", "unregulated_financial":
		return assetClass{"large financial", 1.25 * 0.24, 1.25 * 0.12, 50}, true
	case "hvcre":
		return assetClass{"high-volatility commercial real estate", 0.30, 0.12, 50}, true
	case "residential_mortgage", "residential_mortgages", "mortgage", "mortgages":
		return assetClass{"residential mortgage", 0.15, 0.15, 0}, true
	case "qualifying_revolving", "revolving", "qrre":
		return assetClass{"qualifying revolving", 0.04, 0.04, 0}, true
	case "other_retail", "retail_other", "retail":
		return assetClass{"other retail", 0.16, 0.03, 35}, true
	}
	return assetClass{}, false
}

func KnownAssetClass(name string) bool {
	_, ok := AssetClassOf(name)
	return ok
}
