package path

import (
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/corr"
)

// Brownian is N standard Brownian motions with constant correlations,
//
//	Cov(Wⁱs, Wʲt) = Cᵢⱼ·min(s, t).
//
// Set Rho or Corr; with neither, the motions are independent. The inputs come
// step by step. Under Rho a step takes N of them and O(N) time. Under Corr it
// takes as many as the matrix's rank, the largest principal component first,
// and O(N·rank) time.
type Brownian struct {
	Times []float64   // positive and ascending; see [Grid]
	N     int         // the number of motions; 0 means one, or one for each row of Corr
	Rho   float64     // the correlation of every pair, from -1/(N-1) to 1
	Corr  [][]float64 // or else the N × N correlation matrix, which may be singular
}

// brownian is a square root of the correlation matrix: root, or if that is nil
// the symmetric one of an exchangeable matrix, own·I + common·11'.
type brownian struct {
	root        [][]float64
	own, common float64
}

func (p Brownian) transform() (*Transform, error) {
	rootStep, err := rootSteps("Brownian.Times", p.Times)
	if err != nil {
		return nil, err
	}
	n := p.N
	if n == 0 {
		n = max(len(p.Corr), 1)
	}
	if most := maxLen / len(rootStep); n < 1 || n > most {
		return nil, fmt.Errorf("Brownian.N is %d, want from 1 to %d motions on %d times", n, most, len(rootStep))
	}
	b, rank := new(brownian), n
	switch size := float64(n); {
	case p.Corr == nil:
		if least := -1 / max(size-1, 1); !(least <= p.Rho && p.Rho <= 1) {
			return nil, fmt.Errorf("Brownian.Rho is %v, want a number from %.6g to 1 for %d motions", p.Rho, least, n)
		}
		if n == 1 && p.Rho != 0 {
			return nil, fmt.Errorf("Brownian.Rho is %v and N is %d, want at least 2 motions to correlate", p.Rho, p.N)
		}
		// The eigenvalue is 1 + (n-1)ρ along the diagonal, and 1 - ρ across it.
		b.own = math.Sqrt(1 - p.Rho)
		b.common = (math.Sqrt(max(1+(size-1)*p.Rho, 0)) - b.own) / size
	case p.Rho != 0:
		return nil, fmt.Errorf("Brownian.Rho is %v and Corr is set, want only one of them", p.Rho)
	case len(p.Corr) != n:
		return nil, fmt.Errorf("Brownian.Corr has %d rows, want one for each of %d motions", len(p.Corr), n)
	default:
		if b.root, err = corr.Root(p.Corr); err != nil {
			return nil, fmt.Errorf("Brownian.Corr: %w", err)
		}
		rank = len(b.root[0])
	}
	return &Transform{dim: rank * len(rootStep), motions: n, rootStep: rootStep, brownian: b}, nil
}

func (b *brownian) increments(dw, z, rootStep []float64) {
	n, rank := len(dw)/len(rootStep), len(z)/len(rootStep)
	for k, scale := range rootStep {
		dw, z := dw[k*n:][:n], z[k*rank:][:rank]
		if b.root != nil {
			for i, row := range b.root {
				dw[i] = scale * dot(row, z)
			}
			continue
		}
		var sum float64
		for _, x := range z {
			sum += x
		}
		own, common := scale*b.own, scale*b.common*sum
		for i, x := range z[:len(dw)] {
			dw[i] = own*x + common
		}
	}
}
