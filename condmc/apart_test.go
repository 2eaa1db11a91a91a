package condmc_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// A kind of claim is normal, or an atom if it has no deviation.
type kind struct{ rate, size, deviation float64 }

// A farApart is a year of claims of a few kinds, the smallest first. Given the number of
// each, its total is normal, so its law is an exact sum over those numbers.
type farApart struct {
	kinds []kind
	count marginal.Law
	years []kind // each with its probability as its rate
}

// generateApart returns a year whose claims span from two to nine orders of magnitude.
// Its count is Poisson, negative binomial or, if allowed, binomial.
func generateApart(seed uint64, binomial bool) farApart {
	rng := rand.New(rand.NewPCG(seed, 0x6170617274))
	logUniform := func(lo, hi float64) float64 { return lo * math.Pow(hi/lo, rng.Float64()) }
	n := 2 + rng.IntN(3)
	orders := max(2+7*math.Sqrt(rng.Float64()), float64(n))
	whole, continuous := rng.IntN(2) == 0, rng.IntN(2) == 0
	var kinds []kind
	var mean float64
	for i := range n {
		k := kind{rate: logUniform(1e-5, 3), size: math.Pow(10, orders*float64(i)/float64(n-1)) * logUniform(1, 1.5)}
		if i == 0 {
			k.rate = logUniform(0.5, 300)
		}
		if whole {
			k.size = math.Round(k.size)
		}
		if continuous && rng.IntN(3) > 0 {
			k.deviation = k.size * logUniform(0.003, 0.08)
		}
		kinds = append(kinds, k)
		mean += k.rate
	}
	var count marginal.Law = marginal.Poisson{Lambda: mean}
	switch law := rng.IntN(4); {
	case law == 0:
		count = marginal.NegativeBinomial{Mu: mean, Variance: mean * logUniform(1.2, 4)}
	case law == 1 && binomial:
		trials := math.Ceil(mean * logUniform(1, 3))
		count = marginal.Binomial{N: int(trials), P: mean / trials}
	}
	return newFarApart(count, kinds...)
}

func newFarApart(count marginal.Law, kinds ...kind) farApart {
	p := farApart{kinds: kinds, count: count}
	logFactorial := func(n float64) float64 { f, _ := math.Lgamma(n + 1); return f }
	// deal shares out n claims among the kinds up to i, by the multinomial law.
	var deal func(i int, n, logMass, mean, variance float64)
	deal = func(i int, n, logMass, mean, variance float64) {
		k, first, last := kinds[i], 0.0, n
		if i == 0 {
			first = n
		}
		for j := first; j <= last; j++ {
			logTerm := j*math.Log(k.rate/count.Mean()) - logFactorial(j)
			m, v := mean+j*k.size, variance+j*k.deviation*k.deviation
			switch {
			case i == 0 && logMass+logTerm > -42:
				p.years = append(p.years, kind{math.Exp(logMass + logTerm), m, math.Sqrt(v)})
			case i > 0 && j > k.rate && logTerm+j*math.Log(n) < -42:
				return
			case i > 0:
				deal(i-1, n-j, logMass+logTerm, m, v)
			}
		}
	}
	for n := count.Quantile(1e-18); n <= count.TailQuantile(1e-18); n++ {
		mass := count.TailProb(n-1) - count.TailProb(n)
		if n < count.Mean() {
			mass = count.CDF(n) - count.CDF(n-1)
		}
		deal(len(kinds)-1, n, math.Log(mass)+logFactorial(n), 0, 0)
	}
	return p
}

func (p farApart) String() string { return fmt.Sprintf("%T%.4v of %.4g", p.count, p.count, p.kinds) }

// severity splices the kinds, at points that none of them comes near.
func (p farApart) severity(t *testing.T) (law marginal.Law) {
	var rate float64
	for i, k := range p.kinds {
		var next marginal.Law = empiricalOf(t, []float64{k.size}, nil)
		if k.deviation > 0 {
			next = marginal.Truncated{Law: marginal.Normal{Mu: k.size, Sigma: k.deviation}, Min: 0.3 * k.size, Max: math.Inf(1)}
		}
		rate += k.rate
		if i > 0 {
			var err error
			next, err = marginal.NewSpliced(law, next, 0.29*k.size, k.rate/rate)
			must(t, err)
		}
		law = next
	}
	return law
}

// beyond returns P(S > x) and E(S - x)⁺.
func (p farApart) beyond(x float64) (tail, excess float64) {
	for _, y := range p.years {
		switch gap := x - y.size; {
		case gap < -9*y.deviation:
			tail += y.rate
			excess -= y.rate * gap
		case gap < 9*y.deviation:
			z := gap / y.deviation
			tail += y.rate * normal.Tail(z)
			excess += y.rate * y.deviation * (normal.Density(z) - z*normal.Tail(z))
		}
	}
	return tail, excess
}

// risk returns VaR and ES for a tail of q.
func (p farApart) risk(q float64) (vaR, es float64) {
	vaR = numeric.Least(func(x float64) bool { tail, _ := p.beyond(x); return tail <= q }, 0, 1e13)
	_, excess := p.beyond(vaR)
	return vaR, vaR + excess/q
}

// lawErrors returns the greatest relative errors of NewCompound in a tail, VaR and ES. If a kind
// is very narrow but no atom, a tail may be that of a total 0.02% away; unblurred allows no such thing.
func (p farApart) lawErrors(t *testing.T) (ofTail, ofVaR, ofES, unblurred float64) {
	law, err := marginal.NewCompound(p.count, p.severity(t))
	if err != nil {
		t.Errorf("%v: %v", p, err)
		return
	}
	blur := 0.0
	if slices.ContainsFunc(p.kinds, func(k kind) bool { return 0 < k.deviation && k.deviation < 0.01*k.size }) {
		blur = 2e-4
	}
	giant := p.kinds[len(p.kinds)-1].size
	points := []float64{0.5 * giant, giant * (1 + 1e-14), 1.5 * giant, 2 * giant * (1 + 1e-14), 2.5 * giant}
	for _, q := range []float64{0.3, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10} {
		vaR, es := p.risk(q)
		got := law.TailQuantile(q)
		// A quantile on a flat stretch is right if it is that of a level within 0.1%.
		if tail, _ := p.beyond(got); got != vaR && math.Abs(tail/q-1) > 1e-3 {
			ofVaR = max(ofVaR, math.Abs(got/vaR-1))
		}
		ofES = max(ofES, math.Abs((got+law.Excess(got)/q)/es-1))
		points = append(points, vaR*(1+1e-14)+1e-9, es*(1+1e-9))
	}
	for _, x := range points {
		if want, _ := p.beyond(x); want > 1e-10 {
			most, _ := p.beyond(x * (1 - blur))
			least, _ := p.beyond(x * (1 + blur))
			got := law.TailProb(x)
			ofTail = max(ofTail, got/most-1, 1-got/least)
			unblurred = max(unblurred, math.Abs(got/want-1))
		}
	}
	return ofTail, ofVaR, ofES, unblurred
}

// hundredAndAGiant is a year of 100 claims of 1 and 0.05 of a million.
func hundredAndAGiant() farApart {
	return newFarApart(marginal.Poisson{Lambda: 100.05}, kind{100, 1, 0}, kind{0.05, 1e6, 0})
}

func TestYearsWithTwoGiantsCount(t *testing.T) {
	p := hundredAndAGiant()
	law, err := marginal.NewCompound(p.count, empiricalOf(t, []float64{1, 1e6}, []float64{100, 0.05}))
	must(t, err)
	want := 1 - 1.05*math.Exp(-0.05)
	exact, _ := p.beyond(1.5e6)
	if got := law.TailProb(1.5e6); math.Abs(got/want-1) > 1e-5 || math.Abs(exact/want-1) > 1e-9 {
		t.Errorf("the tail at 1.5 million is %v, and %v by the sum over years, want %v", got, exact, want)
	}
	if vaR, _ := p.risk(0.001); law.Quantile(0.999) != vaR {
		t.Errorf("VaR is %v, want %v", law.Quantile(0.999), vaR)
	}
}

func TestLawsOfFarApartClaims(t *testing.T) {
	cases := uint64(2)
	if *long {
		cases = *seeds
	}
	var worst [4]float64
	for seed := range cases {
		p := generateApart(*from+seed, true)
		tail, vaR, es, unblurred := p.lawErrors(t)
		if !(max(tail, vaR, es) <= 1e-3) {
			t.Errorf("%d: %v: a tail is off by %.2g, a VaR by %.2g and an ES by %.2g", *from+seed, p, tail, vaR, es)
		}
		worst = [4]float64{max(worst[0], tail), max(worst[1], vaR), max(worst[2], es), max(worst[3], unblurred)}
	}
	t.Logf("the greatest errors in a tail, VaR, ES and an unblurred tail are %.2g", worst)
}

// bookFigures runs the year as a line of a book, and returns VaR, ES and a tail with their truths.
func (p farApart) bookFigures(t *testing.T, q float64, n int, seed uint64) (got [3]ci.Estimate, want [3]float64) {
	line := condmc.Line{Frequency: p.count.Mean(), Severity: p.severity(t)}
	if count, ok := p.count.(marginal.NegativeBinomial); ok {
		line.Variance = count.Variance
	}
	model, err := condmc.Book{Lines: []condmc.Line{line}}.Model()
	must(t, err)
	vaR, es := p.risk(q)
	x := 0.75*vaR + 1e-7
	tail, _ := p.beyond(x)
	s, err := adaptive.Run(t.Context(), model, adaptive.Settings{Level: 1 - q, Thresholds: []float64{x}, N: n, Seed: seed, SkipMean: true})
	must(t, err)
	return [3]ci.Estimate{get(t, s.VaR, 1-q), get(t, s.ES, 1-q), get(t, s.TailProb, x)}, [3]float64{vaR, es, tail}
}

func TestBookSteersYearsOfManyGiants(t *testing.T) {
	got, want := newFarApart(marginal.Poisson{Lambda: 19.4}, kind{19, 1, 0}, kind{0.4, 1e9, 0}).bookFigures(t, 1e-6, 100_000, 1)
	agree(t, "ES", got[1], want[1], 0.01)
	agree(t, "the tail", got[2], want[2], 0.05)
}

func TestBooksOfFarApartClaimsHold(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	var all []*trial.Tally
	for _, family := range []string{"generated", "a giant"} {
		var tallies [3]*trial.Tally
		for i, figure := range []string{"VaR", "ES", "tail"} {
			tallies[i] = &trial.Tally{Name: family + " " + figure, Truth: 1, Slack: 1e-12, Discrete: i == 0 || family == "generated"}
		}
		for seed := range *seeds {
			p, q := hundredAndAGiant(), 1e-3
			if family == "generated" {
				p, q = generateApart(*from+seed, false), []float64{5e-3, 1e-3, 1e-4, 1e-6}[seed%4]
			}
			got, want := p.bookFigures(t, q, 0, seed)
			for i, e := range got {
				tallies[i].Add(e.Value/want[i], e.StdErr/want[i], e.Lo/want[i], e.Hi/want[i], len(e.Warnings) > 0)
				if math.Abs(e.Value-want[i]) > 4*e.StdErr+1e-12*want[i] {
					t.Logf("%d: %s of %v at %v is %v, want %v", seed, tallies[i].Name, p, q, e, want[i])
				}
			}
		}
		all = append(all, tallies[:]...)
	}
	for _, tally := range all {
		t.Log(tally)
		if 10*tally.Warned >= tally.Runs {
			t.Errorf("%s: a tenth or more warn", tally.Name)
		}
	}
	must(t, trial.Hold(all...))
}
