package book

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A migration is what a builder needs where ratings migrate.
type migration struct {
	*chains
	pricer  *pricer
	lives   []float64 // of each row
	values  []float64
	average averager

	rowMarks [][]float64 // of each row at the horizon, or nil
	loss     numeric.Sum // the mean units lost at the horizon on ratings alone
	earlier  []numeric.Sum
}

// startMigration sorts the ordered entries of each run so that like names are
// neighbours, and share their work; and those of each name into tracks and steps.
func (b *builder) startMigration(c *chains, timed timedRows, entries []entry) {
	b.ratings = len(c.ladders)
	b.migration = &migration{chains: c, pricer: timed.newPricer(), lives: timed.Lives, rowMarks: make([][]float64, len(b.p.Exposures)), earlier: make([]numeric.Sum, b.Years-1)}
	type name struct {
		entries []entry
		run     int
	}
	var names []name
	for lo, hi, run := 0, 0, 0; lo < len(entries); lo = hi {
		for hi++; hi < len(entries) && entries[hi].name == entries[lo].name; {
			hi++
		}
		if lo > 0 && (entries[lo].risk != entries[lo-1].risk || entries[lo].pooled != entries[lo-1].pooled) {
			run++
		}
		names = append(names, name{slices.SortedStableFunc(slices.Values(entries[lo:hi]), b.together), run})
	}
	slices.SortStableFunc(names, func(m, n name) int {
		return cmp.Or(m.run-n.run, cmp.Compare(m.entries[0].systematic, n.entries[0].systematic), b.together(m.entries[0], n.entries[0]))
	})
	for _, n := range names {
		entries = entries[copy(entries, n.entries):]
	}
}

// together orders the entries of a name, and returns 0 for those of one step.
func (b *builder) together(s, t entry) int {
	e, f := &b.p.Exposures[s.row], &b.p.Exposures[t.row]
	if e.PD != f.PD {
		return cmp.Compare(f.PD, e.PD)
	}
	return cmp.Or(b.p.RatingOf(e)-b.p.RatingOf(f), cmp.Compare(b.migration.lives[t.row], b.migration.lives[s.row]), cmp.Compare(math.Copysign(1, f.EAD), math.Copysign(1, e.EAD)))
}

// addLife gives the last step, which has these entries, its life, and its rows their means.
func (b *builder) addLife(entries []entry) error {
	m, at, e := b.migration, len(b.details)-1, &b.p.Exposures[entries[0].row]
	s, start, years := &b.details[at], max(b.p.RatingOf(e), 0), m.lives[entries[0].row]
	l := &life{chain: m.of(start, e.PD), own: ownNoise(entries[0].systematic), years: int(math.Ceil(years))}
	if s.life, l.leads = l, !s.nested || b.details[at-1].life.chain != l.chain; years < float64(l.years) {
		l.last = m.within(start, e.PD, years-math.Floor(years))
	}
	for _, ladder := range append(l.ladders[:len(l.ladders):len(l.ladders)], l.last) {
		for k := 0; ladder != nil && b.Copula != 0 && k < b.ratings; k++ {
			if _, err := b.Copula.threshold(ladder.below[k], ladder.quantiles[k], l.own); err != nil {
				return err
			}
		}
	}
	lead := at
	for !b.details[lead].life.leads {
		lead--
	}
	track := b.details[lead].life
	track.movesUntil = max(track.movesUntil, l.years-1)

	law := m.average.lawOf(b, l, &b.risks[entries[0].risk], entries[0].systematic)
	for k := range entries {
		f, marks := &b.facilities[int(s.lo)+k], b.marksOf(int(entries[k].row), start)
		if marks != nil {
			l.addMarks(marks, k, len(entries))
			m.rowMarks[f.row] = marks[b.Years-1]
		}
		var lost, defaults float64
		for t := range b.Years {
			lost, defaults = lost+f.Units*law.lost(t, f, b.lgds), defaults+law.defaults[t]
			var moved, marked float64
			if marks != nil {
				moved, marked = floats.Dot(law.ratings[t], marks[t][:b.ratings]), defaults*marks[t][b.ratings]
				if slices.Max(marks[t][:b.ratings]) > slices.Min(marks[t][:b.ratings]) {
					track.movesUntil = max(track.movesUntil, t+1)
				}
			}
			if t < b.Years-1 {
				m.earlier[t] = m.earlier[t].Plus(s.count * (lost + marked + moved))
			} else {
				b.rowLoss[f.row], m.loss = lost+marked+moved, m.loss.Plus(s.count*moved)
			}
		}
	}
	return nil
}

// marksOf returns those of one loan of a row, or nil if it has no values. A loss is the
// value with the rating unchanged, less the value in the end.
func (b *builder) marksOf(row, start int) (marks [][]float64) {
	m, e := b.migration, &b.p.Exposures[row]
	for t := range b.Years {
		if m.values = m.pricer.Values(m.values[:0], row, t+1); len(m.values) == 0 {
			return nil
		}
		year := make([]float64, 0, b.ratings+1)
		for _, value := range append(m.values, e.EAD) {
			year = append(year, (m.values[start]-value)*b.PerUnit)
		}
		marks = append(marks, year)
	}
	return marks
}

// addMarks takes in those of facility k of n.
func (l *life) addMarks(marks [][]float64, k, n int) {
	if l.marks == nil {
		l.marks, l.rowMarks = numeric.Matrix(len(marks), len(marks[0])), make([][]float64, n)
	}
	l.rowMarks[k] = marks[len(marks)-1]
	for t := range marks {
		floats.Add(l.marks[t], marks[t])
		l.widest = max(l.widest, floats.Norm(l.marks[t], math.Inf(1)))
	}
}
