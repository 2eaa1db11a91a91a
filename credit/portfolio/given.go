package portfolio

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// CommonFactor is the name of the one factor of a portfolio with no Factors.
const CommonFactor = "common factor"

// mostGiven is the farthest that a factor may be held, in deviations.
const mostGiven = 6

// FactorNames returns the names of all the factors.
func (p *Portfolio) FactorNames() []string {
	if p.Factors == nil {
		return []string{CommonFactor}
	}
	return p.Factors.Names
}

// FactorIndex returns the factor of each sector. With no Factors every sector has 0.
func (p *Portfolio) FactorIndex() map[string]int {
	index := map[string]int{}
	for k, name := range p.FactorNames() {
		index[name] = k
	}
	return index
}

// A Fixed is a factor that is held at a value.
type Fixed struct {
	Factor int
	Value  float64
}

// Fixed returns the factors that are given, in order.
func (p *Portfolio) Fixed() (fixed []Fixed, err error) {
	names := p.FactorNames()
	for _, name := range slices.Sorted(maps.Keys(p.Given)) {
		k, x := slices.Index(names, name), p.Given[name]
		if k < 0 {
			k = slices.IndexFunc(names, func(other string) bool {
				return strings.EqualFold(other, name) || p.Factors == nil && (strings.EqualFold(name, "common") || strings.EqualFold(name, "factor"))
			})
		}
		switch {
		case k < 0:
			return nil, fmt.Errorf("credit: Given (-given) names the factor %q, want one of %s", name, text.QuoteSome(names))
		case !(math.Abs(x) <= mostGiven):
			return nil, fmt.Errorf("credit: Given (-given) holds %q at %v, want standard deviations from -%d to %[3]d", name, x, mostGiven)
		case slices.ContainsFunc(fixed, func(f Fixed) bool { return f.Factor == k }):
			return nil, fmt.Errorf("credit: Given (-given) names the factor %q twice", names[k])
		}
		fixed = append(fixed, Fixed{k, x})
	}
	slices.SortFunc(fixed, func(f, g Fixed) int { return f.Factor - g.Factor })
	return fixed, nil
}

// FactorLaw returns the means and the covariance of some factors, given those that
// are fixed. The means are nil if none is.
func (p *Portfolio) FactorLaw(factors []int) (mean []float64, covariance [][]float64, err error) {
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
