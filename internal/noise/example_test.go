package noise_test

import (
	"fmt"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/noise"
)

func ExampleSource() {
	rng := rand.New(&noise.Source{Score: func(*noise.Site) (float64, bool) { return -5, true }})
	fmt.Printf("%.2g %.1f %d\n", rng.Float64(), rng.NormFloat64(), rng.IntN(1000))
	// Output: 2.9e-07 -5.0 0
}
