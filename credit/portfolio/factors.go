package portfolio

import (
	"errors"
	"fmt"

	"github.com/tailrisk-go/tailrisk/internal/corr"
)

// Factors are the standard normal variables X that make exposures default
// together.
type Factors struct {
	Names []string // distinct, and not empty

	// Corr is the matrix C, in the order of Names. It must be positive
	// semidefinite, and may be singular. If nil, the factors are independent.
	Corr [][]float64

	Provenance
}

// Check reports the first fault of f. The caller says where f came from.
func (f *Factors) Check() error {
	if len(f.Names) == 0 {
		return errors.New("no factor is named, want at least one")
	}
	if len(f.Names) > MaxFactors {
		return fmt.Errorf("%d factors are over the limit of %d", len(f.Names), MaxFactors)
	}
	seen := make(map[string]bool, len(f.Names))
	for k, name := range f.Names {
		if name == "" {
			return fmt.Errorf("factor %d of %d has no name", k+1, len(f.Names))
		}
		if seen[name] {
			return fmt.Errorf("two factors are named %q", name)
		}
		seen[name] = true
	}
	if f.Corr == nil {
		return nil
	}
	if len(f.Corr) != len(f.Names) {
		return fmt.Errorf("the correlation matrix has %d rows for %d names", len(f.Corr), len(f.Names))
	}
	return corr.Check(f.Corr)
}

// Variance returns a'Ca, the variance of a'X.
func (f *Factors) Variance(a []float64) float64 {
	var v float64
	for i, ai := range a {
		switch {
		case ai == 0:
		case f.Corr == nil:
			v += ai * ai
		default:
			for j, aj := range a {
				v += ai * f.Corr[i][j] * aj
			}
		}
	}
	return v
}
