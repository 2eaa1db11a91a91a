package problems

import "github.com/tailrisk-go/tailrisk/internal/normal"

// A faultTree has independent basic events, and gates over them. Node i is
// event i, and node len(chances)+j is gate j. The last gate is the top event.
type faultTree struct {
	chances []float64
	gates   []treeGate
}

// A treeGate is true when from least to most of its inputs are. So AND is n to
// n, OR is 1 to n, NOT is 0 to 0, and XOR is 1 to 1. Its inputs are earlier nodes.
type treeGate struct {
	least, most int
	inputs      []int
}

// mostGates bounds a tree, so that its loss can keep its counts on the stack.
const mostGates = 512

// loss returns a function that is 1 if the top event occurs, and else 0. Event i
// occurs when z[i] is above the normal quantile that has its chance.
func (t faultTree) loss() func(z []float64) float64 {
	limits := make([]float64, len(t.chances))
	for i, p := range t.chances {
		limits[i] = normal.TailQuantile(p)
	}
	// Few nodes are true, so it is quicker for those to tell the gates that they feed.
	feeds := make([][]int, len(limits)+len(t.gates))
	for j, gate := range t.gates {
		for _, node := range gate.inputs {
			feeds[node] = append(feeds[node], j)
		}
	}
	return func(z []float64) float64 {
		var counts [mostGates]uint8 // of each gate's true inputs
		tell := func(node int) {
			for _, j := range feeds[node] {
				counts[j]++
			}
		}
		for i, limit := range limits {
			if z[i] > limit {
				tell(i)
			}
		}
		var occurs bool
		for j, gate := range t.gates {
			count := int(counts[j])
			occurs = gate.least <= count && count <= gate.most
			if occurs {
				tell(len(limits) + j)
			}
		}
		return step(occurs)
	}
}
