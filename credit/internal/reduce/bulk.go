package reduce

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/twist"
	"github.com/tailrisk-go/tailrisk/internal/variate"
)

// classes sort the bulk by size, for the exponential twist of
// Glasserman and Li (2005), "Importance sampling for portfolio credit risk":
//
//	q = p·exp(θc) / (1 + p·(exp(θc) - 1)),
//
// whose log likelihood ratio is K(θ) - θ·Σc, with the sum over the defaults and
// K(θ) = Σ log(1 + p·(exp(θc) - 1)). Any θ and c are unbiased. So θ is taken from a
// geometric grid, c is the size of the name's class, and exp(θc) is a table.
//
// A pool of n loans stays binomial under the twist, and adds n like terms to K.
type classes struct {
	obligors, pools []bulkName
	used            int  // class 0 is the names that lose nothing in default, and is not twisted
	random          bool // some loss is more than a default of a fixed size
	size            perClass
	noise           perClass        // the variance that a random LGD adds to a default
	theta           [twists]float64 // rising from 0
	factors         [twists][mostClasses]twist.Factor
}

// A bulkName is an obligor or a pool of the bulk.
type bulkName struct {
	name  int32
	class uint8
	count float64
}

// perClass holds a number for each class.
type perClass [mostClasses]float64

const (
	perOctave   = 4 // classes or twists in a doubling
	mostClasses = 64
	twists      = 64 // on the grid of θ
	// mostTwist bounds θc, so that q stays clear of 1.
	mostTwist = 16
)

// newClasses sorts the names, whose sizes are in units of the largest.
func newClasses(names []book.Name, largest float64) *classes {
	b := &classes{used: 1}
	bySize := make([]int, len(names))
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
			b.used++
			least = size * math.Exp2(-1.0/perOctave)
		}
		c := b.used - 1
		count[c] += name.Count
		b.noise[c] += (name.Variance*size*size - b.noise[c]) * name.Count / count[c]
		b.size[c] += (size - b.size[c]) * name.Count / count[c]
		classOf[k] = uint8(c)
		b.random = b.random || name.Variance > 0
	}
	for k, name := range names {
		c := bulkName{int32(k), classOf[k], name.Count}
		if name.Pooled {
			b.pools = append(b.pools, c)
		} else {
			b.obligors = append(b.obligors, c)
		}
	}
	for j := 1; j < twists; j++ {
		b.theta[j] = mostTwist / max(b.size[1], 1e-300) * math.Exp2(float64(j+1-twists)/perOctave)
		for c, size := range b.size {
			b.factors[j][c] = twist.NewFactor(b.theta[j], size)
		}
	}
	return b
}

// draw decides the bulk's defaults in one scenario under twist j, and returns Σc.
func (l *bulkLaw) draw(j int, rng *rand.Rand, to *book.Outcomes, lane int) (lost float64) {
	factors, salt := &l.factors[j], rng.Uint64()
	for k, o := range l.obligors {
		salt += 0x9e3779b97f4a7c15
		u := float64(int64(kernel.Mix(salt)>>11)) * 0x1p-53
		if factors[o.class%mostClasses].Occurs(float64(l.p[k]), u) {
			to.Defaults[o.name] |= 1 << lane
			lost += l.size[o.class%mostClasses]
		}
	}
	for k, pool := range l.pools {
		to.Counts[k][lane] = variate.Binomial(rng, pool.count, factors[pool.class].Probability(l.poolP[k]))
		lost += to.Counts[k][lane] * l.size[pool.class]
	}
	return lost
}

// cumulant returns K(θ) for twist j. It multiplies the obligors' terms, to take few logarithms.
func (l *bulkLaw) cumulant(j int) (k float64) {
	factors := &l.factors[j]
	for i, pool := range l.pools {
		k += pool.count * factors[pool.class].K(l.poolP[i])
	}
	product := 1.0
	for i := 0; i+8 <= len(l.p); i += 8 {
		p, c := l.p[i:i+8:i+8], l.class[i:i+8:i+8]
		mgf := func(i int) float64 { return factors[c[i]%mostClasses].MGF(float64(p[i])) }
		product *= (mgf(0) * mgf(1) * (mgf(2) * mgf(3))) * (mgf(4) * mgf(5) * (mgf(6) * mgf(7)))
		if product > 1e200 {
			k += math.Log(product)
			product = 1
		}
	}
	return k + math.Log(product)
}

// logRatio returns the log likelihood ratio of twist j, at Σc = lost.
func (l *bulkLaw) logRatio(j int, lost float64) float64 {
	if l.known>>j&1 == 0 {
		l.k[j] = l.cumulant(j)
		l.known |= 1 << j
	}
	return twist.Cumulants{Theta: l.theta[j], K: l.k[j]}.LogRatio(lost)
}

// A bulkLaw is the law of the bulk's loss in one scenario. Only logRatio is
// exact; the rest serves to choose a twist.
type bulkLaw struct {
	*classes
	p     []float32 // of each obligor's default, padded to whole vectors
	class []uint8   // of each of those
	poolP []float64
	sums  [mostClasses]struct{ p, square float64 }

	mean, sd float64
	count    float64       // the mean number of defaults
	step     float64       // the size of a usual default
	floor    float64       // a loss that is all but sure to be reached
	points   []saddlepoint // from the true law up
	room     [twists]saddlepoint

	k     [twists]float64 // K(θ)
	known uint64          // which of those hold for this scenario, a bit each
}

// A saddlepoint is a twist of the bulk. The true loss exceeds its mean with a
// probability of about Φ(-score), by the leading term of the saddlepoint expansion.
type saddlepoint struct {
	twist              int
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
	l.mean, l.sd = mean, sd
	l.count, l.step = math.Inf(1), 0
	l.start()
	for score := 1.0; score <= 8 && sd > 1e-9*mean; score *= 2 {
		l.points = append(l.points, saddlepoint{0, mean + score*sd, score, score / sd})
	}
}

// start forgets the twists of the scenario before. The mean and sd must be set.
func (l *bulkLaw) start() {
	l.floor = max(l.mean-4*l.sd, 0)
	l.points = append(l.room[:0], saddlepoint{mean: l.mean})
	l.known = 1 // K(0) is 0
}

// setProbabilities copies those of a scenario, which lie stride apart, and returns
// the mean loss at the usual sizes.
func (l *bulkLaw) setProbabilities(p []float32, stride int) (mean float64) {
	clear(l.sums[:])
	for k, o := range l.obligors {
		l.p[k] = p[int(o.name)*stride]
		x, s := float64(l.p[k]), &l.sums[o.class%mostClasses]
		s.p += x
		s.square += x * x
	}
	for k, pool := range l.pools {
		l.poolP[k] = float64(p[int(pool.name)*stride])
		x, s := l.poolP[k], &l.sums[pool.class]
		s.p += pool.count * x
		s.square += pool.count * x * x
	}
	for c, s := range l.sums[:l.used] {
		mean += l.size[c] * s.p
	}
	return mean
}

// fit finds K′(θ) along the grid, until it is past top. Each class counts as a
// binomial with its mean and variance.
func (l *bulkLaw) fit(top float64) {
	var mass, usualP perClass
	var variance, square, noise float64
	l.mean, l.count, l.step = 0, 0, 0
	for c := 1; c < l.used; c++ {
		if s, size := l.sums[c], l.size[c]; s.p > 0 {
			mass[c] = size * s.p
			usualP[c] = s.square / s.p
			l.mean += mass[c]
			l.count += s.p
			noise += s.p * l.noise[c]
			square += size * mass[c]
			variance += size * size * max(s.p-s.square, 0)
		}
	}
	l.sd = math.Sqrt(variance + noise)
	l.start()
	if l.sd == 0 {
		return
	}
	l.step = square / l.mean

	const mostEntropy = 40 // beyond it a loss is as good as impossible
	entropy, last := 0.0, l.points[0]
	for j := 1; j < twists && entropy < mostEntropy && (last.twist == 0 || last.mean < top+l.step); j++ {
		theta := l.theta[j]
		if theta*max(l.sd, l.size[1]) < 0.3 {
			continue
		}
		var mean float64
		for c, f := range l.factors[j][:l.used] {
			mean += mass[c] * f.MGF(1) / f.MGF(usualP[c])
		}
		// Random LGDs are not twisted, but make their share of a large loss all the same.
		mean *= 1 + theta*noise/l.mean
		if mean > last.mean {
			entropy += (theta + last.theta) / 2 * (mean - last.mean) // ∫θ dK′, by trapezoids
			last = saddlepoint{j, mean, math.Sqrt(2 * entropy), theta}
			l.points = append(l.points, last)
		}
	}
}

// twistFor solves K′(θ) = loss on the grid: it returns the twist whose mean is nearest.
func (l *bulkLaw) twistFor(loss float64) int {
	i := 0
	for i+1 < len(l.points) && 2*loss > l.points[i].mean+l.points[i+1].mean {
		i++
	}
	return l.points[i].twist
}

// tabulate fills in the tail and the excess, in cells, at each cell over the floor.
func (l *bulkLaw) tabulate(tail, excess []float32, cell float64) {
	var meanExcess [cells]float64 // E[L - loss | L > loss]
	i := 1
	for g := range tail {
		loss := l.floor + float64(g)*cell
		switch {
		case len(l.points) == 1:
			tail[g] = float32(math.Inf(-1))
		case loss < l.mean:
			tail[g], meanExcess[g] = float32((l.mean-loss)/l.sd), l.sd
		default:
			for i+1 < len(l.points) && l.points[i].mean < loss {
				i++
			}
			lo, hi := &l.points[i-1], &l.points[i]
			tail[g] = -float32(min(lo.score+(hi.score-lo.score)*(loss-lo.mean)/(hi.mean-lo.mean), 100))
			meanExcess[g] = l.sd / (1 + hi.theta*l.sd)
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
		over := min(max(all-float64(g)*cell, 0)+min(t, 1-t)*meanExcess[g], all)
		tail[g], excess[g] = float32(max(t, leastH)), float32(min(max(over/cell, leastH), 1e12))
	}
	tail[0], excess[0] = 1, float32(min(max(all/cell, leastH), 1e12))
}
