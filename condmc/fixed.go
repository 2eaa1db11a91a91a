package condmc

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/compound"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// fixed is a sum of a fixed number of terms.
type fixed struct {
	laws       []marginal.Law
	copula     copula.Copula
	terms      []*term // one for each law; a run of like laws shares one
	groups     []part
	ends       []int // the last term of each group
	copulaLink link  // nil for independent terms
	copulaErr  error // why the copula cannot be conditioned on, if so
}

func newFixed(c copula.Copula, laws []marginal.Law) (*fixed, error) {
	if len(laws) == 0 {
		return nil, errors.New("condmc: there are no laws, want at least one term")
	}
	f := &fixed{laws: slices.Clone(laws), copula: c}
	for i, law := range laws {
		if isNil(law) {
			return nil, fmt.Errorf("condmc: law %d is nil", i)
		}
		if i == 0 || !reflect.DeepEqual(law, laws[i-1]) {
			if err := law.Check(); err != nil {
				return nil, fmt.Errorf("condmc: law %d: %w", i, err)
			}
			f.groups = append(f.groups, part{term: newTerm(law)})
			f.ends = append(f.ends, 0)
		}
		g := len(f.groups) - 1
		f.groups[g].count = compound.Fixed(f.groups[g].count.Mean + 1)
		f.terms = append(f.terms, f.groups[g].term)
		f.ends[g] = i
	}
	if _, err := copula.New(c, len(laws)); err != nil {
		return nil, fmt.Errorf("condmc: %w", err)
	}
	f.copulaLink, f.copulaErr = newLink(c, len(laws))
	return f, nil
}

func (f *fixed) parts() []part { return f.groups }
func (f *fixed) zero() float64 { return 0 }
func (f *fixed) link() link    { return f.copulaLink }

func (f *fixed) model() (sampling.Model, error) {
	return sampling.Joint{Marginals: f.laws, Copula: f.copula, Loss: numeric.SumOf}.Model()
}

func (f *fixed) designs(left bool) []design {
	if f.copulaLink == nil {
		return []design{{estimator: AsmussenKroese, stratified: true, strata: onLargest}, {estimator: Averaged, stratified: true}}
	}
	return []design{
		{estimator: AsmussenKroese, stratified: true, strata: onFactor, left: left},
		{estimator: Averaged, stratified: true, strata: onFactor, left: left},
		{estimator: AsmussenKroese, stratified: true, strata: onLargest},
	}
}

// slots returns the terms that are integrated out in turn, with their weights.
func (f *fixed) slots(d design) (indices []int, weights []float64) {
	n := len(f.terms)
	switch {
	case d.estimator == Simple:
		return []int{n - 1}, []float64{1}
	case d.estimator == Averaged || f.copulaLink != nil:
		for i := range n {
			indices = append(indices, i)
			weights = append(weights, 1)
		}
	default: // like independent terms are exchangeable, so one stands for all
		for g, i := range f.ends {
			indices = append(indices, i)
			weights = append(weights, f.groups[g].count.Mean)
		}
	}
	if d.estimator != AsmussenKroese {
		for k := range weights {
			weights[k] /= float64(n)
		}
	}
	return indices, weights
}

func (f *fixed) drawer(d design, src *source) func([]piece) []piece {
	n := len(f.terms)
	indices, weights := f.slots(d)
	drawn := n
	if len(indices) == 1 && f.copulaLink == nil {
		drawn-- // the last is never needed
	}
	z := make([]float64, drawn)
	logRatio := make([]float64, n)
	givens := make([]given, n)
	x := make([]float64, n)
	before, after := make([]float64, n+1), make([]float64, n+1)
	scores := f.scorer(d, src, z, logRatio, givens)
	return func(pieces []piece) []piece {
		weight := scores()
		largest := newTopTwo()
		allRatios := 0.0
		for i, score := range z {
			x[i] = f.terms[i].fromNormal(score)
			largest.add(x[i])
			allRatios += logRatio[i]
		}
		// Subtracting a huge term from the total would lose the others.
		for i := range n {
			before[i+1], after[n-1-i] = before[i]+x[i], after[n-i]+x[n-1-i]
		}
		for k, i := range indices {
			p := piece{term: f.terms[i], weight: weight * weights[k], rest: before[i] + after[i+1], floor: math.Inf(-1), given: givens[i]}
			if d.twist != nil {
				p.weight *= math.Exp(allRatios - logRatio[i])
			}
			if d.estimator == AsmussenKroese {
				own := x[i]
				if i >= drawn {
					own = math.NaN()
				}
				p.floor, p.tie = largest.without(own)
			}
			pieces = append(pieces, p)
		}
		return pieces
	}
}

// scorer returns a function that fills in the terms' normal scores z, with
// their log ratios under a twist or their givens under a copula, and returns the
// weight of the draw.
func (f *fixed) scorer(d design, src *source, z, logRatio []float64, givens []given) func() float64 {
	switch {
	case d.twist != nil:
		return func() float64 {
			for i := range z {
				z[i], logRatio[i] = d.twist.terms[f.terms[i]].draw(src.uniform())
			}
			return 1
		}
	case f.copulaLink == nil:
		return func() float64 { return src.normals(z, d.strata == onLargest) }
	}
	all, common := f.copulaLink.inputs()
	inputs := make([]float64, all)
	src.inputs = inputs
	if d.shift != nil {
		draw := d.shift.Stratified(src.n, src.rng)
		return func() float64 {
			weight := math.Exp(draw(inputs))
			f.copulaLink.draw(z, givens, inputs)
			return weight
		}
	}
	sign := f.copulaLink.factor(d.left)
	return func() (weight float64) {
		if d.strata == onFactor {
			var q float64
			q, weight = src.stratum()
			src.normals(inputs[1:], false)
			inputs[0] = sign * normal.TailQuantile(q)
		} else {
			weight = src.normals(inputs[common:], d.strata == onLargest)
			src.normals(inputs[:common], false)
		}
		f.copulaLink.draw(z, givens, inputs)
		return weight
	}
}
