package portfolio

import (
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// Curves are forward zero rates, compounded yearly, by rating and by the years from the
// horizon to a payment. A curve is linear between its points and flat beyond.
//
// A row pays its Coupon at yearly steps back from its Maturity, and EAD at the end. What
// it has paid by the horizon is held as cash, and the rest is discounted to it.
type Curves struct {
	Ratings []string
	Years   []float64   // rising
	Rates   [][]float64 // a row for each rating, with a fraction for each of Years

	Provenance
}

// Check reports the first fault of c. The caller says where c came from.
func (c *Curves) Check() error {
	if err := checkRatings(c.Ratings, len(c.Rates), MaxCurves); err != nil {
		return err
	}
	if len(c.Years) == 0 || !numeric.AllFinite(c.Years) || c.Years[0] < 0 || !slices.IsSorted(c.Years) || len(slices.Compact(slices.Clone(c.Years))) < len(c.Years) {
		return fmt.Errorf("the years are %v, want some that rise from 0 or more", c.Years)
	}
	for k, rates := range c.Rates {
		if len(rates) != len(c.Years) || slices.ContainsFunc(rates, func(r float64) bool { return !(-0.5 <= r && r <= 10) }) {
			return fmt.Errorf("the rates of %.60q are %v, want a fraction from -0.5 to 10 for each of the %d years", c.Ratings[k], rates, len(c.Years))
		}
	}
	return nil
}

// RateAt reads a curve, which is linear between its points and flat beyond.
func RateAt(years, rates []float64, t float64) float64 {
	k, _ := slices.BinarySearch(years, t)
	if k == 0 || k == len(years) {
		return rates[max(k-1, 0)]
	}
	return rates[k-1] + (rates[k]-rates[k-1])*(t-years[k-1])/(years[k]-years[k-1])
}
