package credit

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// tiers cut a book into large names, which are drawn one by one, and the bulk.
// Sizes, here and in all of the twist, are losses in units of the largest.
type tiers struct {
	large []largeName // the largest first
	bulk  *bulk

	unsettled []uint8     // the book's varied places, less the large names
	tied      bool        // whether any LGD moves with the factors
	probes    []largeName // each with the size of all the names that it stands for
}

type largeName struct {
	index int // in the book's chunks, laid end to end
	size  float64
}

// Bounds on the number of large names, each of which costs as much time as
// some fifty of the bulk.
const (
	leastLarge = 32
	mostLarge  = 512
)

// newTiers returns nil for a book that is not worth twisting.
func newTiers(b *book, directions [][]float64) *tiers {
	if len(b.chunks) == 0 && len(b.pools) == 0 {
		return nil
	}
	stress := b.worstStress(directions)
	if stress.granular() {
		return nil
	}
	var names []largeName
	for at := range b.size() {
		if size := b.sizeAt(at); size > 0 {
			names = append(names, largeName{at, size})
		}
	}
	slices.SortStableFunc(names, func(a, b largeName) int { return cmp.Compare(b.size, a.size) })

	// One θ cannot serve a name that towers over both the usual default and the
	// spread of those below it.
	n := min(len(names), leastLarge)
	var mean, square float64
	for i, pool := range b.pools {
		size, defaults := pool.units/b.largest, pool.count*stress.poolP[i]
		mean, square = mean+defaults*size, square+defaults*size*size
	}
	for k := len(names) - 1; k >= n; k-- {
		size, p := names[k].size, float64(stress.p[names[k].index])
		if k < mostLarge && size*mean > 4*square && size*size > square {
			n = k + 1
		}
		mean, square = mean+p*size, square+p*size*size
	}
	t := &tiers{large: slices.Clone(names[:n]), bulk: newBulk(names[n:], b), unsettled: slices.Clone(b.varied)}
	for _, name := range t.large {
		t.unsettled[name.index/8] &^= 1 << (name.index % 8)
	}
	t.setProbes(b, names[n:])
	return t
}

// A twist bends the default probabilities of a scenario toward target losses.
//
// It draws from a mixture: the true law, and three members for each target.
// A member draws the large names in turn, each as likely as it is among the
// outcomes that the member wants (see [outlook]), then twists the bulk toward
// what is still missing (see [bulk]). Its approximations cost only variance,
// since the likelihood ratio is that of the probabilities in fact used.
type twist struct {
	*tiers
	p []float32 // of the whole book

	law     bulkLaw
	aims    []aim
	members []member // of aims[i/perAim] at i
	largeP  []float64

	large   []largeName // those of the tiers, with their sizes in this scenario
	settled []float64   // the units that each would lose, beyond what the kernel adds
}

// An aim is one target.
type aim struct {
	goal   float64 // over the certain loss
	target float64 // the goal in this scenario; see resize
	gap    float64 // what the names still to be drawn must lose, over the bulk's floor
	outlook
}

// The members of an aim, by what they want of a loss L. VaR needs draws below
// the target too, since the target is only an estimate of it.
const (
	excess = iota // (L - target)⁺, for ES
	near          // L ≥ a loss that is reached nearOdds times as often as the target
	loose         // likewise with looseOdds
	perAim

	nearOdds, looseOdds = 2, 8
)

// The shares of the mixture. The true law's bounds the ratio.
const trueShare = 0.1

var memberShare = [perAim]float64{excess: 0.55, near: 0.25, loose: 0.1}

// mostAims bounds the cost of a run with many targets. An aim serves a wide
// range of losses.
const mostAims = 4

type member struct {
	slack   float64 // how far below the target it aims
	density float64 // its share, times its density over the true one at the large names drawn
	rung    int     // its twist of the bulk
	// The worth to it of the next large name's default and survival.
	ifDefault, ifSurvival float64
}

func newTwist(t *tiers, poolP []float64) *twist {
	n := len(t.bulk.class)
	return &twist{
		tiers: t, p: make([]float32, n), largeP: make([]float64, len(t.large)),
		large: slices.Clone(t.large), settled: make([]float64, len(t.large)),
		law: bulkLaw{bulk: t.bulk, poolP: poolP}, aims: make([]aim, 0, mostAims), members: make([]member, 0, mostAims*perAim),
	}
}

// aimAt takes the targets, or some spread among them if they are many.
func (t *twist) aimAt(targets []float64, b *book) {
	n := min(len(targets), mostAims)
	t.aims, t.members = t.aims[:n], t.members[:n*perAim]
	for j := range t.aims {
		a := &t.aims[j]
		x := (targets[j*(len(targets)-1)/max(n-1, 1)]*b.perUnit - b.certain) / b.largest
		// A loss equal to the target must reach it despite rounding.
		if a.target = min(x*(1-1e-12), b.greatest*b.perUnit/b.largest); !(a.target > 0) {
			a.target = 0
		}
		a.goal = a.target
		a.reserve(len(t.large))
	}
}

// bend replaces the true probabilities in t.p, and the pools', by those to draw
// from. The large names get 0 or 1.
func (t *twist) bend(rng *rand.Rand) {
	for k, name := range t.large {
		t.largeP[k] = float64(t.p[name.index])
	}
	t.law.fit(t.p, slices.MaxFunc(t.aims, func(a, b aim) int { return cmp.Compare(a.target, b.target) }).target)

	chosen, u := -1, rng.Float64()-trueShare // -1 is the true law
	for i := range t.members {
		share := memberShare[i%perAim] / float64(len(t.aims))
		if t.members[i] = (member{density: share}); u >= 0 {
			chosen, u = i, u-share
		}
	}
	for j := range t.aims {
		a := &t.aims[j]
		a.gap = a.target - t.law.floor
		t.plan(j, 0)
		t.members[j*perAim+loose].slack = a.slack(0, a.gap, looseOdds)
	}
	for k, name := range t.large {
		t.p[name.index] = t.drawLarge(k, chosen, rng.Float64())
	}

	for i := range t.members {
		m := &t.members[i]
		missing := t.aims[i/perAim].gap + t.law.floor - m.slack
		if i%perAim == excess {
			missing += t.law.step
		}
		m.rung = t.law.rungFor(missing)
		t.law.prepare(t.p, m.rung)
	}
	if chosen >= 0 {
		t.law.twist(t.p, t.members[chosen].rung)
	}
}

// plan makes aim j look ahead from large name k.
func (t *twist) plan(j, k int) {
	a := &t.aims[j]
	a.build(k, a.gap, t.large, t.largeP, &t.law)
	t.members[j*perAim+near].slack = a.slack(k, a.gap, nearOdds)
}

// drawLarge decides large name k by the chosen member and the uniform u, and
// returns 1 for a default.
func (t *twist) drawLarge(k, chosen int, u float64) float32 {
	p, size := t.largeP[k], t.large[k].size
	for i := range t.members {
		m, a := &t.members[i], &t.aims[i/perAim]
		var hit, miss float64
		if gap := a.gap - m.slack; i%perAim == excess {
			hit, miss = a.excessAt(k+1, gap-size), a.excessAt(k+1, gap)
		} else {
			hit, miss = a.tailAt(k+1, gap-size), a.tailAt(k+1, gap)
		}
		scale := 1 / (p*hit + (1-p)*miss)
		m.ifDefault, m.ifSurvival = hit*scale, miss*scale
	}
	if chosen >= 0 {
		p *= t.members[chosen].ifDefault
	}
	if u >= p {
		for i := range t.members {
			t.members[i].density *= t.members[i].ifSurvival
		}
		return 0
	}
	for i := range t.members {
		t.members[i].density *= t.members[i].ifDefault
	}
	for j := range t.aims {
		a := &t.aims[j]
		if a.gap -= size; a.blurs(a.gap) {
			t.plan(j, k+1)
		}
	}
	return 1
}

// logRatio returns the log likelihood ratio of the defaults in mask and in the
// pools, against the whole mixture.
func (t *twist) logRatio(mask []uint8, poolDefaults []float64) float64 {
	lost, density := t.bulk.lost(mask, poolDefaults), trueShare
	for _, m := range t.members {
		// The cap keeps an overflow from meeting a density of 0.
		density += m.density * math.Exp(min(t.law.logDensity(m.rung, lost), 700))
	}
	return -math.Log(min(density, math.MaxFloat64))
}
