package credit_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tailrisk-go/tailrisk/credit"
)

// Three hundred five-year bonds, marked to market after a year's changes of rating.
func ExampleTransitions() {
	ratings := []string{"A", "BBB", "BB"}
	p := &credit.Portfolio{
		Transitions: &credit.Transitions{Ratings: ratings, P: [][]float64{
			{0.92, 0.07, 0.009, 0.001},
			{0.05, 0.88, 0.067, 0.003},
			{0.01, 0.07, 0.900, 0.020},
		}},
		Curves:    &credit.Curves{Ratings: ratings, Years: []float64{1}, Rates: [][]float64{{0.04}, {0.05}, {0.08}}},
		Exposures: []credit.Exposure{{Rating: "BBB", Count: 300, EAD: 10, Coupon: 0.05, Maturity: 5, LGD: 0.5, Rho: 0.25}},
	}
	r, err := credit.Run(context.Background(), p, credit.Settings{N: 20_000})
	if err != nil {
		log.Fatal(err)
	}
	v := r.Valuation
	fmt.Printf("value %.0f, expected loss %.1f on defaults and %.1f on migration\n", v.Value, v.DefaultLoss, v.MigrationLoss)
	// Output:
	// value 3150, expected loss 4.9 on defaults and 14.5 on migration
}
