package credit

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// The bulk is the names that take one exponential twist together, after
// Glasserman and Li (2005), "Importance sampling for portfolio credit risk":
//
//	q = p·exp(θc) / (1 + p·(exp(θc) - 1)),
//
// whose density over the true one is exp(θ·Σc - ψ), with the sum over the
// defaults and ψ = Σ log(1 + p·(exp(θc) - 1)). Any θ and c are unbiased. So θ is
// a rung of a ladder and c the size of the name's class, and exp(θc) is a table.
//
// A pool of n loans stays binomial under the twist, and adds n like terms to ψ.
type bulk struct {
	class     []uint8 // of each place in the book; class 0 is left alone
	pools     []pool
	poolClass []uint8
	classes   int // in use
	size      perClass
	noise     perClass        // the variance that a random LGD adds to a default
	theta     [rungs]float64  // rising from 0
	growth    [rungs]perClass // exp(θc) - 1
}

type perClass [mostClasses]float64

const (
	perOctave   = 4 // classes or rungs in a doubling
	mostClasses = 64
	rungs       = 64
	// mostTwist bounds θc, so that float32 can still tell q from 1.
	mostTwist = 16
)

// newBulk takes names of the book, and all of its pools.
func newBulk(names []largeName, of *book) *bulk {
	// The pools are classed as if they had places after the last.
	places := of.size()
	class := make([]uint8, places+len(of.pools))
	b := &bulk{class: class[:places], pools: of.pools, poolClass: class[places:], classes: 1}
	names = slices.Clone(names)
	for i, p := range of.pools {
		names = append(names, largeName{places + i, p.units / of.largest})
	}
	slices.SortStableFunc(names, func(a, b largeName) int { return cmp.Compare(b.size, a.size) })
	if len(names) == 0 {
		return b
	}
	var count perClass
	least := math.Inf(1) // of the class that is being filled
	for _, name := range names {
		if name.size < least && b.classes < mostClasses {
			b.classes, least = b.classes+1, name.size*math.Exp2(-1.0/perOctave)
		}
		c, loans, noise := b.classes-1, 1.0, 0.0
		if name.index >= places {
			p := &of.pools[name.index-places]
			loans, noise = p.count, p.roughVariance()
		} else if o := of.obligorAt(name.index); o != nil {
			noise = o.facilities[0].roughVariance()
		}
		count[c] += loans
		b.noise[c] += (noise*name.size*name.size - b.noise[c]) * loans / count[c]
		class[name.index], b.size[c] = uint8(c), b.size[c]+(name.size-b.size[c])*loans/count[c]
	}
	for r := 1; r < rungs; r++ {
		b.theta[r] = mostTwist / max(b.size[1], 1e-300) * math.Exp2(float64(r+1-rungs)/perOctave)
		for c, size := range b.size {
			b.growth[r][c] = math.Expm1(b.theta[r] * size)
		}
	}
	return b
}

// twist replaces each p by its q.
func (l *bulkLaw) twist(p []float32, rung int) {
	if rung == 0 {
		return
	}
	growth := &l.growth[rung]
	bent := func(p float64, class uint8) float64 {
		more := p * growth[class%mostClasses]
		return (p + more) / (1 + more)
	}
	for i, c := range l.class[:len(p)] {
		p[i] = float32(bent(float64(p[i]), c))
	}
	for i, c := range l.poolClass {
		l.poolP[i] = bent(l.poolP[i], c)
	}
}

// psi returns ψ.
func (l *bulkLaw) psi(p []float32, rung int) (psi float64) {
	growth, product := &l.growth[rung], 1.0
	for i, c := range l.poolClass {
		psi += l.pools[i].count * math.Log1p(l.poolP[i]*growth[c])
	}
	for i := 0; i+8 <= len(p); i += 8 {
		p, c := p[i:i+8:i+8], l.class[i:i+8:i+8]
		term := func(j int) float64 { return 1 + float64(p[j])*growth[c[j]%mostClasses] }
		if product *= (term(0) * term(1) * (term(2) * term(3))) * (term(4) * term(5) * (term(6) * term(7))); product > 1e200 {
			psi, product = psi+math.Log(product), 1
		}
	}
	return psi + math.Log(product)
}

// lost returns Σc over the defaults in mask and in the pools.
func (b *bulk) lost(mask []uint8, poolDefaults []float64) (sum float64) {
	for i, c := range b.poolClass {
		sum += poolDefaults[i] * b.size[c]
	}
	for i, m := range mask {
		for ; m != 0; m &= m - 1 {
			sum += b.size[b.class[8*i+bits.TrailingZeros8(m)]]
		}
	}
	return sum
}

// A bulkLaw is the law of the bulk's loss in one scenario. Only logDensity is
// exact; the rest steers.
type bulkLaw struct {
	*bulk
	poolP    []float64 // the scenario's, which twist changes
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
	rung        int
	mean, score float64
}

// fit takes the probabilities of a scenario, and climbs the ladder past top.
func (l *bulkLaw) fit(p []float32, top float64) {
	// Each class counts as a binomial with its mean and variance.
	var sums [mostClasses]struct{ p, square float64 }
	if l.classes > 1 {
		for i, c := range l.class[:len(p)] {
			x, s := float64(p[i]), &sums[c%mostClasses]
			s.p, s.square = s.p+x, s.square+x*x
		}
	}
	for i, c := range l.poolClass {
		n, x, s := l.pools[i].count, l.poolP[i], &sums[c]
		s.p, s.square = s.p+n*x, s.square+n*x*x
	}
	var mass, usualP perClass
	var variance, square, noise float64
	l.mean, l.count, l.step, l.prepared = 0, 0, 0, 1
	for c := 1; c < l.classes; c++ {
		if s, size := sums[c], l.size[c]; s.p > 0 {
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
		for c, growth := range l.growth[r][:l.classes] {
			mean += mass[c] * (1 + growth) / (1 + usualP[c]*growth)
		}
		// Random LGDs are not bent, but make their share of a large loss all the same.
		if mean *= 1 + l.theta[r]*noise/l.mean; mean > last.mean {
			entropy += (l.theta[r] + l.theta[last.rung]) / 2 * (mean - last.mean)
			last = point{r, mean, math.Sqrt(2 * entropy)}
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
			reach[g] = l.sd / (1 + l.theta[hi.rung]*l.sd)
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
func (l *bulkLaw) prepare(p []float32, rung int) {
	if l.prepared>>rung&1 == 0 {
		l.psiOf[rung], l.prepared = l.psi(p, rung), l.prepared|1<<rung
	}
}

// logDensity returns the log density of a twist over the true law, at Σc = lost.
func (l *bulkLaw) logDensity(rung int, lost float64) float64 {
	return l.theta[rung]*lost - l.psiOf[rung]
}
