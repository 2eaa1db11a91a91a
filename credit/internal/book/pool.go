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

// drawPool adds the loss of the pool at step j to total, or queues it. Given the
// factors its defaults are binomial, unless counts fixes them.
func (d *Drawer) drawPool(s *Scenarios, y *kernel.Row, j, name int32, counts, total *[kernel.Width]float64, list bool) {
	step, key := &d.details[j], d.steps[j].Key
	f, p := &d.facilities[step.lo], s.probabilities(d.p, d.steps[j:j+1], y)
	var coupled *coupled
	if d.Coupling != nil {
		coupled = d.Coupling.pools[key]
	}
	for i := range s.N {
		salt := kernel.Mix(key + s.Of(i))
		var k float64
		if counts != nil {
			k = counts[i]
		} else if coupled != nil {
			k = coupled.poolDefaults(step.count, float64(p[i]), s, i, salt)
		} else {
			k = variate.BinomialQuantile(step.count, float64(p[i]), uniformOf(salt))
		}
		units := k * f.Units
		switch {
		case k == 0:
			continue
		case f.law != nil && k <= mostShares:
			n := int(k)
			at := d.reserve(n)
			for loan := range n {
				d.lanes[at+loan], d.pending.Salts[at+loan], d.pending.Y[at+loan] = uint8(i), uint32(derive(salt, uint64(loan+1))), y[i]
			}
			d.queue(d.facilities[step.lo:step.hi], name, at, n, list)
			continue
		case f.law != nil:
			mean, variance := d.shareGiven(step, kernel.Within(y[i]))
			units *= d.pool.average(salt, mean, variance/k)
		}
		if total[i] += units; list {
			d.losses = append(d.losses, Loss{units, f.row, name, uint8(i)})
		}
	}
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
