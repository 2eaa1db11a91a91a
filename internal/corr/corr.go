// Package corr checks correlation matrices and factors them into principal
// components.
package corr

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
)

// slack is how far an entry may lie from its mirror image, or a diagonal entry
// from 1. It admits the rounding of a computed matrix and no slip of the hand.
const slack = 1e-12

// ErrIndefinite is the fault that [Nearest] repairs.
var ErrIndefinite = errors.New("the correlation matrix is not positive semidefinite")

// An EntryError reports one bad entry, so that a caller can name it in its own
// terms. Row and Col count from 0.
type EntryError struct {
	Row, Col int
	Problem  string // completes a sentence whose subject is the entry
}

// Error names the entry and its problem.
func (e *EntryError) Error() string {
	return fmt.Sprintf("correlation [%d][%d] %s", e.Row, e.Col, e.Problem)
}

// Root returns a square root of the correlation matrix c = U Λ U',
//
//	root[i][k] = U[i][k] sqrt(λ_k),
//
// so that X = root·z has correlation c when z is standard normal. The columns
// are the principal components by descending λ. Null ones are dropped, so a
// singular c gives fewer columns than rows. Each column has a positive sum or,
// if it sums to 0, a positive first nonzero entry.
//
// The matrix must be square, finite, symmetric and positive semidefinite, with
// a unit diagonal. A fault in one entry is an *EntryError. Errors carry no
// package name: the caller adds its own, and the field's.
func Root(c [][]float64) (root [][]float64, err error) {
	if err := checkEntries(c); err != nil {
		return nil, err
	}
	// Negating c puts the largest component first, and leaves tied ones, such
	// as those of independent factors, in their order.
	n := len(c)
	negated := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i {
			negated.SetSym(i, j, -(c[i][j]+c[j][i])/2)
		}
		negated.SetSym(i, i, -1)
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(negated, true) {
		return nil, errors.New("the eigenvalues of the correlation matrix did not converge")
	}
	lambda := eigen.Values(nil)
	for k := range lambda {
		lambda[k] = -lambda[k]
	}
	var u mat.Dense
	eigen.VectorsTo(&u)

	// An error of slack in every entry moves an eigenvalue by at most this.
	null := slack * float64(n)
	if least := lambda[n-1]; least < -null {
		return nil, fmt.Errorf("%w: its least eigenvalue is %.3g, want at least 0; "+
			"the correlations contradict each other, or were rounded too far", ErrIndefinite, least)
	}
	root = make([][]float64, n)
	for k := 0; k < n && lambda[k] > null; k++ {
		component := mat.Col(nil, k, &u)
		scale := orientation(component) * math.Sqrt(lambda[k])
		for i, v := range component {
			root[i] = append(root[i], scale*v)
		}
	}
	return root, nil
}

// checkEntries finds fault with the shape or the entries of a correlation matrix.
func checkEntries(c [][]float64) error {
	if len(c) == 0 {
		return errors.New("the correlation matrix is empty")
	}
	for i, row := range c {
		if len(row) != len(c) {
			return fmt.Errorf("the correlation matrix is not square: it has %d rows, and row [%d] has %d entries", len(c), i, len(row))
		}
	}
	for i, row := range c {
		if !(math.Abs(row[i]-1) <= slack) {
			return &EntryError{i, i, fmt.Sprintf("is %v, want 1 on the diagonal: give correlations, not covariances", row[i])}
		}
	}
	for i, row := range c {
		for j, v := range row {
			switch {
			case !(math.Abs(v) <= 1+slack):
				return &EntryError{i, j, fmt.Sprintf("is %v, want a number from -1 to 1", v)}
			case j < i && math.Abs(v-c[j][i]) > slack:
				return &EntryError{i, j, fmt.Sprintf("is %v but %v across the diagonal, want a symmetric matrix", v, c[j][i])}
			}
		}
	}
	return nil
}

// orientation returns the sign that Root gives to the unit vector v.
func orientation(v []float64) float64 {
	const noise = 1e-8
	var sum, first float64
	for _, x := range v {
		sum += x
		if first == 0 && math.Abs(x) > noise {
			first = x
		}
	}
	if math.Abs(sum) > noise {
		return math.Copysign(1, sum)
	}
	return math.Copysign(1, first)
}
