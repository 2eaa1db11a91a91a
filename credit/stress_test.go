package credit_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/trial"
)

func near(t *testing.T, name string, e ci.Estimate, truth, limit float64) {
	t.Helper()
	if err := trial.Agrees(e.Value, max(e.StdErr, 1e-9), truth, limit); err != nil {
		t.Errorf("%s: %v", name, err)
	}
}

func TestKnownStressesAgree(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	p := portfolioIn(t, caseDir("tape"))
	_, exact := tapeExtras(t)
	for name, given := range map[string]map[string]float64{"energy=-2.5": {"Energy": -2.5}, "energy=-2,banks=-3": {"energy": -2, "banks": -3}} {
		if p.Given = given; len(given) == 1 && !*long {
			continue
		}
		r, want := mustReport(t, p, credit.Settings{N: 30_000}), exact[name].at(0.999)
		l := r.Levels[0]
		near(t, name+" VaR", l.VaR, want.VaR, 0.0007*want.VaR)
		near(t, name+" ES", l.ES, want.ES, 0.0005*want.ES)
		if t.Log(name, l.VaR, want.VaR, l.ES, want.ES, r.ExpectedLoss); math.Abs(r.ExpectedLoss/exact[name].ExpectedLoss-1) > 2e-6 || l.Bridge != nil || len(r.Warnings) > 0 {
			t.Errorf("%s: the expected loss is %v, want %v; warnings %v", name, r.ExpectedLoss, exact[name].ExpectedLoss, r.Warnings)
		}
	}
}

func TestEveryFactorGiven(t *testing.T) {
	p := portfolioIn(t, caseDir("lumpy"))
	want := figuresOf(lawGiven(p, -2), 0.999)
	p.Given = map[string]float64{p.Factors.Names[0]: -2}
	r := mustReport(t, p, credit.Settings{N: 20_000, Detail: true})
	near(t, "ES", r.Levels[0].ES, want.at(0.999).ES, 0.005*want.at(0.999).ES)
	if math.Abs(r.ExpectedLoss/want.ExpectedLoss-1) > 1e-6 || r.Detail.Typical.Factors[0].Mean.Value != -2 {
		t.Errorf("the expected loss is %v, want %v; typically %v", r.ExpectedLoss, want.ExpectedLoss, r.Detail.Typical)
	}
	for want, given := range map[string]map[string]float64{"want one of": {"nothing": 1}, "from -6 to 6": {p.Factors.Names[0]: math.NaN()}} {
		p.Given = given
		if _, err := p.Model(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: %v", given, err)
		}
	}
}

func TestHowALossComesAbout(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	for _, p := range []*credit.Portfolio{granularChanges(t).base.portfolio, twistedChanges(t).base.portfolio} {
		for i := range p.Exposures {
			if e := &p.Exposures[i]; e.Obligor == "" && e.Count == 0 {
				e.Obligor = fmt.Sprint(i)
			}
		}
		x := convolved(t, p, 0.9995).Levels[0].VaR
		tail := mustReport(t, p, credit.Settings{N: 30_000, Loss: &x}).Loss
		name := tail.Defaulters[0]
		without := edited(p, func(e *credit.Exposure) {
			if e.Obligor == name.Name {
				e.EAD = 0
			}
		})
		riskiest := p.Exposures[slices.IndexFunc(p.Exposures, func(e credit.Exposure) bool { return e.Obligor == name.Name })]
		var chance, factor, survives float64
		for z := -9.0; z <= 7; z += 1.0 / 16 {
			beyond := func(law []float64) float64 {
				return floats.Sum(law[min(int(x)+1, len(law)):]) * distuv.UnitNormal.Prob(z) / 16
			}
			mass := beyond(lawGiven(p, z))
			chance, factor, survives = chance+mass, factor+z*mass, survives+(1-pdGiven(riskiest, z))*beyond(lawGiven(without, z))
		}
		near(t, "probability", tail.Probability, chance, 0.02*chance)
		near(t, "factor", tail.Factors[0].Mean, factor/chance, 0.03)
		near(t, name.Name, name.Probability, 1-survives/chance, 0.01)
	}
}

func stepsOf(t *testing.T, r *credit.Report, level int) map[string]ci.Estimate {
	steps, rest := map[string]ci.Estimate{}, r.Levels[level].EC.Value-r.BaselCapital
	for _, s := range r.Levels[level].Bridge {
		steps[s.Name], rest = s.EC, rest-s.EC.Value
	}
	if math.Abs(rest) > 1e-9*r.BaselCapital {
		t.Errorf("the bridge %v leaves %v", steps, rest)
	}
	return steps
}

// Each step is checked against the exact figures of the simpler book that it leads to.
func TestBridge(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	c := namedCase(t, "lumpy")
	r := mustReport(t, edited(c.portfolio, func(e *credit.Exposure) { e.Maturity = 3 }), credit.Settings{N: 30_000, Levels: []float64{0.99, 0.999}})
	for k, l := range r.Levels {
		var largePool float64
		for _, e := range c.portfolio.Exposures {
			largePool += e.EAD * e.LGD * pdGiven(e, -distuv.UnitNormal.Quantile(l.Level))
		}
		steps := stepsOf(t, r, k)
		near(t, "names", steps["name concentration"], c.at(l.Level).VaR-largePool, 0.02*c.at(l.Level).VaR)
		if !(steps["maturity"].Value < 0) || steps["diversification"].Hi != 0 || steps["LGD"].Hi != 0 || (steps["confidence level"].Value < 0) != (l.Level == 0.99) {
			t.Errorf("at %v the steps are %v", l.Level, steps)
		}
	}

	c = namedCase(t, "islands")
	p := edited(c.portfolio, func(e *credit.Exposure) { e.LGDStdDev, e.LGDRho = 0.2, 0.2 })
	gaussian := mustReport(t, p, credit.Settings{N: 20_000, Seed: 1}).Levels[0].EC
	p.DoF = 4
	r = mustReport(t, p, credit.Settings{N: 40_000})
	steps, ec := stepsOf(t, r, 0), r.Levels[0].EC
	gap := ci.Difference(ci.Difference(ec, gaussian, 0), steps["copula"], 0)
	near(t, "copula", gap, 0, 0.02*ec.Value)
	near(t, "LGD", ci.Difference(gaussian, steps["LGD"], 0), c.at(0.999).EC, 0.02*ec.Value)
	if !(steps["diversification"].Hi < 0 && steps["name concentration"].Hi > 0) {
		t.Errorf("the steps are %v", steps)
	}
	if quick := stepsOf(t, mustReport(t, p, credit.Settings{RelErr: 0.02}), 0); len(quick) != 3 {
		t.Errorf("a quick run has the steps %v", quick)
	}
}

func TestBodyOfTheLoss(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	p := granularChanges(t).base.portfolio
	r, law := mustReport(t, p, credit.Settings{N: 30_000}), lossLaw(p)
	var variance float64
	for loss, mass := range law {
		variance += mass * math.Pow(float64(loss)-r.ExpectedLoss, 2)
	}
	near(t, "deviation", r.StdDev, math.Sqrt(variance), 0.02*math.Sqrt(variance))
	for _, q := range r.Quantiles {
		want := figuresOf(law, q.At).Levels[0].VaR
		near(t, "quantile", q.Estimate, want, 1+0.05*want)
	}
	if len(r.Quantiles) != 5 {
		t.Errorf("the quantiles are %v", r.Quantiles)
	}
}

func TestSeveralBreakdowns(t *testing.T) {
	c := namedCase(t, "sectors")
	c.portfolio.LabelNames = []string{"desk"}
	p := edited(c.portfolio, func(e *credit.Exposure) { e.Labels = []string{e.ID[len(e.ID)-1:]} })
	r := mustReport(t, p, credit.Settings{N: 20_000, Breakdowns: []string{"sector", "desk"}, AllocateByES: true})
	l := r.Levels[0]
	for _, part := range l.Breakdowns[0].Contributions {
		want := c.at(0.999).BySector[part.Name]
		near(t, part.Name, part.ES, want, 0.02*want)
		near(t, part.Name+" capital", part.EC, (want-part.ExpectedLoss)/(c.at(0.999).ES-c.ExpectedLoss)*c.at(0.999).EC, 0.02*want)
	}
	var capital, exposure float64
	for _, part := range l.Contributions {
		capital, exposure = capital+part.EC.Value, exposure+part.Exposure
	}
	if r.By != "desk" || len(l.Contributions) != 10 || math.Abs(capital/l.EC.Value-1) > 1e-9 || exposure != r.Exposure {
		t.Errorf("by %s, %d parts have a capital of %v and an exposure of %v", r.By, len(l.Contributions), capital, exposure)
	}
}

func TestChangedPortfolioLosesItsHash(t *testing.T) {
	hashes := func(change func(p *credit.Portfolio)) (has [2]bool) {
		p := portfolioIn(t, caseDir("islands"))
		change(p)
		for k, in := range mustReport(t, p, credit.Settings{Method: credit.Crude, N: 100, RelErr: 0.5}).Inputs {
			has[k] = in.SHA256 != ""
		}
		return has
	}
	for k, c := range []struct {
		change func(p *credit.Portfolio)
		want   [2]bool
	}{
		{func(p *credit.Portfolio) { p.DoF = 5 }, [2]bool{true, true}},
		{func(p *credit.Portfolio) { p.Exposures[7].PD *= 1 + 1e-15 }, [2]bool{false, true}},
		{func(p *credit.Portfolio) { p.Exposures = p.Exposures[1:] }, [2]bool{false, true}},
		{func(p *credit.Portfolio) { p.Factors.Corr[0][1], p.Factors.Corr[1][0] = 0.1, 0.1 }, [2]bool{true, false}},
	} {
		if got := hashes(c.change); got != c.want {
			t.Errorf("change %d leaves the hashes %v, want %v", k, got, c.want)
		}
	}
}

func TestSharedLGDUndoesTheCutIntoRows(t *testing.T) {
	loan := credit.Exposure{Obligor: "a", EAD: 100, PD: 0.002, LGD: 0.45, LGDStdDev: 0.25, Rho: 0.2}
	law := distuv.Beta{Alpha: 0.45 * 2.96, Beta: 0.55 * 2.96}
	loan.EAD /= 10
	p := bookOf(slices.Repeat([]credit.Exposure{loan}, 10))
	near(t, "VaR", mustReport(t, p, credit.Settings{N: 30_000, Level: 0.9998}).Levels[0].VaR, 100*law.Quantile(0.9), 1)
}
