// Bonds values a small book of bonds under rating migration, over one year and over three.
//
//	go run ./examples/bonds
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/tailrisk-go/tailrisk/credit"
)

func main() {
	if err := run(os.Stdout, 30_000); err != nil {
		log.Fatal(err)
	}
}

func run(w io.Writer, scenarios int) error {
	ratings := []string{"A", "BBB", "BB", "B"}
	p := &credit.Portfolio{
		Transitions: &credit.Transitions{Ratings: ratings, P: [][]float64{ // the last column is default
			{0.925, 0.063, 0.009, 0.002, 0.001},
			{0.045, 0.875, 0.065, 0.012, 0.003},
			{0.008, 0.052, 0.845, 0.083, 0.012},
			{0.001, 0.009, 0.070, 0.860, 0.060},
		}},
		Curves: &credit.Curves{Ratings: ratings, Years: []float64{1, 10}, Rates: [][]float64{{0.036, 0.05}, {0.042, 0.058}, {0.058, 0.074}, {0.08, 0.095}}},
	}
	for i := range 400 {
		p.Exposures = append(p.Exposures, credit.Exposure{
			Rating: ratings[i%4], EAD: float64(5 + i%7), Coupon: 0.04 + 0.015*float64(i%4), Maturity: float64(2 + i%9), LGD: 0.55, LGDStdDev: 0.2, Rho: 0.25,
		})
	}
	for _, years := range []int{1, 3} {
		p.Years, p.Persistence = years, 0.5
		r, err := credit.Run(context.Background(), p, credit.Settings{N: scenarios, By: "rating", Title: fmt.Sprintf("Bonds to the end of year %d", years)})
		if err != nil {
			return err
		}
		if err := r.WriteText(w); err != nil {
			return err
		}
		fmt.Fprintln(w)
	}
	return nil
}
