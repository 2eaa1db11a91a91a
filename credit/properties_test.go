package credit_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/trial"
)

// generatedBook has a pool and some names, of which the first is large, with random and tied LGDs.
// Odd seeds are marked to market.
func generatedBook(t *testing.T, seed uint64) *credit.Portfolio {
	rng := rand.New(rand.NewPCG(seed, 25))
	p := fewBonds(t, 5+rng.IntN(20), 3*seed)
	if seed%2 == 0 {
		p.Curves = nil
	}
	for i := range p.Exposures {
		e := &p.Exposures[i]
		e.ID, e.Obligor, e.EAD, e.LGDStdDev, e.LGDRho = fmt.Sprint("loan ", i), fmt.Sprint("firm ", i), e.EAD/10, 0.25*rng.Float64(), 0.4*rng.Float64()
	}
	p.Exposures[0].EAD, p.Exposures[0].Rating, p.Exposures[0].LGDStdDev = 100, "BB", 0.25
	return edited(p, nil, credit.Exposure{ID: "pool", EAD: 1, Count: 500, LGD: 0.45, Rho: 0.15, Rating: "BB", Coupon: 0.05, Maturity: 3})
}

// generatedBooks returns how many to try.
func generatedBooks(quick uint64) uint64 {
	if *long {
		return 30
	}
	return quick
}

// same checks that two independent estimates agree, and that their errors are at most 1% of the scale.
func same(t *testing.T, name string, a, b ci.Estimate, scale float64) {
	t.Helper()
	if err := trial.Agrees(a.Value, math.Hypot(a.StdErr, b.StdErr)+1e-9*scale, b.Value, 0.01*scale); err != nil {
		t.Errorf("%s: %v", name, err)
	}
}

func TestWhatLeavesTheRiskAlone(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	for seed := range generatedBooks(2) {
		p, rng := generatedBook(t, seed), rand.New(rand.NewPCG(seed, 1))
		large := p.Exposures[0]
		cut := edited(p, nil)
		for k := range 4 {
			piece := large
			piece.ID, piece.EAD = fmt.Sprint("piece ", k), large.EAD*rng.Float64()/4
			cut.Exposures[0].EAD -= piece.EAD
			cut.Exposures = append(cut.Exposures, piece)
		}
		shuffled := edited(p, nil)
		rng.Shuffle(len(p.Exposures), func(i, j int) {
			shuffled.Exposures[i], shuffled.Exposures[j] = shuffled.Exposures[j], shuffled.Exposures[i]
		})
		bond := large
		bond.ID, bond.Obligor, bond.EAD = "bond", "hedged", 300
		protection := bond
		protection.ID, protection.EAD = "protection", -bond.EAD
		lost := credit.Exposure{ID: "lost", EAD: 50, PD: 1, LGD: 0.8}

		s := credit.Settings{N: 20_000, RelErr: 1e-9, Seed: seed, By: "id", AllocateByES: seed%3 == 0}
		was := mustReport(t, p, s)
		s.Seed += 100
		for name, q := range map[string]*credit.Portfolio{"cut": cut, "shuffled": shuffled, "hedged": edited(p, nil, bond, protection), "lost": edited(p, nil, lost)} {
			is, certain, exposure := mustReport(t, q, s), 0.0, was.Exposure
			if name == "lost" {
				exposure += lost.EAD
				if p.Curves == nil { // or it has been written down already
					certain = lost.EAD * lost.LGD
				}
			}
			name = fmt.Sprint("book ", seed, ", ", name)
			a, b := is.Levels[0], was.Levels[0]
			same(t, name+": ES", a.ES, b.ES.Plus(certain), b.ES.Value)
			same(t, name+": capital", a.EC, b.EC, b.ES.Value)
			if math.Abs(is.ExpectedLoss-certain-was.ExpectedLoss) > 1e-6*was.ExpectedLoss || math.Abs(is.Exposure-exposure) > 1e-9 {
				t.Errorf("%s: the expected loss goes from %v to %v, and the exposure from %v to %v", name, was.ExpectedLoss, is.ExpectedLoss, was.Exposure, is.Exposure)
			}
			if !strings.HasSuffix(name, "hedged") && math.Abs(is.BaselCapital/was.BaselCapital-1) > 1e-12 {
				t.Errorf("%s: the Basel capital goes from %v to %v", name, was.BaselCapital, is.BaselCapital)
			}
			if k := slices.IndexFunc(a.Contributions, func(c credit.Contribution) bool { return c.Name == "lost" }); k >= 0 && (a.Contributions[k].EC.Lo != 0 || a.Contributions[k].EC.Hi != 0) {
				t.Errorf("%s: the certain loss has the capital %v", name, a.Contributions[k].EC)
			}
		}
	}
}

// A further row is added as a deal, by a what-if that gives it its amount, by a comparison, and to the tape.
func TestDealWhatIfAndRerunAgree(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	for seed := range generatedBooks(1) {
		p := generatedBook(t, seed)
		row := p.Exposures[0]
		switch row.ID = "deal"; seed % 5 {
		case 0:
			row.EAD = -row.EAD
		case 1:
			row.EAD = 8
		case 2:
			row.Obligor, row.EAD = "new", 400
		case 3:
			row.EAD, row.Maturity = -row.EAD, 0.25
		case 4:
			row.Obligor, row.EAD, row.Rating = "new", 10, "B"
		}
		empty := row
		empty.EAD = 0
		deal := edited(p, nil)
		deal.Exposures = []credit.Exposure{row}
		s := credit.Settings{N: 20_000, RelErr: 1e-9, Seed: seed}
		after := mustReport(t, edited(p, nil, row), s)
		s.Seed, s.Deals, s.Compare = seed+100, deal, edited(p, nil, row)
		before := mustReport(t, p, s)
		s.Deals, s.Compare, s.WhatIfs = nil, nil, &credit.WhatIfs{Edits: []credit.Edit{{Scenario: "lend", Where: "id=deal", Column: "ead", Action: "set", Value: row.EAD}}}
		a, b := after.Levels[0], before.Levels[0]
		for _, c := range append(before.Changes, mustReport(t, edited(p, nil, empty), s).Changes[0]) {
			name, scale := fmt.Sprint("book ", seed, ", ", c.Kind), max(a.ES.Value, b.ES.Value)
			same(t, name+": ES", c.Levels[0].ES, ci.Difference(a.ES, b.ES, 0), scale)
			same(t, name+": VaR", c.Levels[0].VaR, ci.Difference(a.VaR, b.VaR, 0), 2*scale)
			if want := after.ExpectedLoss - before.ExpectedLoss; math.Abs(c.ExpectedLoss-want) > 1e-6*before.ExpectedLoss {
				t.Errorf("%s changes the expected loss by %v, want %v", name, c.ExpectedLoss, want)
			}
		}
	}
}

// Protection of a month is renewed with the loans of a month, and no further.
func TestProtectionIsRenewedUpToTheLoans(t *testing.T) {
	const month, pd = 1.0 / 12, 0.02
	transitions := &credit.Transitions{Ratings: []string{"BB"}, P: [][]float64{{1 - pd, pd}}}
	row := func(ead, maturity float64) credit.Exposure {
		return credit.Exposure{ID: fmt.Sprint(ead, maturity), Obligor: "x", EAD: ead, LGD: 1, Rho: 0.2, Rating: "BB", Maturity: maturity}
	}
	for _, maturing := range []float64{0, 2, 199, 200, 300} {
		p := &credit.Portfolio{Transitions: transitions, Exposures: []credit.Exposure{row(-200, month), row(maturing, month), row(250, 5)}}
		r, renewed := mustReport(t, p, credit.Settings{N: 5000, By: "id", RelErr: 1e-9}), min(maturing, 200)
		protection := renewed*pd + (200-renewed)*(1-math.Pow(1-pd, month))
		parts := r.Levels[0].Contributions
		if got := parts[slices.IndexFunc(parts, func(c credit.Contribution) bool { return c.Exposure < 0 })].ExpectedLoss; math.Abs(got+protection) > 1e-6 {
			t.Errorf("beside a loan of %v, the protection's expected loss is %v, want %v", maturing, got, -protection)
		}
		near(t, fmt.Sprint("ES beside a loan of ", maturing), r.Levels[0].ES, 250+maturing-renewed, 1)
	}
}

func tapeOf(t *testing.T, text string) *credit.Portfolio {
	t.Helper()
	p, err := credit.Read(strings.NewReader(text), credit.ReadSettings{})
	must(t, err)
	return p
}

func TestDealRaisesItsObligorsBaselRho(t *testing.T) {
	const header, old, deal = "id,obligor,count,ead,pd,lgd\n", "pool,,500,1,0.02,0.45\na,x,1,30,0.1,1\n", "b,x,1,1,0.001,1\n"
	p := tapeOf(t, header+old)
	r := mustReport(t, p, credit.Settings{N: 30_000, Deals: tapeOf(t, header+deal)})
	after := mustReport(t, tapeOf(t, header+old+deal), credit.Settings{N: 30_000, Seed: 1}).Levels[0].ES
	same(t, "ES", r.Changes[0].Levels[0].ES, ci.Difference(after, r.Levels[0].ES, 0), 0.2*after.Value)
}
