package problems

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// FaultTree returns a fault tree with an exact answer, the same for the same seed.
// Its loss is 1 if the top event occurs and else 0, so nothing slopes toward the tail.
// Event i occurs when z[i] is above the normal quantile that has its chance.
//
// It has 20 to 250 events of unequal chances, and a top event of 1e-3 to 1e-13.
// Its AND, OR and voting gates share events and other gates. About a quarter
// of the trees have NOT and XOR gates too.
func FaultTree(seed uint64) Problem {
	g := generator{Rand: rand.New(rand.NewPCG(seed, 0x7472656573))}
	t, d := g.faultTree()
	truth := d.chance(t.chances)
	// In the order of their making, the events of one gate are neighbours.
	if g.chance(0.5) {
		t.renumber(g.Perm(len(t.chances)))
	}
	name := fmt.Sprintf("tree %d: %d events, %d gates", seed, len(t.chances), len(t.gates))
	if !t.coherent() {
		name += ", not coherent"
	}
	return Problem{Name: name, Dim: len(t.chances), Loss: t.loss(), Threshold: 0.5, Truth: truth, Events: len(t.chances)}
}

// coherent says that t has no gate which a further true input can make false.
func (t faultTree) coherent() bool {
	return !slices.ContainsFunc(t.gates, func(g treeGate) bool { return g.most < len(g.inputs) })
}

// faultTree returns a tree and its diagram.
func (g generator) faultTree() (faultTree, *diagram) {
	// These are drawn once, so that the trees which are rejected do not skew them.
	target, events, negates := g.logUniform(1e-13, 1e-3), g.size(20, 250), g.chance(0.25)
	// A layered tree needs many systems to fail, each in any of many ways that are about
	// as likely. So none of its cut sets has much of the chance.
	layered := g.chance(0.35)
	for {
		b := treeBuilder{generator: g, events: events, negates: negates, sharing: g.logUniform(0.2, 0.8), branching: 0.3}
		depth, spread := g.logUniform(0.8, 3), g.logUniform(1.5, 30)
		if layered {
			b.sharing, b.branching = g.logUniform(0.05, 0.3), 0.05
			depth, spread = g.logUniform(1.5, 3), g.logUniform(1.1, 2)
		}
		// Events have chances of about 0.01, so each in a cut set gives two digits.
		order := int(math.Ceil(-math.Log10(target) / 2 * depth))
		b.branch(events, min(order, events/2))
		t := faultTree{gates: b.gates}
		if len(t.gates) > mostGates || t.coherent() == negates {
			continue
		}
		for range events {
			t.chances = append(t.chances, g.logUniform(1/spread, spread))
		}
		d, ok := t.diagram()
		if ok && t.scale(d, target) {
			return t, d
		}
	}
}

// scale multiplies the chances by the factor that gives the top event the target's.
// It returns false if the likeliest event would then have an implausible chance.
func (t faultTree) scale(d *diagram, target float64) bool {
	const leastDigits, mostDigits = 0.7, 3 // of the likeliest event: 0.2 to 0.001
	relative := slices.Clone(t.chances)
	greatest := slices.Max(relative)
	top := func(digits float64) float64 {
		factor := math.Pow(10, -digits) / greatest
		for i, r := range relative {
			t.chances[i] = factor * r
		}
		return d.chance(t.chances)
	}
	if top(leastDigits) < target || top(mostDigits) > target {
		return false
	}
	top(solve(top, target, leastDigits, mostDigits))
	return true
}

// renumber gives event i the number to[i].
func (t faultTree) renumber(to []int) {
	for i, p := range slices.Clone(t.chances) {
		t.chances[to[i]] = p
	}
	for _, gate := range t.gates {
		for k, node := range gate.inputs {
			if node < len(to) {
				gate.inputs[k] = to[node]
			}
		}
	}
}

// A treeBuilder makes a tree's gates from the top down.
type treeBuilder struct {
	generator
	events    int     // that the tree will have
	sharing   float64 // the chance that a gate also takes a node of another branch
	branching float64 // the chance that a gate of order 2 or more is an OR
	negates   bool    // whether there may be NOT and XOR gates

	used  int // events so far
	gates []treeGate
	made  []treeBranch
}

// A treeBranch is a node with its order: the size of its smallest cut set, were nothing shared.
type treeBranch struct{ node, order int }

// branch returns a node over n new events, of about this order.
func (b *treeBuilder) branch(n, order int) int {
	order = min(order, n)
	node := b.used
	if n == 1 {
		b.used++
	} else {
		node = b.add(b.gate(n, order))
	}
	b.made = append(b.made, treeBranch{node, order})
	return node
}

func (b *treeBuilder) add(gate treeGate) int {
	b.gates = append(b.gates, gate)
	return b.events + len(b.gates) - 1
}

// gate returns one over n new events, of about this order.
func (b *treeBuilder) gate(n, order int) treeGate {
	others := b.made
	width := min(2+b.IntN(4), n)
	switch u := b.Float64(); {
	case order == 1 || u < b.branching && n >= 2*order:
		return b.or(n, min(width, n/order), order, others)
	case u < b.branching+0.25 && width > 2:
		k := min(2+b.IntN(width-2), order)
		return treeGate{k, width, b.branches(n, width, func(i int) int { return (order + i%k) / k })}
	}
	return b.and(n, min(width, order), order, others)
}

// or returns an OR gate, or at times an XOR, which may share some of the others.
func (b *treeBuilder) or(n, width, order int, others []treeBranch) treeGate {
	inputs := b.branches(n, width, func(i int) int { return order + min(i, b.IntN(3)/2) })
	// A shared node of a lower order would hide the gate's own inputs.
	if shared, ok := b.share(others, order); ok {
		inputs = append(inputs, shared)
	}
	if b.negates && len(inputs) == 2 && b.chance(0.4) {
		return treeGate{1, 1, inputs}
	}
	return treeGate{1, len(inputs), inputs}
}

// and returns an AND gate. It may also need one of the others to be false, as
// where two trains are never serviced at once.
func (b *treeBuilder) and(n, width, order int, others []treeBranch) treeGate {
	inputs := b.branches(n, width, func(i int) int { return (order + i) / width })
	if shared, ok := b.share(others, 1); ok && b.negates {
		inputs = append(inputs, b.add(treeGate{0, 0, []int{shared}}))
	}
	return treeGate{len(inputs), len(inputs), inputs}
}

// branches divides n new events among width branches, of the given orders.
func (b *treeBuilder) branches(n, width int, order func(i int) int) (nodes []int) {
	for i := range width {
		size := n
		if left := width - i; left > 1 {
			even := float64(n) / float64(left)
			size = min(int(math.Ceil(even*b.logUniform(0.5, 1.5))), n-left+1)
		}
		nodes = append(nodes, b.branch(size, order(i)))
		n -= size
	}
	return nodes
}

// share at times returns one of the others, of this order or more.
func (b *treeBuilder) share(others []treeBranch, order int) (node int, ok bool) {
	if len(others) == 0 || !b.chance(b.sharing) {
		return 0, false
	}
	// Near ones are the likelier, as the trains of one system share their supports.
	for _, other := range slices.Backward(others[:len(others)+1-b.size(1, len(others))]) {
		if other.order >= order {
			return other.node, true
		}
	}
	return 0, false
}
