package corr

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

const (
	// leading is the number of principal components that LeadingRoot looks for.
	leading = 32
	// Up to largestExact rows, finding them all takes only milliseconds.
	largestExact = 128
)

// Check returns the error that [Root] would, in far less time if there is none.
func Check(c [][]float64) error {
	if err := checkEntries(c); err != nil || cholesky(c) != nil {
		return err
	}
	_, err := Root(c)
	return err
}

// LeadingRoot is [Root], except that for a large matrix only the first columns are
// principal components, and those only nearly. It is a square root all the same.
//
// It turns a Cholesky factor by the subspace iteration of Halko, Martinsson and
// Tropp (2011), "Finding structure with randomness".
func LeadingRoot(c [][]float64) ([][]float64, error) {
	if len(c) <= largestExact || checkEntries(c) != nil {
		return Root(c)
	}
	l := cholesky(c)
	if l == nil {
		return Root(c)
	}
	n, rank := l.Dims()
	k, rng := min(leading, rank), rand.New(rand.NewPCG(1, 2))
	basis, tau := mat.NewDense(rank, k, nil), make([]float64, k)
	basis.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, basis)
	work := make([]float64, 64*(n+128))
	for round := range 6 {
		if round > 0 {
			lapack64.Orgqr(basis.RawMatrix(), tau, work, len(work))
		}
		var image mat.Dense
		image.Mul(l, basis)
		basis.Mul(l.T(), &image)
		lapack64.Geqrf(basis.RawMatrix(), tau, work, len(work))
	}
	lapack64.Ormqr(blas.Right, blas.NoTrans, basis.RawMatrix(), tau, l.RawMatrix(), work, len(work))
	signs, root := make([]float64, rank), make([][]float64, n)
	for j := range signs {
		signs[j] = orientation(mat.Col(nil, j, l))
	}
	for i := range root {
		root[i] = l.RawRowView(i)
		floats.Mul(root[i], signs)
	}
	return root, nil
}

// cholesky returns a matrix L of full column rank with c = L·L', or nil if
// pivoting leaves any doubt that there is one.
func cholesky(c [][]float64) *mat.Dense {
	n := len(c)
	a := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			a.SetSym(i, j, (c[i][j]+c[j][i])/2)
		}
	}
	pivots := make([]int, n)
	u, rank, _ := lapack64.Pstrf(a.RawSymmetric(), pivots, slack, make([]float64, 2*n))
	l := mat.NewDense(n, rank, nil)
	for i, row := range pivots {
		for j := range min(i+1, rank) {
			l.Set(row, j, u.Data[j*u.Stride+i])
		}
	}
	for k, i := range pivots[rank:] {
		for _, j := range pivots[rank:][:k+1] {
			if !(math.Abs(floats.Dot(l.RawRowView(i), l.RawRowView(j))-c[i][j]) <= slack) {
				return nil
			}
		}
	}
	return l
}
