package corr

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func three(ab, ac, bc float64) [][]float64 {
	return [][]float64{{1, ab, ac}, {ab, 1, bc}, {ac, bc, 1}}
}

func ExampleRoot() {
	// The eigenvalues are 1.28 and 0.72.
	root, err := Root([][]float64{{1, 0.28}, {0.28, 1}})
	fmt.Printf("%.3f %v\n", root, err)
	// Output: [[0.800 0.600] [0.800 -0.600]] <nil>
}

// The Gram matrix of n random unit vectors in rank dimensions is a correlation
// matrix of that rank.
func TestRootOfRandomMatrices(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		n := 1 + rng.IntN(20)
		rank := 1 + rng.IntN(n)
		vectors, c := make([][]float64, n), make([][]float64, n)
		for i := range vectors {
			for range rank {
				vectors[i] = append(vectors[i], rng.NormFloat64())
			}
			floats.Scale(1/floats.Norm(vectors[i], 2), vectors[i])
		}
		for i := range c {
			for j := range c {
				c[i] = append(c[i], floats.Dot(vectors[i], vectors[j]))
			}
		}
		root, err := Root(c)
		if err != nil || len(root[0]) != rank {
			t.Fatalf("n %d, rank %d: root %v, error %v", n, rank, root, err)
		}
		lambda, sums := make([]float64, rank), make([]float64, rank)
		for i, row := range root {
			for j := range root {
				if got := floats.Dot(row, root[j]); !(math.Abs(got-c[i][j]) < 1e-12) {
					t.Fatalf("(root·root')[%d][%d] = %v, want %v", i, j, got, c[i][j])
				}
			}
			for k, v := range row {
				lambda[k] += v * v
				sums[k] += v
			}
		}
		for k := range rank {
			if k > 0 && lambda[k] > lambda[k-1] || sums[k] < -1e-7 {
				t.Fatalf("eigenvalues %v and column sums %v, want descending and not negative", lambda, sums)
			}
		}
	}
}

func TestIndependentFactorsKeepTheirOrder(t *testing.T) {
	identity := three(0, 0, 0)
	if root, err := Root(identity); err != nil || !reflect.DeepEqual(root, identity) {
		t.Errorf("Root(I) = %v, %v", root, err)
	}
}

func TestSingularFactorsMoveAsOne(t *testing.T) {
	root, err := Root(three(1, 0.5, 0.5))
	if err != nil || len(root[0]) != 2 || !floats.EqualApprox(root[0], root[1], 1e-14) {
		t.Errorf("Root = %v, %v; want two columns, and equal rows 0 and 1", root, err)
	}
}

func TestRootRefuses(t *testing.T) {
	for _, c := range []struct {
		matrix [][]float64
		want   string
		entry  bool
	}{
		{nil, "empty", false},
		{[][]float64{{1, 0}, {0}}, "not square", false},
		{[][]float64{{1, 0.3}, {0.4, 1}}, "[1][0] is 0.4 but 0.3", true},
		{[][]float64{{0.04}}, "[0][0] is 0.04", true},
		{three(math.NaN(), 0, 0), "[0][1] is NaN", true},
		{three(0, math.Inf(1), 0), "[0][2] is +Inf", true},
		{three(0, 0, -1.5), "[1][2] is -1.5", true},
		{three(0.8, 0.8, 0.1), "least eigenvalue is -0.0825", false},
		{three(0.71, 0.71, 0), "least eigenvalue is -0.00409", false},
	} {
		_, err := Root(c.matrix)
		if err == nil || !strings.Contains(err.Error(), c.want) || errors.As(err, new(*EntryError)) != c.entry {
			t.Errorf("Root(%v): error %v, want %q", c.matrix, err, c.want)
		}
	}
}
