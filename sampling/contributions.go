package sampling

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/blocks"
	"github.com/tailrisk-go/tailrisk/internal/level"
	"github.com/tailrisk-go/tailrisk/internal/matrix"
	"github.com/tailrisk-go/tailrisk/internal/spread"
	"github.com/tailrisk-go/tailrisk/internal/sum"
	"gonum.org/v1/gonum/floats"
)

// A Contribution is one part's share of the risk, by Euler's allocation. Over
// all parts, the values add up to the sample's VaR and ES.
type Contribution struct {
	Name string
	// VaR is E[part | L = VaR]. Unless many draws fall on VaR exactly, it is an
	// average over the nearest losses, scaled to the total.
	VaR ci.Estimate
	// ES is the mean of the part over the tail, where an atom at VaR counts for
	// as much of it as lies in the tail.
	ES ci.Estimate
}

// Contributions allocates VaR and ES at p to the Parts of the model's [Spec],
// in their order.
//
// A sample keeps what this needs for every level if it is small, and otherwise
// for the levels that its proposal was tuned for. In any other case the draws
// are replayed, which calls the model as often again.
func (s *Sample) Contributions(ctx context.Context, p float64) ([]Contribution, error) {
	vaR, err := s.VaR(p)
	if err != nil {
		return nil, err
	}
	es, err := s.ES(p)
	if err != nil {
		return nil, err
	}
	if s.drawer == nil || len(s.drawer.spec.Parts) == 0 {
		return nil, errors.New("sampling: the loss has no parts: name them in the model's Spec.Parts")
	}
	names, mass := s.drawer.spec.Parts, level.Tail(p)*s.draws
	cells := s.cells(s.blocks)
	at, share := split(cells, mass)
	if len(cells) == 0 || cells[at].lo < cells[at].hi && cells[at].weight > thickestCell*mass {
		replayed, err := s.replay(ctx, centredGrid(len(names), []float64{vaR.Value}))
		if err != nil {
			return nil, err
		}
		cells = s.cells(replayed)
		at, share = split(cells, mass)
	}

	tail, near := s.newTotals(len(names)), s.newTotals(len(names))
	tailDraws := 0
	for _, c := range cells[:at] {
		tail.add(c, 1)
		tailDraws += c.count
	}
	tail.add(cells[at], share)
	// The window narrows fast enough that its bias falls below its noise.
	for _, c := range window(cells, at, max(2*fewPoints, int(math.Pow(float64(tailDraws), 2.0/3)))) {
		near.add(c, 1)
	}

	onVaR, inTail := near.means(), tail.means()
	vaRs, ess := scaleTo(vaR.Value, onVaR), scaleTo(es.Value, inTail)
	out, size := make([]Contribution, len(names)), floats.Norm(vaRs, 1)
	for j, name := range names {
		out[j].Name = name
		// A part moves with VaR about in proportion.
		drift := 0.0
		if vaRs[j] != 0 {
			drift = vaR.StdErr * math.Abs(vaRs[j]) / size
		}
		out[j].VaR = near.estimate(j, vaRs[j], onVaR[j], drift, vaR.Warnings)
		// Mass that strays into the tail or out of it does so at VaR.
		out[j].ES = tail.estimate(j, ess[j], vaRs[j], 0, es.Warnings)
	}
	return out, nil
}

// thickestCell is the most mass, as a share of the tail, that a level may split.
const thickestCell = 0.2

// A cell gathers the bands of one key from all blocks.
type cell struct {
	band    // without parts
	members []member
}

type member struct {
	key     int64
	section int
	*band
}

// cells returns the cells of some blocks of s, the greatest losses first.
func (s *Sample) cells(from []*block) []cell {
	var members []member
	for _, b := range from {
		section := slices.IndexFunc(s.sections, func(c section) bool { return c.number == b.number%s.period })
		for key, band := range b.bands {
			members = append(members, member{key, section, band})
		}
	}
	slices.SortStableFunc(members, func(a, b member) int { return cmp.Compare(b.key, a.key) })
	var cells []cell
	for len(members) > 0 {
		c, n := cell{band: band{lo: members[0].lo, hi: members[0].hi}}, 0
		for ; n < len(members) && members[n].key == members[0].key; n++ {
			m := members[n]
			c.lo, c.hi, c.count, c.weight = min(c.lo, m.lo), max(c.hi, m.hi), c.count+m.count, c.weight+m.weight
		}
		c.members, members = members[:n], members[n:]
		cells = append(cells, c)
	}
	return cells
}

// split returns the cell in which the weight from the top passes mass, and the
// share of that cell which it takes to get there.
func split(cells []cell, mass float64) (at int, share float64) {
	var above sum.Sum
	for i, c := range cells {
		if left := mass - above.Value(); c.weight > left+1e-12*mass || i == len(cells)-1 {
			return i, min(max(left/c.weight, 0), 1)
		}
		above = above.Plus(c.weight)
	}
	return 0, 0
}

// window returns the cells nearest to cells[at] that hold enough draws.
func window(cells []cell, at, enough int) []cell {
	first, last, count := at, at, cells[at].count
	for count < enough && last-first+1 < len(cells) {
		if last == len(cells)-1 || first > 0 && cells[first-1].hi-cells[at].hi < cells[at].lo-cells[last+1].lo {
			first--
			count += cells[first].count
		} else {
			last++
			count += cells[last].count
		}
	}
	return cells[first : last+1]
}

// replay draws the sample's blocks again, with their parts summed on g.
func (s *Sample) replay(ctx context.Context, g *grid) ([]*block, error) {
	d, again := s.drawer.idle(g), make([]*block, len(s.blocks))
	return again, blocks.Run(ctx, len(d.workers), len(again), func(ctx context.Context, worker, i int) (err error) {
		sp := s.blocks[i].span
		sp.mean = 0
		if again[i], err = d.block(ctx, worker, sp); err == nil && !slices.Equal(again[i].loss, s.blocks[i].loss) {
			err = fmt.Errorf("sampling: block %d gave other losses when replayed: the model must depend only on its inputs and its rng", sp.number)
		}
		return err
	})
}

// totals are each section's weighted sums over some cells.
type totals struct {
	s      *Sample
	weight []float64   // by section
	parts  [][]float64 // by section, then part
}

func (s *Sample) newTotals(parts int) totals {
	return totals{s, make([]float64, len(s.sections)), matrix.New(len(s.sections), parts)}
}

func (t totals) add(c cell, share float64) {
	for _, m := range c.members {
		t.weight[m.section] += share * m.weight
		floats.AddScaled(t.parts[m.section], share, m.parts)
	}
}

// means returns the weighted mean of each part.
func (t totals) means() []float64 {
	means := make([]float64, len(t.parts[0]))
	for _, parts := range t.parts {
		floats.Add(means, parts)
	}
	floats.Scale(1/sum.Of(t.weight), means)
	return means
}

// estimate returns value with the error of part j's mean. An error in the
// total weight costs only the part's departure from pivot; drift is a further,
// independent standard error.
func (t totals) estimate(j int, value, pivot, drift float64, doubts []ci.Warning) ci.Estimate {
	residuals, seen, total := make([]float64, len(t.weight)), 0, sum.Of(t.weight)
	for i, w := range t.weight {
		residuals[i] = (t.parts[i][j] - pivot*w) / total * t.s.draws
		if t.parts[i][j] != 0 {
			seen++
		}
	}
	_, stdErr := spread.Mean(residuals, t.s.sizes)
	stdErr = math.Hypot(stdErr, drift)
	if seen < len(t.weight)/3 {
		doubts = append(slices.Clip(doubts), ci.Warning{Code: ci.FewTailPoints, Message: "a part was seldom or never among the losses in the tail, so its share may be higher than its interval: raise N, or use coarser parts"})
	}
	return t.s.estimate(value, stdErr, value-t.s.t*stdErr, value+t.s.t*stdErr, doubts)
}

// scaleTo returns values moved, each in proportion to its size, to add up to
// total. Unlike a common factor, this is safe when the signs differ.
func scaleTo(total float64, values []float64) []float64 {
	scaled, gap, size := slices.Clone(values), total-sum.Of(values), floats.Norm(values, 1)
	for j, x := range values {
		if x != 0 {
			scaled[j] += gap * (math.Abs(x) / size)
		}
	}
	return scaled
}
