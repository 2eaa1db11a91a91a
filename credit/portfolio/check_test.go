package portfolio

import (
	"math"
	"strings"
	"testing"
)

// wantErrorWith fails unless err is of this package and has all of the parts.
func wantErrorWith(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.HasPrefix(err.Error(), "credit: ") || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v, want one with %q", err, part)
		}
	}
}

func TestPortfolioCheck(t *testing.T) {
	wantErrorWith(t, (*Portfolio)(nil).Check(), "nil")
	load := func(p *Portfolio, a ...float64) {
		for i := range p.Exposures {
			p.Exposures[i].Rho, p.Exposures[i].Loadings = 0, a
		}
	}
	for want, change := range map[string]func(p *Portfolio, e *Exposure){
		"Exposures is empty":       func(p *Portfolio, _ *Exposure) { p.Exposures = nil },
		"Exposures[1].EAD is -1":   func(_ *Portfolio, e *Exposure) { e.EAD = -1 },
		"Exposures[1].EAD is +Inf": func(_ *Portfolio, e *Exposure) { e.EAD = math.Inf(1) },
		"total overflow":           func(p *Portfolio, e *Exposure) { p.Exposures[0].EAD, e.EAD = 1e308, 1e308 },
		"PD is NaN":                func(_ *Portfolio, e *Exposure) { e.PD = math.NaN() },
		"For 45% write 0.45":       func(_ *Portfolio, e *Exposure) { e.LGD = 45 },
		"Rho is -0.1":              func(_ *Portfolio, e *Exposure) { e.Rho = -0.1 },
		`Sector is "C"`:            func(_ *Portfolio, e *Exposure) { e.Sector = "C" },
		`ID is "x" again`:          func(p *Portfolio, e *Exposure) { p.Exposures[0].ID, e.ID = "x", "x" },
		"Labels has 1 entries":     func(_ *Portfolio, e *Exposure) { e.Labels = []string{"x"} },
		"all exposures or":         func(_ *Portfolio, e *Exposure) { e.Loadings = []float64{0, 0} },
		"1 entries for 2 factors":  func(p *Portfolio, _ *Exposure) { load(p, 0.1) },
		"a'Ca of 1.47":             func(p *Portfolio, _ *Exposure) { load(p, 0.7, 0.7) },
		"a'Ca of NaN":              func(p *Portfolio, _ *Exposure) { load(p, math.NaN(), 0) },
		"Factors is nil":           func(p *Portfolio, _ *Exposure) { load(p, 0, 0); p.Factors = nil },
		"beside Loadings":          func(p *Portfolio, e *Exposure) { load(p, 0, 0); e.Rho = 0.1 },
		"no factor is named":       func(p *Portfolio, _ *Exposure) { p.Factors = &Factors{} },
		`are named "A"`:            func(p *Portfolio, _ *Exposure) { p.Factors.Names[1] = "A" },
		"2 rows for 1 names":       func(p *Portfolio, _ *Exposure) { p.Factors.Names = []string{"A"} },
		"Count is -1":              func(_ *Portfolio, e *Exposure) { e.Count = -1 },
		"in a pool of 2":           func(_ *Portfolio, e *Exposure) { e.Count, e.Obligor = 2, "x" },
		"no beta law":              func(_ *Portfolio, e *Exposure) { e.LGD, e.LGDStdDev = 0.5, 0.5 },
		"LGDStdDev is NaN":         func(_ *Portfolio, e *Exposure) { e.LGDStdDev = math.NaN() },
		"LGDRho is -0.1":           func(_ *Portfolio, e *Exposure) { e.LGDRho = -0.1 },
		"Maturity is 365":          func(_ *Portfolio, e *Exposure) { e.Maturity = 365 },
		`AssetClass is "ships"`:    func(_ *Portfolio, e *Exposure) { e.AssetClass = "ships" },
		"(first in Exposures[0])":  func(p *Portfolio, e *Exposure) { p.Exposures[0].Obligor, e.Obligor = "x", "x" },
		"Rho is 0 here and 1":      func(p *Portfolio, e *Exposure) { p.Exposures[0].Obligor, e.Obligor, e.Sector = "x", "x", "A" },
		"symmetric":                func(p *Portfolio, _ *Exposure) { p.Factors.Corr[0][1] = 0 },
	} {
		p := &Portfolio{
			Exposures: []Exposure{{EAD: 1, PD: 1, LGD: 1, Sector: "A", Rho: 1}, {Sector: "B"}},
			Factors:   &Factors{Names: []string{"A", "B"}, Corr: [][]float64{{1, 0.5}, {0.5, 1}}},
		}
		if err := p.Check(); err != nil {
			t.Fatal(err)
		}
		change(p, &p.Exposures[1])
		wantErrorWith(t, p.Check(), want)
	}
}
