package book

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// Exact holds the figures of a portfolio that need no simulation.
type Exact struct {
	ExpectedLoss, GreatestLoss float64
	RowLoss                    []float64 // the expected loss of each row
	MigrationLoss              float64   // the part of the expected loss that is not on defaults
	Earlier                    []float64 // the expected loss by the end of each year before the horizon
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
	lgds     *lgdLaws
	means    *tiedMeans
	shared   sharedLGDs
	sharing  bool // the name that is being added has several LGDs with one draw

	risks   []risk
	rowLoss []float64 // in units, for one loan of each row
	// The units of all the steps, and of the error of their curves.
	total, error float64

	migration *migration // nil unless ratings migrate
}

// A risk is a systematic part that some returns share.
type risk struct {
	loadings []kernel.Term // on the portfolio's factors
	used     bool          // by some default, or some LGD
	mean, sd float64       // of y, given the fixed factors
}

// An entry is a loan, or a pool, that may lose something.
type entry struct {
	name, facility uint64 // its keys
	row, risk      int32
	pooled         bool
	systematic     float64 // the variance of that part of its return
}

// Book lays out a portfolio whose factors in use are among the family's. It may have no rows.
func (f *Family) Book(p *portfolio.Portfolio) (*Book, Exact, error) {
	var timed timedRows
	if f.chains != nil {
		timed = timedOf(p)
		p = timed.Portfolio
	}
	b := &builder{Book: &Book{Factors: f.Factors, PerUnit: f.perUnit}, p: p, quantile: f.quantile, lgds: f.lgds, means: &f.means, rowLoss: make([]float64, len(p.Exposures))}
	entries := b.entries()
	b.placeRisks()
	b.order(entries)
	if f.chains != nil {
		b.startMigration(f.chains, timed, entries)
	}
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
	exact := b.exact()
	exact.RowLoss = b.rejoin(timed.Whole, exact.RowLoss)
	return b.Book, exact, nil
}

// rejoin has the last rows, which were cut from these, count as part of them again.
func (b *builder) rejoin(whole []int, rowLoss []float64) []float64 {
	n := len(rowLoss) - len(whole)
	for k := range b.facilities {
		if f := &b.facilities[k]; int(f.row) >= n {
			f.row = int32(whole[int(f.row)-n])
		}
	}
	for k, row := range whole {
		rowLoss[row] += rowLoss[n+k]
	}
	return rowLoss[:n]
}

// units returns the loss of e in default. Only rounding error is rounded
// away, so a loss with more digits than a unit keeps them.
func (b *builder) units(e *portfolio.Exposure) float64 {
	units := e.EAD * e.LGD * b.PerUnit
	if whole := math.Round(units); math.Abs(units-whole) <= 0x1p-51*math.Abs(units) {
		return whole
	}
	return units
}

// entries sets aside the certain losses, and lists the others.
func (b *builder) entries() []entry {
	entries, riskOf := make([]entry, 0, len(b.p.Exposures)), b.riskFinder()
	keys := keys{joinDefaulted: !b.p.SeparateLGDs}
	for i := range b.p.Exposures {
		e := &b.p.Exposures[i]
		switch units := b.units(e); fateOf(b.p, e) {
		case safe:
			continue
		case lost:
			b.rowLoss[i], units = units, units*float64(e.Loans())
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
	if len(b.p.Exposures) == 0 || b.p.Exposures[0].Loadings == nil {
		sectors := b.p.FactorIndex()
		for k := range len(b.p.FactorNames()) {
			b.risks = append(b.risks, risk{loadings: []kernel.Term{{Row: int32(k), Weight: 1}}})
		}
		return func(e *portfolio.Exposure) (int32, float64) {
			k := sectors[e.Sector]
			b.risks[k].used = b.risks[k].used || leansOnSector(e)
			return int32(k), e.Rho
		}
	}
	known := map[string]int32{}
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
			k, b.risks = int32(len(b.risks)), append(b.risks, risk{loadings: slices.Clone(terms), used: true})
			known[string(key)] = k
		}
		return k, variance
	}
}

// placeRisks has the risks point to the factors in use.
func (b *builder) placeRisks() {
	at := make([]int32, len(b.p.FactorNames()))
	for j, k := range b.Used {
		at[k] = int32(j)
	}
	for k := range b.risks {
		r := &b.risks[k]
		if !r.used {
			r.loadings = nil
		}
		for j, term := range r.loadings {
			r.loadings[j].Row = at[term.Row]
		}
		if b.Mean != nil {
			r.mean, r.sd = b.lawOf(r.loadings)
		}
	}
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

func (b *builder) exact() Exact {
	var expected numeric.Sum
	for i := range b.p.Exposures {
		n := float64(b.p.Exposures[i].Loans())
		expected = expected.Plus(n * b.rowLoss[i])
		b.rowLoss[i] *= n / b.PerUnit
	}
	exact := Exact{ExpectedLoss: expected.Value() / b.PerUnit, GreatestLoss: b.greatest() / b.PerUnit, RowLoss: b.rowLoss}
	if m := b.migration; m != nil {
		exact.MigrationLoss = m.loss.Value() / b.PerUnit
		for _, loss := range m.earlier {
			exact.Earlier = append(exact.Earlier, (b.Certain+loss.Value())/b.PerUnit)
		}
	}
	return exact
}
