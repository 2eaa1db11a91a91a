package fit

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// Tilts are cut at the edges of cells of this width, out to ±reach.
const (
	cellsPerUnit = 10
	reach        = 12
	cells        = 2 * reach * cellsPerUnit
)

func cellOf(x float64) int { return int(min(max((x+reach)*cellsPerUnit, 0), cells-1)) }

// edge returns the lower edge of a cell. The outermost cells are unbounded.
func edge(cell int) float64 {
	if cell == 0 || cell == cells {
		return math.Inf(cell - 1)
	}
	return float64(cell)/cellsPerUnit - reach
}

// tails holds the normal mass above each edge.
var tails = sync.OnceValue(func() (above [cells + 1]float64) {
	for cell := range cells {
		above[cell] = normal.Mass(edge(cell), math.Inf(1))
	}
	return above
})

// massOf returns the normal mass of the cells from lo up to hi.
func massOf(above *[cells + 1]float64, lo, hi int) float64 {
	if lo+hi < cells { // keep the digits of the left tail
		lo, hi = cells-hi, cells-lo
	}
	return above[lo] - above[hi]
}

// A histogram holds counts of effective points in the cells from lo on.
type histogram struct {
	lo     int
	counts []float64
}

// A steps is a law whose density over the normal's is a step function.
type steps struct {
	cuts     []int // the cells at which its intervals start, and then the end
	shares   []float64
	logRatio [cells]float64
}

func (s *steps) logLikelihood(h histogram) float64 {
	return floats.Dot(h.counts, s.logRatio[h.lo:h.lo+len(h.counts)])
}

const (
	// cutPenalty is the gain in log likelihood that noise seldom offers a cut.
	cutPenalty = 5
	// untilted is the share of a tilt that is left to the normal, so that no
	// interval is closed to later draws.
	untilted = 0.03
	// mostTilts bounds the groups of inputs, and so the time of a fit.
	mostTilts = 12
)

// fitSteps fits a law to h by binary segmentation.
func fitSteps(h histogram, above *[cells + 1]float64) *steps {
	before := make([]float64, len(h.counts)+1)
	floats.CumSum(before[1:], h.counts)
	all := before[len(h.counts)]
	count := func(lo, hi int) float64 {
		at := func(cell int) float64 { return before[min(max(cell-h.lo, 0), len(h.counts))] }
		return max(at(hi)-at(lo), 0)
	}
	fit := func(lo, hi int) float64 {
		if n := count(lo, hi); n > 0 {
			return n * math.Log(n/all/massOf(above, lo, hi))
		}
		return 0
	}
	s := &steps{cuts: []int{0}}
	var divide func(lo, hi int)
	divide = func(lo, hi int) {
		at, best := 0, fit(lo, hi)+cutPenalty
		for cut := max(lo+1, h.lo); cut < min(hi, h.lo+len(h.counts)+1); cut++ {
			if gain := fit(lo, cut) + fit(cut, hi); gain > best {
				at, best = cut, gain
			}
		}
		if at > 0 {
			divide(lo, at)
			divide(at, hi)
			return
		}
		mass := massOf(above, lo, hi)
		share := (1-untilted)*count(lo, hi)/all + untilted*mass
		s.cuts = append(s.cuts, hi)
		s.shares = append(s.shares, share)
		for cell, logRatio := lo, math.Log(share/mass); cell < hi; cell++ {
			s.logRatio[cell] = logRatio
		}
	}
	divide(0, cells)
	return s
}

// softened returns s as a tilt, with a little of each high step spilt over its
// edges. A cut lies where the points happen to end, and later draws must be able
// to show that the tail goes on.
func (s *steps) softened(above *[cells + 1]float64) (t proposals.Tilt) {
	const jump = 1.5 // in the logarithm
	spills := [...]struct {
		cells int
		share float64
	}{{1, 0.1}, {4, 0.04}}
	var ratio [cells]float64
	for cell, logRatio := range s.logRatio {
		ratio[cell] = math.Exp(logRatio)
	}
	spill := func(lo, hi int, share float64) {
		lo, hi = max(lo, 0), min(hi, cells)
		for cell := lo; cell < hi; cell++ {
			ratio[cell] = max(ratio[cell], share/massOf(above, lo, hi))
		}
	}
	for i, cut := range s.cuts[1 : len(s.cuts)-1] {
		for _, by := range spills {
			if rise := s.logRatio[cut] - s.logRatio[cut-1]; rise > jump {
				spill(cut-by.cells, cut, by.share*s.shares[i+1])
			} else if rise < -jump {
				spill(cut, cut+by.cells, by.share*s.shares[i])
			}
		}
	}
	for lo, hi := 0, 1; hi <= cells; hi++ {
		if hi == cells || ratio[hi] != ratio[lo] {
			t.Cuts = append(t.Cuts, edge(hi))
			t.Shares = append(t.Shares, ratio[lo]*massOf(above, lo, hi))
			lo = hi
		}
	}
	t.Cuts = t.Cuts[:len(t.Cuts)-1]
	return t
}

// tilted fits a law under which the inputs are independent. It sorts them into
// groups that share one tilt, so that a hundred like switches are learnt from
// the few that each point has on. An input that N(mean, 1) fits as well keeps
// its entry of mean. The component has no tilts if none is worth its noise.
func (p Points) tilted(mean []float64) proposals.Component {
	above, inputs, n := tails(), p.histograms(), p.Size()
	raw := p.plainMean()
	g := grouping{inputs: inputs, above: &above, shifted: make([]float64, len(mean)), of: make([]int, len(mean))}
	for j, m := range mean {
		g.shifted[j] = n * m * (raw[j] - m/2)
	}
	g.fit()

	out := proposals.Component{Mean: slices.Clone(mean)}
	for k, law := range g.laws {
		if law == nil {
			continue
		}
		t := law.softened(&above)
		for j, group := range g.of {
			if group == k {
				t.Inputs = append(t.Inputs, j)
				out.Mean[j] = 0
			}
		}
		if len(t.Inputs) > 0 && len(t.Cuts) > 0 {
			out.Tilts = append(out.Tilts, t)
		}
	}
	return out
}

func (p Points) histograms() []histogram {
	lo, hi := cells, 0
	for _, z := range p.Z {
		lo, hi = min(lo, cellOf(floats.Min(z))), max(hi, cellOf(floats.Max(z))+1)
	}
	d, width, n := len(p.Z[0]), hi-lo, p.Size()
	counts := make([]float64, d*width)
	for i, z := range p.Z {
		for j, x := range z {
			counts[j*width+cellOf(x)-lo] += n * p.W[i]
		}
	}
	inputs := make([]histogram, d)
	for j := range inputs {
		inputs[j] = histogram{lo, counts[j*width : (j+1)*width]}
	}
	return inputs
}

// A grouping is a mixture model of the inputs' histograms.
type grouping struct {
	inputs  []histogram
	above   *[cells + 1]float64
	shifted []float64 // each input's log likelihood under its shifted normal
	laws    []*steps
	of      []int // each input's law, or none
}

const none = -1

// fit starts with one group of all inputs, and founds another on the input that
// is explained worst for as long as that pays.
func (g *grouping) fit() {
	g.laws = make([]*steps, 1)
	g.settle()
	own := make([]*steps, len(g.inputs))
	// Only an input that departs from the normal can found a group.
	penalty := cutPenalty + math.Log(float64(len(g.inputs)))
	for j, h := range g.inputs {
		if g.departs(h, penalty) {
			own[j] = fitSteps(h, g.above)
		}
	}
	for len(g.laws) < mostTilts {
		founder, most := none, penalty
		for j, h := range g.inputs {
			if own[j] == nil {
				continue
			}
			now := g.shifted[j]
			if g.of[j] != none {
				now = g.laws[g.of[j]].logLikelihood(h)
			}
			if gain := own[j].logLikelihood(h) - now - float64(len(own[j].shares)); gain > most {
				founder, most = j, gain
			}
		}
		if founder == none {
			return
		}
		g.laws, g.of[founder] = append(g.laws, own[founder]), len(g.laws)
		own[founder] = nil
		g.assign()
		g.settle()
	}
}

// departs reports whether some tail of h may differ from the normal's by this
// log likelihood. It uses a bound that needs no logarithm.
func (g *grouping) departs(h histogram, penalty float64) bool {
	all, below := total(h.counts), 0.0
	for i, count := range h.counts {
		p, q := massOf(g.above, 0, h.lo+i), g.above[h.lo+i]
		if d := below - all*p; d*d > penalty*all*p*q {
			return true
		}
		below += count
	}
	return false
}

// settle refits the laws and assigns the inputs again, a few times over.
func (g *grouping) settle() {
	for range 3 {
		for k := range g.laws {
			pooled, members := histogram{g.inputs[0].lo, make([]float64, len(g.inputs[0].counts))}, 0
			for j, h := range g.inputs {
				if g.of[j] == k {
					floats.Add(pooled.counts, h.counts)
					members++
				}
			}
			if members > 0 {
				g.laws[k] = fitSteps(pooled, g.above)
			}
		}
		if !g.assign() {
			return
		}
	}
}

// assign gives each input its likeliest law, and reports whether any changed.
// To leave out an input that matters costs far more than to keep an idle one,
// so it takes odds of twenty to one.
func (g *grouping) assign() (changed bool) {
	const leaveOut = 3
	sizes := make([]float64, len(g.laws)+1)
	for _, k := range g.of {
		sizes[k+1]++
	}
	for k, size := range sizes {
		sizes[k] = math.Log(size + 1)
	}
	sizes[0] -= leaveOut
	for j, h := range g.inputs {
		group, best := none, g.shifted[j]+sizes[0]
		for k, law := range g.laws {
			if law == nil || len(law.shares) == 1 {
				continue
			}
			if l := law.logLikelihood(h) + sizes[k+1]; l > best {
				group, best = k, l
			}
		}
		g.of[j], changed = group, changed || group != g.of[j]
	}
	return changed
}
