package marginal

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
)

// Empirical is the discrete law that puts each observed value's weight on that
// value. It does not interpolate, and never exceeds the largest observation.
// Make one with [NewEmpirical].
type Empirical struct {
	// atoms ascend by value. A truncation shares a run of them, whose sums
	// then count the atoms outside it too.
	atoms []atom
	total float64
}

type atom struct {
	value, weight float64
	below, above  float64 // the weight of all smaller, and all larger, values
	excess        float64 // Σ weight·(v - value) over all larger v
}

// NewEmpirical returns the law of the given values, in any order, with
// probabilities proportional to the weights. Nil weights are all 1. It neither
// keeps nor changes the slices.
func NewEmpirical(values, weights []float64) (Empirical, error) {
	if len(values) == 0 {
		return Empirical{}, errors.New("marginal: values is empty, want at least one")
	}
	if weights != nil && len(weights) != len(values) {
		return Empirical{}, fmt.Errorf("marginal: weights has length %d, want %d like values", len(weights), len(values))
	}
	atoms, largest := make([]atom, 0, len(values)), 0.0
	for i, v := range values {
		w := 1.0
		if weights != nil {
			w = weights[i]
		}
		switch {
		case !numeric.Finite(v):
			return Empirical{}, wantFinite(fmt.Sprintf("values[%d]", i), v)
		case isPositive(w):
			atoms = append(atoms, atom{value: v, weight: w})
			largest = max(largest, w)
		case w != 0:
			return Empirical{}, fmt.Errorf("marginal: weights[%d] is %v, want a finite number, at least 0", i, w)
		}
	}
	if len(atoms) == 0 {
		return Empirical{}, errors.New("marginal: weights are all 0, want at least one above 0")
	}
	slices.SortFunc(atoms, func(a, b atom) int {
		return cmp.Or(cmp.Compare(a.value, b.value), cmp.Compare(a.weight, b.weight))
	})

	// Dividing by the largest weight keeps sums in range, and makes equal
	// weights whole numbers.
	merged := atoms[:0]
	var below, tied numeric.Sum
	for _, a := range atoms {
		if len(merged) == 0 || merged[len(merged)-1].value != a.value {
			merged = append(merged, atom{value: a.value, below: below.Value()})
			tied = numeric.Sum{}
		}
		below = below.Plus(a.weight / largest)
		tied = tied.Plus(a.weight / largest)
		merged[len(merged)-1].weight = tied.Value()
	}
	var above, excess numeric.Sum
	for i := len(merged) - 2; i >= 0; i-- {
		above = above.Plus(merged[i+1].weight)
		excess = excess.Plus(above.Value() * (merged[i+1].value - merged[i].value))
		merged[i].above, merged[i].excess = above.Value(), excess.Value()
	}
	return Empirical{merged, below.Value()}, nil
}

// Check reports an Empirical that did not come from NewEmpirical.
func (d Empirical) Check() error {
	if !d.ok() {
		return errors.New("marginal: Empirical has no values, want one made by NewEmpirical")
	}
	return nil
}

func (d Empirical) ok() bool { return d.total > 0 }
func (Empirical) sealed()    {}

// resolve lets a pointer, or a struct that embeds the law, be seen as one.
func (d Empirical) resolve() Law { return d }

// between returns the law conditioned on lo <= X <= hi.
func (d Empirical) between(lo, hi float64) Empirical {
	i := sort.Search(len(d.atoms), func(i int) bool { return d.atoms[i].value >= lo })
	atoms := d.atoms[i:d.count(hi)]
	return Empirical{atoms, weigh(atoms)}
}

// count returns the number of atoms at or below x.
func (d Empirical) count(x float64) int {
	return sort.Search(len(d.atoms), func(i int) bool { return d.atoms[i].value > x })
}

// cancellation is the share of a stored sum below which a difference of two such
// sums is given up, and the atoms are added one by one.
const cancellation = 0x1p-20

// weigh returns the weight of a run of atoms.
func weigh(run []atom) float64 {
	if len(run) == 0 {
		return 0
	}
	first, last := run[0], run[len(run)-1]
	outside, w := first.below, last.below-first.below+last.weight
	if last.above < outside {
		outside, w = last.above, first.above-last.above+first.weight
	}
	if w < cancellation*outside {
		w = 0
		for _, a := range run {
			w += a.weight
		}
	}
	return w
}

func (d Empirical) share(x float64, run []atom) float64 {
	if len(run) == len(d.atoms) {
		return nanUnless(d.ok() && !math.IsNaN(x), 1)
	}
	return min(1, weigh(run)/d.total)
}

// FromNormal returns the quantile at Φ(z).
func (d Empirical) FromNormal(z float64) float64 {
	q := normal.Tail(math.Abs(z))
	if z < 0 {
		return d.at(q, 1-q)
	}
	return d.at(1-q, q)
}

// CDF returns P(X <= x).
func (d Empirical) CDF(x float64) float64 { return d.share(x, d.atoms[:d.count(x)]) }

// TailProb returns P(X > x).
func (d Empirical) TailProb(x float64) float64 {
	return nanUnless(!math.IsNaN(x), d.share(x, d.atoms[d.count(x):]))
}

// LogTailProb returns log P(X > x).
func (d Empirical) LogTailProb(x float64) float64 { return logOf(d.TailProb(x), d.CDF(x)) }

// Density returns NaN, since the law has none.
func (Empirical) Density(x float64) float64 { return math.NaN() }

// Quantile returns the least value with CDF(x) >= p. It allows for rounding,
// so that the 0.07 quantile of 1, ..., 100 is 7.
func (d Empirical) Quantile(p float64) float64 {
	if !isProbability(p) {
		return math.NaN()
	}
	q, slack := setting.TailMassAndSlack(p)
	if p == 1 {
		slack = 0
	}
	return d.at(p, q+slack)
}

// TailQuantile returns the least value with TailProb(x) <= q, allowing for rounding.
func (d Empirical) TailQuantile(q float64) float64 {
	if !isProbability(q) {
		return math.NaN()
	}
	p, slack := setting.TailMassAndSlack(q)
	return d.at(max(0, p-slack), q)
}

// at returns the quantile p, whose tail is q, counting from the nearer end.
func (d Empirical) at(p, q float64) float64 {
	if !d.ok() || math.IsNaN(p) {
		return math.NaN()
	}
	const rounding = 0x1p-50
	return d.atoms[sort.Search(len(d.atoms)-1, func(i int) bool {
		if p < q {
			return weigh(d.atoms[:i+1]) >= p*d.total*(1-rounding)
		}
		return weigh(d.atoms[i+1:]) <= q*d.total*(1+rounding)
	})].value
}

// Mean returns the weighted mean of the values.
func (d Empirical) Mean() float64 {
	var mean numeric.Sum
	for _, a := range d.atoms {
		mean = mean.Plus(a.weight / d.total * a.value)
	}
	return nanUnless(d.ok(), mean.Value())
}

// Excess returns E max(X-x, 0).
func (d Empirical) Excess(x float64) float64 {
	run := d.atoms[d.count(x):]
	if len(run) == 0 || !d.ok() {
		return nanUnless(d.ok() && !math.IsNaN(x), 0)
	}
	first, last := run[0], run[len(run)-1]
	sum := first.excess - last.excess - last.above*(last.value-first.value)
	if !(sum >= cancellation*first.excess) {
		sum = 0
		for _, a := range run {
			sum += a.weight * (a.value - first.value)
		}
	}
	return sum/d.total + d.share(x, run)*(first.value-x)
}
