package problems

// A diagram is a reduced, ordered binary decision diagram, after Bryant (1986).
// It gives a fault tree's exact chance, as in Rauzy (1993). A Boolean function of
// the events is the index of its first decision.
type diagram struct {
	decisions []decision // each after those that it leads to
	top       int32
	index     map[decision]int32
	chosen    map[[3]int32]int32 // the results of choose
}

// A decision leads to yes if its event occurs, and else to no.
type decision struct{ event, yes, no int32 }

// The constant functions.
const (
	never int32 = iota
	always
)

// mostChoices bounds the work on a diagram, which can grow exponentially.
const mostChoices = 20_000

// diagram returns that of the top event, or false if it takes too much work.
func (t faultTree) diagram() (*diagram, bool) {
	end := decision{event: int32(len(t.chances))}
	d := &diagram{decisions: []decision{never: end, always: end}, index: map[decision]int32{}, chosen: map[[3]int32]int32{}}
	var nodes []int32
	for i := range t.chances {
		nodes = append(nodes, d.add(decision{int32(i), always, never}))
	}
	for _, gate := range t.gates {
		d.top = d.between(gate.least, gate.most, gate.inputs, nodes)
		if len(d.chosen) > mostChoices {
			return nil, false
		}
		nodes = append(nodes, d.top)
	}
	return d, true
}

// between returns the function that from least to most of the inputs are true.
func (d *diagram) between(least, most int, inputs []int, nodes []int32) int32 {
	switch {
	case most < 0 || least > len(inputs):
		return never
	case least <= 0 && most >= len(inputs):
		return always
	}
	return d.choose(nodes[inputs[0]], d.between(least-1, most-1, inputs[1:], nodes), d.between(least, most, inputs[1:], nodes))
}

// choose returns the function "if f then g, else h". Past mostChoices it gives
// up, and its result means nothing.
func (d *diagram) choose(f, g, h int32) int32 {
	switch {
	case f == always || g == h:
		return g
	case f == never:
		return h
	case g == always && h == never:
		return f
	}
	key := [3]int32{f, g, h}
	if known, ok := d.chosen[key]; ok || len(d.chosen) > mostChoices {
		return known
	}
	event := min(d.decisions[f].event, d.decisions[g].event, d.decisions[h].event)
	fYes, fNo := d.given(f, event)
	gYes, gNo := d.given(g, event)
	hYes, hNo := d.given(h, event)
	result := d.add(decision{event, d.choose(fYes, gYes, hYes), d.choose(fNo, gNo, hNo)})
	d.chosen[key] = result
	return result
}

// given returns f with and without an event, which is none later than f's first.
func (d *diagram) given(f, event int32) (yes, no int32) {
	if first := d.decisions[f]; first.event == event {
		return first.yes, first.no
	}
	return f, f
}

// add returns the function that begins with this decision.
func (d *diagram) add(first decision) int32 {
	if first.yes == first.no {
		return first.yes
	}
	f, ok := d.index[first]
	if !ok {
		f = int32(len(d.decisions))
		d.index[first] = f
		d.decisions = append(d.decisions, first)
	}
	return f
}

// chance returns that of the top event. It adds only positive terms, so the
// rarest keeps its digits.
func (d *diagram) chance(chances []float64) float64 {
	of := make([]float64, len(d.decisions))
	of[always] = 1
	for f := always + 1; f <= d.top; f++ {
		first := d.decisions[f]
		p := chances[first.event]
		of[f] = p*of[first.yes] + (1-p)*of[first.no]
	}
	return of[d.top]
}
