package numeric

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
		{LogComplement(-1e-300), -300 * math.Ln10},
		{LogComplement(-100), -math.Exp(-100)},
		{LogAdd(-inf, -inf), -inf},
		{LogAdd(-inf, 3), 3},
		{LogSub(-1000+math.Ln2, -1000), -1000},
		{LogSub(2, 2), -inf},
	} {
		if c[0] != c[1] && !(math.Abs(c[0]/c[1]-1) < 1e-14) {
			t.Errorf("case %d = %v, want %v", i, c[0], c[1])
		}
	}
}

func ExampleLogAdd() {
	fmt.Printf("%.4f\n", LogAdd(-1000, -1000))
	// Output: -999.3069
}
