package credit_test

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/floats"
)

func TestStudentCopulaKeepsEachPD(t *testing.T) {
	for _, c := range []struct{ dof, pd, rho float64 }{
		{0.5, 1e-6, 0.2}, {1, 1e-9, 0}, {1, 0.01, 1}, {2.5, 0.5, 0.3}, {4, 0.9, 0.3}, {30, 1e-4, 0.2}, {1e12, 1e-4, 0.2},
	} {
		p := bookOf(loans(1, 1, c.pd, c.rho))
		p.DoF = c.dof
		r, err := adaptive.Probability(t.Context(), modelOf(t, p), 0.5, adaptive.Settings{N: 10_000, Seed: 1})
		must(t, err)
		if e := r.Estimate; !(math.Abs(e.Value-c.pd) <= 4*e.StdErr && e.StdErr < 0.05*c.pd) {
			t.Errorf("%+v: the PD comes out as %v", c, e)
		}
	}
}

func TestDoFIsChecked(t *testing.T) {
	for dof, want := range map[float64]string{-1: "DoF (-dof) is -1", math.Inf(1): "DoF (-dof) is +Inf", math.NaN(): "DoF (-dof) is NaN", 0.01: "PD of 0.001", 1e-300: "PD of 0.001"} {
		p := bookOf(loans(2, 1, 0.001, 0.2))
		p.DoF = dof
		if _, err := p.Model(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("DoF %v: error %v, want one with %q", dof, err, want)
		}
	}
	p := bookOf(loans(1, 1, 1e-300, 1), loans(1, 1, 1-1e-16, 1))
	p.DoF = 1
	if _, err := p.Model(); err != nil {
		t.Errorf("1 degree of freedom is refused: %v", err)
	}
}

func TestReportStatesTheCopula(t *testing.T) {
	p := bookOf(loans(2, 1, 0.01, 0.2))
	for _, p.DoF = range []float64{0, 4.5} {
		data, err := json.Marshal(mustReport(t, p, credit.Settings{N: 1000, Method: credit.Crude}))
		must(t, err)
		for _, text := range []string{`"dof":4.5`, "t copula, whose degrees of freedom are 4.5"} {
			if strings.Contains(string(data), text) != (p.DoF != 0) {
				t.Errorf("DoF %v: wrong about %q: %s", p.DoF, text, data)
			}
		}
	}
}

// Each exposure can be made to default alone, by a direction of its own.
func TestDirectionsAreAdverse(t *testing.T) {
	p := &credit.Portfolio{
		Factors: &credit.Factors{Names: []string{"a", "unused", "b"}, Corr: [][]float64{{1, 0, 0.2}, {0, 1, 0}, {0.2, 0, 1}}},
		Exposures: []credit.Exposure{
			{EAD: 1, PD: 0.01, LGD: 1, Loadings: []float64{1, 0, 0}},
			{EAD: 2, PD: 0.01, LGD: 1, Loadings: []float64{-1, 0, 0}},
			{EAD: 4, PD: 0.01, LGD: 1, Loadings: []float64{0, 0, 1}},
		},
	}
	m := modelOf(t, p)
	spec, err := sampling.SpecOf(m)
	must(t, err)
	var losses []float64
	for _, d := range spec.Directions {
		losses = append(losses, m.Loss(floats.ScaleTo(make([]float64, len(d)), 3, d), batchAt(t, m, 0, 1).Rand))
	}
	if want := []float64{4, 4, 2, 1}; !floats.Equal(losses, want) {
		t.Errorf("the directions lose %v, want %v", losses, want)
	}

	p = bookOf(loans(1000, 1, 0.001, 0))
	p.DoF = 3
	m = modelOf(t, p)
	spec, err = sampling.SpecOf(m)
	must(t, err)
	if len(spec.Directions) != 1 || !(batchAt(t, m, 6*spec.Directions[0][0], 1).Loss[0] > 400) {
		t.Errorf("the directions are %v, want the shock's, far along which half the loans default", spec.Directions)
	}
}
