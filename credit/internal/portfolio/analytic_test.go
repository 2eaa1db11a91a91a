package portfolio

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// The risk weights, 12.5·K, are the Basel Committee's illustrative ones for an
// LGD of 45% and a maturity of 2.5 years.
func TestBaselRiskWeights(t *testing.T) {
	for _, c := range []struct {
		class      string
		pd, weight float64
	}{
		{"", 0.001, 29.65}, {"corporate", 0.01, 92.32}, {"corporate", 0.2, 238.23}, {"corporate", 1, 0}, {"corporate", 0, 0},
		{"residential_mortgage", 0.01, 56.40}, {"other_retail", 0.01, 45.77}, {"qualifying_revolving", 0.01, 17.22},
	} {
		p := Portfolio{Exposures: []Exposure{{EAD: 25, Count: 4, PD: c.pd, LGD: 0.45, Rho: 0.9, Maturity: 2.5, AssetClass: c.class}}}
		capital, _ := p.BaselCapital()
		if got := 12.5 * capital; !(math.Abs(got-c.weight) <= 0.005) {
			t.Errorf("%q at a PD of %v: risk weight %v%%, want %v%%", c.class, c.pd, got, c.weight)
		}
	}
	if got := maturityFactor(2.9e-6, 30); !(1 < got && got < 16) {
		t.Errorf("maturity factor at the pole = %v", got)
	}
}

func TestLargePoolInvertsVasicekCDF(t *testing.T) {
	const pd, rho = 0.02, 0.36
	factors := &Factors{Names: []string{"a", "b"}, Corr: [][]float64{{1, -0.5}, {-0.5, 1}}}
	for name, p := range map[string]Portfolio{
		"rho":      {Exposures: []Exposure{{EAD: 0.5, Count: 4, LGD: 0.5, PD: pd, Rho: rho}}},
		"loadings": {Exposures: []Exposure{{EAD: 1, LGD: 1, PD: pd, Loadings: []float64{0.6, 0.6}}}, Factors: factors},
	} {
		levels, n := []float64{0.5, 0.999}, distuv.UnitNormal
		for k, x := range p.LargePool(levels) {
			if got := n.CDF((math.Sqrt(1-rho)*n.Quantile(x) - n.Quantile(pd)) / math.Sqrt(rho)); !(math.Abs(got-levels[k]) < 1e-12) {
				t.Errorf("%s: F(%v) = %v, want %v", name, x, got, levels[k])
			}
		}
	}
	for pd, want := range map[float64]float64{0.01: 1, 0.0001: 0} {
		if got := stressedPD(pd, 1, 3); got != want {
			t.Errorf("with rho 1, a PD of %v is stressed to %v, want %v", pd, got, want)
		}
	}
}

func TestAddOnMeaning(t *testing.T) {
	two := []Exposure{{Sector: "a"}, {Sector: "b"}}
	books := map[string]Portfolio{
		"diversification": {Exposures: two, Factors: &Factors{Names: []string{"a", "b"}}},
		"t copula":        {Exposures: two, DoF: 4},
		"downturn":        {Exposures: []Exposure{{LGDStdDev: 0.1, LGDRho: 0.1}}},
		"spread":          {Exposures: []Exposure{{LGDStdDev: 0.1}}},
	}
	for name, p := range books {
		for word := range books {
			if got := p.AddOnMeaning(); strings.Contains(got, word) != (word == name) {
				t.Errorf("%s: %q is wrong about %q", name, got, word)
			}
		}
	}
}
