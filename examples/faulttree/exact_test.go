package main

import (
	"cmp"
	"math/bits"
	"slices"
)

// exactChance returns that of the top event, with the spared event, if any, never occurring.
// It sums over the states of the shared nodes. Given those, each gate's inputs are independent.
func exactChance(t Tree, spared *Node) float64 {
	shared, states := sharedNodes(t), map[*Node]float64{}
	var chance func(n *Node) float64
	chance = func(n *Node) float64 {
		if state, ok := states[n]; ok || n == spared {
			return state
		}
		if n.isEvent() {
			return n.chance
		}
		atLeast := [8]float64{1} // so many of the inputs so far
		for _, input := range n.inputs {
			p := chance(input)
			for k := n.k; k > 0; k-- {
				atLeast[k] = p*atLeast[k-1] + (1-p)*atLeast[k]
			}
		}
		return atLeast[n.k]
	}
	var sum func(open []*Node) float64
	sum = func(open []*Node) float64 {
		if len(open) == 0 {
			return chance(t.top)
		}
		n := open[0]
		p := chance(n)
		defer delete(states, n)
		states[n] = 1
		with := sum(open[1:])
		states[n] = 0
		return p*with + (1-p)*sum(open[1:])
	}
	return sum(shared)
}

// sharedNodes returns those that feed several gates, each after any beneath it.
func sharedNodes(t Tree) []*Node {
	var nodes []*Node
	uses := map[*Node]int{}
	var visit func(n *Node)
	visit = func(n *Node) {
		uses[n]++
		if uses[n] > 1 {
			return
		}
		for _, input := range n.inputs {
			visit(input)
		}
		nodes = append(nodes, n)
	}
	visit(t.top)
	return slices.DeleteFunc(nodes, func(n *Node) bool { return uses[n] == 1 })
}

// allCutSets returns every minimal cut set of n, with a bit for each event, by multiplying out its gates.
func allCutSets(n *Node) []uint64 {
	if n.isEvent() {
		return []uint64{1 << n.index}
	}
	atLeast := [8][]uint64{{0}} // so many of the inputs so far
	for _, input := range n.inputs {
		own := allCutSets(input)
		for k := n.k; k > 0; k-- {
			for _, a := range atLeast[k-1] {
				for _, b := range own {
					atLeast[k] = append(atLeast[k], a|b)
				}
			}
			atLeast[k] = minimal(atLeast[k])
		}
	}
	return atLeast[n.k]
}

// minimal returns the sets that hold no other.
func minimal(sets []uint64) (kept []uint64) {
	slices.SortFunc(sets, func(a, b uint64) int { return cmp.Compare(bits.OnesCount64(a), bits.OnesCount64(b)) })
	for _, set := range sets {
		if !slices.ContainsFunc(kept, func(smaller uint64) bool { return set&smaller == smaller }) {
			kept = append(kept, set)
		}
	}
	return kept
}
