package portfolio

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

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
