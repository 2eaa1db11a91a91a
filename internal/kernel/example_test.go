package kernel_test

import (
	"fmt"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// One scenario for three obligors, padded to a whole vector.
func Example() {
	const pad = -1e30
	threshold := []float32{-3, -2, 4, pad, pad, pad, pad, pad}
	loading := []float32{0.5, 1, 1, 0, 0, 0, 0, 0}
	loss := []float64{100, 20, 3, 0, 0, 0, 0, 0}

	p := make([]float32, kernel.Lanes)
	kernel.Affine(p, threshold, loading, 1, 2)
	kernel.Phi(p)
	fmt.Printf("p = %.4f\n", p[:4])

	var r kernel.Rand
	r.Seed(rand.NewPCG(1, 2))
	mask := make([]uint8, 1)
	total := r.Draw(p, loss, mask)
	fmt.Printf("loss = %v, defaults = %03b\n", total, mask[0])
	// Output:
	// p = [0.0228 0.5000 1.0000 0.0000]
	// loss = 23, defaults = 110
}
