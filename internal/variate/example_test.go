package variate_test

import (
	"fmt"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/variate"
	"gonum.org/v1/gonum/stat"
)

func ExampleNormals() {
	var s variate.Normals
	s.Seed(rand.New(rand.NewPCG(1, 2)))
	z := make([]float64, 100_000)
	s.Fill(z)
	fmt.Printf("standard deviation %.1f\n", stat.StdDev(z, nil))
	// Output: standard deviation 1.0
}

func ExampleNormalQuantiles() {
	u := []float64{0.025, 0.5, 0.999}
	variate.NormalQuantiles(u)
	fmt.Printf("%.6f\n", u)
	// Output: [-1.959964 0.000000 3.090232]
}
