package reduce

import (
	"math"
	"math/rand/v2"
)

// A twist bends the default probabilities of a scenario toward target losses.
//
// It draws from a mixture: the true law, and three members for each target.
// A member draws the large names in turn, each as likely as it is among the
// outcomes that the member wants (see [lookahead]), then twists the bulk toward
// what is still missing (see [classes]). Its approximations cost only variance,
// since the likelihood ratio is that of the probabilities in fact used.
type twist struct {
	law     bulkLaw
	aims    []aim
	members []member    // of aims[i/perAim] at i
	large   []largeName // in this scenario, the largest first
}

type largeName struct {
	p, size   float64
	defaulted bool
}

// An aim is one target.
type aim struct {
	goal   float64 // over the certain loss
	target float64 // the goal in this scenario
	gap    float64 // what the names still to be drawn must lose, over the bulk's floor
	lookahead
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

func newTwist(t *tiers) *twist {
	return &twist{
		law: newBulkLaw(t.classes), large: make([]largeName, len(t.order)),
		aims: make([]aim, 0, mostAims), members: make([]member, 0, mostAims*perAim),
	}
}

// aimAt takes the targets, or some spread among them if they are many. It is told
// the size of a loss, and the greatest.
func (t *twist) aimAt(targets []float64, size func(loss float64) float64, greatest float64) {
	n := min(len(targets), mostAims)
	t.aims, t.members = t.aims[:n], t.members[:n*perAim]
	for j := range t.aims {
		a := &t.aims[j]
		// A loss equal to the target must reach it despite rounding.
		if a.goal = min(size(targets[j*(len(targets)-1)/max(n-1, 1)])*(1-1e-12), size(greatest)); !(a.goal > 0) {
			a.goal = 0
		}
		a.reserve(len(t.large))
	}
}

// rescale restates the targets and the large names in the bulk's usual sizes,
// which tied LGDs multiply by severity. It returns the highest target.
func (t *twist) rescale(severity float64) (top float64) {
	for j := range t.aims {
		t.aims[j].target = t.aims[j].goal / severity
		top = max(top, t.aims[j].target)
	}
	for k := range t.large {
		t.large[k].size /= severity
	}
	return top
}

// bend decides the large names, and returns the rung at which to draw the bulk.
// The law of the bulk must be that of this scenario.
func (t *twist) bend(rng *rand.Rand) (rung int) {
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
	for k := range t.large {
		t.large[k].defaulted = t.drawLarge(k, chosen, rng.Float64())
	}

	for i := range t.members {
		m := &t.members[i]
		missing := t.aims[i/perAim].gap + t.law.floor - m.slack
		if i%perAim == excess {
			missing += t.law.step
		}
		m.rung = t.law.rungFor(missing)
		t.law.prepare(m.rung)
	}
	if chosen < 0 {
		return 0
	}
	return t.members[chosen].rung
}

// plan makes aim j look ahead from large name k.
func (t *twist) plan(j, k int) {
	a := &t.aims[j]
	a.build(k, a.gap, t.large, &t.law)
	t.members[j*perAim+near].slack = a.slack(k, a.gap, nearOdds)
}

// drawLarge decides large name k by the chosen member and the uniform u, and
// reports whether it defaults.
func (t *twist) drawLarge(k, chosen int, u float64) bool {
	p, size := t.large[k].p, t.large[k].size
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
		return false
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
	return true
}

// logRatio returns the log likelihood ratio of the scenario against the whole
// mixture, once the bulk has lost this much.
func (t *twist) logRatio(lost float64) float64 {
	density := trueShare
	for _, m := range t.members {
		// The cap keeps an overflow from meeting a density of 0.
		density += m.density * math.Exp(min(t.law.logDensity(m.rung, lost), 700))
	}
	return -math.Log(min(density, math.MaxFloat64))
}
