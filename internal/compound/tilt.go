package compound

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A sketch is the total of capped claims on a few points, to choose a tilt by.
type sketch struct {
	count  Count
	claims []point
}

func (s *solver) sketch(pieces []piece) sketch {
	var all, merged []point
	for k := range pieces {
		all = pieces[k].points(all, 1)
	}
	least, most, start := all[0].x, all[len(all)-1].x, math.Inf(-1)
	for _, p := range all {
		if p.x-start > 0.01*min(p.x-least, most-p.x) {
			merged, start = append(merged, p), p.x
		} else if last := &merged[len(merged)-1]; p.mass > 0 {
			last.mass += p.mass
			last.x += (p.x - last.x) * p.mass / last.mass
		}
	}
	return sketch{s.count, merged}
}

// cumulants returns log E exp(θS), with the mean and standard deviation under that tilt.
func (k sketch) cumulants(θ float64) (logMGF, mean, sd float64) {
	pivot := k.claims[0].x
	if θ > 0 {
		pivot = k.claims[len(k.claims)-1].x
	}
	var m0, m1, m2 float64
	for _, p := range k.claims {
		w := p.mass * math.Exp(θ*(p.x-pivot))
		m0, m1, m2 = m0+w, m1+w*p.x, m2+w*p.x*p.x
	}
	n, logMGF := k.count.tilted(math.Log(m0) + θ*pivot)
	if !(logMGF < math.Inf(1)) {
		return math.Inf(1), math.Inf(1), math.Inf(1)
	}
	mean = n.Mean * m1 / m0
	return logMGF, mean, math.Sqrt(max(n.Mean*m2/m0+n.Contagion*mean*mean, 1e-24*mean*mean))
}

// bound returns the logarithm of Chernoff's bound at x. The rounding error of a
// transform under the tilt θ is in proportion to that bound.
func (k sketch) bound(θ, x float64) float64 {
	logMGF, _, _ := k.cumulants(θ)
	return logMGF - θ*x
}

// tilt returns the weakest θ whose bound at x is near the best, or no more than
// logEnough. A stronger one would spread the total over a wider range.
func (k sketch) tilt(x float64, side side, logEnough float64) float64 {
	const spare = 5
	sign := float64(side)
	best, mean, sd := k.cumulants(0)
	if sign*(x-mean) <= 0 {
		return 0
	}
	// Double the strength until the tilted mean passes x, and then bisect.
	weak, strong, saddle := 0.0, math.Inf(1), 0.0
	for strength, i := 1/max(sd, math.Abs(x-mean), k.claims[len(k.claims)-1].x), 0; i < 100 && best > logEnough; i++ {
		logMGF, mean, sd := k.cumulants(sign * strength)
		if b := logMGF - sign*strength*x; b < best {
			best, saddle = b, strength
		}
		if sign*(x-mean) > 0 {
			weak = strength
		} else {
			strong = strength
		}
		if (strong-weak)*math.Abs(x-mean) < 0.5 || sign*(x-mean) > 0 && sign*(x-mean) < 0.01*sd {
			break
		}
		strength = min(2*strength, (weak+strong)/2)
	}
	weak, strong = 0, saddle
	for range 10 {
		if mid := (weak + strong) / 2; k.bound(sign*mid, x) <= max(best+spare, logEnough) {
			strong = mid
		} else {
			weak = mid
		}
	}
	return sign * strong
}

// reach returns the total beyond which, on one side, the tilted law has under 2e-15.
func (k sketch) reach(θ float64, side side) float64 {
	const logRare = 34
	logMGF, mean, sd := k.cumulants(θ)
	sign, least := float64(side), math.Inf(1)
	sd = max(sd, 1e-3*(k.claims[len(k.claims)-1].x-k.claims[0].x), 1e-9*mean)
	for strength := 64 / sd; strength*sd > 1e-12; strength *= 0.6 {
		further, _, _ := k.cumulants(θ + sign*strength)
		x := (further - logMGF + logRare) / strength
		if numeric.Finite(least) && x > least {
			break
		}
		least = min(least, x)
	}
	return sign * least
}
