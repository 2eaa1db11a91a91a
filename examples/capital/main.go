// Capital prints the two tables of Kaplan, Li and Nakayama (2018), "Monte Carlo
// estimation of economic capital", beside this library's figures. The loss is
// the sum of ten standard normals, so the economic capital is known.
package main

import (
	"context"
	"log"
	"math"
	"os"
	"slices"

	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

const dim = 10

func main() {
	if err := printTable1(os.Stdout, 100); err != nil {
		log.Fatal(err)
	}
	if err := printTable2(os.Stdout, 10_000); err != nil {
		log.Fatal(err)
	}
}

// capital returns the true VaR - E[L] at level p.
func capital(p float64) float64 { return math.Sqrt(dim) * distuv.UnitNormal.Quantile(p) }

// draw returns n independent draws, shifted so that their mean loss is centre.
func draw(n int, centre float64, seed uint64) (*sampling.Sample, error) {
	proposal := &sampling.Proposal{}
	if centre != 0 {
		proposal = sampling.Shift(slices.Repeat([]float64{centre / dim}, dim))
	}
	proposal.Independent = true // the paper does not stratify
	return sampling.Run(context.Background(), sampling.Func(dim, floats.Sum),
		sampling.Settings{N: n, Seed: seed, Proposal: proposal, SkipMean: true})
}
