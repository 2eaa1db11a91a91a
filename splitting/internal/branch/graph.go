package branch

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/splitting/internal/steer"
)

// A graph holds the states that were met, with the rough chances of the transitions of those that
// were surveyed. It only guides the paths: an error in it costs precision, and adds no bias.
type graph[S any] struct {
	nodes   []*node[S] // in the order met, from the start
	byKey   map[uint64]*node[S]
	hidden  []uint64   // the leaves that the keys leave out
	drifts  bool       // whether rare transitions depend on those leaves, so that each state needs its own survey
	open    []*node[S] // where paths go on, but not yet surveyed
	surveys int
	flow    float64 // of all the nodes past the threshold

	classes []class[S] // in order of score
	even    float64    // see steer.Law.Proposal
}

// A node is a state of a graph.
type node[S any] struct {
	outcome[S]
	law   steer.Law
	edges []edge[S] // to other nodes
	stays float64   // the chance of a step to itself
	flow  float64   // the chance of getting here by the edges known so far, without going back

	sought []uint64     // the effects that it has, or that it was searched for
	slits  []steer.Slit // that are known

	missed   float64 // the mean worth a step of outcomes that it lacks, and other states of its key have
	worth    float64 // the chance of passing the threshold from here
	visits   float64 // the mean number of steps that a path takes from here
	proposal steer.Proposal
}

type edge[S any] struct {
	to     *node[S]
	chance float64
}

// A class is the surveyed nodes of one score. Their mean worth stands for that of the others.
type class[S any] struct {
	score, worth float64
	nodes        []*node[S]
}

func (n *node[S]) surveyed() bool { return n.law.Parts != nil }

func (n *node[S]) ends() bool { return n.reached || n.stopped || n.fault != nil }

// add returns the node of an outcome, which it makes if there is none.
func (g *graph[S]) add(o outcome[S]) *node[S] {
	n := g.byKey[o.key]
	if n != nil {
		return n
	}
	n = &node[S]{outcome: o}
	g.byKey[o.key], g.nodes = n, append(g.nodes, n)
	if n.reached {
		n.worth = 1
	}
	if !n.ends() {
		g.open = append(g.open, n)
	}
	return n
}

// link records the survey of a node.
func (g *graph[S]) link(n *node[S], law steer.Law, outcomes []outcome[S]) {
	if !n.surveyed() {
		g.surveys++
	}
	before := n.edges // of an earlier survey, whose flow was passed on
	n.law, n.edges = law, nil
	chances := map[uint64]float64{}
	for _, p := range law.Parts {
		chances[p.Outcome] += p.Chance
	}
	n.stays = min(chances[n.key], 1-1e-15)
	for _, o := range outcomes {
		if o.key == n.key || chances[o.key] == 0 {
			continue
		}
		to, flow := g.add(o), n.flow*min(chances[o.key]/(1-n.stays), 1)
		n.edges = append(n.edges, edge[S]{to, chances[o.key]})
		if slices.ContainsFunc(before, func(e edge[S]) bool { return e.to == to }) {
			continue
		}
		to.flow += flow
		if to.reached {
			g.flow += flow
		}
	}
}

// solve finds the worths and the visits by the method of Gauss and Seidel, each with about so many
// operations at most. Paths also end with the chance expiry at each step.
func (g *graph[S]) solve(expiry float64, operations int) {
	g.open = slices.DeleteFunc(g.open, (*node[S]).surveyed)
	surveyed := slices.DeleteFunc(slices.Clone(g.nodes), func(n *node[S]) bool { return !n.surveyed() })
	g.classify(surveyed)
	size := 1 + len(g.open)
	for _, n := range surveyed {
		size += len(n.edges)
	}
	sweeps, lasts := max(operations/size, 100), 1-expiry
	for range sweeps {
		if g.sweepWorths(surveyed, lasts) < negligible {
			break
		}
	}
	// A node's flow is now what has come to it and is yet to be passed on.
	for _, n := range g.nodes {
		n.flow, n.visits = 0, 0
	}
	g.nodes[0].flow = 1
	for range sweeps {
		if sweepVisits(surveyed, lasts) <= 1e-3*g.worth() {
			break
		}
	}
}

func (g *graph[S]) classify(surveyed []*node[S]) {
	g.classes = nil
	byScore := slices.Clone(surveyed)
	slices.SortStableFunc(byScore, func(a, b *node[S]) int { return cmp.Compare(a.score, b.score) })
	for i, n := range byScore {
		if i == 0 || n.score != byScore[i-1].score {
			g.classes = append(g.classes, class[S]{score: n.score})
		}
		c := &g.classes[len(g.classes)-1]
		c.nodes = append(c.nodes, n)
	}
}

// sweepWorths updates each worth, and returns the greatest relative change.
func (g *graph[S]) sweepWorths(surveyed []*node[S], lasts float64) (change float64) {
	for _, n := range slices.Backward(surveyed) {
		sum := n.missed
		for _, e := range n.edges {
			sum += e.chance * e.to.worth
		}
		worth := min(lasts*sum/(1-lasts*n.stays), 1)
		if worth > 0 {
			change = max(change, math.Abs(1-n.worth/worth))
		}
		n.worth = worth
	}
	for i, c := range g.classes {
		sum := 0.0
		for _, n := range c.nodes {
			sum += n.worth
		}
		g.classes[i].worth = sum / float64(len(c.nodes))
	}
	for _, n := range g.open {
		n.worth = g.worthAt(n.score)
	}
	return change
}

// sweepVisits passes on each node's flow, and returns the worth of what it moved.
func sweepVisits[S any](surveyed []*node[S], lasts float64) (moved float64) {
	for _, n := range surveyed {
		visits := n.flow / (1 - lasts*n.stays)
		moved += n.flow * n.worth
		n.visits, n.flow = n.visits+visits, 0
		for _, e := range n.edges {
			e.to.flow += visits * lasts * e.chance
		}
	}
	return moved
}

// worth returns that of the start, which is roughly the answer.
func (g *graph[S]) worth() float64 { return g.nodes[0].worth }

// worthAt guesses the worth of a state that was not surveyed, from the next class up.
func (g *graph[S]) worthAt(score float64) float64 {
	i, _ := slices.BinarySearchFunc(g.classes, score, func(c class[S], score float64) int { return cmp.Compare(c.score, score) })
	return g.classes[min(i, len(g.classes)-1)].worth
}

// fault returns the error of probes at which the chain failed, unless their chance is negligible.
func (g *graph[S]) fault() error {
	for _, n := range g.nodes {
		if n.fault != nil && n.flow > faultShare*g.worth() && g.leadsTo(n) {
			return n.fault
		}
	}
	return nil
}

// leadsTo reports whether a transition to a node is wider than the rounding of a step's sums.
func (g *graph[S]) leadsTo(to *node[S]) bool {
	return slices.ContainsFunc(g.nodes, func(n *node[S]) bool {
		return slices.ContainsFunc(n.edges, func(e edge[S]) bool { return e.to == to && e.chance > rounding })
	})
}

// needsSteering reports whether the paths that get there take rare steps. If they mostly leave the
// surveyed states, each step will cost a survey, which only very rare ones repay.
func (g *graph[S]) needsSteering() bool {
	beyond, bound := 0.0, rare
	for _, n := range g.open {
		beyond += n.flow * n.worth
	}
	if beyond > g.worth()/2 {
		bound = veryRare
	}
	through := 0.0
	for _, n := range g.nodes {
		for _, e := range n.edges {
			if e.chance < bound {
				through += n.visits * e.chance * e.to.worth
			}
		}
	}
	return through > 1e-3*g.worth()
}

// ownShare of the steered steps keep their own law.
const ownShare = 0.1

// propose gives each surveyed node the proposal that would have no variance if the graph were
// exact, as in L'Ecuyer and Tuffin (2011), "Approximating zero-variance importance sampling in a
// reliability setting".
func (g *graph[S]) propose() {
	length := 0.0 // of a path that gets there
	for _, n := range g.nodes {
		length += n.visits * n.worth / g.worth()
	}
	g.even = min(0.5/length, 0.1) // each step that is drawn evenly adds to the variance
	for _, n := range g.nodes {
		if n.surveyed() {
			n.proposal = n.law.Proposal(func(key uint64) float64 { return g.byKey[key].worth }, ownShare, g.even)
		}
	}
}
