package path

import (
	"fmt"
	"math"
)

// Fractional is two motions: first a standard Brownian motion Z, then the
// fractional Brownian motion of Mandelbrot and Van Ness (1968),
//
//	Bᴴt = C·∫ ((t-s)₊^(H-½) - (-s)₊^(H-½)) dBs,
//
// whose driver B has the correlation Rho with Z. With Rho = 1, Z is the driver
// itself. For h = H + ½ and C² = 2H·Γ(3/2-H)/(Γ(h)·Γ(2-2H)),
//
//	Cov(Bᴴs, Bᴴt) = (s^2H + t^2H - |t-s|^2H)/2,
//	Cov(Bᴴt, Zs)  = Rho·C·(t^h - (t-s)₊^h)/h.
//
// On n times, the first n inputs are Z's steps. Up to n more give the rest of
// Bᴴ: none if H is ½ and Rho is ±1, where Bᴴ is ±Z. [New] takes O(n³) time,
// and a path O(n²).
type Fractional struct {
	Times []float64 // positive and ascending, at most 8,192; see [Grid]
	H     float64   // the Hurst exponent, between 0 and 1; below ½ the path is rough
	Rho   float64   // from -1 to 1
}

const maxFractionalTimes = 1 << 13

// fractional has, for each time, the loadings of Bᴴ on Z's inputs and on the
// others. Trailing zeros are left out, which halves the work.
type fractional struct {
	driven, rest [][]float64
}

func (p Fractional) transform() (*Transform, error) {
	rootStep, err := rootSteps("Fractional.Times", p.Times)
	n, H := len(p.Times), p.H
	switch {
	case err != nil:
		return nil, err
	case n > maxFractionalTimes:
		return nil, fmt.Errorf("Fractional.Times has %d times, want at most %d: the work grows as their cube", n, maxFractionalTimes)
	case !(0 < H && H < 1):
		return nil, fmt.Errorf("Fractional.H is %v, want 0 < H < 1", H)
	case !(math.Abs(p.Rho) <= 1):
		return nil, fmt.Errorf("Fractional.Rho is %v, want a number from -1 to 1", p.Rho)
	}

	// Bᴴt/t^H is what is factored, so that no unit of time overflows.
	h := H + 0.5
	c := math.Sqrt(2 * H * math.Gamma(1.5-H) / (math.Gamma(h) * math.Gamma(2-2*H)))
	driven := make([][]float64, n)
	for i, t := range p.Times {
		driven[i] = make([]float64, i+1)
		start := 0.0
		for k, end := range p.Times[:i+1] {
			cov := p.Rho * c / h * math.Pow((t-start)/t, h) * drop((end-start)/(t-start), h)
			driven[i][k], start = cov*(math.Sqrt(t)/rootStep[k]), end
		}
	}
	rest, rank := cholesky(n, func(i, j int) float64 {
		i, j = min(i, j), max(i, j)
		r := max(p.Times[i]/p.Times[j], 0x1p-1022)
		return (math.Pow(r, H)+drop(r, 2*H)/math.Pow(r, H))/2 - dot(driven[i], driven[j])
	})
	for i, t := range p.Times {
		sd := math.Pow(t, H)
		for _, row := range [][]float64{driven[i], rest[i]} {
			for k := range row {
				row[k] *= sd
			}
		}
	}
	return &Transform{dim: n + rank, motions: 2, rootStep: rootStep, fractional: &fractional{driven, rest}}, nil
}

// drop returns 1 - (1-x)^a without cancellation.
func drop(x, a float64) float64 { return -math.Expm1(a * math.Log1p(-x)) }

// cholesky returns rows whose dot products are cov(i, j), a semidefinite matrix
// with entries of at most 1, and the length of the longest. It pivots on the
// greatest variance left and stops when that is only rounding, so a singular
// matrix is no special case.
func cholesky(n int, cov func(i, j int) float64) (rows [][]float64, rank int) {
	rows = make([][]float64, n)
	left, done := make([]float64, n), make([]bool, n)
	for i := range left {
		left[i] = cov(i, i)
	}
	rounding := float64(n+16) * 0x1p-50
	for ; ; rank++ {
		pivot, most := -1, rounding
		for i, v := range left {
			if !done[i] && v > most {
				pivot, most = i, v
			}
		}
		if pivot < 0 {
			return rows, rank
		}
		done[pivot] = true
		sd := math.Sqrt(most)
		for i := range rows {
			if !done[i] {
				a := (cov(i, pivot) - dot(rows[pivot], rows[i])) / sd
				rows[i] = append(rows[i], a)
				left[i] -= a * a
			}
		}
		rows[pivot] = append(rows[pivot], sd)
	}
}

func (f *fractional) values(w, z, rootStep []float64) {
	var driver float64
	for k, scale := range rootStep {
		driver += scale * z[k]
		w[2*k], w[2*k+1] = driver, dot(f.driven[k], z)+dot(f.rest[k], z[len(rootStep):])
	}
}
