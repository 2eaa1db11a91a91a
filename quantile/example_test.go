package quantile_test

import (
	"fmt"
	"log"

	"github.com/tailrisk-go/tailrisk/quantile"
)

func Example() {
	f, err := quantile.New([]float64{0, 40, 100}, []float64{0.97, 0.025, 0.005}, quantile.Normalized)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(f.Quantile(0.99))
	fmt.Println(f.ES(0.99)) // half of the worst 1% is 40, and half is 100
	// Output:
	// 40 <nil>
	// 70 <nil>
}

// Of 1,000 simulated years, four had a loss.
func ExampleNewWith() {
	f, err := quantile.NewWith([]float64{120, 15, 60, 300}, nil, quantile.Settings{Weighting: quantile.Normalized, Count: 1000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(f.Quantile(0.998))
	fmt.Println(f.UpperQuantile(0.998))
	fmt.Println(f.ES(0.998))
	fmt.Println(f.TailProb(0))
	// Output:
	// 60 <nil>
	// 120 <nil>
	// 210 <nil>
	// 0.004 <nil>
}

// The worst quarter of eight profits.
func ExampleCDF_LeftES() {
	f, err := quantile.New([]float64{3, -8, 1, 5, -2, 4, 0, 2}, nil, quantile.FromBottom)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(f.LeftES(0.25))
	// Output: -5 <nil>
}
