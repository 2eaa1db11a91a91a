package reduce

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/internal/control"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// The granular part's loss G has the mean m and the deviation s, given the factors.
// Once those are stratified, its noise is most of the error left. Two controls take
// that from a function f of the loss, each with mean 0 whatever the law of G.
//
// Most of the noise comes from a few names, which are cheap to draw again. The
// first control is f less its average over those draws.
//
// The second is that of [control.Noise], averaged likewise.

// redraws is how many more times the noisiest names are drawn.
const redraws = 11

// noisiest returns the names of a book that add most noise for their cost, or nil
// if they hold too little of it to be worth drawing again.
func noisiest(b *book.Book, at stress) *book.Book {
	const (
		budget     = 0.04 // of the cost of a scenario, for each draw
		overhead   = 3000 // that cost, beside the book's
		leastShare = 0.2  // of the variance
	)
	names, p := b.Names(), at.probabilities(b)
	type candidate struct {
		name            int
		variance, worth float64
	}
	candidates := make([]candidate, len(names))
	cost, variance := float64(overhead), 0.0
	for k, name := range names {
		size := name.Units / b.Largest
		square := name.Count * size * size * (1 - p[k] + name.Variance)
		// The root favours a rare, large loss, which the Hermite terms follow worst.
		candidates[k] = candidate{k, square * p[k], square * math.Sqrt(p[k]) / name.Cost}
		cost, variance = cost+name.Cost, variance+square*p[k]
	}
	// A name below the mean worth would never earn its cost.
	var worth float64
	for k, c := range candidates {
		worth += c.worth * names[k].Cost / cost
	}
	candidates = slices.DeleteFunc(candidates, func(c candidate) bool { return c.worth < worth })
	slices.SortFunc(candidates, func(c, d candidate) int { return cmp.Compare(d.worth, c.worth) })
	picked, left, held := make([]bool, len(names)), budget*cost, 0.0
	for _, c := range candidates {
		left -= names[c.name].Cost
		if left < 0 {
			break
		}
		picked[c.name], held = true, held+c.variance
	}
	if !(held > leastShare*variance) {
		return nil
	}
	return b.Select(picked)
}

// redraw returns the loss of each scenario as it is, and with the noisiest names
// drawn again. It leaves the scenarios with other salts.
func (e *evaluator) redraw() [][kernel.Width]float64 {
	s := e.scenarios
	e.redrawn[0] = e.loss
	if e.noisy == nil {
		return e.redrawn[:1]
	}
	first := e.noisy.Draw(s, nil, nil)
	for m := 1; m <= redraws; m++ {
		for i := range s.N {
			s.Salts.Set(i, kernel.Mix(s.Of(i)+uint64(m)))
		}
		for i, units := range e.noisy.Draw(s, nil, nil) {
			e.redrawn[m][i] = e.loss[i] - first[i] + units
		}
	}
	return e.redrawn[:]
}

// control fills in both controls for each target, and each knot.
func (e *evaluator) control() {
	b, unit, draws := e.batch, e.granular.Largest, e.redraw()
	each := 1 / float64(len(draws))
	for i := range e.scenarios.N {
		// The mean loss, and the averages of G - m and of (G - m)² - s², over unit.
		centre, exact := e.loss[i]-e.granularLoss[i]+e.moments.Mean[i], e.moments.SD[i]/unit
		var first, second float64
		for m := 0; m < len(draws) && e.moments.Exact>>i&1 == 1; m++ {
			noise := (draws[m][i] - centre) / unit
			first, second = first+each*noise, second+each*(noise*noise-exact*exact)
		}
		if !e.moments.ExactSD {
			second = 0
		}
		sd := max(exact, 1e-3) // this changes only the terms' factors, and so not their means
		noise := control.Noise{Mean: centre, SD: sd * unit, First: first / sd, Second: second / sd / sd}
		for j, target := range b.Targets {
			v := target * e.PerUnit
			excess := max(e.loss[i]-v, 0) + noise.Excess(v)
			for m := range draws {
				excess -= each * max(draws[m][i]-v, 0)
			}
			b.Control[e.first+i][j] = excess / e.PerUnit
			if b.TailControl == nil {
				continue
			}
			row := (*[control.Knots]float64)(b.TailControl[e.first+i][j*control.Knots:])
			e.addRedrawn(row, b.Knots[j], draws, i)
			noise.AddTail(row[:], v, control.ScaleOf(b.Knots[j])*e.PerUnit)
		}
	}
}

// addRedrawn adds 1{L > knot} of scenario i, less its average over the draws.
func (e *evaluator) addRedrawn(row *[control.Knots]float64, knots []float64, draws [][kernel.Width]float64, i int) {
	var beyond [control.Knots + 1]int // by the number of knots that a loss exceeds
	for m := range draws {
		passed, _ := slices.BinarySearch(knots, draws[m][i]/e.PerUnit)
		beyond[passed]--
		if m == 0 {
			beyond[passed] += len(draws)
		}
	}
	count, each := 0, 1/float64(len(draws))
	for k := control.Knots - 1; k >= 0; k-- {
		count += beyond[k+1]
		row[k] += each * float64(count)
	}
}
