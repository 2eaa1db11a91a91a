package main

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// A Node is a basic event or a gate. One that feeds several gates is shared by them.
// There is no NOT gate: cut sets and criticality here assume that no repair causes a failure.
type Node struct {
	// A gate occurs when at least k of its inputs do.
	k      int
	inputs []*Node

	// An event occurs when z[index] is above limit.
	name          string
	chance, limit float64
	index         int
}

// Event returns a basic event, which is independent of all others.
func Event(name string, chance float64) *Node {
	return &Node{name: name, chance: chance, limit: marginal.Normal{Sigma: 1}.TailQuantile(chance)}
}

// AtLeast returns a gate that occurs when k or more of its inputs do.
func AtLeast(k int, inputs ...*Node) *Node { return &Node{k: k, inputs: inputs} }

// And returns a gate that occurs when all its inputs do.
func And(inputs ...*Node) *Node { return AtLeast(len(inputs), inputs...) }

// Or returns a gate that occurs when any of its inputs does.
func Or(inputs ...*Node) *Node { return AtLeast(1, inputs...) }

func (n *Node) isEvent() bool { return n.inputs == nil }

func (n *Node) occurs(z []float64) bool {
	if n.isEvent() {
		return z[n.index] > n.limit
	}
	needed := n.k
	for i, input := range n.inputs {
		if needed == 0 || needed > len(n.inputs)-i {
			break
		}
		if input.occurs(z) {
			needed--
		}
	}
	return needed == 0
}

// A Tree is a model with a standard normal input for each basic event.
type Tree struct {
	top    *Node
	events []*Node // the rarest first
}

// NewTree numbers the events beneath top, which can then be in no other tree.
func NewTree(top *Node) Tree {
	t := Tree{top: top}
	var collect func(n *Node)
	collect = func(n *Node) {
		if n.isEvent() && !slices.Contains(t.events, n) {
			t.events = append(t.events, n)
		}
		for _, input := range n.inputs {
			collect(input)
		}
	}
	collect(top)
	slices.SortStableFunc(t.events, func(a, b *Node) int { return cmp.Compare(a.chance, b.chance) })
	for i, e := range t.events {
		e.index = i
	}
	return t
}

// threshold lies between the two values of a tree's loss.
const threshold = 0.5

// Dim returns the number of events.
func (t Tree) Dim() int { return len(t.events) }

// Loss is 1 if the top event occurs, and else 0.
func (t Tree) Loss(z []float64, _ *rand.Rand) float64 {
	if t.top.occurs(z) {
		return 1
	}
	return 0
}

// repaired is the input of an event that does not occur.
var repaired = math.Inf(-1)

// critical returns the events of a failed draw whose repair alone would prevent the top event.
func (t Tree) critical(draw []float64) (events []*Node) {
	z := slices.Clone(draw)
	for i, e := range t.events {
		if !e.occurs(z) {
			continue
		}
		z[i] = repaired
		if !t.top.occurs(z) {
			events = append(events, e)
		}
		z[i] = draw[i]
	}
	return events
}

// cutSet returns a minimal cut set of a failed draw. It repairs each event that the
// top event does not need, the rarest first, so that likely ones are left.
func (t Tree) cutSet(draw []float64) (events []*Node) {
	z := slices.Clone(draw)
	for i, e := range t.events {
		if !e.occurs(z) {
			continue
		}
		z[i] = repaired
		if !t.top.occurs(z) {
			events = append(events, e)
			z[i] = draw[i]
		}
	}
	return events
}
