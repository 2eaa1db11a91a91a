package corr

import (
	"math/rand/v2"
	"testing"
)

// X is the projection of A on a convex set if <A - X, Y - X> <= 0 for every Y in
// it. Repairs of other matrices serve as Y.
func TestNearestIsAProjection(t *testing.T) {
	const n = 6
	rng := rand.New(rand.NewPCG(1, 2))
	var given, repaired [][][]float64
	for range 30 {
		a := make([][]float64, n)
		for i := range a {
			a[i] = make([]float64, n)
			a[i][i] = 1
			for j := range i {
				a[i][j] = 2*rng.Float64() - 1
				a[j][i] = a[i][j]
			}
		}
		x, err := Nearest(a)
		if err == nil {
			_, err = Root(x)
		}
		if err != nil {
			t.Fatal(err)
		}
		given, repaired = append(given, a), append(repaired, x)
	}
	for k, x := range repaired {
		for _, y := range repaired {
			var dot float64
			for i := range n {
				for j := range n {
					dot += (given[k][i][j] - x[i][j]) * (y[i][j] - x[i][j])
				}
			}
			if dot > 1e-7 {
				t.Fatalf("matrix %d has a nearer correlation matrix: the inner product is %v", k, dot)
			}
		}
	}
}
