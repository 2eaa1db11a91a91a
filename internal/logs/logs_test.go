package logs

import (
	"fmt"
	"math"
	"testing"
)

func TestExtremes(t *testing.T) {
	inf := math.Inf(1)
	for i, c := range [][2]float64{
		{Log(0x1p-1074), -1074 * math.Ln2},
		{Exp(709.5) / math.Exp(700), math.Exp(9.5)},
		{Complement(-1e-300), -300 * math.Ln10},
		{Complement(-100), -math.Exp(-100)},
		{Add(-inf, -inf), -inf},
		{Add(-inf, 3), 3},
		{Sub(-1000+math.Ln2, -1000), -1000},
		{Sub(2, 2), -inf},
	} {
		if c[0] != c[1] && !(math.Abs(c[0]/c[1]-1) < 1e-14) {
			t.Errorf("case %d = %v, want %v", i, c[0], c[1])
		}
	}
}

func ExampleAdd() {
	fmt.Printf("%.4f\n", Add(-1000, -1000))
	// Output: -999.3069
}
