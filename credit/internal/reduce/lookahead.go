package reduce

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// A lookahead tells what is still to come when the large names before k have
// been drawn. With R the loss of the others and of the bulk over its floor,
//
//	tail(k, g) = P(R ≥ g)        excess(k, g) = E(R - g)⁺.
//
// Either one, h, obeys h(k, g) = Σ p·h(k+1, g - size), over the outcomes of name k. If
// each is drawn with probability p·h(k+1, g - size)/h(k, g), every way to
// close the gap g is drawn in proportion to its part of h. That is Doob's
// h-transform; a single exponential twist would favour one way and starve the
// others. Here h is approximate: the recursion runs on a coarse grid of g.
type lookahead struct {
	perSize      float64 // cells in a size of 1
	tail, excess []row   // by k; the excess is in cells
}

// A row holds h at g = -cells, …, cells-1.
type row [2 * cells]float32

const (
	cells = 64
	// leastH keeps every outcome possible, and with leastP the rows clear of denormals.
	leastH, leastP = 1e-20, 1e-12
)

// ones and ramp are the tail and the excess, in cells, of a loss of 0 at g = -cells, …, -1.
var ones, ramp = func() (ones, ramp [cells]float32) {
	for i := range cells {
		ones[i], ramp[i] = 1, float32(cells-i)
	}
	return ones, ramp
}()

// reserve makes the rows for so many large names, once.
func (o *lookahead) reserve(names int) {
	if o.tail != nil {
		return
	}
	o.tail, o.excess = make([]row, names+1), make([]row, names+1)
	for k := range o.tail {
		copy(o.tail[k][:], ones[:])
	}
}

// build fills the rows from first on, for gaps up to gap.
func (o *lookahead) build(first int, gap float64, names []largeName, law *bulkLaw) {
	o.perSize = (cells - 2) / max(gap, 1e-100)
	if gap <= 0 {
		o.perSize = cells // the grid is read only at 0
	}
	last := len(names)
	law.tabulate(o.tail[last][cells:], o.excess[last][cells:], 1/o.perSize)
	for k := last - 1; k >= first; k-- {
		var nothing float64 // the chance of no loss
		var largest float64
		for _, x := range names[k].outcomes {
			largest = max(largest, x.size)
			if x.size == 0 {
				nothing += x.p
			}
		}
		// Below a gap of 0 the excess is linear.
		tail, excess := &o.tail[k+1], &o.excess[k+1]
		from := (cells - int(min(largest*o.perSize, cells-1)) - 1) &^ (kernel.Lanes - 1)
		kernel.Affine(excess[from:cells], ramp[from:], ones[from:], 1, excess[cells])

		kernel.Affine(o.tail[k][cells:], tail[cells:], ones[:], float32(nothing), 0)
		kernel.Affine(o.excess[k][cells:], excess[cells:], ones[:], float32(nothing), 0)
		for _, x := range names[k].outcomes {
			if x.size == 0 {
				continue
			}
			p, steps := max(x.p, leastP), min(x.size*o.perSize, 1e12)
			whole := int(min(steps, cells-1))
			part := steps - float64(whole)
			if whole == cells-1 { // it closes every gap
				kernel.AddScaled(o.excess[k][cells:], ones[:], float32(p*part))
				part = 0
			}
			o.tail[k].add(tail, p, whole, part)
			o.excess[k].add(excess, p, whole, part)
		}
	}
}

// add takes in an outcome that loses whole + part cells with probability p.
func (r *row) add(next *row, p float64, whole int, part float64) {
	kernel.AddScaled(r[cells:], next[cells-whole:][:cells], float32(p*(1-part)))
	kernel.AddScaled(r[cells:], next[cells-whole-1:][:cells], float32(p*part))
}

// at interpolates r at g cells, for g ≥ 0.
func (r *row) at(g float64) float64 {
	i := int(g)
	lo, hi := float64(r[cells+i]), float64(r[cells+i+1])
	return lo + (g-float64(i))*(hi-lo)
}

// tailAt returns tail(k, gap).
func (o *lookahead) tailAt(k int, gap float64) float64 {
	if gap <= 0 {
		return 1
	}
	return o.tail[k].at(gap * o.perSize)
}

// excessAt returns excess(k, gap), in cells.
func (o *lookahead) excessAt(k int, gap float64) float64 {
	if gap <= 0 {
		return float64(o.excess[k][cells]) - gap*o.perSize
	}
	return o.excess[k].at(gap * o.perSize)
}

// tooCoarse reports whether gap has shrunk too far for the grid to resolve.
func (o *lookahead) tooCoarse(gap float64) bool { return gap > 1e-100 && gap*o.perSize < 4 }

// slack returns how much less than gap is reached odds times as often.
func (o *lookahead) slack(k int, gap, odds float64) float64 {
	want := odds * o.tailAt(k, gap)
	if want >= 1 {
		return math.Inf(1)
	}
	tail, g := o.tail[k][cells:], int(gap*o.perSize)
	for g > 0 && float64(tail[g]) < want {
		g--
	}
	part := (float64(tail[g]) - want) / float64(tail[g]-tail[g+1])
	if !(0 < part && part < 1) {
		part = 0
	}
	return max(gap-(float64(g)+part)/o.perSize, 0)
}
