package portfolio

import (
	"math"
	"testing"
)

// riskWeight returns 12.5·K in percent, at an LGD of 45%.
func riskWeight(e Exposure) float64 {
	e.EAD, e.Count, e.LGD, e.Rho = 25, 4, 0.45, 0.9
	return 12.5 * (&Portfolio{Exposures: []Exposure{e}}).BaselCapital().Capital
}

// The weights are the Basel Committee's illustrative ones, for a maturity of 2.5 years.
func TestBaselRiskWeights(t *testing.T) {
	for _, c := range []struct {
		class             string
		pd, sales, weight float64
	}{
		{"", 0.001, 0, 29.65}, {"corporate", 0.01, 0, 92.32}, {"corporate", 0.2, 0, 238.23}, {"corporate", 1, 0, 0},
		{"residential_mortgage", 0.01, 0, 56.40}, {"other_retail", 0.01, 0, 45.77}, {"qualifying_revolving", 0.01, 0, 17.22},
		{"corporate", 0.0005, 0, 19.65}, {"corporate", 0.0003, 0, 19.65}, {"bank", 0, 0, 19.65}, {"sovereign", 0.0003, 0, 14.44}, {"sovereign", 0, 0, 0},
		{"corporate", 0.01, 5, 72.40}, {"corporate", 0.01, 1, 72.40}, {"corporate", 0.01, 50, 92.32}, {"bank", 0.01, 5, 92.32},
	} {
		if got := riskWeight(Exposure{PD: c.pd, AssetClass: c.class, Sales: c.sales}); !(math.Abs(got-c.weight) <= 0.006) {
			t.Errorf("%+v: risk weight %v%%", c, got)
		}
	}
	if got, want := riskWeight(Exposure{PD: 0.01, Matured: true}), riskWeight(Exposure{PD: 0.01, Maturity: 1}); got != want || !(want < 80) {
		t.Errorf("an overdue loan weighs %v%%, want the %v%% of one year", got, want)
	}
}
