package basel

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// The risk weights are the illustrative ones of Basel II (2006), Annex 5, at a
// PD of 1% and an LGD of 45%, with a maturity of 2.5 years for corporates.
func TestBaselRhoGivesThePublishedRiskWeights(t *testing.T) {
	const pd, lgd = 0.01, 0.45
	for name, want := range map[string]float64{"corporate": 92.32, "mortgage": 56.40, "qrre": 17.22, "other_retail": 45.77} {
		class, _ := ClassOf(name)
		rho, n := class.Rho(pd, 0), distuv.UnitNormal
		k := lgd * (n.CDF((n.Quantile(pd)+math.Sqrt(rho)*n.Quantile(0.999))/math.Sqrt(1-rho)) - pd)
		if name == "corporate" {
			k /= 1 - 1.5*math.Pow(0.11852-0.05478*math.Log(pd), 2)
		}
		if got := 1250 * k; !(math.Abs(got-want) <= 0.005) {
			t.Errorf("%s: risk weight %.3f%%, want %v%%", name, got, want)
		}
	}
}

func TestEveryListedAssetClassHasItsBounds(t *testing.T) {
	want := [][2]float64{{.24, .12}, {.24, .12}, {.24, .12}, {.3, .15}, {.3, .12}, {.15, .15}, {.04, .04}, {.16, .03}}
	for i, name := range strings.Split(classNames, ", ") {
		class, _ := ClassOf(name)
		if got := [2]float64{class.Rho(0, 0), class.Rho(1, 0)}; got != want[i] {
			t.Errorf("%s: rho at a PD of 0 and 1 is %v, want %v", name, got, want[i])
		}
	}
}

func TestFormulasAtTheirPoles(t *testing.T) {
	for pd, want := range map[float64]float64{0.01: 1, 0.0001: 0} {
		if got := StressedPD(pd, 1, 3); got != want {
			t.Errorf("with rho 1, a PD of %v is stressed to %v, want %v", pd, got, want)
		}
	}
	if got := MaturityFactor(2.9e-6, 30); !(1 < got && got < 16) {
		t.Errorf("maturity factor at the pole = %v", got)
	}
}
