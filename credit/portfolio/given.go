package portfolio

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/internal/text"
)

// commonFactor is the name of the one factor of a portfolio with no Factors.
const commonFactor = "common factor"

// mostGiven is the farthest that a factor may be held, in deviations.
const mostGiven = 6

// FactorNames returns the names of all the factors.
func (p *Portfolio) FactorNames() []string {
	if p.Factors == nil {
		return []string{commonFactor}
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
