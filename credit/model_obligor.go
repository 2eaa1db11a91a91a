package credit

import (
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/variate"
)

// A facility is an exposure whose loss the kernel does not add up.
type facility struct {
	row       int32   // in Portfolio.Exposures
	threshold float64 // in deviations of the obligor's own noise
	units     float64 // lost in default, at the mean LGD
	lgd       randomLGD
}

// lose returns the units lost in k defaults, given the systematic part y.
func (f *facility) lose(rng *rand.Rand, y, k float64) float64 {
	if f.lgd.law == nil {
		return k * f.units
	}
	return f.units * (f.lgd.drawSum(rng, y, k) / f.lgd.law.mean)
}

// roughUnits approximates the mean loss in default, given y.
func (f *facility) roughUnits(y float64) float64 {
	if f.lgd.law == nil {
		return f.units
	}
	return f.units * (f.lgd.roughMean(y) / f.lgd.law.mean)
}

// roughVariance approximates the variance of the loss in default, given the
// factors, over the square of its mean.
func (f *facility) roughVariance() float64 {
	if f.lgd.law == nil {
		return 0
	}
	spread := f.lgd.own * f.lgd.law.sd / f.lgd.law.mean
	return spread * spread
}

// A risk is the way in which a return depends on the factors.
type risk struct {
	loadings []loading
	slope    float64 // of the probit of default, in y
}

type loading struct {
	factor int
	weight float64
}

// systematic returns y, the return's systematic part scaled to a variance of 1.
func (r *risk) systematic(x []float32) (y float64) {
	for _, l := range r.loadings {
		y += l.weight * float64(x[l.factor])
	}
	return y
}

// probability returns that of the default of f, given y and the common shock.
func (r *risk) probability(f *facility, y float64, scale float32) float64 {
	return normal.CDF(f.threshold*float64(scale) + r.slope*y)
}

// An obligor has several facilities, or a random LGD. The kernel draws the
// default of its first facility, and leaves the loss to settle.
type obligor struct {
	risk
	facilities []facility // the highest PD first
	first      int        // its facilities' place in scenarios.lost
	units      float64    // about the mean loss in default, for steering
}

// settle returns the units that o loses if its first facility defaults. Given
// that, the return's quantile is uniform below the first's probability.
func (s *scenarios) settle(o *obligor, rng *rand.Rand) (units float64) {
	y, lead := o.systematic(s.x), &o.facilities[0]
	lost, quantile := s.lost[o.first:][:len(o.facilities)], -1.0
	for j := range o.facilities {
		f := &o.facilities[j]
		if f.threshold < lead.threshold {
			if quantile < 0 {
				quantile = rng.Float64() * o.probability(lead, y, s.scale)
			}
			if quantile >= o.probability(f, y, s.scale) {
				clear(lost[j:])
				break
			}
		}
		lost[j] = f.lose(rng, y, 1)
		units += lost[j]
	}
	return units
}

// A pool is like loans, whose defaults are binomial given the factors.
type pool struct {
	risk
	facility
	count float64
	first int // its place in scenarios.lost
}

// poolProbabilities sets the default probability of the loans of each pool.
func (s *scenarios) poolProbabilities() {
	for i := range s.book.pools {
		p := &s.book.pools[i]
		s.poolP[i] = p.probability(&p.facility, p.systematic(s.x), s.scale)
	}
}

// drawPools returns the units lost in the pools, at the probabilities in s.poolP.
func (s *scenarios) drawPools(rng *rand.Rand) (units float64) {
	for i := range s.book.pools {
		p := &s.book.pools[i]
		s.poolDefaults[i] = variate.Binomial(rng, p.count, s.poolP[i])
		s.lost[p.first] = p.lose(rng, p.systematic(s.x), s.poolDefaults[i])
		units += s.lost[p.first]
	}
	return units
}

// drawWorkouts returns the units lost on loans in default with a random LGD.
func (s *scenarios) drawWorkouts(rng *rand.Rand) (units float64) {
	for i := range s.book.workouts {
		p := &s.book.workouts[i]
		s.lost[p.first] = p.lose(rng, p.systematic(s.x), p.count)
		units += s.lost[p.first]
	}
	return units
}
