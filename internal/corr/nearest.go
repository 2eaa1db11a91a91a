package corr

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"
)

// Nearest returns the correlation matrix that is nearest to c in the Frobenius
// norm, by the alternating projections, with Dykstra's correction, of Higham
// (2002), "Computing the nearest correlation matrix: a problem from finance",
// algorithm 3.3. The entries of c must be as [Root] wants them.
func Nearest(c [][]float64) ([][]float64, error) {
	if err := checkEntries(c); err != nil {
		return nil, err
	}
	// The projection onto unit diagonals changes only the diagonal, so the
	// corrected iterate R = Y - ΔS differs from c only there.
	n := len(c)
	r := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			r.SetSym(i, j, c[i][j])
		}
	}
	const tolerance, maxSteps = 1e-9, 5000
	for range maxSteps {
		x, ok := semidefinitePart(r)
		if !ok {
			break
		}
		var gap float64
		for i := range n {
			gap = max(gap, math.Abs(1-x.At(i, i)))
			r.SetSym(i, i, r.At(i, i)+1-x.At(i, i))
		}
		if gap <= tolerance {
			return unitDiagonal(x), nil
		}
	}
	return nil, errors.New("the search for the nearest correlation matrix did not converge")
}

// semidefinitePart returns U max(Λ, 0) U' for a = U Λ U'.
func semidefinitePart(a *mat.SymDense) (*mat.SymDense, bool) {
	var eigen mat.EigenSym
	if !eigen.Factorize(a, true) {
		return nil, false
	}
	var u mat.Dense
	eigen.VectorsTo(&u)
	lambda := eigen.Values(nil)
	u.Apply(func(_, k int, v float64) float64 { return v * math.Sqrt(max(lambda[k], 0)) }, &u)
	var x mat.SymDense
	x.SymOuterK(1, &u)
	return &x, true
}

// unitDiagonal scales x to a correlation matrix, which keeps it semidefinite
// where overwriting its diagonal would not.
func unitDiagonal(x *mat.SymDense) [][]float64 {
	c := make([][]float64, x.SymmetricDim())
	for i := range c {
		c[i] = make([]float64, len(c))
		for j := range c {
			c[i][j] = max(-1, min(1, x.At(i, j)/math.Sqrt(x.At(i, i)*x.At(j, j))))
		}
		c[i][i] = 1
	}
	return c
}
