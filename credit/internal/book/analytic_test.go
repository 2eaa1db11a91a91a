package book

import (
	"math"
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
