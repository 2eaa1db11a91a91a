package book

import (
	"math/bits"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// A walk is the scratch memory for drawing ratings year by year. A set of scenarios is a
// word with a bit for each, so a year's moves are the kernel's steps and some masks.
type walk struct {
	years []yearSums

	in          []uint64 // the scenarios in which each track is in each rating, at its first step
	lost, now   []uint64 // those in which each step has defaulted: ever, and in this year
	cuts        []kernel.Step
	ends        []int // the cuts of each step end there
	below, open []uint64
	marks       []float64
	masks       []uint64

	uniforms [][][kernel.Width]float64 // of each step's name in each year, where they are given
	room     [][kernel.Width]float64
}

// yearSums are the units lost on the LGDs of a year's defaults, which last, and on the
// marks at its end.
type yearSums struct {
	lasting, marked [kernel.Width]float64
	random          [2 * kernel.Width]float64
}

func (w *walk) start(b *Book, s *Scenarios) {
	w.years = zeroed(w.years, b.Years)
	s.saltYears()
}

func zeroed[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

// total returns the loss at the horizon, and adds those before it to earlier.
func (w *walk) total(earlier [][kernel.Width]float64, certain float64) (total [kernel.Width]float64) {
	for t := range w.years {
		year := &w.years[t]
		for i := range total {
			total[i] += year.lasting[i] + year.random[i]
			if t < len(earlier) {
				earlier[t][i] += total[i] + year.marked[i] + certain
			} else if t == len(w.years)-1 {
				total[i] += year.marked[i]
			}
		}
	}
	return total
}

// settleYear draws the pending LGDs as those of year t. With one year they can wait.
func (d *Drawer) settleYear(t int, list bool) {
	if d.Years > 1 && len(d.pending.Tasks) > 0 {
		d.settle(&d.walk.years[t].random, list)
	}
}

// walkNames draws the steps from lo to hi, and returns the name that follows them.
func (d *Drawer) walkNames(s *Scenarios, lo, hi, name int32, given *Outcomes, list bool) (next int32) {
	w, n := &d.walk, int(hi-lo)
	w.in, w.lost, w.now = zeroed(w.in, n*d.ratings), zeroed(w.lost, n), zeroed(w.now, n)
	for j := range n {
		w.in[j*d.ratings+d.details[int(lo)+j].life.start] = s.All()
	}
	d.findUniforms(lo, hi, name, given)
	for t := range d.Years {
		d.gatherCuts(lo, hi, t)
		d.takeCuts(s.year(t), t)
		d.move(lo, hi, t)
		kernel.AddTaken(&w.years[t].lasting, d.fixed[lo:hi], w.now, s.N)
		next = d.note(s, d.forward.y[t], lo, name, w.now, list)
		d.settleYear(t, list)
		if t == d.Years-1 || d.Earlier != nil {
			d.mark(lo, hi, name, t, list && t == d.Years-1)
		}
	}
	return next
}

// firstCut returns the first that a track needs of its ladders in year t.
func (d *Drawer) firstCut(track *life, t int) int {
	if t < track.movesUntil {
		return 0
	}
	return d.ratings - 1
}

// gatherCuts lists the thresholds that matter in year t: for each step that is alive, and
// each rating that its track is in, the track's ladder and then any last cut of its own.
func (d *Drawer) gatherCuts(lo, hi int32, t int) {
	w, in := &d.walk, []uint64(nil)
	w.cuts, w.ends = w.cuts[:0], w.ends[:0]
	for j := lo; j < hi; j++ {
		l, step := d.details[j].life, d.steps[j]
		if l.leads {
			in = w.in[int(j-lo)*d.ratings:][:d.ratings]
		}
		for rating, lanes := range in {
			if lanes == 0 || t >= l.years {
				continue
			}
			for k := d.firstCut(l, t); k < d.ratings && l.leads; k++ {
				w.cuts = append(w.cuts, l.cut(step, l.ladders[rating].quantiles[k]))
			}
			if l.endsWithin(t) {
				w.cuts = append(w.cuts, l.cut(step, l.last.quantiles[rating]))
			}
		}
		w.ends = append(w.ends, len(w.cuts))
	}
}

// takeCuts finds the scenarios in which a return is below each of those.
func (d *Drawer) takeCuts(s *Scenarios, t int) {
	w, y := &d.walk, d.forward.y[t]
	w.below, w.open = slices.Grow(w.below[:0], len(w.cuts))[:len(w.cuts)], slices.Grow(w.open[:0], len(w.cuts))[:len(w.cuts)]
	s.Take(w.below, w.open, w.cuts, &s.scale, y, s.N)
	first := 0
	for j, uniforms := range w.uniforms {
		for k := first; k < w.ends[j] && uniforms != nil; k++ {
			w.below[k] = 0
			for i, p := range s.probabilities(d.p, w.cuts[k:k+1], y)[:s.N] {
				if uniforms[t][i] < float64(p) {
					w.below[k] |= 1 << i
				}
			}
		}
		first = w.ends[j]
	}
}

// move takes each track to its next rating, and notes the steps that default.
func (d *Drawer) move(lo, hi int32, t int) {
	w, below := &d.walk, d.walk.below
	var was [portfolio.MaxRatings]uint64
	var defaults uint64 // of the track
	for j := range int(hi - lo) {
		l := d.details[int(lo)+j].life
		in := w.in[j*d.ratings:][:d.ratings]
		w.now[j] = 0
		if t >= l.years {
			continue
		}
		if l.leads {
			copy(was[:], in)
			clear(in)
			defaults = 0
		}
		for _, lanes := range was[:d.ratings] {
			if lanes == 0 {
				continue
			}
			if l.leads {
				first, left := d.firstCut(l, t), lanes
				for k, cut := range below[:d.ratings-first] {
					in[first+k], left = in[first+k]|left&^cut, left&cut
				}
				below, defaults = below[d.ratings-first:], defaults|left
			}
			if l.endsWithin(t) {
				w.now[j], below = w.now[j]|lanes&below[0], below[1:]
			}
		}
		if !l.endsWithin(t) {
			w.now[j] = defaults
		}
		w.lost[j] |= w.now[j]
	}
}

// mark adds the losses in value at the end of year t.
func (d *Drawer) mark(lo, hi, name int32, t int, list bool) {
	w, in, moved := &d.walk, []uint64(nil), false
	w.marks, w.masks = w.marks[:0], w.masks[:0]
	for j := lo; j < hi; j++ {
		s := &d.details[j]
		if j > lo && !s.nested {
			name++
		}
		if s.life.leads {
			in, moved = w.in[int(j-lo)*d.ratings:][:d.ratings], t < s.life.movesUntil
		}
		if s.life.marks == nil {
			continue
		}
		for k, units := range s.life.marks[t] {
			lanes := w.lost[j-lo]
			if k < d.ratings {
				lanes = in[k]
			}
			if lanes == 0 || k < d.ratings && (!moved || k == s.life.start) {
				continue
			}
			w.marks, w.masks = append(w.marks, units), append(w.masks, lanes)
			for f := 0; f < len(s.life.rowMarks) && list; f++ {
				for m, marks := lanes, s.life.rowMarks[f]; m != 0 && marks != nil && marks[k] != 0; m &= m - 1 {
					d.losses = append(d.losses, Loss{marks[k], d.facilities[int(s.lo)+f].row, name, uint8(bits.TrailingZeros64(m))})
				}
			}
		}
	}
	kernel.AddTaken(&w.years[t].marked, w.marks, w.masks, d.forward.s.N)
}
