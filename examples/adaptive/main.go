// Adaptive repeats the experiment of Egloff and Leippold (2010), section 5.3,
// on a synthetic portfolio of the same shape: 2,000 obligors and 14 factors, of
// which two principal components are shifted. It prints the path of the shift,
// and the variance ratio by loss level beside that of the default method.
package main

import (
	"context"
	_ "embed"
	"fmt"
	"log"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/sampling"
)

const n, runs = 10_000, 50

var (
	//go:embed sectors/portfolio.csv
	portfolioCSV string
	//go:embed sectors/factors.csv
	factorsCSV string
)

func newModel() sampling.Model {
	factors, err := credit.ReadFactors(strings.NewReader(factorsCSV), credit.ReadSettings{})
	check(err)
	portfolio, err := credit.Read(strings.NewReader(portfolioCSV), credit.ReadSettings{Factors: factors})
	check(err)
	model, err := portfolio.Model()
	check(err)
	return model
}

func main() {
	ctx := context.Background()
	model := newModel()
	r, err := adaptive.Probability(ctx, model, 2023, adaptive.Settings{N: n, Method: adaptive.Pooled, Leading: 2})
	check(err)
	fmt.Printf("%6s %8s  %-15s %s\n", "Draws", "Aimed at", "Shift", "Polyak's average")
	for i, step := range r.Tuning.Steps {
		if i&(i+1) == 0 || i == len(r.Tuning.Steps)-1 { // steps 1, 2, 4, 8, …
			fmt.Printf("%6d %8.0f  %5.2f   %5.2f\n", step.Calls, step.Threshold, step.Shift[:2], step.Average[:min(len(step.Average), 2)])
		}
	}

	losses := []float64{1029, 1500, 2023, 2600, 3199}
	tails, paper := varianceRatios(ctx, model, losses, adaptive.Settings{Method: adaptive.Pooled, Leading: 2})
	_, ours := varianceRatios(ctx, model, losses, adaptive.Settings{})
	fmt.Printf("\nCrude variance of P(L > x) over the method's, from %d runs aimed at 99.9%% (good to 20%%)\n", runs)
	fmt.Printf("%6s %9s %8s %8s\n", "x", "P(L ≤ x)", "Pooled", "Default")
	for i, x := range losses {
		fmt.Printf("%6.0f %8.3f%% %8.0f %8.0f\n", x, 100*(1-tails[i]), paper[i], ours[i])
	}
	fmt.Println("On their own portfolio, the authors report about 2, 18 and 113 at 98.2%, 99.9% and 99.99%.")
}

func varianceRatios(ctx context.Context, model sampling.Model, losses []float64, settings adaptive.Settings) (tails, ratios []float64) {
	estimates := make([][]float64, len(losses))
	for settings.N = n; settings.Seed < runs; settings.Seed++ {
		s, err := adaptive.Run(ctx, model, settings)
		check(err)
		for i, x := range losses {
			e, err := s.TailProb(x)
			check(err)
			estimates[i] = append(estimates[i], e.Value)
		}
	}
	for _, values := range estimates {
		p, variance := stat.MeanVariance(values, nil)
		tails, ratios = append(tails, p), append(ratios, p*(1-p)/n/variance)
	}
	return tails, ratios
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
