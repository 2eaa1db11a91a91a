package sampling_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
)

func ExampleRunSum() {
	terms := []sampling.Term{
		sampling.BernoulliTerm(0.01).Times(2.5).Repeat(400), // loans
		sampling.GammaTerm(3, 0.5),                          // claims
		sampling.NormalTerm(4, 1).Times(-1),                 // income
	}
	s, err := sampling.RunSum(context.Background(), terms, sampling.Settings{Level: 0.9999, Seed: 1})
	if err != nil {
		fmt.Println(err)
		return
	}
	es, err := s.ES(0.9999)
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("ES is %.0f, within 0.1%%: %v\n", es.Value, es.RelErr() < 0.001)
	// Output: ES is 44, within 0.1%: true
}

func termsOf(terms ...sampling.Term) []sampling.Term { return terms }

func runSum(t *testing.T, terms []sampling.Term, s sampling.Settings) *sampling.Sample {
	t.Helper()
	sample, err := sampling.RunSum(t.Context(), terms, s)
	must(t, err)
	return sample
}

var gamma30 = termsOf(sampling.GammaTerm(3, 1).Repeat(10))

func standardTail(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 }

func binomialTail(n, p, k float64) float64 { return mathext.RegIncBeta(k+1, n-k, p) }

// mixedLoans returns Bernoulli terms with exposures in tenths, and by
// convolution the probability that their sum exceeds a number of tenths.
func mixedLoans() ([]sampling.Term, func(tenths int) float64) {
	var terms []sampling.Term
	mass := map[int]float64{0: 1}
	for i, tenths := range []int{1, 2, 3, 7, 11, -4, 23} {
		p := 0.01 * float64(1+i%3)
		terms = append(terms, sampling.BernoulliTerm(p).Times(float64(tenths)/10).Repeat(5))
		for range 5 {
			next := map[int]float64{}
			for k, m := range mass {
				next[k] += m * (1 - p)
				next[k+tenths] += m * p
			}
			mass = next
		}
	}
	return terms, func(tenths int) (tail float64) {
		for k := tenths + 1; k <= 235; k++ {
			tail += mass[k]
		}
		return tail
	}
}

type sumTail struct {
	name    string
	terms   []sampling.Term
	x, want float64
}

func sumTails() []sumTail {
	loans, loansTail := mixedLoans()
	normal, bernoulli := sampling.NormalTerm, sampling.BernoulliTerm
	return []sumTail{
		{"gamma", gamma30, 80, mathext.GammaIncRegComp(30, 80)},
		{"normal at 1e-100", termsOf(normal(1, 2).Repeat(4), normal(2, 1).Times(-3)), 104.5, standardTail(21.3)},
		{"Poisson", termsOf(sampling.PoissonTerm(2).Repeat(3).Times(0.1)), 2.3, mathext.GammaIncReg(24, 6)},
		{"binomial", termsOf(bernoulli(0.01).Repeat(1000)), 40, binomialTail(1000, 0.01, 40)},
		{"mixed loans", loans, 9.3, loansTail(93)},
		{"a rare lump and a normal", termsOf(bernoulli(1e-7).Times(1e6), normal(0, 1)), 5, 1e-7 + standardTail(5)},
		// The cases above also have their intervals tested.
		{"loans at their top", loans, 23.4, loansTail(234)},
		{"exponential at 1e-100", termsOf(sampling.ExponentialTerm(2)), 115, math.Exp(-230)},
		{"gamma near its pole", termsOf(sampling.GammaTerm(0.5, 1)), 100, math.Erfc(10)},
		{"two exponentials", termsOf(sampling.ExponentialTerm(1), sampling.ExponentialTerm(1).Times(-3)), 30, math.Exp(-30) / 4},
		{"a gain near 0", termsOf(sampling.GammaTerm(4, 1).Times(-1)), -1e-20, mathext.GammaIncReg(4, 1e-20)},
		{"Poisson at 1e-100", termsOf(sampling.PoissonTerm(1)), 69, mathext.GammaIncReg(70, 1)},
		{"any event at all", termsOf(sampling.PoissonTerm(1e-30)), 0, 1e-30},
		{"all default", termsOf(bernoulli(0.01).Repeat(50)), 49.999, 1e-100},
		{"a gain fails", termsOf(bernoulli(1 - 0x1p-40).Times(-2)), -2, 0x1p-40},
		{"sizes 1e15 apart", termsOf(bernoulli(1e-3).Times(1e12), bernoulli(0.01).Times(1e-3).Repeat(20)), 1e12 + 0.0105, 1e-3 * binomialTail(20, 0.01, 10)},
		{"two lumps", termsOf(bernoulli(1e-7).Times(100).Repeat(2), normal(0, 1)), 105, 1e-14 + 2e-7*standardTail(5)},
		{"three sizes", termsOf(bernoulli(1e-9).Times(1e9), bernoulli(1e-9).Times(1e3), normal(0, 1)), 5, 2e-9 + standardTail(5)},
		{"a huge mean", termsOf(normal(1e12, 1)), 1e12 + 6, standardTail(6)},
		{"tiny units", termsOf(normal(0, 1e-200)), 6e-200, standardTail(6)},
		{"0.1 + 0.2", termsOf(bernoulli(0.1).Times(0.1), bernoulli(0.1).Times(0.2), bernoulli(1e-3).Times(3).Times(0.1)), 0.3, 0.19e-3},
		{"0.1 + 0.2 - 0.3", termsOf(bernoulli(0.9).Times(0.1), bernoulli(0.9).Times(0.2), bernoulli(0.5).Times(-0.3)), 0, 0.495},
		{"0.3 - 0.1 - 0.2", termsOf(normal(-0.1, 0), normal(-0.2, 0), bernoulli(0.01).Times(0.3).Repeat(2)), 0, 1e-4},
	}
}

func TestSumTails(t *testing.T) {
	for _, c := range sumTails() {
		e := get(t, runSum(t, c.terms, sampling.Settings{N: 40_000, Thresholds: []float64{c.x}, Seed: 1}).TailProb, c.x)
		agree(t, c.name, e, c.want, 0.15*c.want)
		if e.Warnings != nil {
			t.Errorf("%s: warnings %v, want none", c.name, e.Warnings)
		}
		t.Logf("%-26s %.3g ± %.2g%%", c.name, c.want, 100*e.StdErr/c.want)
	}
}

func TestSumIntervalsHold(t *testing.T) {
	var tallies []*trial.Tally
	tally := func(name string, truth float64, estimate func(sampling.Settings) ci.Estimate) {
		c := &trial.Tally{Name: name, Truth: truth}
		for seed := range uint64(200) {
			e := estimate(sampling.Settings{N: 1500, Seed: seed, Workers: 1})
			c.Add(e.Value, e.StdErr, e.Lo, e.Hi, e.Warnings != nil)
		}
		tallies = append(tallies, c)
		t.Log(c)
	}
	for _, c := range sumTails()[:6] {
		tally(c.name, c.want, func(s sampling.Settings) ci.Estimate {
			s.Thresholds = []float64{c.x}
			return get(t, runSum(t, c.terms, s).TailProb, c.x)
		})
	}
	aimed := func(s sampling.Settings) *sampling.Sample {
		s.Levels = []float64{0.95, 0.99}
		return runSum(t, gamma30, s)
	}
	tally("gamma VaR", 39.540972, func(s sampling.Settings) ci.Estimate { return get(t, aimed(s).VaR, 0.95) })
	tally("gamma ES", 46.662823, func(s sampling.Settings) ci.Estimate { return get(t, aimed(s).ES, 0.99) })
	must(t, trial.Hold(tallies...))
}

// The ratios are the exact values of the twisted column of Asmussen's Table 1.
func TestTwistedVarianceOfGammaSum(t *testing.T) {
	model, err := sampling.SumModel(gamma30)
	must(t, err)
	for _, c := range []struct{ tail, x, ratio float64 }{{0.05, 39.540972, 0.1219}, {0.01, 44.189709, 0.0324}} {
		var squares []float64
		for loss, logWeight := range run(t, model, sampling.Settings{N: 200_000, Seed: 1, Proposal: &sampling.Proposal{Targets: []float64{c.x}}}).Draws() {
			term := 0.0
			if loss > c.x {
				term = math.Exp(logWeight)
			}
			squares = append(squares, (term-c.tail)*(term-c.tail)/(c.tail*(1-c.tail)))
		}
		ratio, sd := stat.MeanStdDev(squares, nil)
		t.Logf("variance over crude at a tail of %v: %.4f", c.tail, ratio)
		must(t, trial.Agrees(ratio, sd/math.Sqrt(200_000), c.ratio, 0.01*c.ratio))
	}
}

func TestSumServesLevelsFarApart(t *testing.T) {
	s := runSum(t, gamma30, sampling.Settings{N: 40_000, Levels: []float64{0.999999999999, 0.1, 0.99}, Thresholds: []float64{200, math.Inf(1)}, Seed: 1})
	for p, tail := range map[float64]float64{0.1: 0.9, 0.99: 0.01, 0.999999999999: 1e-12} {
		x := mathext.GammaIncRegCompInv(30, tail)
		agree(t, "VaR", get(t, s.VaR, p), x, 0.02*x)
		agree(t, "EC", get(t, s.EC, p), x-30, 0.02*x)
		agree(t, "ES", get(t, s.ES, p), 30*mathext.GammaIncRegComp(31, x)/tail, 0.005*x)
	}
	want := mathext.GammaIncRegComp(30, 200)
	agree(t, "tail", get(t, s.TailProb, 200), want, 0.15*want)
}

func TestSumLevelUnderARareLump(t *testing.T) {
	const p = 0.9999999
	s := runSum(t, termsOf(sampling.BernoulliTerm(1e-9).Times(1e6), sampling.NormalTerm(0, 1)), sampling.Settings{N: 20_000, Level: p, Seed: 1})
	z := -mathext.NormalQuantile(1e-7 - 1e-9)
	agree(t, "VaR", get(t, s.VaR, p), z, 0.02)
	agree(t, "ES", get(t, s.ES, p), (1e-3+math.Exp(-z*z/2)/math.Sqrt(2*math.Pi))/1e-7, 300)
}

func TestSumQuantilesOnALattice(t *testing.T) {
	loans, tail := mixedLoans()
	for _, p := range []float64{0.9, 0.999, 0.9999999} {
		tenths := 0
		for tail(tenths) > 1-p {
			tenths++
		}
		x, excess := float64(tenths)/10, 0.0
		for k := tenths; k < 235; k++ {
			excess += tail(k) / 10
		}
		s := runSum(t, loans, sampling.Settings{N: 20_000, Level: p, Seed: 1})
		agree(t, "VaR", get(t, s.VaR, p), x, 0.05)
		agree(t, "ES", get(t, s.ES, p), x+excess/(1-p), 0.01*x)
	}
}

func TestSumAtItsGreatestLoss(t *testing.T) {
	s := runSum(t, termsOf(sampling.BernoulliTerm(0.1).Times(0.1).Repeat(3)), sampling.Settings{N: 4000, Level: 0.99999, Thresholds: []float64{0.3, 7}, Seed: 1})
	if v, es, beyond := get(t, s.VaR, 0.99999), get(t, s.ES, 0.99999), get(t, s.TailProb, 0.3); v.Value != 0.3 || es.Value != 0.3 || beyond.Value != 0 {
		t.Errorf("VaR = %v, ES = %v and P(L > 0.3) = %v, want 0.3, 0.3 and 0", v.Value, es.Value, beyond.Value)
	}
	constant := termsOf(sampling.NormalTerm(0.1, 0), sampling.BernoulliTerm(1).Times(0.2), sampling.PoissonTerm(0), sampling.GammaTerm(1, 1).Repeat(0))
	if v := get(t, runSum(t, constant, sampling.Settings{N: 100}).VaR, 0.999); v.Value != 0.3 {
		t.Errorf("VaR of a constant = %v, want 0.3", v.Value)
	}
}

func TestSumIsUntwistedWithoutATargetAboveItsMean(t *testing.T) {
	model, err := sampling.SumModel(gamma30)
	must(t, err)
	settings := sampling.Settings{N: 10_000, Thresholds: []float64{-5, 25}, Seed: 1}
	for _, s := range []*sampling.Sample{run(t, model, settings), runSum(t, gamma30, settings)} {
		for _, logWeight := range s.Draws() {
			if logWeight != 0 {
				t.Fatalf("a log weight is %v, want 0", logWeight)
			}
		}
		agree(t, "tail", get(t, s.TailProb, 25), mathext.GammaIncRegComp(30, 25), 0.006)
	}
}

func TestSumIsTheSameForAnyWorkers(t *testing.T) {
	loans, _ := mixedLoans()
	draws := func(workers int) (all []float64) {
		for loss, logWeight := range runSum(t, loans, sampling.Settings{N: 3000, Levels: []float64{0.9, 0.9999}, Workers: workers}).Draws() {
			all = append(all, loss, logWeight)
		}
		return all
	}
	if one := draws(1); len(one) != 6000 || floats.HasNaN(one) || !slices.Equal(one, draws(5)) {
		t.Error("one worker and five drew different samples")
	}
}

func TestSumRefusesBadInput(t *testing.T) {
	good := sampling.PoissonTerm(1)
	for text, term := range map[string]sampling.Term{
		"zero Term":                        {},
		"normal term's mean is NaN":        sampling.NormalTerm(math.NaN(), 1),
		"normal term's sd is -1":           sampling.NormalTerm(0, -1),
		"exponential term's rate is 0":     sampling.ExponentialTerm(0),
		"gamma term's shape is 0":          sampling.GammaTerm(0, 1),
		"gamma term's rate is +Inf":        sampling.GammaTerm(1, math.Inf(1)),
		"Poisson term's mean is -2":        sampling.PoissonTerm(-2),
		"Poisson term's mean is 1e+20":     sampling.PoissonTerm(1e20),
		"Bernoulli term's p is 1.5":        sampling.BernoulliTerm(1.5),
		"factor (Times) is NaN":            good.Times(math.NaN()),
		"count (Repeat) is -3":             good.Repeat(-2).Repeat(-3).Repeat(0),
		"size, with its factor, is +Inf":   sampling.NormalTerm(1e200, 1).Times(1e200),
		"size, with its factor, is 1e-300": good.Times(1e-300),
	} {
		_, err := sampling.RunSum(t.Context(), termsOf(good, term), sampling.Settings{})
		wantError(t, err, "sampling: terms[1]: ")
		wantError(t, err, text)
	}
	_, err := sampling.SumModel(nil)
	wantError(t, err, "terms is empty")
	_, err = sampling.RunSum(t.Context(), gamma30, sampling.Settings{Level: 99})
	wantError(t, err, "Level is 99")
	_, err = sampling.RunSum(t.Context(), gamma30, sampling.Settings{Proposal: &sampling.Proposal{}})
	wantError(t, err, "Proposal is set")
}
