package tailrisk_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/lines"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
	"github.com/tailrisk-go/tailrisk/splitting"
)

func readBook(b *testing.B, name string) *credit.Portfolio {
	b.Helper()
	var s credit.ReadSettings
	s.Factors = readTable(b, credit.ReadFactors, name, "factors", credit.ReadSettings{})
	s.Transitions = readTable(b, credit.ReadTransitions, name, "transitions", credit.ReadSettings{})
	s.Curves = readTable(b, credit.ReadCurves, name, "curves", credit.ReadSettings{})
	return readTable(b, credit.Read, name, "portfolio", s)
}

// readTable returns nil if the book has no such file.
func readTable[T any](b *testing.B, read func(io.Reader, credit.ReadSettings) (*T, error), book, table string, s credit.ReadSettings) *T {
	f, err := os.Open("testdata/credit/" + book + "/" + table + ".csv")
	if err != nil {
		return nil
	}
	defer f.Close()
	v, err := read(f, s)
	check(b, err)
	return v
}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// plainLoop returns the baseline: a function that draws a scenario the obvious
// way, with one normal for each obligor or pool. It draws no LGDs, so it only times.
func plainLoop(b *testing.B, p *credit.Portfolio) func() float64 {
	k := len(p.Factors.Names)
	var chol mat.Cholesky
	if !chol.Factorize(mat.NewSymDense(k, slices.Concat(p.Factors.Corr...))) {
		b.Fatal("the factors' correlation is singular")
	}
	var lower mat.TriDense
	chol.LTo(&lower)
	root := mat.DenseCopyOf(&lower)

	type loan struct {
		cut, beta, loss float64
		factor          int
	}
	var loans []loan
	seen := map[string]bool{}
	for _, e := range p.Exposures {
		if own := math.Sqrt(1 - e.Rho); !seen[e.Obligor] {
			loans = append(loans, loan{mathext.NormalQuantile(e.PD) / own, math.Sqrt(e.Rho) / own, e.EAD * e.LGD, slices.Index(p.Factors.Names, e.Sector)})
		}
		seen[e.Obligor] = e.Obligor != ""
	}
	rng, z, x := rand.New(rand.NewPCG(1, 2)), make([]float64, k), make([]float64, k)
	return func() (loss float64) {
		for j := range z {
			z[j] = rng.NormFloat64()
		}
		for j := range x {
			x[j] = floats.Dot(root.RawRowView(j), z)
		}
		for _, l := range loans {
			if l.beta*x[l.factor]+rng.NormFloat64() < l.cut {
				loss += l.loss
			}
		}
		return loss
	}
}

// BenchmarkCreditLoop races a whole default run, whose scenarios lie in the
// tail, against the plain loop. They take turns, so noise falls on both.
func BenchmarkCreditLoop(b *testing.B) {
	const ours, theirs = 100_000, 5000
	p := readBook(b, "bank")
	model, err := p.Model()
	check(b, err)
	plain := plainLoop(b, p)
	var fast, slow time.Duration
	for b.Loop() {
		start := time.Now()
		_, err := adaptive.Run(b.Context(), model, adaptive.Settings{N: ours, Workers: 1})
		check(b, err)
		fast += time.Since(start)
		start = time.Now()
		for range theirs {
			plain()
		}
		slow += time.Since(start)
	}
	each := float64(b.N * len(p.Exposures))
	b.ReportMetric(float64(fast)/ours/each, "ns/obligor")
	b.ReportMetric(float64(slow)/theirs/each, "plain-ns/obligor")
	b.ReportMetric(float64(slow)/theirs/(float64(fast)/ours), "x-plain")
}

// BenchmarkCreditToPrecision races to ±0.1% at 99.9%, with reading and tuning. The
// plain loop would take hours, so its time is projected from its speed here and its
// exact variance.
func BenchmarkCreditToPrecision(b *testing.B) {
	for _, book := range []string{"tape", "bank", "bonds"} {
		for _, of := range []sampling.Measure{sampling.OfES, sampling.OfVaR} {
			b.Run(fmt.Sprintf("book=%s/of=%v", book, of), func(b *testing.B) { raceToPrecision(b, book, of, nil) })
		}
	}
	b.Run("book=tape/loadings=own", func(b *testing.B) { raceToPrecision(b, "tape", sampling.OfES, giveOwnLoadings) })
}

// giveOwnLoadings has each obligor lean a little on every factor, in its own way.
// The figures move by well under the precision of the race.
func giveOwnLoadings(p *credit.Portfolio) {
	rng, known := rand.New(rand.NewPCG(1, 2)), map[string][]float64{}
	for i := range p.Exposures {
		e := &p.Exposures[i]
		if known[e.Obligor] == nil || e.Obligor == "" {
			a := make([]float64, len(p.Factors.Names))
			for k := range a {
				a[k] = 2e-4 * rng.NormFloat64()
			}
			a[slices.Index(p.Factors.Names, e.Sector)] = math.Sqrt(e.Rho)
			known[e.Obligor] = a
		}
		e.Loadings, e.Rho = known[e.Obligor], 0
	}
}

// exactAt returns a book's figure at 99.9%, and the deviation of one crude draw of it.
func exactAt(b *testing.B, book string, of sampling.Measure) (value, crudeSD float64) {
	type figures struct {
		Levels []struct {
			Level, VaR, ES float64
			OfES           float64 `json:"es_crude_sd"`
			OfVaR          float64 `json:"var_crude_sd"`
		}
		AsEstimated *figures `json:"as_estimated"` // under the default model of LGDs, if that differs
	}
	exact := new(figures)
	data, err := os.ReadFile("testdata/credit/" + book + "/exact.json")
	check(b, errors.Join(err, json.Unmarshal(data, exact)))
	exact = cmp.Or(exact.AsEstimated, exact)
	want := exact.Levels[0]
	for _, l := range exact.Levels {
		if l.Level == 0.999 {
			want = l
		}
	}
	if of == sampling.OfES {
		return want.ES, want.OfES
	}
	if want.OfVaR == 0 { // it is sqrt(p(1 - p)) over the density
		s, err := adaptive.Run(b.Context(), modelOf(b, readBook(b, book)), adaptive.Settings{})
		check(b, err)
		lo, errLo := s.VaR(0.9989)
		hi, errHi := s.VaR(0.9991)
		check(b, errors.Join(errLo, errHi))
		want.OfVaR = math.Sqrt(0.999*0.001) * (hi.Value - lo.Value) / 0.0002
	}
	return want.VaR, want.OfVaR
}

func modelOf(b *testing.B, p *credit.Portfolio) sampling.Model {
	model, err := p.Model()
	check(b, err)
	return model
}

func raceToPrecision(b *testing.B, book string, of sampling.Measure, rewrite func(*credit.Portfolio)) {
	const relErr, theirs = 0.001, 500
	want, crudeSD := exactAt(b, book, of)
	plain := plainLoop(b, readBook(b, book))
	var fast, slow time.Duration
	for seed := uint64(0); b.Loop(); seed++ {
		start := time.Now()
		p := readBook(b, book)
		if rewrite != nil {
			rewrite(p)
		}
		r, err := credit.Run(b.Context(), p, credit.Settings{RelErr: relErr, RelErrOf: of, Seed: seed, Workers: 1})
		check(b, err)
		fast += time.Since(start)
		if e := []ci.Estimate{r.Levels[0].ES, r.Levels[0].VaR}[of]; !(e.RelErr() <= relErr && math.Abs(e.Value/want-1) <= 3*relErr) {
			b.Fatalf("got %v, want %v ± 0.1%%", e, want)
		}
		start = time.Now()
		for range theirs {
			plain()
		}
		slow += time.Since(start)
	}
	scenarios := math.Pow(1.96*crudeSD/(relErr*want), 2)
	b.ReportMetric(1000*fast.Seconds()/float64(b.N), "ms")
	b.ReportMetric(float64(slow)/theirs*scenarios/float64(fast), "x-plain")
}

// ratio runs two jobs in turn, and returns the time of the first over the second.
func ratio(b *testing.B, first, second func() error) float64 {
	var spent [2]time.Duration
	for b.Loop() {
		for i, job := range []func() error{first, second} {
			start := time.Now()
			check(b, job())
			spent[i] += time.Since(start)
		}
	}
	return float64(spent[0]) / float64(spent[1])
}

func runOf(b *testing.B, p *credit.Portfolio, s adaptive.Settings) func() error {
	model := modelOf(b, p)
	return func() error {
		_, err := adaptive.Run(b.Context(), model, s)
		return err
	}
}

func BenchmarkTwoWorkers(b *testing.B) {
	p := readBook(b, "bank")
	b.ReportMetric(ratio(b, runOf(b, p, adaptive.Settings{Workers: 1}), runOf(b, p, adaptive.Settings{Workers: 2})), "x-one")
}

// copiesOf returns a book k times over, with obligors and LGD laws of their own.
func copiesOf(b *testing.B, book string, k int) *credit.Portfolio {
	p := readBook(b, book)
	n := len(p.Exposures)
	p.Exposures = slices.Repeat(p.Exposures, k)
	for i := range p.Exposures {
		e := &p.Exposures[i]
		e.ID, e.LGDStdDev = "", e.LGDStdDev*(1-1e-4*float64(i/n))
		if e.Obligor != "" {
			e.Obligor += fmt.Sprint("/", i/n)
		}
	}
	return p
}

// BenchmarkMillion compares the cost of a row in books of a million and of 100,000.
func BenchmarkMillion(b *testing.B) {
	for book, k := range map[string]int{"bank": 10, "tape": 7} {
		b.Run("book="+book, func(b *testing.B) {
			s := adaptive.Settings{N: 3000, Workers: 1}
			b.ReportMetric(ratio(b, runOf(b, copiesOf(b, book, 10*k), s), runOf(b, copiesOf(b, book, k), s))/10, "x-cost")
		})
	}
}

// BenchmarkTenTapes compares the cost of a row in ten copies of the tape and in one.
func BenchmarkTenTapes(b *testing.B) {
	s := adaptive.Settings{N: 20_000, Workers: 1}
	b.ReportMetric(ratio(b, runOf(b, copiesOf(b, "tape", 10), s), runOf(b, copiesOf(b, "tape", 1), s))/10, "x-cost")
}

// BenchmarkMethods gives each method's gain over crude sampling, at the same
// number of calls (x-variance) and in the same time (x-time). Each finds the
// chance, 1e-6, that ten gamma(3, 1) losses exceed a threshold, and its variance
// is the one that it reports. Crude draws are the cheapest that math/rand offers.
func BenchmarkMethods(b *testing.B) {
	const n, terms, p = 50_000, 10, 1e-6
	law, x := marginal.Gamma{Alpha: 3, Beta: 1}, marginal.Gamma{Alpha: 3 * terms, Beta: 1}.TailQuantile(p)
	model := sampling.Func(terms, func(z []float64) (total float64) {
		for _, score := range z {
			total += law.FromNormal(score)
		}
		return total
	})
	split := func(method splitting.Method) func(uint64) (ci.Estimate, error) {
		return func(seed uint64) (ci.Estimate, error) {
			r, err := splitting.Probability(b.Context(), model, x, splitting.Settings{Method: method, N: n, Seed: seed, Workers: 1})
			return r.Estimate, err
		}
	}
	adapt := func(method adaptive.Method) func(uint64) (ci.Estimate, error) {
		return func(seed uint64) (ci.Estimate, error) {
			r, err := adaptive.Probability(b.Context(), model, x, adaptive.Settings{Method: method, N: n, Seed: seed, Workers: 1})
			return r.Estimate, err
		}
	}
	for _, m := range []struct {
		name string
		run  func(seed uint64) (ci.Estimate, error)
	}{
		{"adaptive", adapt(0)}, {"shift", adapt(adaptive.Shift)}, {"pooled", adapt(adaptive.Pooled)},
		{"POP", split(splitting.POP)}, {"IPS", split(splitting.IPS)},
		{"twist", func(seed uint64) (ci.Estimate, error) {
			s, err := sampling.RunSum(b.Context(), []sampling.Term{sampling.GammaTerm(3, 1).Repeat(terms)}, sampling.Settings{N: n, Seed: seed, Workers: 1, Thresholds: []float64{x}})
			check(b, err)
			return s.TailProb(x)
		}},
		{"condmc", func(seed uint64) (ci.Estimate, error) {
			s, err := condmc.Run(b.Context(), condmc.IID(terms, law), condmc.Settings{N: n, Seed: seed, Workers: 1})
			check(b, err)
			return s.TailProb(x)
		}},
	} {
		b.Run("method="+m.name, func(b *testing.B) {
			rng, seed, variance := rand.New(rand.NewPCG(1, 2)), uint64(0), 0.0
			speed := ratio(b, func() error {
				for range n * 3 * terms {
					rng.ExpFloat64()
				}
				return nil
			}, func() error {
				e, err := m.run(seed)
				seed, variance = seed+1, variance+e.StdErr*e.StdErr
				return err
			})
			reduction := p * (1 - p) / n / (variance / float64(seed))
			b.ReportMetric(reduction, "x-variance")
			b.ReportMetric(reduction*speed, "x-time")
		})
	}
}

// BenchmarkOverhead gives the library's own cost for each call of a model that
// costs next to nothing, tuning and the estimate included.
func BenchmarkOverhead(b *testing.B) {
	const n = 50_000
	for _, dim := range []int{2, 10, 100, 1000} {
		model := sampling.Func(dim, func(z []float64) float64 { return z[0] + z[dim-1] })
		b.Run(fmt.Sprint("dim=", dim), func(b *testing.B) {
			for seed := uint64(0); b.Loop(); seed++ {
				_, err := adaptive.Probability(b.Context(), model, 6, adaptive.Settings{N: n, Seed: seed, Workers: 1})
				check(b, err)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/call")
		})
	}
}

// BenchmarkSums races to ±0.1% on ES at 99.9% of ten lognormals. The crude loop
// would take a minute, so its time is projected from its speed and variance. It
// is even given the true VaR, and so has nothing to store or sort.
func BenchmarkSums(b *testing.B) {
	const p, valueAtRisk, shortfall, relErr = 0.999, 58.98140, 71.44167, 0.001
	const terms, batch = 10, 200_000
	sum, rng := condmc.IID(terms, marginal.LogNormal{Sigma: 1}), rand.New(rand.NewPCG(1, 2))
	var fast, slow time.Duration
	var first, second float64 // the crude excess's moments, summed
	for seed := uint64(0); b.Loop(); seed++ {
		start := time.Now()
		s, err := condmc.Run(b.Context(), sum, condmc.Settings{Level: p, RelErr: relErr, Seed: seed, Workers: 1})
		check(b, err)
		e, err := s.ES(p)
		check(b, err)
		fast += time.Since(start)
		if !(e.RelErr() <= relErr && math.Abs(e.Value/shortfall-1) <= 3*relErr) {
			b.Fatalf("ES = %v, want %v ± 0.1%%", e, shortfall)
		}
		start = time.Now()
		for range batch {
			excess := -valueAtRisk
			for range terms {
				excess += math.Exp(rng.NormFloat64())
			}
			if excess > 0 {
				first, second = first+excess, second+excess*excess
			}
		}
		slow += time.Since(start)
	}
	draws := float64(b.N * batch)
	variance := (second/draws - math.Pow(first/draws, 2)) / ((1 - p) * (1 - p))
	crude := slow.Seconds() / draws * variance * math.Pow(1.96/(relErr*shortfall), 2)
	ours := fast.Seconds() / float64(b.N)
	b.ReportMetric(1000*ours, "ms")
	b.ReportMetric(1000*crude, "crude-ms")
	b.ReportMetric(crude/ours, "x-crude")
}

// BenchmarkChanges gives the time of a run of the tape with ten what-ifs, each on a
// tenth of it, over that of one without; and of a thousand deals on a stored run.
func BenchmarkChanges(b *testing.B) {
	p, whatIfs, deals := readBook(b, "tape"), new(credit.WhatIfs), new(credit.Portfolio)
	p.LabelNames = []string{"tenth"}
	for i := range p.Exposures {
		p.Exposures[i].Labels = []string{fmt.Sprint(i * 10 / len(p.Exposures))}
	}
	for k := range 10 {
		whatIfs.Edits = append(whatIfs.Edits, credit.Edit{Scenario: fmt.Sprint(k), Where: fmt.Sprint("tenth=", k), Column: "pd", Action: "times", Value: 1.2})
	}
	for k, e := range p.Exposures[:1000] { // about a third are to known obligors
		e.Labels = nil
		if k%2 == 0 || e.Obligor == "" || slices.ContainsFunc(deals.Exposures, func(d credit.Exposure) bool { return d.Obligor == e.Obligor }) {
			e.Obligor, e.Count = fmt.Sprint("new ", k), 1
		}
		deals.Exposures = append(deals.Exposures, e)
	}
	run := func(s credit.Settings) func() error {
		return func() error {
			s.Workers = 1
			_, err := credit.Run(b.Context(), p, s)
			return err
		}
	}
	b.Run("what-ifs", func(b *testing.B) {
		b.ReportMetric(ratio(b, run(credit.Settings{WhatIfs: whatIfs}), run(credit.Settings{})), "x-one")
	})
	b.Run("deals", func(b *testing.B) {
		stored := filepath.Join(b.TempDir(), "run")
		check(b, run(credit.Settings{Save: stored})())
		for b.Loop() {
			check(b, run(credit.Settings{Stored: []string{stored}, Deals: deals})())
		}
	})
}

// BenchmarkMigration compares a run of the bonds with one in which only defaults lose, and
// runs over more years with those over fewer.
func BenchmarkMigration(b *testing.B) {
	s := adaptive.Settings{N: 50_000, Workers: 1}
	b.Run("bonds", func(b *testing.B) {
		valued, plain := readBook(b, "bonds"), readBook(b, "bonds")
		plain.Curves = nil
		b.ReportMetric(ratio(b, runOf(b, valued, s), runOf(b, plain, s)), "x-defaults")
	})
	b.Run("twice the years", func(b *testing.B) {
		over := func(years int) func() error {
			p := readBook(b, "years")
			for i := range p.Exposures {
				p.Exposures[i].Maturity += 10
			}
			p.Years, p.Persistence = years, 0.5
			return runOf(b, p, adaptive.Settings{Workers: 1})
		}
		b.ReportMetric(ratio(b, over(10), over(5)), "x")
	})
}

// plainYear returns the baseline of the five lines: every claim, by the cheapest draw
// that math/rand offers. It gives the year's gross and net.
func plainYear(book []condmc.Line) func() [2]float64 {
	rng := rand.New(rand.NewPCG(1, 2))
	return func() (year [2]float64) {
		for _, l := range book {
			mean := l.Frequency
			if odds := l.Variance/l.Frequency - 1; odds > 0 {
				mean = distuv.Gamma{Alpha: mean / odds, Beta: 1 / odds, Src: rng}.Rand()
			}
			for range int(distuv.Poisson{Lambda: mean, Src: rng}.Rand()) {
				var x float64
				switch law := l.Severity.(type) {
				case marginal.LogNormal:
					x = math.Exp(law.Mu + law.Sigma*rng.NormFloat64())
				case marginal.Pareto:
					x = law.Xm * math.Exp(rng.ExpFloat64()/law.Alpha)
				default:
					x = law.Quantile(rng.Float64())
				}
				x = max(x-l.Deductible, 0)
				if l.Limit > 0 && x > l.Limit {
					x = l.Limit
				}
				year[0] += x
				if x > l.Excess.Retention {
					x -= min(x-l.Excess.Retention, l.Excess.Limit)
				}
				year[1] += x * (1 - l.QuotaShare)
			}
		}
		return year
	}
}

// BenchmarkFiveLines runs to ±0.1% in VaR at 99.5% or ES at 99% of all three outputs,
// with the tables and tuning. The plain loop's time to the same errors in gross and net
// is projected from its speed and its variance. With few claims, motor has 20 a year.
func BenchmarkFiveLines(b *testing.B) {
	const relErr, theirs = 0.001, 5000
	for _, claims := range []string{"many", "few"} {
		book := lines.Five()
		if claims == "few" {
			book[0].Frequency, book[0].Variance, book[0].Severity = 20, 30, marginal.LogNormal{Mu: 0.2, Sigma: 1}
		}
		for of, level := range map[sampling.Measure]float64{sampling.OfES: 0.99, sampling.OfVaR: 0.995} {
			b.Run(fmt.Sprintf("claims=%s/of=%v", claims, of), func(b *testing.B) {
				var s *sampling.Sample
				plain, seed := plainYear(book), uint64(0)
				speed := ratio(b, func() error {
					for range theirs {
						plain()
					}
					return nil
				}, func() error {
					model, err := condmc.Book{Lines: book}.Model()
					check(b, err)
					seed++
					s, err = adaptive.Run(b.Context(), model, adaptive.Settings{Level: level, RelErr: relErr, RelErrOf: of, Seed: seed, Workers: 1, SkipMean: true})
					return err
				})
				b.ReportMetric(float64(s.N()), "calls")
				for _, output := range []string{"gross", "net"} {
					one, err := s.Output(output)
					check(b, err)
					v, _ := one.VaR(level)
					lo, _ := one.VaR(level - 5e-4)
					hi, _ := one.VaR(level + 5e-4)
					years := level * (1 - level) * math.Pow((hi.Value-lo.Value)/1e-3/v.StdErr, 2)
					if of == sampling.OfES {
						years, _ = one.CrudeN(level)
					}
					b.ReportMetric(speed/theirs*years, "x-plain-"+output)
				}
			})
		}
	}
}

// BenchmarkStudentJoint compares a Joint of 20 t factors under a t copula with the same law by hand.
func BenchmarkStudentJoint(b *testing.B) {
	const n, ν, ρ = 20, 5, 0.3
	joint, err := sampling.Joint{
		Marginals: slices.Repeat([]marginal.Law{marginal.StudentT{Sigma: 1, Nu: ν}}, n), Copula: copula.StudentT{Nu: ν, Rho: ρ}, Loss: floats.Sum,
	}.Model()
	check(b, err)
	byHand := sampling.Func(n+2, func(z []float64) (total float64) {
		scale := math.Sqrt(ν / marginal.Gamma{Alpha: ν / 2.0, Beta: 0.5}.FromNormal(-z[0]))
		for _, own := range z[2:] {
			total += scale * (math.Sqrt(ρ)*z[1] + math.Sqrt(1-ρ)*own)
		}
		return total
	})
	run := func(m sampling.Model) func() error {
		return func() error {
			_, err := adaptive.Run(b.Context(), m, adaptive.Settings{Workers: 1})
			return err
		}
	}
	b.ReportMetric(ratio(b, run(joint), run(byHand)), "x-by-hand")
}

// BenchmarkStandIn times the library's own work with few calls, on one core. The loss has
// a kink and bends in every input, so that learning takes all the calls that it may.
func BenchmarkStandIn(b *testing.B) {
	for _, c := range [][2]int{{10, 300}, {100, 1000}, {12, 1000}} {
		b.Run(fmt.Sprintf("inputs=%d/calls=%d", c[0], c[1]), func(b *testing.B) {
			model := sampling.Func(c[0], func(z []float64) (total float64) {
				for i, x := range z {
					total += math.Exp(0.5*x) / float64(1+i%4)
				}
				return (total + math.Abs(z[0]-z[1])) / float64(len(z))
			})
			for b.Loop() {
				_, err := adaptive.Run(b.Context(), model, adaptive.Settings{N: c[1], Level: 0.9999, Workers: 1})
				check(b, err)
			}
		})
	}
}
