package book

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// Exact holds the figures of a portfolio that need no simulation.
type Exact struct {
	ExpectedLoss, GreatestLoss float64
	RowLoss                    []float64 // the expected loss of each row
}

// mostExpanded is the largest pool that is quicker to draw loan by loan.
const mostExpanded = 16

// leastNoise stands in for an own deviation of 0, which cannot be divided by.
const leastNoise = 1e-9

// A builder lays a portfolio out as a book.
type builder struct {
	*Book
	p        *portfolio.Portfolio
	quantile func(pd float64) float64
	lgds     lgdLaws
	means    tiedMeans

	risks   []risk
	rowLoss []float64 // in units, for one loan of each row
	// The units of all the steps, and of the error of their curves.
	total, error float64
}

// A risk is a systematic part that some returns share.
type risk struct {
	loadings []kernel.Term // on the portfolio's factors
	used     bool          // by some default, or some LGD
}

// An entry is a loan, or a pool, that may lose something.
type entry struct {
	name, facility uint64 // its keys
	row, risk      int32
	pooled         bool
	systematic     float64 // the variance of that part of its return
}

// New lays out a portfolio that has been checked.
func New(p *portfolio.Portfolio) (*Book, Exact, error) {
	b := &builder{Book: new(Book), p: p, quantile: Copula(p.DoF).quantiles(), rowLoss: make([]float64, len(p.Exposures))}
	var total numeric.Sum
	for i := range p.Exposures {
		total = total.Plus(portfolio.RowExposure(&p.Exposures[i]) * p.Exposures[i].LGD)
	}
	b.PerUnit = decimalScale(total.Value())

	entries := b.entries()
	if err := b.setFactors(len(entries) > 0); err != nil {
		return nil, Exact{}, err
	}
	b.order(entries)
	steps := b.countSteps(entries)
	b.facilities, b.steps, b.details, b.fixed = make([]facility, 0, len(entries)), make([]kernel.Step, 0, steps), make([]step, 0, steps), make([]float64, 0, steps)
	for len(entries) > 0 {
		n := 1
		for n < len(entries) && entries[n].name == entries[0].name && entries[n].risk == entries[0].risk && !entries[n].pooled && !entries[0].pooled {
			n++
		}
		if err := b.addName(entries[:n]); err != nil {
			return nil, Exact{}, err
		}
		entries = entries[n:]
	}
	if b.total > 0 {
		b.misfit = b.error / b.total
	}
	b.finish()
	return b.Book, b.exact(), nil
}

// decimalScale returns the greatest power of ten that keeps total under 15
// digits. Decimal losses are then whole numbers of units, and add exactly: a
// loss of 0.1 + 0.2 does not exceed 0.3.
func decimalScale(total float64) float64 {
	scale := 1.0
	for scale < 1e22 && total*scale < 1e14 {
		scale *= 10
	}
	return scale
}

// units returns the loss of e in default. Only rounding error is rounded
// away, so a loss with more digits than a unit keeps them.
func (b *builder) units(e *portfolio.Exposure) float64 {
	units := e.EAD * e.LGD * b.PerUnit
	if whole := math.Round(units); math.Abs(units-whole) <= 0x1p-51*units {
		return whole
	}
	return units
}

// entries sets aside the certain losses, and lists the others.
func (b *builder) entries() []entry {
	entries, riskOf := make([]entry, 0, len(b.p.Exposures)), b.riskFinder()
	var keys keys
	for i := range b.p.Exposures {
		e := &b.p.Exposures[i]
		units := b.units(e)
		if e.PD == 0 || units == 0 {
			continue
		}
		if e.PD == 1 && e.LGDStdDev == 0 {
			b.rowLoss[i], units = units, units*float64(e.Copies())
			b.Certain, b.defaulted = b.Certain+units, append(b.defaulted, facility{row: int32(i), Severity: kernel.Severity{Units: units}})
			continue
		}
		first := entry{row: int32(i), pooled: e.Count > mostExpanded}
		first.name, first.facility = keys.of(e)
		first.risk, first.systematic = riskOf(e)
		entries = append(entries, first)
		for n := uint64(1); n < uint64(e.Count) && !first.pooled; n++ {
			loan := first
			loan.name, loan.facility = derive(first.name, n), derive(first.facility, n)
			entries = append(entries, loan)
		}
	}
	return entries
}

// riskFinder returns a function that finds or adds the risk of an exposure, and
// gives its systematic variance.
func (b *builder) riskFinder() func(e *portfolio.Exposure) (int32, float64) {
	known := map[string]int32{}
	if b.p.Exposures[0].Loadings == nil {
		for k := range b.p.FactorCount() {
			if b.risks = append(b.risks, risk{loadings: []kernel.Term{{Row: int32(k), Weight: 1}}}); b.p.Factors != nil {
				known[b.p.Factors.Names[k]] = int32(k)
			}
		}
		return func(e *portfolio.Exposure) (int32, float64) {
			k := known[e.Sector]
			b.risks[k].used = b.risks[k].used || e.Rho > 0 || e.LGDStdDev > 0 && e.LGDRho > 0
			return k, e.Rho
		}
	}
	var terms []kernel.Term
	var key []byte
	return func(e *portfolio.Exposure) (int32, float64) {
		variance := max(b.p.Factors.Variance(e.Loadings), 0)
		terms, key = terms[:0], key[:0]
		for k, a := range e.Loadings {
			if a != 0 && variance > 0 {
				term := kernel.Term{Row: int32(k), Weight: float32(a / math.Sqrt(variance))}
				terms, key = append(terms, term), binary.LittleEndian.AppendUint64(key, uint64(k)<<32|uint64(math.Float32bits(term.Weight)))
			}
		}
		k, ok := known[string(key)]
		if !ok {
			k, b.risks = int32(len(b.risks)), append(b.risks, risk{slices.Clone(terms), true})
			known[string(key)] = k
		}
		return k, variance
	}
}

// setFactors keeps the factors in use, and has the risks point to those.
func (b *builder) setFactors(atRisk bool) (err error) {
	used := make([]bool, b.p.FactorCount())
	for _, r := range b.risks {
		for _, term := range r.loadings {
			used[term.Row] = used[term.Row] || r.used
		}
	}
	if b.Factors, err = newFactors(b.p, used); err != nil {
		return err
	}
	if b.Copula != 0 && atRisk {
		b.Dim++
	}
	for k := range b.risks {
		r := &b.risks[k]
		if !r.used {
			r.loadings = nil
		}
		for j, term := range r.loadings {
			at, _ := slices.BinarySearch(b.Used, int(term.Row))
			r.loadings[j].Row = int32(at)
		}
	}
	return nil
}

// order sorts the entries into runs, names and steps. It goes by their content,
// so that the sum of the losses is rounded alike however the rows are ordered.
func (b *builder) order(entries []entry) {
	sorted, rank := make([]int, len(b.risks)), make([]int, len(b.risks))
	for k := range sorted {
		sorted[k] = k
	}
	slices.SortStableFunc(sorted, func(k, l int) int {
		return slices.CompareFunc(b.risks[k].loadings, b.risks[l].loadings, func(s, t kernel.Term) int {
			return cmp.Or(cmp.Compare(s.Row, t.Row), cmp.Compare(s.Weight, t.Weight))
		})
	})
	for at, k := range sorted {
		rank[k] = at
	}
	flag := func(set bool) int {
		if set {
			return 1
		}
		return 0
	}
	// Whole numbers sort far quicker, and settle all but the order within a name.
	rowBits, runBits := bits.Len(uint(len(entries))), bits.Len(uint(2*len(rank)))
	keys, unordered := make([]uint64, len(entries)), slices.Clone(entries)
	for k, e := range entries {
		keys[k] = (uint64(2*rank[e.risk]+flag(e.pooled))<<(64-runBits)|e.name>>runBits)>>rowBits<<rowBits | uint64(k)
	}
	slices.Sort(keys)
	for k, key := range keys {
		entries[k] = unordered[key&(1<<rowBits-1)]
	}
	within := func(s, t entry) int {
		if s.name != t.name {
			return 2*flag(s.name > t.name) - 1
		}
		e, f := &b.p.Exposures[s.row], &b.p.Exposures[t.row]
		return cmp.Or(cmp.Compare(f.PD, e.PD), flag(e.LGDStdDev > 0)-flag(f.LGDStdDev > 0), cmp.Compare(s.facility, t.facility))
	}
	for lo, hi := 0, 0; lo < len(entries); lo = hi {
		for hi < len(entries) && keys[hi]>>rowBits == keys[lo]>>rowBits {
			hi++
		}
		slices.SortFunc(entries[lo:hi], within)
	}
}

// countSteps returns about the number of steps that ordered entries make.
func (b *builder) countSteps(entries []entry) (n int) {
	for k, e := range entries {
		if k == 0 || e.name != entries[k-1].name || b.p.Exposures[e.row].PD != b.p.Exposures[entries[k-1].row].PD {
			n++
		}
	}
	return n
}

// addName appends the steps of one name, to the last run if it belongs there.
func (b *builder) addName(entries []entry) error {
	lead, at := entries[0], int32(len(b.steps))
	loadings := b.risks[lead.risk].loadings
	if n := len(b.runs); n == 0 || b.runs[n-1].pooled != lead.pooled || !slices.Equal(b.runs[n-1].loadings, loadings) {
		b.runs = append(b.runs, run{loadings: loadings, lo: at, pooled: lead.pooled})
	}
	for nested := false; len(entries) > 0; nested = true {
		n, pd := 1, b.p.Exposures[entries[0].row].PD
		for n < len(entries) && b.p.Exposures[entries[n].row].PD == pd {
			n++
		}
		if err := b.addStep(entries[:n], pd, nested); err != nil {
			return err
		}
		entries = entries[n:]
	}
	r := &b.runs[len(b.runs)-1]
	r.hi = int32(len(b.steps))
	r.random = r.random || slices.ContainsFunc(b.details[at:], func(s step) bool { return s.curves != nil })
	return nil
}

func (b *builder) addStep(entries []entry, pd float64, nested bool) error {
	lead, at := entries[0], int32(len(b.facilities))
	own, quantile := max(math.Sqrt(max(1-lead.systematic, 0)), leastNoise), b.quantile(pd)
	threshold, err := b.Copula.threshold(pd, quantile, own)
	if err != nil {
		return err
	}
	decider := kernel.Step{Threshold: threshold, Slope: float32(-math.Sqrt(lead.systematic) / own), Key: lead.name}
	s, fixed := step{lo: at, random: at, hi: at + int32(len(entries)), nested: nested, count: 1}, 0.0
	if lead.pooled {
		s.count = float64(b.p.Exposures[lead.row].Count)
	}
	for _, entry := range entries {
		e := &b.p.Exposures[entry.row]
		f := facility{row: entry.row, Severity: kernel.Severity{Units: b.units(e)}}
		s.units, b.rowLoss[f.row] = s.units+f.Units, pd*f.Units
		if e.LGDStdDev == 0 {
			s.random, fixed = s.random+1, fixed+f.Units
		} else {
			tie := e.LGDRho
			if len(b.risks[lead.risk].loadings) == 0 {
				tie = 0
			}
			f.law = b.lgds.of(e.LGD, e.LGDStdDev)
			f.Severity = f.law.severity(e.EAD*b.PerUnit, tie, entry.facility)
		}
		b.facilities = append(b.facilities, f)
	}
	if s.random < s.hi {
		b.addCurves(&s, defaultLaw{decider, pd, quantile, lead.systematic})
	}
	b.total += s.count * s.units
	b.steps, b.details, b.fixed = append(b.steps, decider), append(b.details, s), append(b.fixed, fixed)
	return nil
}

// addCurves gives a step the moments of its random LGDs, and its rows their means.
func (b *builder) addCurves(s *step, d defaultLaw) {
	mean, variance := ones, zeros
	b.means.start(b.Copula, d)
	for j := s.random; j < s.hi; j++ {
		f := &b.facilities[j]
		var rise, spread kernel.Row
		unknown := b.lgds.given(f, &rise, &spread)
		weight := f.Units / s.units
		kernel.AddScaled(mean[:], rise[:], float32(weight))
		kernel.AddScaled(variance[:], spread[:], float32(min(weight*weight, 1e30)))
		b.error, s.rough = b.error+s.count*f.Units*unknown, s.rough || unknown > 0
		b.rowLoss[f.row] = d.pd * f.Units * b.means.share(f, b.p.Exposures[f.row].LGDRho, &rise)
	}
	s.curves = new(curves)
	s.curves.mean.Fit(&mean)
	s.curves.variance.Fit(&variance)
	misfit := roughness(&s.curves.mean)
	b.error, s.rough = b.error+s.count*s.units*misfit, s.rough || misfit > mostMisfit
}

// roughness is that of the pieces in which scenarios mostly lie.
func roughness(c *kernel.Curve) (most float64) {
	for piece := 1; piece < 6; piece++ {
		most = max(most, c.Roughness(piece))
	}
	return most
}

func (b *builder) exact() Exact {
	var expected, greatest numeric.Sum
	for i := range b.p.Exposures {
		e := &b.p.Exposures[i]
		n, most := float64(e.Copies()), b.units(e)
		if e.PD == 0 || most == 0 {
			continue
		}
		if e.LGDStdDev > 0 {
			most = e.EAD * b.PerUnit
		}
		expected, greatest = expected.Plus(n*b.rowLoss[i]), greatest.Plus(n*most)
		b.rowLoss[i] *= n / b.PerUnit
	}
	return Exact{expected.Value() / b.PerUnit, greatest.Value() / b.PerUnit, b.rowLoss}
}
