package condmc_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/internal/lines"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// bookFigures are VaR at 99.5% and ES at 99%, of the total and then of each line.
type bookFigures [2][]float64

// figuresByFFT works them out for independent lines, with claims on a fine lattice.
func figuresByFFT(book []condmc.Line, net bool) (f bookFigures) {
	const size, h = 1 << 18, 0.004
	fft := fourier.NewFFT(size)
	all := slices.Repeat([]complex128{1}, size/2+1)
	var slopes [][]complex128 // of E[line·exp(itS)], over E[exp(itS)]
	for _, l := range book {
		masses, sized := make([]float64, size), make([]float64, size)
		for z := -7.0; z < 8; z += 1e-4 {
			x := max(l.Severity.FromNormal(z+5e-5)-l.Deductible, 0)
			if l.Limit > 0 {
				x = min(x, l.Limit)
			}
			if net {
				x = (x - min(max(x-l.Excess.Retention, 0), l.Excess.Limit)) * (1 - l.QuotaShare)
			}
			k, u := math.Modf(x / h)
			p := (math.Erfc(z/math.Sqrt2) - math.Erfc((z+1e-4)/math.Sqrt2)) / 2
			masses[int(k)], masses[int(k)+1] = masses[int(k)]+p*(1-u), masses[int(k)+1]+p*u
		}
		if marginal.IsEmpirical(l.Severity) {
			clear(masses)
			for x := 1.0; x <= l.Severity.TailQuantile(0); x++ {
				kept := x
				if net {
					kept -= min(max(x-l.Excess.Retention, 0), l.Excess.Limit)
				}
				masses[int(math.Round(kept/h))] += l.Severity.TailProb(x-1) - l.Severity.TailProb(x)
			}
		}
		for k, p := range masses {
			sized[k] = p * float64(k) * h
		}
		slope, λ, odds := fft.Coefficients(nil, sized), complex(l.Frequency, 0), complex(max(l.Variance/l.Frequency-1, 0), 0)
		for i, φ := range fft.Coefficients(nil, masses) {
			slope[i] *= λ / (1 - odds*(φ-1))
			if odds == 0 {
				all[i] *= cmplx.Exp(λ * (φ - 1))
			} else {
				all[i] *= cmplx.Pow(1-odds*(φ-1), -λ/odds)
			}
		}
		slopes = append(slopes, slope)
	}
	total := fft.Sequence(nil, all)
	edge := func(mass float64) (k int, share float64) {
		for k, mass = size-1, mass*size; mass > total[k]; k-- {
			mass -= total[k]
		}
		return k, mass / total[k]
	}
	atVaR, inVaR := edge(0.005)
	atES, inES := edge(0.01)
	f = bookFigures{{(float64(atVaR) + 0.5 - inVaR) * h}, {0}}
	for _, slope := range slopes {
		for i := range slope {
			slope[i] *= all[i]
		}
		part := fft.Sequence(nil, slope)
		es := inES * part[atES]
		for _, x := range part[atES+1:] {
			es += x
		}
		f[0], f[1] = append(f[0], part[atVaR]/total[atVaR]), append(f[1], es/size/0.01)
		f[1][0] += es / size / 0.01
	}
	return f
}

var fiveLinesTruth = sync.OnceValue(func() map[string]bookFigures {
	return map[string]bookFigures{"gross": figuresByFFT(lines.Five(), false), "net": figuresByFFT(lines.Five(), true)}
})

// eachFigure shows visit every estimate of a run of the five lines, with its truth.
func eachFigure(t *testing.T, model sampling.Model, seed uint64, visit func(name string, e ci.Estimate, want float64, whole bool)) {
	s, err := adaptive.Run(t.Context(), model, adaptive.Settings{Levels: []float64{0.99, 0.995}, Seed: seed, SkipMean: true})
	must(t, err)
	for _, output := range []string{"gross", "net"} {
		one, err := s.Output(output)
		must(t, err)
		want := fiveLinesTruth()[output]
		visit(output+" VaR", get(t, one.VaR, 0.995), want[0][0], true)
		visit(output+" ES", get(t, one.ES, 0.99), want[1][0], true)
		ofVaR, err := one.Contributions(t.Context(), 0.995)
		must(t, err)
		ofES, err := one.Contributions(t.Context(), 0.99)
		must(t, err)
		for i, c := range ofVaR {
			visit(output+" VaR of "+c.Name, c.VaR, want[0][1+i], false)
			visit(output+" ES of "+c.Name, ofES[i].ES, want[1][1+i], false)
		}
	}
}

func TestFiveLinesAgreeWithFFT(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	model, err := condmc.Book{Lines: lines.Five()}.Model()
	must(t, err)
	eachFigure(t, model, 1, func(name string, e ci.Estimate, want float64, whole bool) {
		limit := 0.08
		if whole {
			limit = 0.003
		}
		agree(t, name, e, want, limit)
	})
}

func TestIntervalsHoldOnFiveLines(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	model, err := condmc.Book{Lines: lines.Five()}.Model()
	must(t, err)
	var tallies []*trial.Tally
	for seed := range *seeds {
		i := 0
		eachFigure(t, model, seed, func(name string, e ci.Estimate, want float64, _ bool) {
			if seed == 0 {
				tallies = append(tallies, &trial.Tally{Name: name, Truth: want})
			}
			tallies[i].Add(e.Value, e.StdErr, e.Lo, e.Hi, e.Warnings != nil)
			i++
		})
	}
	for _, tally := range tallies {
		t.Log(tally)
	}
	must(t, trial.Hold(tallies...))
}

// Every treaty at once, and a copula, against claims that are drawn one by one.
func TestTreatiesAgreeWithAPlainLoop(t *testing.T) {
	b := condmc.Book{Copula: copula.StudentT{Nu: 4, Rho: 0.6}, StopLoss: condmc.Layer{Retention: 70, Limit: 8}, Lines: []condmc.Line{
		{Frequency: 20, Variance: 90, Severity: marginal.Exponential{Rate: 0.5}, Deductible: 0.5, Limit: 9, Excess: condmc.Layer{Retention: 1, Limit: 3, AnnualLimit: 12}},
		{Frequency: 9, Severity: marginal.LogNormal{Sigma: 1}, Excess: condmc.Layer{Retention: 8}, QuotaShare: 0.25},
		{Severity: marginal.LogNormal{Sigma: 1}},
	}}
	tie, err := copula.New(b.Copula, 3)
	must(t, err)
	counts := []marginal.Law{marginal.NegativeBinomial{Mu: 20 * math.Exp(-0.25), Variance: 20*math.Exp(-0.25) + 70*math.Exp(-0.5)}, marginal.Poisson{Lambda: 9}}
	plain := sampling.Outputs(tie.Dim(), []string{"gross", "ceded", "net"}, func(out, z []float64, rng *rand.Rand) {
		var scores [3]float64
		var first, layer, second, kept float64
		tie.Scores(scores[:], z)
		for range int(counts[0].FromNormal(scores[0])) {
			x := min(2*rng.ExpFloat64(), 9)
			first, layer = first+x, layer+min(max(x-1, 0), 3)
		}
		for range int(counts[1].FromNormal(scores[1])) {
			x := math.Exp(rng.NormFloat64())
			second, kept = second+x, kept+min(x, 8)
		}
		net := first - min(layer, 12) + 0.75*kept
		out[0], out[2] = first+second, max(min(net, 70), net-8)
		out[1] = out[0] - out[2]
	})
	want, err := sampling.Run(t.Context(), plain, sampling.Settings{N: 150_000})
	must(t, err)
	model, err := b.Model()
	must(t, err)
	got, err := adaptive.Run(t.Context(), model, adaptive.Settings{N: 40_000, Levels: []float64{0.9, 0.99}})
	must(t, err)
	for _, output := range []string{"gross", "ceded", "net"} {
		ours, _ := got.Output(output)
		theirs, _ := want.Output(output)
		for _, measure := range []func(*sampling.Sample, float64) (ci.Estimate, error){(*sampling.Sample).ES, (*sampling.Sample).EC} {
			a, errA := measure(ours, 0.99)
			b, errB := measure(theirs, 0.99)
			must(t, errA)
			must(t, errB)
			a.StdErr = math.Hypot(a.StdErr, b.StdErr)
			agree(t, output, a, b.Value, 0.02)
		}
	}
	net, _ := got.Output("net")
	theirs, _ := want.Output("net")
	level := 1 - (get(t, theirs.TailProb, 69.999).Value+get(t, theirs.TailProb, 70).Value)/2
	if v := get(t, net.VaR, level); v.Value != 70 {
		t.Errorf("within the stop loss, net VaR is %v, want its retention exactly", v.Value)
	}
}

func TestBadBooksAreRefused(t *testing.T) {
	line := condmc.Line{Name: "fire", Frequency: 1, Severity: marginal.Exponential{Rate: 1}}
	shared, layered := line, line
	shared.QuotaShare, layered.Excess.Limit = 30, -1
	for text, b := range map[string]condmc.Book{
		"there are no lines":                {},
		`two lines are named "fire"`:        {Lines: []condmc.Line{line, line}},
		`line "fire": the QuotaShare is 30`: {Lines: []condmc.Line{shared}},
		"the Excess is":                     {Lines: []condmc.Line{layered}},
		"the StopLoss is":                   {Lines: []condmc.Line{line}, StopLoss: condmc.Layer{Retention: math.NaN()}},
		"Book.Copula":                       {Lines: []condmc.Line{line}, Copula: copula.Gumbel{}},
	} {
		_, err := b.Model()
		wantError(t, err, text)
	}
	line.QuotaShare = 0.3
	_, err := condmc.Compound(line).Model()
	wantError(t, err, "use a Book")
	_, err = condmc.EventTable("quake", []float64{0.1, -1}, []float64{1, 2})
	wantError(t, err, "event 1")
}

// Two Poisson totals add up to one, so condmc must agree with that law.
func TestCompoundLawsAreTerms(t *testing.T) {
	for _, severity := range []marginal.Law{marginal.LogNormal{Sigma: 1.5}, marginal.Binomial{N: 30, P: 0.1}} {
		half, err := marginal.NewCompound(marginal.Poisson{Lambda: 1.5}, severity)
		must(t, err)
		whole, err := marginal.NewCompound(marginal.Poisson{Lambda: 3}, severity)
		must(t, err)
		s, err := condmc.Run(t.Context(), condmc.IID(2, half), condmc.Settings{N: 10_000})
		must(t, err)
		v := whole.TailQuantile(1e-4)
		e := get(t, s.ES, 0.9999)
		e.StdErr += 1e-5 * e.Value // the tables' own error
		agree(t, "ES", e, v+whole.Excess(v)/1e-4, 0.01)
		if e.Warnings != nil {
			t.Errorf("%T: %v", severity, e.Warnings)
		}
	}
}

func TestRareCountsAreTerms(t *testing.T) {
	s, err := condmc.Run(t.Context(), condmc.IID(3, marginal.Poisson{Lambda: 0.001}), condmc.Settings{N: 4000})
	must(t, err)
	if v := get(t, s.VaR, 0.999); v.Value != 1 {
		t.Errorf("VaR is %v, want 1", v)
	}
}

// With claims of one size, all is known: the layer pays 2 of each of them, up to 7 a year.
func TestAnAnnualLimitIsExact(t *testing.T) {
	line, err := condmc.EventTable("flood", []float64{2}, []float64{5})
	must(t, err)
	line.Excess = condmc.Layer{Retention: 3, AnnualLimit: 7}
	model, err := condmc.Book{Lines: []condmc.Line{line}}.Model()
	must(t, err)
	s, err := sampling.Run(t.Context(), model, sampling.Settings{N: 10_000})
	must(t, err)
	for name, want := range map[string]float64{"gross": 25, "ceded": 7, "net": 18} {
		output, err := s.Output(name)
		must(t, err)
		if get(t, output.VaR, 0.97).Value != want { // five events
			t.Errorf("%s VaR is %v, want %v", name, get(t, output.VaR, 0.97), want)
		}
	}
}

// Raising a retention adds 1 to the net for each claim above it, so the mean's
// derivative is their expected number.
func TestSensitivityToARetention(t *testing.T) {
	claim := marginal.LogNormal{Sigma: 1}
	model, err := sampling.Vary(func(θ []float64) (sampling.Model, error) {
		return condmc.Book{Lines: []condmc.Line{{Frequency: 40, Severity: claim, Excess: condmc.Layer{Retention: θ[0]}}}}.Model()
	}, sampling.Parameter{Name: "retention", Value: 4})
	must(t, err)
	s, err := sampling.Run(t.Context(), model, sampling.Settings{N: 5000})
	must(t, err)
	net, err := s.Output("net")
	must(t, err)
	d, err := net.Sensitivity("retention")
	must(t, err)
	agree(t, "the mean", get(t, d.ES, 1e-3), 40*claim.TailProb(4), 0.012)
}
