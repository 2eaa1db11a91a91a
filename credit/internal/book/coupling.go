package book

import (
	"math/bits"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/variate"
)

// A Coupling lets books agree with [Outcomes] that were given to others. A name's
// uniform is then drawn from its law given that outcome: below the probability of
// default there, or above it.
type Coupling struct {
	names, pools map[uint64]*coupled // by key
	order        map[*Book][]*coupled
}

// A coupled is a name's first step in the book that was given its outcome.
type coupled struct {
	kernel.Step
	y        kernel.Row
	defaults uint64
	count    float64 // of a pool, and its defaults
	counts   *[kernel.Width]float64
	p        kernel.Row // of each of those

	uniforms [][kernel.Width]float64 // in each year, where ratings migrate
}

// Note takes in the outcomes that d's book has in these scenarios. Counts are not copied.
func (c *Coupling) Note(d *Drawer, s *Scenarios, given *Outcomes) {
	if c.order[d.Book] == nil {
		c.add(d.Book)
	}
	entries, name, pools := c.order[d.Book], 0, 0
	for k := range d.runs {
		y := s.systematic(&d.runs[k], &d.y)
		if d.Migrates() {
			s.saltYears()
			d.forward.enter(d.Book, s, &d.runs[k], y)
		}
		for lo := range d.namesOf(d.runs[k]) {
			e, pooled, ends := entries[name], d.runs[k].pooled, given.ratingsOf(name)
			e.y, e.defaults, name = *y, given.Defaults[name], name+1
			if pooled {
				e.counts, pools = &given.Counts[pools], pools+1
			}
			switch {
			case pooled && d.Migrates():
				d.forward.everDefaults(e.p[:s.padded()], lo)
			case pooled:
				s.probabilities(e.p[:], d.steps[lo:lo+1], y)
			case d.Migrates():
				e.uniforms = zeroed(e.uniforms, d.Years)
				d.forward.uniformsGiven(e.uniforms, lo, e.defaults, ends)
			}
		}
	}
}

func (c *Coupling) add(b *Book) {
	if c.order == nil {
		*c = Coupling{map[uint64]*coupled{}, map[uint64]*coupled{}, map[*Book][]*coupled{}}
	}
	for _, r := range b.runs {
		for lo := range b.namesOf(r) {
			e := &coupled{Step: b.steps[lo], count: b.details[lo].count}
			c.order[b] = append(c.order[b], e)
			if r.pooled {
				c.pools[e.Key] = e
			} else {
				c.names[e.Key] = e
			}
		}
	}
}

// Defaults returns the scenarios in which the first name of b defaults, if it is coupled.
func (c *Coupling) Defaults(b *Book) (lanes uint64, ok bool) {
	if c == nil || len(b.steps) == 0 || c.names[b.steps[0].Key] == nil {
		return 0, false
	}
	return c.names[b.steps[0].Key].defaults, true
}

// retake decides again those of the steps that belong to coupled names.
func (c *Coupling) retake(taken []uint64, steps []kernel.Step, s *Scenarios, y *kernel.Row) {
	for j := range steps {
		step, e := &steps[j], c.names[steps[j].Key]
		if e == nil {
			continue
		}
		open := s.All()
		taken[j] = 0
		if step.Slope == e.Slope && *y == e.y {
			open = e.defaults
			if step.Threshold >= e.Threshold {
				taken[j], open = e.defaults, s.All()&^e.defaults
			}
			if step.Threshold == e.Threshold {
				continue
			}
		}
		for ; open != 0; open &= open - 1 {
			i := bits.TrailingZeros64(open)
			p, u := float64(e.Probability(s.scale[i], e.y[i])), s.Uniform(step.Key, i)
			if e.defaults>>i&1 == 1 {
				u *= p
			} else {
				u = p + (1-p)*u
			}
			if u < float64(step.Probability(s.scale[i], y[i])) {
				taken[j] |= 1 << i
			}
		}
	}
}

// poolDefaults returns the defaults among n loans with the probability p, which share
// their returns with those of the coupled pool as far as it has as many.
func (e *coupled) poolDefaults(n, p float64, lane int, salt uint64) float64 {
	draws := uint64(0)
	uniform := func() float64 {
		draws++
		return uniformOf(derive(^salt, draws))
	}
	k, was := e.counts[lane], float64(e.p[lane])
	if n < e.count { // which of its defaults lie among the first n is hypergeometric
		few, many, kept := min(k, n), max(k, n), 0.0
		for i := 0.0; i < few; i++ {
			if uniform()*(e.count-i) < many-kept {
				kept++
			}
		}
		k = kept
	}
	shared := min(n, e.count)
	if p < was {
		k = variate.BinomialQuantile(k, p/was, uniform())
	} else if p > was {
		k += variate.BinomialQuantile(shared-k, (p-was)/(1-was), uniform())
	}
	return k + variate.BinomialQuantile(n-shared, p, uniform())
}
