package reduce

import (
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/twist"
)

// A twistMixture twists the default probabilities of a scenario toward target losses.
//
// It mixes the true law with three components for each target. A component draws
// the large names in turn, each as likely as it is among the outcomes that the
// component aims at (see [lookahead]). Then it twists the bulk toward what is still
// missing (see [classes]). Its approximations cost only variance, since the
// likelihood ratio is that of the probabilities in fact used.
type twistMixture struct {
	law        bulkLaw
	targets    []twistTarget
	components []twistComponent // those of targets[i/perTarget] at i
	names      []largeName      // in this scenario, the largest first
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

// A twistTarget is one target loss, with the tables that lead to it.
type twistTarget struct {
	loss   float64 // over the certain loss
	scaled float64 // the same, in this scenario's sizes
	gap    float64 // what the names still to be drawn must lose, over their least and the bulk's floor
	lookahead
}

// The components of a target, by the function of the loss L that they aim at. VaR
// needs draws below the target too, since the target is only an estimate of it.
const (
	forExcess   = iota // (L - target)⁺, for ES
	forNearTail        // L ≥ a loss that is reached nearOdds times as often as the target
	forWideTail        // likewise with wideOdds
	perTarget

	nearOdds, wideOdds = 2, 8
)

// trueShare is that of the true law in the mixture, which bounds the likelihood ratio.
const trueShare = 0.1

// componentShare divides the rest among the kinds of component.
var componentShare = [perTarget]float64{forExcess: 0.55, forNearTail: 0.25, forWideTail: 0.1}

// mostTargets bounds the cost of a run with many targets. Each serves a wide
// range of losses.
const mostTargets = 4

// A twistComponent is one law of the mixture, in the scenario that is being drawn.
type twistComponent struct {
	slack   float64 // how far below the target it aims
	density float64 // its share, times its density over the true one at the large names drawn
	twist   int     // its twist of the bulk, as an index of classes.theta
	// ratios are its probabilities of the next large name's outcomes, over the true ones.
	ratios [portfolio.MaxRatings + 2]float64
}

func newTwistMixture(t *tiers) *twistMixture {
	return &twistMixture{
		law:        newBulkLaw(t.classes),
		names:      make([]largeName, len(t.order)),
		targets:    make([]twistTarget, 0, mostTargets),
		components: make([]twistComponent, 0, mostTargets*perTarget),
	}
}

// aimAt takes the targets, or some spread among them if they are many. It is told
// the size of a loss, and the greatest.
func (m *twistMixture) aimAt(losses []float64, size func(loss float64) float64, greatest float64) {
	n := min(len(losses), mostTargets)
	m.targets, m.components = m.targets[:n], m.components[:n*perTarget]
	for j := range m.targets {
		t := &m.targets[j]
		loss := losses[j*(len(losses)-1)/max(n-1, 1)]
		// A loss equal to the target must reach it despite rounding.
		t.loss = min(size(loss)*(1-1e-12), size(greatest))
		if !(t.loss > 0) {
			t.loss = 0
		}
		t.reserve(len(m.names))
	}
}

// rescale restates the targets and the large names in the bulk's usual sizes,
// which tied LGDs multiply by severity. It returns the highest target.
func (m *twistMixture) rescale(severity float64) (top float64) {
	for j := range m.targets {
		t := &m.targets[j]
		t.scaled = t.loss / severity
		top = max(top, t.scaled)
	}
	for k := range m.names {
		name := &m.names[k]
		name.least /= severity
		for o := range name.outcomes {
			name.outcomes[o].size /= severity
		}
	}
	return top
}

// drawLarge picks a component, draws the large names from it, and returns its twist
// of the bulk. The law of the bulk must be that of this scenario.
func (m *twistMixture) drawLarge(rng *rand.Rand) int {
	chosen := -1 // the true law
	u := rng.Float64() - trueShare
	for i := range m.components {
		c := &m.components[i]
		c.density = componentShare[i%perTarget] / float64(len(m.targets))
		c.slack = 0
		if u >= 0 {
			chosen = i
			u -= c.density
		}
	}
	floor := m.law.floor
	for _, name := range m.names {
		floor += name.least
	}
	for j := range m.targets {
		t := &m.targets[j]
		t.gap = t.scaled - floor
		m.lookAhead(j, 0)
		m.components[j*perTarget+forWideTail].slack = t.slack(0, t.gap, wideOdds)
	}
	for k := range m.names {
		m.names[k].drawn = m.drawName(k, chosen, rng.Float64())
	}

	for i := range m.components {
		c := &m.components[i]
		missing := m.targets[i/perTarget].gap + m.law.floor - c.slack
		if i%perTarget == forExcess {
			missing += m.law.step
		}
		c.twist = m.law.twistFor(missing)
	}
	if chosen < 0 {
		return 0
	}
	return m.components[chosen].twist
}

// lookAhead builds the tables of target j, from large name k on.
func (m *twistMixture) lookAhead(j, k int) {
	t := &m.targets[j]
	t.build(k, t.gap, m.names, &m.law)
	m.components[j*perTarget+forNearTail].slack = t.slack(k, t.gap, nearOdds)
}

// drawName returns the outcome of large name k, by the chosen component and the uniform u.
func (m *twistMixture) drawName(k, chosen int, u float64) int {
	outcomes := m.names[k].outcomes
	for i := range m.components {
		m.setRatios(i, k)
	}
	drawn := 0
	for ; drawn < len(outcomes)-1; drawn++ {
		p := outcomes[drawn].p
		if chosen >= 0 {
			p *= m.components[chosen].ratios[drawn]
		}
		if u < p {
			break
		}
		u -= p
	}
	for i := range m.components {
		m.components[i].density *= m.components[i].ratios[drawn]
	}
	if size := outcomes[drawn].size; size > 0 {
		for j := range m.targets {
			t := &m.targets[j]
			t.gap -= size
			if t.tooCoarse(t.gap) {
				m.lookAhead(j, k+1)
			}
		}
	}
	return drawn
}

// setRatios sets those of component i for large name k. Their true mean is 1.
func (m *twistMixture) setRatios(i, k int) {
	c, t := &m.components[i], &m.targets[i/perTarget]
	outcomes := m.names[k].outcomes
	ratios := c.ratios[:len(outcomes)]
	mean := 0.0
	for o, x := range outcomes {
		gap := t.gap - c.slack - x.size
		if i%perTarget == forExcess {
			ratios[o] = t.excessAt(k+1, gap)
		} else {
			ratios[o] = t.tailAt(k+1, gap)
		}
		mean += x.p * ratios[o]
	}
	scale := 1 / mean
	for o := range ratios {
		ratios[o] *= scale
	}
}

// logRatio returns the log likelihood ratio of the scenario against the whole
// mixture, once the bulk has lost this much.
func (m *twistMixture) logRatio(lost float64) float64 {
	var all twist.Mixture
	all.Add(trueShare, 0)
	for i := range m.components {
		c := &m.components[i]
		all.Add(c.density, m.law.logRatio(c.twist, lost))
	}
	return all.LogRatio()
}
