package reduce

import (
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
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

// A largeName has one of some outcomes. The first is default, the last is survival with
// no loss, and between them are the ratings in which its value changes.
type largeName struct {
	outcomes []outcome
	least    float64 // its loss in the best of them, as far as the twist tells them apart
	drawn    int
}

// An outcome's size is its loss over the name's least.
type outcome struct{ p, size float64 }

// An aim is one target.
type aim struct {
	goal   float64 // over the certain loss
	target float64 // the goal in this scenario
	gap    float64 // what the names still to be drawn must lose, over their least and the bulk's floor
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
	// worth is that to it of each outcome of the next large name.
	worth [portfolio.MaxRatings + 2]float64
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
		name := &t.large[k]
		name.least /= severity
		for o := range name.outcomes {
			name.outcomes[o].size /= severity
		}
	}
	return top
}

// bend decides the large names, and returns the rung at which to draw the bulk.
// The law of the bulk must be that of this scenario.
func (t *twist) bend(rng *rand.Rand) (rung int) {
	chosen, u := -1, rng.Float64()-trueShare // -1 is the true law
	for i := range t.members {
		share := memberShare[i%perAim] / float64(len(t.aims))
		t.members[i].density, t.members[i].slack = share, 0
		if u >= 0 {
			chosen, u = i, u-share
		}
	}
	floor := t.law.floor
	for _, name := range t.large {
		floor += name.least
	}
	for j := range t.aims {
		a := &t.aims[j]
		a.gap = a.target - floor
		t.plan(j, 0)
		t.members[j*perAim+loose].slack = a.slack(0, a.gap, looseOdds)
	}
	for k := range t.large {
		t.large[k].drawn = t.drawLarge(k, chosen, rng.Float64())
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

// drawLarge returns the outcome of large name k, by the chosen member and the uniform u.
func (t *twist) drawLarge(k, chosen int, u float64) int {
	outcomes := t.large[k].outcomes
	for i := range t.members {
		t.weigh(i, k)
	}
	drawn := 0
	for ; drawn < len(outcomes)-1; drawn++ {
		p := outcomes[drawn].p
		if chosen >= 0 {
			p *= t.members[chosen].worth[drawn]
		}
		if u < p {
			break
		}
		u -= p
	}
	for i := range t.members {
		t.members[i].density *= t.members[i].worth[drawn]
	}
	for j := 0; j < len(t.aims) && outcomes[drawn].size > 0; j++ {
		a := &t.aims[j]
		if a.gap -= outcomes[drawn].size; a.blurs(a.gap) {
			t.plan(j, k+1)
		}
	}
	return drawn
}

// weigh sets the worth to member i of large name k's outcomes, which has a mean of 1.
func (t *twist) weigh(i, k int) {
	m, a, outcomes := &t.members[i], &t.aims[i/perAim], t.large[k].outcomes
	h := func(size float64) float64 {
		if i%perAim == excess {
			return a.excessAt(k+1, a.gap-m.slack-size)
		}
		return a.tailAt(k+1, a.gap-m.slack-size)
	}
	worth, mean := m.worth[:len(outcomes)], 0.0
	for o, x := range outcomes {
		worth[o] = h(x.size)
		mean += x.p * worth[o]
	}
	scale := 1 / mean
	for o := range worth {
		worth[o] *= scale
	}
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
