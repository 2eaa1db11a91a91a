package book

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/corr"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// Factors turn a model's inputs into the factors in use, and the common shock.
type Factors struct {
	Dim    int         // of the inputs
	Used   []int       // the factors in use, by their index in the portfolio's
	Root   [][]float64 // they are Mean + Root·z
	Mean   []float64   // nil unless some factors are given
	Copula Copula

	// Years is the horizon. Each later year's factors are persistence times the last
	// year's, plus a fresh draw of later. Its inputs lie before the first year's shock.
	Years       int
	persistence float64
	later       *Factors

	terms    [][]kernel.Term // Root, for the kernel
	columns  [][]kernel.Row  // its columns, kernel.Width factors at a time; nil unless they are many
	logScale kernel.Curve    // of the thresholds, by the place of the shock's input
}

// leastVariance is that below which a factor counts as fixed.
const leastVariance = 1e-10

// newFactors has no shock unless some loss is at risk.
func newFactors(p *portfolio.Portfolio, used []bool, atRisk bool) (f Factors, err error) {
	if f.Years, f.persistence = p.Horizon(), p.Persistence; f.Years > 1 {
		later, err := newFactors(laterYear(p), used, atRisk)
		f.later = &later
		if err != nil {
			return f, err
		}
	}
	if f.Copula = Copula(p.DoF); f.Copula != 0 {
		var values kernel.Row
		for i, score := range nodeScores {
			values[i] = float32(math.Log(float64(f.Copula.Scale([]float64{float64(score)}))))
		}
		f.logScale.Fit(&values)
	}
	for k := range used {
		if used[k] {
			f.Used = append(f.Used, k)
		}
	}
	var covariance [][]float64
	if f.Mean, covariance, err = factorLaw(p, f.Used); err != nil {
		return f, err
	}
	if f.Root, err = rootOf(covariance); err != nil {
		return f, fmt.Errorf("credit: Factors: %w", err)
	}
	f.index(atRisk)
	return f, nil
}

// laterYear returns p with the law of a fresh draw of the factors.
func laterYear(p *portfolio.Portfolio) *portfolio.Portfolio {
	q := OneYear(p)
	q.Given = nil
	return q
}

// inputsOf returns those of the fresh draw in a year, counted from 0, after the first.
func (f *Factors) inputsOf(year int, z []float64) []float64 {
	return z[f.rank()+(year-1)*f.later.Dim:][:f.later.Dim]
}

// freshness is what a later year's draw is multiplied by.
func (f *Factors) freshness() float64 { return math.Sqrt(1 - f.persistence*f.persistence) }

// Sum returns the weights on the inputs of a sum over the years, from first up to end,
// of the factor in use k. It also returns its mean.
func (f *Factors) Sum(k, first, end int) (row []float64, mean float64) {
	row = make([]float64, f.Dim)
	var weight float64 // of a year's factor in the sum, through the later ones too
	for year := end - 1; year >= 0; year-- {
		weight *= f.persistence
		if year >= first {
			weight++
		}
		if year > 0 {
			floats.ScaleTo(f.inputsOf(year, row)[:len(f.later.Root[k])], weight*f.freshness(), f.later.Root[k])
		}
	}
	floats.ScaleTo(row[:len(f.Root[k])], weight, f.Root[k])
	if f.Mean != nil {
		mean = weight * f.Mean[k]
	}
	return row, mean
}

// Shocks returns the input of the common shock in each year.
func (f *Factors) Shocks() (inputs []int) {
	for year := 0; year < f.Years && f.Copula != 0 && f.Dim > 0; year++ {
		inputs = append(inputs, f.Dim-1)
		if year > 0 {
			inputs[year] = f.rank() + year*f.later.Dim - 1
		}
	}
	return inputs
}

// rootOf returns a square root of a covariance matrix, the weightiest columns first.
func rootOf(covariance [][]float64) ([][]float64, error) {
	var free []int
	for k, row := range covariance {
		if row[k] > leastVariance {
			free = append(free, k)
		}
	}
	if free == nil {
		return make([][]float64, len(covariance)), nil
	}
	c := numeric.Matrix(len(free), len(free))
	for i, k := range free {
		for j, l := range free {
			c[i][j] = min(max(covariance[k][l]/math.Sqrt(covariance[k][k]*covariance[l][l]), -1), 1)
		}
		c[i][i] = 1
	}
	some, err := corr.LeadingRoot(c)
	if err != nil {
		return nil, err
	}
	root := numeric.Matrix(len(covariance), len(some[0]))
	for i, k := range free {
		floats.ScaleTo(root[k], math.Sqrt(covariance[k][k]), some[i])
	}
	return root, nil
}

// rank returns the number of inputs that move the factors.
func (f *Factors) rank() int {
	if len(f.Root) == 0 {
		return 0
	}
	return len(f.Root[0])
}

// index lays Root out for the kernel, and counts the inputs.
func (f *Factors) index(atRisk bool) {
	f.Dim, f.terms, f.columns = f.rank(), make([][]kernel.Term, len(f.Root)), nil
	for k, row := range f.Root {
		for j, x := range row {
			if x != 0 {
				f.terms[k] = append(f.terms[k], kernel.Term{Row: int32(j), Weight: float32(x)})
			}
		}
	}
	for lo := 0; lo < len(f.Root) && f.Dim > kernel.Width; lo += kernel.Width {
		columns := make([]kernel.Row, f.Dim)
		for k, row := range f.Root[lo:min(lo+kernel.Width, len(f.Root))] {
			for j, x := range row {
				columns[j][k] = float32(x)
			}
		}
		f.columns = append(f.columns, columns)
	}
	if f.later != nil {
		f.Dim += (f.Years - 1) * f.later.Dim
	}
	if f.Copula != 0 && atRisk {
		f.Dim++
	}
}

// extend makes these the factors in use, of which f has the first. Each further one
// is its regression on the inputs, plus further inputs.
func (f *Factors) extend(p *portfolio.Portfolio, factors []int) (err error) {
	if f.later != nil {
		later := *f.later
		if f.later, err = &later, later.extend(laterYear(p), factors); err != nil {
			return err
		}
	}
	old, rank, more := len(f.Used), f.rank(), len(factors)-len(f.Used)
	if more > 0 {
		var covariance [][]float64
		if f.Mean, covariance, err = factorLaw(p, factors); err != nil {
			return err
		}
		slopes := numeric.Matrix(more, rank)
		for k := 0; k < more && rank > 0; k++ {
			err := mat.NewVecDense(rank, slopes[k]).SolveVec(mat.NewDense(old, rank, slices.Concat(f.Root...)), mat.NewVecDense(old, covariance[old+k][:old]))
			if err != nil {
				return fmt.Errorf("credit: Factors: %w", err)
			}
		}
		rest := numeric.Matrix(more, more)
		for k := range rest {
			for l := range rest {
				rest[k][l] = covariance[old+k][old+l] - floats.Dot(slopes[k], slopes[l])
			}
		}
		if rest, err = rootOf(rest); err != nil {
			return fmt.Errorf("credit: Factors: %w", err)
		}
		root := numeric.Matrix(len(factors), rank+len(rest[0]))
		for k, row := range f.Root {
			copy(root[k], row)
		}
		for k := range rest {
			copy(root[old+k], slices.Concat(slopes[k], rest[k]))
		}
		f.Used, f.Root = factors, root
	}
	f.index(true)
	return nil
}

// Embed sets out to f's inputs for the inputs z of the factors that f was widened
// from. It draws those that z lacks.
func (f *Factors) Embed(out, z []float64, narrow *Factors, rng *rand.Rand) {
	for j := copy(out, z[:narrow.rank()]); j < len(out); j++ {
		out[j] = rng.NormFloat64()
	}
	for year := 1; year < f.Years; year++ {
		f.later.Embed(f.inputsOf(year, out), narrow.inputsOf(year, z), narrow.later, rng)
	}
	if narrow.Shocks() != nil {
		out[len(out)-1] = z[len(z)-1]
	}
}

// lawOf returns the mean and the deviation of a systematic part.
func (f *Factors) lawOf(loadings []kernel.Term) (mean, sd float64) {
	along := make([]float64, f.rank())
	for _, term := range loadings {
		floats.AddScaled(along, float64(term.Weight), f.Root[term.Row])
		mean += float64(term.Weight) * f.Mean[term.Row]
	}
	return mean, floats.Norm(along, 2)
}

// factorLaw returns the means and the covariance of some factors, given those that
// are fixed. The means are nil if none is.
func factorLaw(p *portfolio.Portfolio, factors []int) (mean []float64, covariance [][]float64, err error) {
	fixed, err := p.Fixed()
	if err != nil {
		return nil, nil, err
	}
	n, all := len(factors), slices.Clone(factors)
	for _, f := range fixed {
		all = append(all, f.Factor)
	}
	mean, c := make([]float64, len(all)), numeric.Matrix(len(all), len(all))
	for i, k := range all {
		for j, l := range all {
			if k == l {
				c[i][j] = 1
			} else if p.Factors != nil && p.Factors.Corr != nil {
				c[i][j] = p.Factors.Corr[k][l]
			}
		}
	}
	for g, f := range fixed {
		with, gap := slices.Clone(c[n+g]), f.Value-mean[n+g]
		if variance := with[n+g]; variance > 1e-8 {
			floats.AddScaled(mean, gap/variance, with)
			for i, row := range c {
				floats.AddScaled(row, -with[i]/variance, with)
			}
		} else if math.Abs(gap) > 1e-3 {
			return nil, nil, fmt.Errorf("credit: Given (-given) holds %q at %v, but the other given factors fix it at %.4g", p.FactorNames()[f.Factor], f.Value, mean[n+g])
		}
	}
	for i := range c {
		c[i] = c[i][:n]
	}
	if fixed == nil {
		return nil, c[:n], nil
	}
	return mean[:n], c[:n], nil
}
