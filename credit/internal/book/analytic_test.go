package book

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

func TestLargePoolInvertsVasicekCDF(t *testing.T) {
	const pd, rho = 0.02, 0.36
	factors := &portfolio.Factors{Names: []string{"a", "b"}, Corr: [][]float64{{1, -0.5}, {-0.5, 1}}}
	for name, p := range map[string]portfolio.Portfolio{
		"rho":      {Exposures: []portfolio.Exposure{{EAD: 0.5, Count: 4, LGD: 0.5, PD: pd, Rho: rho}}},
		"loadings": {Exposures: []portfolio.Exposure{{EAD: 1, LGD: 1, PD: pd, Loadings: []float64{0.6, 0.6}}}, Factors: factors},
	} {
		levels, n := []float64{0.5, 0.999}, distuv.UnitNormal
		for k, x := range LargePool(&p, levels) {
			if got := n.CDF((math.Sqrt(1-rho)*n.Quantile(x) - n.Quantile(pd)) / math.Sqrt(rho)); !(math.Abs(got-levels[k]) < 1e-12) {
				t.Errorf("%s: F(%v) = %v, want %v", name, x, got, levels[k])
			}
		}
	}
}

func TestAddOnMeaning(t *testing.T) {
	two := []portfolio.Exposure{{Sector: "a"}, {Sector: "b"}}
	books := map[string]portfolio.Portfolio{
		"diversification": {Exposures: two, Factors: &portfolio.Factors{Names: []string{"a", "b"}}},
		"t copula":        {Exposures: two, DoF: 4},
		"downturn":        {Exposures: []portfolio.Exposure{{LGDStdDev: 0.1, LGDRho: 0.1}}},
		"spread":          {Exposures: []portfolio.Exposure{{LGDStdDev: 0.1}}},
	}
	for name, p := range books {
		for word := range books {
			if got := AddOnMeaning(&p); strings.Contains(got, word) != (word == name) {
				t.Errorf("%s: %q is wrong about %q", name, got, word)
			}
		}
	}
}
