package book

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// A forward carries the law of a track's rating through the years, given the factors.
// Neighbouring names often have the same cuts, or the same chain, so it keeps both.
type forward struct {
	*Book
	s      *Scenarios
	n      int           // its lanes, padded
	y      []*kernel.Row // in each year
	places []kernel.Row  // of those
	room   []kernel.Row

	slope float32 // of the names that the rest is kept for
	cuts  []keptCuts

	chain *chain
	known int // the years to whose end it has been carried
	// at[t*ratings+k] is the chance of rating k at the start of year t.
	at []kernel.Row

	chances []kernel.Row // room for uniformsGiven
}

// keptCuts are those of a ladder in a year, from one on.
type keptCuts struct {
	of   *ladder
	from int
	p    []kernel.Row
}

// enter turns to a run of a book.
func (f *forward) enter(b *Book, s *Scenarios, r *run, y *kernel.Row) {
	if f.at == nil {
		f.y, f.room, f.places = make([]*kernel.Row, b.Years), make([]kernel.Row, b.Years), make([]kernel.Row, b.Years)
		f.at, f.cuts = make([]kernel.Row, (b.Years+1)*b.ratings), make([]keptCuts, b.Years*b.ratings)
	}
	f.Book, f.s, f.n, f.slope = b, s, s.padded(), float32(math.NaN())
	for t := range f.y {
		if f.y[t] = y; t > 0 {
			f.y[t] = s.year(t).systematic(r, &f.room[t])
		}
		if r.random {
			s.places(&f.places[t], f.y[t])
		}
	}
}

// probability sets p to that of a cut of step j's return in year t.
func (f *forward) probability(p *kernel.Row, j int32, t int, quantile float64) []float32 {
	return f.s.year(t).probabilities(p[:], []kernel.Step{f.details[j].life.cut(f.steps[j], quantile)}, f.y[t])
}

// below returns the cuts of step j from a rating in year t, of which those from first on are set.
func (f *forward) below(j int32, t, rating, first int) []kernel.Row {
	l, kept := f.details[j].life.ladders[rating], &f.cuts[t*f.ratings+rating]
	if kept.p == nil {
		kept.p = make([]kernel.Row, f.ratings)
	}
	if kept.of != l {
		kept.of, kept.from = l, f.ratings
	}
	for ; kept.from > first; kept.from-- {
		f.probability(&kept.p[kept.from-1], j, t, l.quantiles[kept.from-1])
	}
	return kept.p
}

// follow turns to the track that step j leads.
func (f *forward) follow(j int32) {
	l := f.details[j].life
	if slope := f.steps[j].Slope; slope != f.slope {
		f.slope, f.chain = slope, nil
		for k := range f.cuts {
			f.cuts[k].of = nil
		}
	}
	if l.chain != f.chain {
		f.chain, f.known = l.chain, 0
		clear(f.at[:f.ratings])
		f.at[l.start] = ones
	}
	for ; f.known < l.movesUntil; f.known++ {
		at, next := f.ratingsAt(f.known), f.ratingsAt(f.known+1)
		clear(next)
		for from := range at {
			if f.known == 0 && from != l.start {
				continue
			}
			above, below := &ones, f.below(j, f.known, from, 0)
			for to := range below {
				var move kernel.Row
				kernel.Affine(move[:f.n], above[:f.n], below[to][:f.n], 1, -1)
				kernel.AddProduct(next[to][:f.n], at[from][:f.n], move[:f.n], 1)
				above = &below[to]
			}
		}
		for to := 0; to < len(next) && f.known > 0; to++ { // keep clear of denormals, which are slow
			kernel.AddScaled(next[to][:f.n], ones[:f.n], 1e-20)
		}
	}
}

// ratingsAt returns the chance of each rating after t years.
func (f *forward) ratingsAt(t int) []kernel.Row { return f.at[t*f.ratings:][:f.ratings] }

// pd returns the chance that step j defaults in year t, from a rating.
func (f *forward) pd(room *kernel.Row, j int32, t, rating int) []float32 {
	if l := f.details[j].life; l.endsWithin(t) {
		return f.probability(room, j, t, l.last.quantiles[rating])
	}
	return f.below(j, t, rating, f.ratings-1)[f.ratings-1][:f.n]
}

// defaults sets p to the chance that step j, of the track that is followed, defaults in year t.
func (f *forward) defaults(p *kernel.Row, j int32, t int) []float32 {
	var room kernel.Row
	*p = zeros
	for from := 0; from < f.ratings && t < f.details[j].life.years; from++ {
		if t > 0 || from == f.chain.start {
			kernel.AddProduct(p[:f.n], f.ratingsAt(t)[from][:f.n], f.pd(&room, j, t, from), 1)
		}
	}
	return p[:f.n]
}

// everDefaults follows the track that step j leads, and sets p to its chance of default by the horizon.
func (f *forward) everDefaults(p []float32, j int32) {
	var year kernel.Row
	f.follow(j)
	clear(p)
	for t := range f.details[j].life.years {
		kernel.AddScaled(p, f.defaults(&year, j, t), 1)
	}
	for i := range p {
		p[i] = min(p[i], 1)
	}
}

// addMoments adds those of the track from step lo to hi. Its fates are a default in some
// year, which takes the steps that are still alive, and each rating at the horizon.
// Unless it is nil, earlier takes the means by the end of each earlier year.
func (f *forward) addMoments(mean, square *kernel.Row, lo, hi int32, earlier []kernel.Row) {
	n, scale := f.n, lift/f.Largest
	f.follow(lo)
	for t := range f.details[lo].life.years {
		var longer kernel.Row // lost on the steps that outlive this one
		for j := lo; j < hi && t < f.details[j].life.years; j++ {
			var chance, loss, work kernel.Row
			s := &f.details[j]
			p, size, share := f.defaults(&chance, j, t), float32(s.units*scale), &ones
			if s.curves != nil {
				s.curves.variance.Map(work[:n], f.places[t][:n])
				kernel.AddProduct(square[:n], p, work[:n], size*size)
				share = &work
				s.curves.mean.Map(work[:n], f.places[t][:n])
			}
			for year := t; year < len(earlier); year++ {
				kernel.AddProduct(earlier[year][:n], p, share[:n], size*float32(s.count))
				if s.life.marks != nil {
					kernel.AddScaled(earlier[year][:n], p, float32(s.life.marks[year][f.ratings]*scale*s.count))
				}
			}
			kernel.Affine(loss[:n], share[:n], ones[:n], size, float32((s.inDefault()-s.units)*scale))
			kernel.Affine(work[:n], longer[:n], loss[:n], 2, 1)
			kernel.AddScaled(longer[:n], loss[:n], 1)
			kernel.AddProduct(mean[:n], p, loss[:n], 1)
			var part kernel.Row
			kernel.AddProduct(part[:n], p, loss[:n], 1)
			kernel.AddProduct(square[:n], part[:n], work[:n], 1)
		}
	}
	for t := range f.details[lo].life.movesUntil {
		for k := 0; k < f.ratings && (t == f.Years-1 || earlier != nil); k++ {
			var mark float64
			for _, s := range f.details[lo:hi] {
				if s.life.marks != nil {
					mark += s.life.marks[t][k] * scale
				}
			}
			p := f.ratingsAt(t + 1)[k][:n]
			if mark != 0 && t < f.Years-1 {
				kernel.AddScaled(earlier[t][:n], p, float32(mark*f.details[lo].count))
			} else if mark != 0 {
				kernel.AddScaled(mean[:n], p, float32(mark))
				kernel.AddScaled(square[:n], p, float32(mark*mark))
			}
		}
	}
}

// sumTracks is [Drawer.sum] where ratings migrate. It takes the tracks of one name to
// move as one, which overstates its variance.
func (d *Drawer) sumTracks(s *Scenarios, r *run, y *kernel.Row, t *momentSums) {
	f, n := &d.forward, s.padded()
	f.enter(d.Book, s, r, y)
	for lo, hi := range d.namesOf(*r) {
		var sd kernel.Row
		count := float32(d.details[lo].count)
		for j := lo; j < hi; j = d.trackEnd(j) {
			var mean, variance kernel.Row
			f.addMoments(&mean, &variance, j, d.trackEnd(j), t.earlier)
			kernel.AddProduct(variance[:n], mean[:n], mean[:n], -1)
			kernel.AddScaled(t.Mean[:n], mean[:n], count)
			kernel.AddScaled(t.Variance[:n], variance[:n], count)
			for i := 0; i < n && d.trackEnd(lo) < hi; i++ {
				own := float32(math.Sqrt(float64(max(variance[i], 0))))
				t.Variance[i], sd[i] = t.Variance[i]+2*own*sd[i], sd[i]+own
			}
		}
		t.added(1)
	}
}
