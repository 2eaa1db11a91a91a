package observed_test

import (
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/observed"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// The value k has the weight k, for k from 1 to n.
func TestEnds(t *testing.T) {
	for n := 1; n < 50; n++ {
		var want [2]float64
		if n >= 20 {
			total := float64(n * (n + 1) / 2)
			want = [2]float64{6 / total, float64(3*n-3) / total}
		}
		var values []float64
		for k := range n {
			values = append(values, float64(k+1))
		}
		law, err := marginal.NewEmpirical(values, values)
		if err != nil {
			t.Fatal(err)
		}
		below, above := observed.Ends(law)
		if !(math.Abs(below-want[0]) < 1e-14 && math.Abs(above-want[1]) < 1e-14) {
			t.Errorf("%d atoms have the ends %v and %v, want %v", n, below, above, want)
		}
	}
}
