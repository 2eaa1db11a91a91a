package ask

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

// A pool this large has Vasicek's law, and its tail is that of its factor.
func TestDetailOfLargePool(t *testing.T) {
	const loans, pd, rho = 10_000_000, 0.02, 0.2
	p := &portfolio.Portfolio{
		Factors:   &portfolio.Factors{Names: []string{"unused", "used"}, Corr: [][]float64{{1, 0.3}, {0.3, 1}}},
		Exposures: []portfolio.Exposure{{EAD: 1, Count: loans, PD: pd, LGD: 1, Rho: rho, Sector: "used"}},
	}
	n := distuv.UnitNormal
	for method, rarest := range map[report.Method][2]float64{report.Adaptive: {0, 1e-5}, report.Crude: {1e-4, 1e-2}} {
		r := reportOf(t, p, options{Method: method, Detail: true, N: 20_000})
		d := r.Detail
		if len(d.Exceedance) < 20 || len(d.Convergence) < 5 {
			t.Fatalf("%v: detail = %+v", method, d)
		}
		for _, point := range d.Exceedance[1:] {
			e, want := point.Estimate, n.CDF((n.Quantile(pd)-math.Sqrt(1-rho)*n.Quantile(point.At/loans))/math.Sqrt(rho))
			if !(math.Abs(e.Value-want) <= 4*e.StdErr && e.Hi <= 2*e.Lo) {
				t.Errorf("%v: P(loss > %v) = %v, want %v", method, point.At, e, want)
			}
		}
		if end := d.Exceedance[len(d.Exceedance)-1].Estimate.Value; !(rarest[0] < end && end < rarest[1]) {
			t.Errorf("%v: the curve ends at %v, want within %v", method, end, rarest)
		}
		if last := d.Convergence[len(d.Convergence)-1]; last.At != 20_000 || last.Estimate.Value != r.Levels[0].ES.Value {
			t.Errorf("%v: convergence ends at %v, want the report's ES", method, last)
		}
		if method == report.Crude {
			if len(d.Scenarios) > 0 {
				t.Errorf("a crude run has scenarios %v", d.Scenarios)
			}
			continue
		}
		// The factor's mean in its worst 0.1% is -3.37.
		if !slices.Equal(d.Factors, []string{"used"}) || len(d.Scenarios) != 1 || !(math.Abs(d.Scenarios[0].Factors[0]+3.37) < 0.35) || d.Scenarios[0].Shock != 1 {
			t.Errorf("factors %v, scenarios %v; want one near -3.37", d.Factors, d.Scenarios)
		}
	}
}

func TestScenariosAreInFactorsNotComponents(t *testing.T) {
	p := &portfolio.Portfolio{Factors: &portfolio.Factors{Names: []string{"small", "large"}, Corr: [][]float64{{1, 0.5}, {0.5, 1}}}, Exposures: []portfolio.Exposure{
		{EAD: 1, Count: 10, PD: 0.02, LGD: 1, Rho: 0.2, Sector: "small"},
		{EAD: 1, Count: 100_000, PD: 0.02, LGD: 1, Rho: 0.2, Sector: "large"},
	}}
	x := reportOf(t, p, options{Detail: true, N: 20_000}).Detail.Scenarios[0].Factors
	if !(math.Abs(x[1]+3.37) < 0.35 && math.Abs(x[0]-x[1]/2) < 0.25) {
		t.Errorf("factors = %v, want about -1.7 and -3.4", x)
	}
}
