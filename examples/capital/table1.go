package main

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// "IS+SRS" takes VaR from importance sampling and the mean from as many simple
// random draws. A single name takes both from one sample.
var estimators = [5]string{"SRS", "IS", "SRS+SRS", "IS+IS", "IS+SRS"}

var table1 = []struct {
	p     float64
	paper [5]float64
}{
	{0.9, [5]float64{19.2, 137, 78.4, 284, 30.9}},
	{0.99, [5]float64{129, 1.44e4, 299, 2.87e4, 27.5}},
	{0.999, [5]float64{871, 1.48e6, 1780, 2.96e6, 26.1}},
	{0.9998, [5]float64{3470, 3.75e7, 6980, 7.50e7, 25.6}},
}

// formulas returns n·Var of each estimator, by (11), (27) and (30).
func formulas(p float64) [5]float64 {
	normal, sigma := distuv.UnitNormal, math.Sqrt(dim)
	z := normal.Quantile(p)
	f, e, q := normal.Prob(z)/sigma, math.Exp(z*z), normal.CDF(-2*z)
	varSRS, meanSRS, covSRS := p*(1-p)/(f*f), sigma*sigma, -sigma*normal.Prob(z)
	varIS, meanIS, covIS := (e*q-(1-p)*(1-p))/(f*f), sigma*sigma*e*(1+z*z), -sigma*e*(normal.Prob(2*z)-z*q)
	return [5]float64{
		varSRS + meanSRS + 2*covSRS/f, varIS + meanIS + 2*covIS/f,
		2 * (varSRS + meanSRS), 2 * (varIS + meanIS), 2 * (varIS + meanSRS),
	}
}

// wild reports whether an estimator takes the mean from draws shifted so far
// that its variance lies in draws which no affordable run makes.
func wild(estimator string, p float64) bool {
	return p > 0.9 && (estimator == "IS" || estimator == "IS+IS")
}

// simulate returns n times the squared error of each estimator in each run.
func simulate(p float64, runs int) (squares [5][]float64, err error) {
	const few = 2000
	many := max(few, int(10/(1-p))) // crude draws must reach the tail
	var lastSRS, lastIS *sampling.Sample
	for run := range uint64(runs + 1) {
		seed := uint64(p*1e4)<<32 + 3*run
		srs, err1 := draw(many, 0, seed)
		is, err2 := draw(few, capital(p), seed+1)
		smallSRS, err3 := draw(few, 0, seed+2)
		if err := errors.Join(err1, err2, err3); err != nil {
			return squares, err
		}
		// The run before supplies a second, independent sample.
		if run > 0 {
			for i, pair := range [5][2]*sampling.Sample{{srs, srs}, {is, is}, {srs, lastSRS}, {is, lastIS}, {is, smallSRS}} {
				ec, err := sampling.EC(pair[0], pair[1], p)
				if err != nil {
					return squares, err
				}
				n := pair[0].N()
				if pair[1] != pair[0] {
					n += pair[1].N()
				}
				squares[i] = append(squares[i], float64(n)*math.Pow(ec.Value-capital(p), 2))
			}
		}
		lastSRS, lastIS = srs, is
	}
	return squares, nil
}

func printTable1(w io.Writer, runs int) error {
	fmt.Fprintf(w, "Table 1: n times the variance of economic capital (± one standard error, %d runs)\n", runs)
	for _, row := range table1 {
		squares, err := simulate(row.p, runs)
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "\np = %-6v %10s %11s %10s\n", row.p, "paper", "formula", "simulated")
		for i, name := range estimators {
			mean, sd := stat.MeanStdDev(squares[i], nil)
			simulated := fmt.Sprintf("%10.1f ± %.1f", mean, sd/math.Sqrt(float64(runs)))
			if wild(name, row.p) {
				simulated = "  too wild"
			}
			fmt.Fprintf(w, "%-10s %10.4g %11.5g %s\n", name, row.paper[i], formulas(row.p)[i], simulated)
		}
	}
	return nil
}
