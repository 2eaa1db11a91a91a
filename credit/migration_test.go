package credit_test

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// creditMetrics has the BBB row of Gupton, Finger and Bhatia's example, and their curve for it.
func creditMetrics() (*credit.Transitions, *credit.Curves) {
	t := &credit.Transitions{Ratings: strings.Fields("AAA AA A BBB BB B CCC")}
	c := &credit.Curves{Ratings: t.Ratings, Years: []float64{1, 2, 3, 4}}
	for range t.Ratings {
		t.P = append(t.P, []float64{0.0002, 0.0033, 0.0595, 0.8693, 0.0530, 0.0117, 0.0012, 0.0018})
		c.Rates = append(c.Rates, []float64{0.0410, 0.0467, 0.0525, 0.0563})
	}
	return t, c
}

func TestCreditMetricsBond(t *testing.T) {
	transitions, curves := creditMetrics()
	p, err := credit.Read(strings.NewReader("rating,ead,lgd,rho,value_AAA,value_AA,value_A,value_BBB,value_BB,value_B,value_CCC\n"+
		"BBB,100,0.4887,0.2,109.37,109.19,108.66,107.55,102.02,98.10,83.64\n"), credit.ReadSettings{Transitions: transitions})
	must(t, err)
	r := mustReport(t, p, credit.Settings{N: 20_000, Levels: []float64{0.99, 0.999}})
	mean := floats.Dot(transitions.P[3], []float64{109.37, 109.19, 108.66, 107.55, 102.02, 98.10, 83.64, 51.13})
	if v := r.Valuation; math.Abs(v.MeanValue-mean) > 1e-9 || math.Abs(mean-107.09) > 0.005 || math.Abs(v.DefaultLoss-0.0018*(107.55-51.13)) > 1e-9 {
		t.Errorf("got %+v, want a mean of %v", v, mean)
	}
	if at99, at999 := r.Levels[0].VaR.Value, r.Levels[1].VaR.Value; math.Abs(at99-9.45) > 1e-9 || math.Abs(at999-56.42) > 1e-9 {
		t.Errorf("VaR is %v and %v, want the falls to B and to default", at99, at999)
	}
	for maturity, want := range map[string]float64{"5": 107.53, "2031-12-31": 107.53, "31/12/2031": 107.53, "0.5": 106, "1.5": 6 + 106/math.Sqrt(1.041), "2028-07-01": 6 + 106/math.Pow(1.041, 182.0/365)} {
		p, err = credit.Read(strings.NewReader("rating,ead,lgd,coupon,maturity\nbbb,100,0.5,6%,"+maturity), credit.ReadSettings{Transitions: transitions, Curves: curves, Date: "2026-12-31"})
		must(t, err)
		if got := mustReport(t, p, credit.Settings{N: 1000, Method: credit.Crude}).Valuation.Value; math.Abs(got-want) > 0.005 {
			t.Errorf("with the maturity %s the value is %v, want %v", maturity, got, want)
		}
	}
}

func TestOneRatingIsTheDefaultModel(t *testing.T) {
	p := portfolioIn(t, caseDir("sectors"))
	rated := edited(p, func(e *credit.Exposure) { e.Rating, e.Values = "only", []float64{e.EAD} })
	rated.Transitions = &credit.Transitions{Ratings: []string{"only"}, P: [][]float64{{0.99, 0.01}}}
	var losses [2][]float64
	for k, book := range []*credit.Portfolio{p, rated} {
		s, err := sampling.Run(t.Context(), modelOf(t, book), sampling.Settings{N: 2000})
		must(t, err)
		mean, _ := s.Mean()
		for loss := range s.Draws() {
			losses[k] = append(losses[k], loss)
		}
		losses[k] = append(losses[k], mean.Value)
	}
	if !floats.EqualApprox(losses[0], losses[1], 1e-12) {
		t.Error("the losses differ")
	}
}

func TestSharesOfBondsAgree(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	r := mustReport(t, portfolioIn(t, caseDir("bonds")), credit.Settings{By: "obligor", N: 30_000, RelErr: 1e-9})
	f, err := os.Open(filepath.Join(caseDir("bonds"), "contributions.csv"))
	must(t, err)
	defer f.Close()
	rows, err := csv.NewReader(f).ReadAll()
	must(t, err)
	shares, wrong := map[string]credit.Contribution{}, 0
	for _, c := range r.Levels[0].Contributions {
		shares[c.Name] = c
	}
	for _, row := range rows[1:] {
		for k, e := range []ci.Estimate{shares[row[0]].ES, shares[row[0]].VaR} {
			if want, _ := strconv.ParseFloat(row[1+k], 64); trial.Agrees(e.Value, e.StdErr, want, 0.15*want) != nil {
				wrong++
				break
			}
		}
	}
	if t.Logf("%d of %d issuers disagree", wrong, len(rows)-1); wrong > 10 {
		t.Error("want at most 0.5%")
	}
}

// awkward returns a small book with large names, an obligor whose rows have ratings and
// maturities of their own, a short position and a pool.
func awkward() *credit.Portfolio {
	p := &credit.Portfolio{Years: 3, Persistence: 0.4, DoF: 6}
	p.Transitions = &credit.Transitions{Ratings: []string{"A", "B", "C"}, P: [][]float64{{0.9, 0.08, 0.02, 0}, {0.1, 0.8, 0.09, 0.01}, {0.02, 0.18, 0.72, 0.08}}}
	add := func(obligor, rating string, ead, pd, maturity float64, count int) {
		p.Exposures = append(p.Exposures, credit.Exposure{
			ID: fmt.Sprint(len(p.Exposures)), Obligor: obligor, Rating: rating, EAD: ead, PD: pd, LGD: 0.6, Rho: 0.15, Maturity: maturity, Count: count,
			Values: []float64{1.07 * ead, 1.01 * ead, 0.83 * ead},
		})
	}
	add("giant", "A", 101, 0, 5, 1)
	add("giant", "A", 43, 0, 1.6, 1)
	add("giant", "B", 37, 0.02, 2.5, 1)
	add("hedged", "B", 59, 0, 4, 1)
	add("hedged", "B", -31, 0, 2, 1)
	add("short", "C", -17, 0, 4, 1)
	add("", "B", 3.3, 0, 7, 20)
	for i := range 36 {
		add("", p.Transitions.Ratings[i%3], 2+float64(i)/3, 0, 0.5+float64(i%5), 1)
	}
	return p
}

// plainPaths draws the loss by the end of each year of a one-factor book with values,
// loan by loan, with a whole number of degrees of freedom.
func plainPaths(p *credit.Portfolio, n int) (losses [][]float64) {
	type loan struct {
		credit.Exposure
		name, start int
		cuts        [][]float64 // by rating: the quantiles from default up, then that of default in a last part of a year
	}
	var loans []loan
	names, student := map[string]int{}, distuv.StudentsT{Sigma: 1, Nu: p.DoF}
	for _, e := range p.Exposures {
		l := loan{Exposure: e, start: slices.Index(p.Transitions.Ratings, e.Rating)}
		for k, row := range p.Transitions.P {
			if row = slices.Clone(row); k == l.start && e.PD > 0 {
				floats.Scale((1-e.PD)/(1-row[3]), row)
				row[3] = e.PD
			}
			var cuts []float64
			for _, below := range []float64{row[3], row[3] + row[2], row[3] + row[2] + row[1], 1 - math.Pow(1-row[3], math.Mod(e.Maturity, 1))} {
				cuts = append(cuts, student.Quantile(min(max(below, 1e-30), 1)))
			}
			l.cuts = append(l.cuts, cuts)
		}
		for c := range e.Count {
			key := cmp.Or(e.Obligor, fmt.Sprint(e.ID, " ", c))
			names[key] = cmp.Or(names[key], len(names)+1)
			l.name = names[key] - 1
			loans = append(loans, l)
		}
	}
	rng, returns, ratings := rand.New(rand.NewPCG(1, 2)), make([]float64, len(names)), make([]int, len(loans))
	losses = make([][]float64, p.Years)
	for range n {
		x := rng.NormFloat64()
		for year := range p.Years {
			var chi, loss float64
			for range int(p.DoF) {
				chi += math.Pow(rng.NormFloat64(), 2) / p.DoF
			}
			for k := range returns {
				returns[k] = (math.Sqrt(0.15)*x + math.Sqrt(0.85)*rng.NormFloat64()) / math.Sqrt(chi)
			}
			for i := range loans {
				l := &loans[i]
				if year == 0 {
					ratings[i] = l.start
				}
				if left, r := l.Maturity-float64(year), returns[l.name]; ratings[i] < 3 && left > 0 {
					cuts := l.cuts[ratings[i]]
					for ratings[i] = 3; ratings[i] > 0 && r >= cuts[3-ratings[i]]; {
						ratings[i]--
					}
					if left <= 1 && (ratings[i] < 3 || left < 1 && r >= cuts[3]) {
						ratings[i] = l.start // it is repaid
					}
				}
				if ratings[i] == 3 {
					loss += l.Values[l.start] - l.EAD*(1-l.LGD)
				} else {
					loss += l.Values[l.start] - l.Values[ratings[i]]
				}
			}
			losses[year], x = append(losses[year], loss), p.Persistence*x+math.Sqrt(1-p.Persistence*p.Persistence)*rng.NormFloat64()
		}
	}
	return losses
}

// plainES returns that of some draws at 99%, and their mean.
func plainES(losses []float64) (es, mean ci.Estimate) {
	of := func(terms []float64) ci.Estimate {
		m, sd := stat.MeanStdDev(terms, nil)
		return ci.Estimate{Value: m, StdErr: sd / math.Sqrt(float64(len(terms)))}
	}
	terms := slices.Sorted(slices.Values(losses))
	vaR := terms[len(terms)*99/100]
	for i, loss := range terms {
		terms[i] = vaR + max(loss-vaR, 0)/0.01
	}
	return of(terms), of(losses)
}

func TestYearsAgreeWithPlainPaths(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	const n = 200_000
	p, deal := awkward(), credit.Exposure{ID: "deal", Obligor: "hedged", Rating: "B", EAD: 40, LGD: 0.5, Rho: 0.15, Maturity: 6, Count: 1, Values: []float64{44, 40, 25}}
	r := mustReport(t, p, credit.Settings{
		Level: 0.99, N: 20_000, RelErr: 1e-9, By: "rating", Deals: bookOf([]credit.Exposure{deal}),
		WhatIfs: &credit.WhatIfs{Edits: []credit.Edit{{Scenario: "down", Where: "obligor=hedged", Column: "rating", Action: "down", Value: 1}}},
	})
	same := func(name string, got, want ci.Estimate) {
		if err := trial.Agrees(got.Value, math.Hypot(got.StdErr, want.StdErr), want.Value, 3); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	l := r.Levels[0]
	years := append(r.EarlierYears, report.Year{ExpectedLoss: r.ExpectedLoss, Levels: []credit.Measures{{ES: l.ES}}})
	for year, losses := range plainPaths(p, n) {
		es, mean := plainES(losses)
		same(fmt.Sprint("ES of year ", year+1), years[year].Levels[0].ES, es)
		same(fmt.Sprint("the mean of year ", year+1), ci.Estimate{Value: years[year].ExpectedLoss}, mean)
	}
	lower := edited(p, func(e *credit.Exposure) {
		if e.Obligor == "hedged" {
			e.Rating = "C"
		}
	})
	for k, changed := range []*credit.Portfolio{lower, edited(p, nil, deal)} {
		es, mean := plainES(plainPaths(changed, n)[2])
		c := r.Changes[k]
		same(c.Name, ci.Estimate{Value: l.ES.Value + c.Levels[0].ES.Value, StdErr: math.Hypot(l.ES.StdErr, c.Levels[0].ES.StdErr)}, es)
		same(c.Name, ci.Estimate{Value: r.ExpectedLoss + c.ExpectedLoss}, mean)
	}
	var sum float64
	for _, c := range l.Contributions {
		sum += c.ES.Value
	}
	if math.Abs(sum/l.ES.Value-1) > 1e-9 {
		t.Errorf("the shares add up to %v, want %v", sum, l.ES.Value)
	}
}

func TestMaturityShortensTheRiskOnlyUnderYears(t *testing.T) {
	p := &credit.Portfolio{Exposures: []credit.Exposure{{EAD: 1, LGD: 1, PD: 0.1, Rho: 0.3, Maturity: 0.5}, {EAD: 10, LGD: 1, PD: 0.2, Rho: 0.3, Maturity: 2.25}}}
	for years, want := range []float64{2.1, 3 - math.Sqrt(0.9), 4.6 - math.Sqrt(0.9), 11 - math.Sqrt(0.9) - 10*math.Pow(0.8, 2.25)} {
		p.Years = years
		s, err := sampling.Run(t.Context(), modelOf(t, p), sampling.Settings{N: 1000})
		must(t, err)
		if mean, _ := s.Mean(); math.Abs(mean.Value-want) > 1e-12 {
			t.Errorf("over %d years the expected loss is %v, want %v", years, mean.Value, want)
		}
	}
}

func TestTransitionsAsPublished(t *testing.T) {
	want := [][]float64{{0.9, 0.09, 0.01}, {0.1, 0.8, 0.1}}
	for file, note := range map[string]string{
		"rating,A,B,D\nA,0.9,0.09,0.01\nB,0.1,0.8,0.1\n":                                 "",
		"One-year rates\n\nFrom/To;A;B;Default\nA;90;9;1\nB;10;80;10\nDefault;0;0;100\n": "percentages",
		",D,B,A,Total\nA,1%,9%,90%,100%\nB,10%,80%,10%,100%\nSource: our own\n":          "passed over",
		"rating,A,B,D\nA,89.99,9,1\nB,10,80.02,10\n":                                     "rounding",
		"rating,A,B,D,NR\nA,81,8.1,0.9,10\nB,8,64,8,20\nNR,-,-,-,100\n":                  "withdrawn",
	} {
		m, err := credit.ReadTransitions(strings.NewReader(file), credit.ReadSettings{})
		must(t, err)
		if !slices.Equal(m.Ratings, []string{"A", "B"}) || !floats.EqualApprox(slices.Concat(m.P...), slices.Concat(want...), 1e-12) ||
			!strings.Contains(strings.Join(m.Assumptions, " "), note) || m.Warnings != nil {
			t.Errorf("%q gives %+v", file, m)
		}
	}
}

func TestBadMigrationInputs(t *testing.T) {
	const matrix, curves, book = "rating,A,B,D\nA,0.9,0.09,0.01\nB,0.1,0.8,0.1\n", "rating,1,2\nA,3,4\nB,6,\n", "rating,ead,lgd,coupon,maturity\nA,100,0.5,0.05,3\n"
	for _, c := range [][4]string{
		{"rating,A,B,D\nA,0.8,0.09,0.01\nB,0.1,0.8,0.1\n", curves, book, `"A" add up to 90%`},
		{"rating,A,B,D\nA,0.9,0.1,0\nB,0.09,0.7,0\nD,0.01,0.1,1\n", curves, book, "transpose"},
		{"rating,A,B\nA,0.9,0.1\nB,0.2,0.8\n", curves, book, "no column is that of default"},
		{"rating,A,B,D\nB,0.1,0.8,0.1\nA,0.9,0.09,0.01\n", curves, book, "the best first"},
		{matrix, "rating,1,2\nA,3,4\n", book, `lack the rating "B"`},
		{matrix, "rating,one,2\nA,3,4\nB,6,7\n", book, "no period"},
		{matrix, "A,0.03,0.04\nB,0.06,0.07\n", book, "want a header"},
		{matrix, curves, strings.Replace(book, "A,", "AA,", 1), `lack the rating "AA"`},
		{matrix, curves, strings.Replace(book, "0.05", "5", 1), "percentages"},
		{matrix, curves, strings.Replace(book, ",3\n", ",2030-01-01\n", 1), "-date"},
		{matrix, curves, "rating,ead,lgd,value_A\nA,100,0.5,101\n", "value_B"},
	} {
		var s credit.ReadSettings
		var errs [3]error
		s.Transitions, errs[0] = credit.ReadTransitions(strings.NewReader(c[0]), credit.ReadSettings{})
		s.Curves, errs[1] = credit.ReadCurves(strings.NewReader(c[1]), credit.ReadSettings{})
		_, errs[2] = credit.Read(strings.NewReader(c[2]), s)
		if err := cmp.Or(errs[:]...); err == nil || !strings.Contains(err.Error(), c[3]) {
			t.Errorf("got %v, want %q", err, c[3])
		}
	}
}

func TestShardsOfYearsMerge(t *testing.T) {
	p, s, paths := awkward(), credit.Settings{N: 6000, By: "rating", Detail: true}, []string(nil)
	p.Given = map[string]float64{"common": -1}
	for i := range 2 {
		shard := s
		shard.Shard, shard.Save = sampling.Shard{I: i + 1, K: 2}, filepath.Join(t.TempDir(), "shard")
		mustReport(t, p, shard)
		paths = append(paths, shard.Save)
	}
	merged, err := credit.Load(credit.Settings{Detail: true}, paths...)
	must(t, err)
	if whole := mustReport(t, p, s); !reflect.DeepEqual(merged, whole) || len(merged.EarlierYears) != 2 {
		t.Errorf("the merge is\n%+v, and the whole run\n%+v", merged, whole)
	}
}
