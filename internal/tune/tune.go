package adaptive

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/fit"
	"github.com/tailrisk-go/tailrisk/internal/gauss"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A mixtureSearch learns a mixture with a component for each region of the
// tail. It starts with one region at the origin. Round by round the regions
// climb, split, merge and die; and each time they have come to rest, the
// explorer looks for more.
type mixtureSearch struct {
	pilot   *pilot
	budget  budget
	goal    goal
	regions []*region
	// umbrella is one law fitted to the whole of a tail with several regions. It
	// shows which directions matter, and fills the gaps between the regions.
	umbrella *region
	pool     pool
	heavy    [][]float64 // the pool's tail draws that weigh far more than most
	size     float64     // the effective number of its tail draws
	explorer explorer
	crowded  bool // regions were turned away for want of room
	steps    []Step
}

// A budget shares out the calls of tuning.
type budget struct {
	round   int // the usual size of a round
	explore int // the wide draws
	soft    int // past this, a search at rest is not refined further
	hard    int // past this, it stops wherever it is
	regions int // the most that can be kept
}

func newBudget(s Settings, dim int) budget {
	// Past some size more tuning gains nothing, and its draws must fit in memory.
	n := min(s.N, 200_000+100*dim, max(200_000_000/max(dim, 1), leastN))
	if s.RelErr > 0 {
		n = min(n, 50_000+50*dim)
	}
	return budget{
		round:   min(max(n/80, 200, 2*dim), n/16),
		explore: min(max(n/32, 400, 40*dim), n/10),
		soft:    n / 4,
		hard:    n / 2,
		regions: min(n/320, 128),
	}
}

func learnMixture(ctx context.Context, p *pilot) (*Tuning, error) {
	m := &mixtureSearch{
		pilot: p, budget: newBudget(p.settings, p.spec.Dim), goal: newGoal(p.settings),
		regions: []*region{newRegion(make([]float64, p.spec.Dim))}, explorer: explorer{pilot: p, uncovered: -1},
	}
	rested, err := m.run(ctx)
	if err != nil {
		return nil, err
	}
	return &Tuning{Proposal: m.proposal(rested), Calls: p.calls, Steps: m.steps}, nil
}

// run reports whether the search came to rest within its budget.
func (m *mixtureSearch) run(ctx context.Context) (rested bool, err error) {
	// Rounds at rest, and rounds since the last search.
	calm, waited, explored := 0, 0, m.pilot.spec.Dim == 0
	retries := 0
	for m.left() >= m.budget.round/2 {
		steady, err := m.round(ctx)
		if err != nil {
			return false, err
		}
		if calm, waited = calm+1, waited+1; !steady || !m.atRest() {
			calm = 0
		}
		// The first search waits only for a rough target, or for the climb to stall.
		main := m.regions[0]
		first := !explored && (steady && main.arrived || main.stuck || waited > poolRounds || m.pilot.calls > m.budget.hard/2)
		if first {
			if err := m.explorer.draw(ctx, m.goal, min(m.budget.explore, m.left()/2)); err != nil {
				return false, err
			}
			explored = true
		}
		if first || explored && waited > 1 && (calm == 1 || waited%3 == 0) && m.left() > 2*m.roundSize() {
			found, err := m.explorer.search(ctx, m.goal, m.regions, m.heavy, m.left()/3)
			if err != nil {
				return false, err
			}
			if m.admit(found) {
				calm, waited = 0, 0
			}
		}
		if explored && calm >= 2 && retries < 2 && m.left() > 6*m.roundSize() {
			if retries++; m.admit(m.explorer.unexplained(m.goal, m.regions)) {
				calm, waited = 0, 0
			}
		}
		if explored && calm >= 2 {
			if m.precise() || m.pilot.calls+m.roundSize() > m.budget.soft {
				return true, nil
			}
			m.budget.round += m.budget.round / 2
		}
	}
	// Among many regions some always stir. That is harmless if the weights are even.
	return explored && m.regions[0].arrived && m.size > 100+float64(m.pilot.spec.Dim), nil
}

func (m *mixtureSearch) roundSize() int {
	return max(m.budget.round, min(80*len(m.regions), m.budget.hard/8))
}

func (m *mixtureSearch) left() int { return m.budget.hard - m.pilot.calls }

// round draws from every region, and fits them all again. It reports whether
// the goal stood still.
func (m *mixtureSearch) round(ctx context.Context) (steady bool, err error) {
	var components []gauss.Component
	var owner []int
	// Half the draws are shared equally, so that a minor region is learnt too.
	shares := m.shares(1)
	for k, r := range m.regions {
		core := 0.0
		if r.moved < 0.3 { // a core would slow a climb
			core = 0.5
		}
		for _, c := range r.components(shares[k]+1/float64(len(m.regions)), core) {
			components, owner = append(components, c), append(owner, k)
		}
	}
	components = append(components, m.umbrellaComponents(2)...)
	d, err := m.pilot.draw(ctx, components, min(m.roundSize(), m.left()), m.goal.targets(), 0)
	if err != nil {
		return false, err
	}
	m.pool.add(d)
	if steady, err = m.goal.update(m.pool.loss, m.pool.weight); err != nil {
		return false, err
	}
	f := m.goal.importance(m.pool.loss, m.pool.weight)
	axes := m.survey(f)

	var fitted []*region
	members := m.pool.members(owner, len(m.regions))
	for k, r := range m.regions {
		// A split in the last round would leave its halves unfitted.
		maySplit := len(fitted)+len(m.regions)-k < m.budget.regions && m.left() >= m.roundSize()
		fitted = append(fitted, r.refit(&m.pool, members[k], f, axes, maySplit)...)
	}
	m.regions = fitted
	m.prune()

	main := m.regions[0]
	step := Step{Calls: m.pilot.calls, Threshold: main.level, Shift: slices.Clone(main.mean), Regions: len(m.regions)}
	if targets := m.goal.targets(); main.arrived && len(targets) > 0 {
		step.Threshold = targets[0]
	}
	m.steps = append(m.steps, step)
	return steady, nil
}

// survey looks at the pool's tail as a whole. It refits the umbrella, and
// returns the axes along which that is wide.
func (m *mixtureSearch) survey(f []float64) (axes [][]float64) {
	z, logWeight := m.pool.tail(f)
	m.heavy, m.size, m.umbrella = nil, 0, nil
	if len(z) == 0 {
		return nil
	}
	ones := slices.Repeat([]float64{1}, len(z))
	cloud, _ := fit.Temper(z, ones, logWeight, 0)
	m.size = cloud.Size()
	for i, w := range cloud.W {
		if w > 10/float64(len(z)) {
			m.heavy = append(m.heavy, z[i])
		}
	}
	if len(m.regions) < 2 || len(z) < ampleElite {
		return nil
	}
	cloud, _ = fit.Temper(z, ones, logWeight, 0.2*float64(len(z)))
	m.umbrella = newRegion(cloud.Mean())
	m.umbrella.shape = cloud.Shape(m.umbrella.mean, 16)
	// Where most directions matter, naming them saves no noise.
	if s := m.umbrella.shape; 2*len(s.Axes) < m.pilot.spec.Dim {
		return s.Axes
	}
	return nil
}

// umbrellaComponents returns the umbrella, if any, to go beside regions of this
// weight in all. The more they are, the more gaps there may be.
func (m *mixtureSearch) umbrellaComponents(weight float64) []gauss.Component {
	if m.umbrella == nil || len(m.regions) < 2 {
		return nil
	}
	c := m.umbrella.components(weight*min(0.025*float64(len(m.regions)), 0.4), 0)
	c[0].Limit = m.limit()
	return c
}

// limit keeps wide components from inputs far beyond any that matter.
func (m *mixtureSearch) limit() float64 {
	_, beta := m.goal.depths()
	return max(safeInput, beta+3)
}

// negligible is the share of the tail below which a region is dropped.
const negligible = 1e-6

// prune orders the regions, the weightiest first, merges those that have met,
// and drops those that lead nowhere or to nothing.
func (m *mixtureSearch) prune() {
	slices.SortStableFunc(m.regions, func(a, b *region) int {
		return cmp.Or(cmp.Compare(indicator(a.stuck), indicator(b.stuck)), cmp.Compare(indicator(b.arrived), indicator(a.arrived)), cmp.Compare(b.mass, a.mass))
	})
	main, kept := m.regions[0], m.regions[:1]
	for _, r := range m.regions[1:] {
		// A climb only loses probability, so a region's reach bounds what it will find.
		if r.stuck || main.arrived && r.tau == 1 && r.reach < negligible*main.reach && r.mass < negligible*main.mass {
			continue
		}
		if k := slices.IndexFunc(kept, r.near); k >= 0 {
			kept[k].absorb(r)
		} else {
			kept = append(kept, r)
		}
	}
	m.regions = kept
}

// admit adds as many of found as there is room for, and reports whether any.
func (m *mixtureSearch) admit(found []*region) bool {
	room := max(m.budget.regions-len(m.regions), 0)
	m.crowded = m.crowded || len(found) > room
	m.regions = append(m.regions, found[:min(len(found), room)]...)
	return min(len(found), room) > 0
}

// atRest reports whether every region is in the tail, and those that matter
// have stopped moving.
func (m *mixtureSearch) atRest() bool {
	shares := m.shares(1)
	for k, r := range m.regions {
		if !r.arrived || r.moved > 0.4 && shares[k] > 0.02 || r.moved > 1 {
			return false
		}
	}
	return true
}

// precise reports whether the noise of the fits costs the main run less than
// further rounds would.
func (m *mixtureSearch) precise() bool {
	var noise float64
	for k, share := range m.shares(1) {
		noise += share * float64(m.pilot.spec.Dim+2) / max(m.regions[k].size, 1)
	}
	return noise < 4*float64(m.roundSize())/float64(2*m.budget.hard)
}

// shares returns the regions' masses to a power, scaled to add up to 1.
func (m *mixtureSearch) shares(power float64) []float64 {
	shares, total := make([]float64, len(m.regions)), 0.0
	for k, r := range m.regions {
		shares[k] = math.Pow(r.mass+1e-12, power)
		total += shares[k]
	}
	for k := range shares {
		shares[k] /= total
	}
	return shares
}

// The shares of the frozen proposal.
const (
	coreShare      = 0.6  // of a region's draws
	sentinelShare  = 0.05 // a wide normal, which lands in any region that was missed
	defensiveShare = 0.02 // the model's own law, which bounds the weights at 50
)

// proposal freezes the search.
func (m *mixtureSearch) proposal(rested bool) *sampling.Proposal {
	p := &sampling.Proposal{Levels: m.pilot.settings.Levels, Targets: m.goal.targets()}
	if !rested {
		p.Warnings = append(p.Warnings, unsettled(m.pilot.calls))
	} else if m.crowded {
		p.Warnings = append(p.Warnings, ci.Warning{Code: ci.Unsettled, Message: fmt.Sprintf(
			"the tail has more than the %d regions that tuning could afford, so some may be missed: raise N, or try package splitting", m.budget.regions)})
	}
	dim := float64(m.pilot.spec.Dim)
	if dim == 0 {
		return p
	}
	// Under stratification the error of a region falls faster than the root of
	// its draws, which favours the minor ones.
	for k, share := range m.shares(0.75) {
		share = 0.95*share + 0.05/float64(len(m.regions))
		for _, c := range m.regions[k].components(share*(1-sentinelShare), coreShare) {
			p.Components = append(p.Components, sampling.Component(c))
		}
	}
	for _, c := range m.umbrellaComponents(1) {
		p.Components = append(p.Components, sampling.Component(c))
	}
	// Of all normals about the origin, this is the best for a tail at depth β
	// in an unknown direction.
	_, beta := m.goal.depths()
	beta = cmp.Or(beta, 4)
	p.Components = append(p.Components, sampling.Component{Weight: sentinelShare, Scale: math.Sqrt(1 + beta*beta/dim), Limit: m.limit()})
	p.Defensive = defensiveShare
	return p
}
