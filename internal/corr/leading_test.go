package corr

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"gonum.org/v1/gonum/floats"
)

// sampled returns the correlation of n series with a common part, over some periods.
func sampled(n, periods int) [][]float64 {
	rng, series, c := rand.New(rand.NewPCG(5, 6)), numeric.Matrix(n, periods), numeric.Matrix(n, n)
	for t := range periods {
		common := rng.NormFloat64()
		for _, s := range series {
			s[t] = common + rng.NormFloat64()
		}
	}
	for i, s := range series {
		floats.Scale(1/floats.Norm(s, 2), s)
		for j := range i + 1 {
			c[i][j] = floats.Dot(s, series[j])
			c[j][i] = c[i][j]
		}
	}
	return c
}

func TestLeadingRootIsARootLedByTheFirstComponent(t *testing.T) {
	const n = 150
	for _, periods := range []int{5, 60, 400} {
		c := sampled(n, periods)
		root, err := LeadingRoot(c)
		exact, exactErr := Root(c)
		if err := errors.Join(err, exactErr, Check(c)); err != nil || len(root[0]) != min(n, periods) {
			t.Fatalf("%d periods: %d columns, %v", periods, len(root[0]), err)
		}
		for i := range c {
			if math.Abs(root[i][0]-exact[i][0]) > 1e-3 {
				t.Fatalf("%d periods: the first component has %v in row %d, want %v", periods, root[i][0], i, exact[i][0])
			}
			for j := range c {
				if got := floats.Dot(root[i], root[j]); math.Abs(got-c[i][j]) > 1e-11 {
					t.Fatalf("%d periods: [%d][%d] is %v, want %v", periods, i, j, got, c[i][j])
				}
			}
		}
		c[3][7], c[7][3] = -0.9, -0.9
		if _, err := LeadingRoot(c); !errors.Is(err, ErrIndefinite) || !errors.Is(Check(c), ErrIndefinite) {
			t.Errorf("%d periods: a contradiction gave %v and %v", periods, err, Check(c))
		}
	}
}
