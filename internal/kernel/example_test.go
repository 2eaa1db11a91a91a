package kernel_test

import (
	"fmt"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// In one scenario, only the obligor with the high threshold defaults.
func Example() {
	var salts kernel.Salts
	salts.Set(0, 0x9e3779b97f4a7c15)
	steps := []kernel.Step{{Threshold: -9, Slope: -1, Key: 1}, {Threshold: 4, Slope: -1, Key: 2}}
	taken, open := make([]uint64, 2), make([]uint64, 2)
	salts.Take(taken, open, steps, &kernel.Row{1}, &kernel.Row{-2}, 1)

	var total [kernel.Width]float64
	kernel.AddTaken(&total, []float64{100, 3}, taken, 1)
	fmt.Println(total[0])
	// Output: 3
}
