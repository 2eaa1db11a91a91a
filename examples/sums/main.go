// Sums prints the tables of Asmussen (2018), "Conditional Monte Carlo for sums,
// with applications to insurance and finance", beside this library's figures,
// and draws the paper's density curves to an SVG file.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// logNormal is the term of the paper's recurrent example.
var logNormal = marginal.LogNormal{Mu: 0, Sigma: 1}

func main() {
	out := flag.String("o", "", "the SVG `file` to write (default: a new one in the temporary directory)")
	flag.Parse()
	log.SetFlags(0)
	file, err := create(*out)
	if err != nil {
		log.Fatal(err)
	}
	if err := errors.Join(printTable1(os.Stdout, 12), printTable2(os.Stdout, 50_000), printTable3(os.Stdout, 400),
		drawDensities(file, 3000), file.Close()); err != nil {
		log.Fatal(err)
	}
	fmt.Println("\nThe density curves are in", file.Name())
}

func create(name string) (*os.File, error) {
	if name == "" {
		return os.CreateTemp("", "sums-*.svg")
	}
	return os.Create(name)
}
