package book

import (
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/variate"
)

// mostShares is the most defaults of a pool whose shares are drawn one by one.
// The average of more is drawn from the beta law with its mean and variance.
const mostShares = 64

// A poolDrawer is the generator for that average.
type poolDrawer struct {
	source rand.PCG
	rng    *rand.Rand
}

// drawPool adds the loss of the pool at step j to total, or queues it.
func (d *Drawer) drawPool(s *Scenarios, y *kernel.Row, j, name int32, counts, total *[kernel.Width]float64, list bool) {
	for i, k := range d.poolDefaults(s, j, s.probabilities(d.p, d.steps[j:j+1], y), counts) {
		if k > 0 {
			total[i] += d.losePool(j, name, k, i, kernel.Mix(d.steps[j].Key+s.Of(i)), y[i], list)
		}
	}
}

// poolDefaults returns those of the pool at step j. Given the factors they are binomial
// with the probabilities p, unless counts fixes them.
func (d *Drawer) poolDefaults(s *Scenarios, j int32, p []float32, counts *[kernel.Width]float64) (k [kernel.Width]float64) {
	if counts != nil {
		copy(k[:s.N], counts[:])
		return k
	}
	n, key := d.details[j].count, d.steps[j].Key
	var coupled *coupled
	if d.Coupling != nil {
		coupled = d.Coupling.pools[key]
	}
	for i := range s.N {
		salt := kernel.Mix(key + s.Of(i))
		if coupled != nil {
			k[i] = coupled.poolDefaults(n, float64(p[i]), i, salt)
		} else {
			k[i] = variate.BinomialQuantile(n, float64(p[i]), uniformOf(salt))
		}
	}
	return k
}

// losePool returns the units lost on k defaults of the pool at step j, or queues them and returns 0.
func (d *Drawer) losePool(j, name int32, k float64, lane int, salt uint64, y float32, list bool) float64 {
	step := &d.details[j]
	f := &d.facilities[step.lo]
	units := k * f.Units
	switch {
	case f.law != nil && k <= mostShares:
		n := int(k)
		at := d.reserve(n)
		for loan := range n {
			d.lanes[at+loan], d.pending.Salts[at+loan], d.pending.Y[at+loan] = uint8(lane), uint32(derive(salt, uint64(loan+1))), y
		}
		d.queue(d.facilities[step.lo:step.hi], name, at, n, list)
		return 0
	case f.law != nil:
		mean, variance := d.shareGiven(step, kernel.Within(y))
		units *= d.pool.average(salt, mean, variance/k)
	}
	if list {
		d.losses = append(d.losses, Loss{units, f.row, name, uint8(lane)})
	}
	return units
}

func uniformOf(bits uint64) float64 { return (float64(int64(bits>>12)) + 0.5) * 0x1p-52 }

// shareGiven returns the mean and the variance of the share lost on a loan of a pool.
func (b *Book) shareGiven(s *step, y float32) (mean, variance float64) {
	f := &b.facilities[s.lo]
	if f.Tie != 0 && s.rough {
		return f.moments(y)
	}
	x, scale := float32(place(float64(y))), s.units/f.Units
	return scale * float64(s.curves.mean.At(x)), scale * scale * float64(s.curves.variance.At(x))
}

// average returns a beta variable with this mean and variance.
func (d *poolDrawer) average(salt uint64, mean, variance float64) float64 {
	if !(variance > 0 && 0 < mean && mean < 1) {
		return min(max(mean, 0), 1)
	}
	if d.rng == nil {
		d.rng = rand.New(&d.source)
	}
	d.source.Seed(salt, derive(salt, 1))
	a, b := betaShapes(mean, variance)
	if min(a, b) > nearlyNormal {
		return mean + math.Sqrt(variance)*d.rng.NormFloat64()
	}
	return variate.Beta(d.rng, a, b)
}

// walkPool is drawPool where ratings migrate. Given the factors, the loans of a pool are
// multinomial over the years of default, and those that are left over the ratings. The
// latter are drawn afresh for each year, whose loss thus has its right law.
func (d *Drawer) walkPool(s *Scenarios, j, name int32, counts *[kernel.Width]float64, list bool) {
	f, w, step := &d.forward, &d.walk, &d.details[j]
	var toCome, year kernel.Row
	f.everDefaults(toCome[:f.n], j)
	all := d.poolDefaults(s, j, toCome[:], counts)
	var gone [kernel.Width]float64
	for t := range d.Years {
		p := f.defaults(&year, j, t)
		for i := range s.N {
			salt, k := kernel.Mix(d.steps[j].Key+s.year(t).Of(i)), all[i]-gone[i]
			if t < step.life.years-1 {
				k = variate.BinomialQuantile(k, float64(p[i]/toCome[i]), uniformOf(derive(^salt, 0)))
			}
			toCome[i], gone[i] = toCome[i]-p[i], gone[i]+k
			if k > 0 {
				w.years[t].lasting[i] += d.losePool(j, name, k, i, salt, f.y[t][i], list)
			}
			if step.life.marks == nil || t < d.Years-1 && d.Earlier == nil {
				continue
			}
			units := gone[i]*step.life.marks[t][d.ratings] + d.markPool(j, t, i, step.count-gone[i], salt)
			if w.years[t].marked[i] += units; list && t == d.Years-1 {
				d.losses = append(d.losses, Loss{units, d.facilities[step.lo].row, name, uint8(i)})
			}
		}
		d.settleYear(t, list)
	}
}

// markPool returns the units lost on the ratings of n loans that have survived year t.
func (d *Drawer) markPool(j int32, t, lane int, n float64, salt uint64) (units float64) {
	l := d.details[j].life
	if t >= l.movesUntil {
		return 0
	}
	at, left := d.forward.ratingsAt(t+1), 0.0
	for k := range at {
		left += float64(at[k][lane])
	}
	for k := range at {
		p := float64(at[k][lane])
		if k != l.start {
			moved := variate.BinomialQuantile(n, p/left, uniformOf(derive(salt^golden, uint64(k))))
			units, n, left = units+moved*l.marks[t][k], n-moved, left-p
		}
	}
	return units
}
