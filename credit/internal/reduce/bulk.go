package reduce

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/variate"
)

// classes sort the bulk by size, for the exponential twist of
// Glasserman and Li (2005), "Importance sampling for portfolio credit risk":
//
//	q = p·exp(θc) / (1 + p·(exp(θc) - 1)),
//
// whose density over the true one is exp(θ·Σc - ψ), with the sum over the
// defaults and ψ = Σ log(1 + p·(exp(θc) - 1)). Any θ and c are unbiased. So θ is
// a rung of a ladder and c the size of the name's class, and exp(θc) is a table.
//
// A pool of n loans stays binomial under the twist, and adds n like terms to ψ.
type classes struct {
	obligors, pools []classed
	used            int  // in use; class 0 is the names that lose nothing in default, and is not bent
	random          bool // some loss is more than a default of a fixed size
	size            perClass
	noise           perClass        // the variance that a random LGD adds to a default
	theta           [rungs]float64  // rising from 0
	growth          [rungs]perClass // exp(θc) - 1
}

// A classed is a name of the bulk.
type classed struct {
	name  int32
	class uint8
	count float64
}

type perClass [mostClasses]float64

const (
	perOctave   = 4 // classes or rungs in a doubling
	mostClasses = 64
	rungs       = 64
	// mostTwist bounds θc, so that q stays clear of 1.
	mostTwist = 16
)

func newClasses(names []book.Name, largest float64) *classes {
	b, bySize := &classes{used: 1}, make([]int, len(names))
	for k := range bySize {
		bySize[k] = k
	}
	slices.SortStableFunc(bySize, func(k, l int) int { return cmp.Compare(names[l].Units, names[k].Units) })
	var count perClass
	classOf := make([]uint8, len(names))
	least := math.Inf(1) // of the class that is being filled
	for _, k := range bySize {
		name, size := names[k], names[k].Units/largest
		if name.Short || size == 0 {
			continue
		}
		if size < least && b.used < mostClasses {
			b.used, least = b.used+1, size*math.Exp2(-1.0/perOctave)
		}
		c := b.used - 1
		count[c] += name.Count
		b.noise[c] += (name.Variance*size*size - b.noise[c]) * name.Count / count[c]
		b.size[c] += (size - b.size[c]) * name.Count / count[c]
		classOf[k], b.random = uint8(c), b.random || name.Variance > 0
	}
	for k, name := range names {
		if c := (classed{int32(k), classOf[k], name.Count}); name.Pooled {
			b.pools = append(b.pools, c)
		} else {
			b.obligors = append(b.obligors, c)
		}
	}
	for r := 1; r < rungs; r++ {
		b.theta[r] = mostTwist / max(b.size[1], 1e-300) * math.Exp2(float64(r+1-rungs)/perOctave)
		for c, size := range b.size {
			b.growth[r][c] = math.Expm1(b.theta[r] * size)
		}
	}
	return b
}

// draw decides the bulk's defaults in one scenario under a twist, and returns Σc.
func (l *bulkLaw) draw(rung int, rng *rand.Rand, to *book.Outcomes, lane int) (lost float64) {
	growth, salt := &l.growth[rung], rng.Uint64()
	for k, o := range l.obligors {
		salt += 0x9e3779b97f4a7c15
		p, u := float64(l.p[k]), float64(int64(kernel.Mix(salt)>>11))*0x1p-53
		if more := p * growth[o.class%mostClasses]; u*(1+more) < p+more {
			to.Defaults[o.name] |= 1 << lane
			lost += l.size[o.class%mostClasses]
		}
	}
	for k, pool := range l.pools {
		more := l.poolP[k] * growth[pool.class]
		to.Counts[k][lane] = variate.Binomial(rng, pool.count, (l.poolP[k]+more)/(1+more))
		lost += to.Counts[k][lane] * l.size[pool.class]
	}
	return lost
}

// psi returns ψ.
func (l *bulkLaw) psi(rung int) (psi float64) {
	growth, product := &l.growth[rung], 1.0
	for k, pool := range l.pools {
		psi += pool.count * math.Log1p(l.poolP[k]*growth[pool.class])
	}
	for i := 0; i+8 <= len(l.p); i += 8 {
		p, c := l.p[i:i+8:i+8], l.class[i:i+8:i+8]
		term := func(j int) float64 { return 1 + float64(p[j])*growth[c[j]%mostClasses] }
		if product *= (term(0) * term(1) * (term(2) * term(3))) * (term(4) * term(5) * (term(6) * term(7))); product > 1e200 {
			psi, product = psi+math.Log(product), 1
		}
	}
	return psi + math.Log(product)
}

// A bulkLaw is the law of the bulk's loss in one scenario. Only logDensity is
// exact; the rest steers.
type bulkLaw struct {
	*classes
	p     []float32 // of each obligor's default, padded to whole vectors
	class []uint8   // of each of those
	poolP []float64
	sums  [mostClasses]struct{ p, square float64 }

	mean, sd float64
	count    float64 // the mean number of defaults
	step     float64 // the size of a usual default
	floor    float64 // a loss that is all but sure to be reached
	ladder   []point // from the true law up
	room     [rungs]point

	psiOf    [rungs]float64
	prepared uint64 // the rungs in psiOf, a bit each
}

// A point is a twist of the bulk. The true loss exceeds its mean with a
// probability of about Φ(-score), by the leading term of the saddlepoint expansion.
type point struct {
	rung               int
	mean, score, theta float64
}

// newBulkLaw takes nil for a bulk that is not twisted.
func newBulkLaw(c *classes) bulkLaw {
	c = cmp.Or(c, new(classes))
	n := (len(c.obligors) + 7) &^ 7
	l := bulkLaw{classes: c, p: make([]float32, n), class: make([]uint8, n), poolP: make([]float64, len(c.pools))}
	for k, o := range c.obligors {
		l.class[k] = o.class
	}
	return l
}

// setNormal makes the law that of a bulk that is not twisted.
func (l *bulkLaw) setNormal(mean, sd float64) {
	l.mean, l.sd, l.count, l.step, l.prepared = mean, sd, math.Inf(1), 0, 1
	l.floor, l.ladder = max(mean-4*sd, 0), append(l.room[:0], point{mean: mean})
	for score := 1.0; score <= 8 && sd > 1e-9*mean; score *= 2 {
		l.ladder = append(l.ladder, point{0, mean + score*sd, score, score / sd})
	}
}

// take copies the probabilities of a scenario, which lie stride apart, and returns
// the mean loss at the usual sizes.
func (l *bulkLaw) take(p []float32, stride int) (mean float64) {
	clear(l.sums[:])
	for k, o := range l.obligors {
		l.p[k] = p[int(o.name)*stride]
		x, s := float64(l.p[k]), &l.sums[o.class%mostClasses]
		s.p, s.square = s.p+x, s.square+x*x
	}
	for k, pool := range l.pools {
		l.poolP[k] = float64(p[int(pool.name)*stride])
		x, s := l.poolP[k], &l.sums[pool.class]
		s.p, s.square = s.p+pool.count*x, s.square+pool.count*x*x
	}
	for c, s := range l.sums[:l.used] {
		mean += l.size[c] * s.p
	}
	return mean
}

// fit climbs the ladder past top. Each class counts as a binomial with its mean
// and variance.
func (l *bulkLaw) fit(top float64) {
	var mass, usualP perClass
	var variance, square, noise float64
	l.mean, l.count, l.step, l.prepared = 0, 0, 0, 1
	for c := 1; c < l.used; c++ {
		if s, size := l.sums[c], l.size[c]; s.p > 0 {
			mass[c], usualP[c] = size*s.p, s.square/s.p
			l.mean, l.count = l.mean+mass[c], l.count+s.p
			noise += s.p * l.noise[c]
			square, variance = square+size*mass[c], variance+size*size*max(s.p-s.square, 0)
		}
	}
	l.sd = math.Sqrt(variance + noise)
	l.floor = max(l.mean-4*l.sd, 0)
	l.ladder = append(l.room[:0], point{mean: l.mean})
	if l.sd == 0 {
		return
	}
	l.step = square / l.mean

	const mostEntropy = 40 // beyond it a loss is as good as impossible
	entropy, last := 0.0, l.ladder[0]
	for r := 1; r < rungs && entropy < mostEntropy && (last.rung == 0 || last.mean < top+l.step); r++ {
		if l.theta[r]*max(l.sd, l.size[1]) < 0.3 {
			continue
		}
		var mean float64
		for c, growth := range l.growth[r][:l.used] {
			mean += mass[c] * (1 + growth) / (1 + usualP[c]*growth)
		}
		// Random LGDs are not bent, but make their share of a large loss all the same.
		if mean *= 1 + l.theta[r]*noise/l.mean; mean > last.mean {
			entropy += (l.theta[r] + l.theta[last.rung]) / 2 * (mean - last.mean)
			last = point{r, mean, math.Sqrt(2 * entropy), l.theta[r]}
			l.ladder = append(l.ladder, last)
		}
	}
}

// rungFor returns the twist whose mean is nearest to loss.
func (l *bulkLaw) rungFor(loss float64) int {
	i := 0
	for i+1 < len(l.ladder) && 2*loss > l.ladder[i].mean+l.ladder[i+1].mean {
		i++
	}
	return l.ladder[i].rung
}

// tabulate fills in the tail and the excess, in cells, at each cell over the floor.
func (l *bulkLaw) tabulate(tail, excess []float32, cell float64) {
	var reach [cells]float64 // the mean distance from the loss of those beyond it
	i := 1
	for g := range tail {
		loss := l.floor + float64(g)*cell
		switch {
		case len(l.ladder) == 1:
			tail[g] = float32(math.Inf(-1))
		case loss < l.mean:
			tail[g], reach[g] = float32((l.mean-loss)/l.sd), l.sd
		default:
			for i+1 < len(l.ladder) && l.ladder[i].mean < loss {
				i++
			}
			lo, hi := &l.ladder[i-1], &l.ladder[i]
			tail[g] = -float32(min(lo.score+(hi.score-lo.score)*(loss-lo.mean)/(hi.mean-lo.mean), 100))
			reach[g] = l.sd / (1 + hi.theta*l.sd)
		}
	}
	kernel.Phi(tail)
	all := l.mean - l.floor
	for g := range tail {
		if tail[g] < leastH {
			tail[g], excess[g] = leastH, leastH
			continue
		}
		t := min(float64(tail[g]), l.count)
		over := min(max(all-float64(g)*cell, 0)+min(t, 1-t)*reach[g], all)
		tail[g], excess[g] = float32(max(t, leastH)), float32(min(max(over/cell, leastH), 1e12))
	}
	tail[0], excess[0] = 1, float32(min(max(all/cell, leastH), 1e12))
}

// prepare computes what logDensity needs of a rung, from the true probabilities.
func (l *bulkLaw) prepare(rung int) {
	if l.prepared>>rung&1 == 0 {
		l.psiOf[rung], l.prepared = l.psi(rung), l.prepared|1<<rung
	}
}

// logDensity returns the log density of a twist over the true law, at Σc = lost.
func (l *bulkLaw) logDensity(rung int, lost float64) float64 {
	return l.theta[rung]*lost - l.psiOf[rung]
}
