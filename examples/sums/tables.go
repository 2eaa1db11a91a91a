package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

var (
	levels = [2]float64{0.95, 0.99}
	sizes  = [4]int{5, 10, 25, 50}
)

// quantiles returns the VaR at both levels.
func quantiles(sum condmc.Sum, settings condmc.Settings) (q [2]ci.Estimate, err error) {
	settings.Levels = levels[:]
	s, err := condmc.Run(context.Background(), sum, settings)
	for i := 0; i < len(q) && err == nil; i++ {
		q[i], err = s.VaR(levels[i])
	}
	return q, err
}

// varianceRatios returns (3.3) at the quantiles q: the variance of one draw over
// that of crude Monte Carlo. It pools small runs, since the standard error of
// one large run is itself known to only a few percent.
func varianceRatios(sum condmc.Sum, estimator condmc.Method, q [2]ci.Estimate, runs int) (r [2]ci.Estimate, err error) {
	const n = 1000
	var ratios [2][]float64
	for seed := range uint64(runs) {
		s, err := condmc.Run(context.Background(), sum, condmc.Settings{N: n, Level: levels[0], Seed: uint64(estimator)<<32 + seed, Method: estimator})
		if err != nil {
			return r, err
		}
		for i, p := range levels {
			e, err := s.TailProb(q[i].Value)
			if err != nil {
				return r, err
			}
			ratios[i] = append(ratios[i], n*e.StdErr*e.StdErr/(p*(1-p)))
		}
	}
	for i := 0; i < len(r) && err == nil; i++ {
		r[i], err = ci.Mean(ratios[i], 0)
	}
	return r, err
}

// twistRatio is the same ratio for the twist (3.5) with no conditioning.
func twistRatio(p, q float64, n int) (ci.Estimate, error) {
	model, err := sampling.SumModel([]sampling.Term{sampling.GammaTerm(3, 1).Repeat(10)})
	if err != nil {
		return ci.Estimate{}, err
	}
	s, err := sampling.Run(context.Background(), model, sampling.Settings{N: n, Proposal: &sampling.Proposal{Targets: []float64{q}}})
	if err != nil {
		return ci.Estimate{}, err
	}
	var squares []float64
	for loss, logWeight := range s.Draws() {
		miss := p - 1
		if loss > q {
			miss += math.Exp(logWeight)
		}
		squares = append(squares, miss*miss/(p*(1-p)))
	}
	return ci.Mean(squares, 0)
}

// beside formats our figure and its 95% half-width, then the paper's figure.
func beside(e ci.Estimate, digits int, paper string) string {
	return fmt.Sprintf("%.*f ± %.*f [%s]", digits, e.Value, digits, (e.Hi-e.Lo)/2, paper)
}

func printTable1(w io.Writer, runs int) error {
	paper := [2][4]string{{"39.5", "0.628", "0.121", "0.048"}, {"44.2", "0.561", "0.032", "0.010"}}
	sum := condmc.IID(10, marginal.Gamma{Alpha: 3, Beta: 1})
	q, err := quantiles(sum, condmc.Settings{N: 5000})
	if err != nil {
		return err
	}
	simple, err1 := varianceRatios(sum, condmc.Simple, q, runs)
	both, err2 := varianceRatios(sum, condmc.Twisted, q, runs)
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	const row = "%-5v  %-20s  %-22s  %-24s  %s\n"
	fmt.Fprint(w, "Each cell is our figure ± its 95% half-width, then [the paper's].\n\n")
	fmt.Fprint(w, "Table 1: variance over crude Monte Carlo's, for ten gamma(3, 1) terms\n\n")
	fmt.Fprintf(w, row, "level", "VaR", "conditional", "twisted", "both")
	for i, p := range levels {
		twisted, err := twistRatio(p, q[i].Value, 1000*runs)
		if err != nil {
			return err
		}
		fmt.Fprintf(w, row, p, beside(q[i], 2, paper[i][0]), beside(simple[i], 3, paper[i][1]),
			beside(twisted, 4, paper[i][2]), beside(both[i], 4, paper[i][3]))
	}
	return nil
}

func printTable2(w io.Writer, draws int) error {
	paper := [4][2]string{
		{"17.0 ± 0.2", "25.4 ± 0.6"}, {"29.0 ± 0.2", "39.9 ± 0.7"}, {"61.0 ± 0.3", "74.6 ± 0.8"}, {"109.8 ± 0.4", "127.2 ± 1.0"},
	}
	const row = "%2v  %-5v  %28s  %14s\n"
	fmt.Fprintf(w, "\nTable 2: VaR of n lognormal(0, 1) terms, from %d draws\n\n", draws)
	fmt.Fprintf(w, row, "n", "level", "simple conditioning", "our default")
	for k, n := range sizes {
		simple, err1 := quantiles(condmc.IID(n, logNormal), condmc.Settings{N: draws, Method: condmc.Simple})
		auto, err2 := quantiles(condmc.IID(n, logNormal), condmc.Settings{N: draws})
		if err := errors.Join(err1, err2); err != nil {
			return err
		}
		for i, p := range levels {
			fmt.Fprintf(w, row, n, p, beside(simple[i], 2, paper[k][i]), fmt.Sprintf("%.2f ± %.2f", auto[i].Value, (auto[i].Hi-auto[i].Lo)/2))
		}
	}
	return nil
}

// correlation returns ρ between two of the n terms of the averaged estimator,
// whose variance is that of the simple one times 1/n + (1 - 1/n)ρ.
func correlation(n float64, simple, averaged ci.Estimate) ci.Estimate {
	ratio := averaged.Value / simple.Value
	rho, half := (n*ratio-1)/(n-1), n/(n-1)*ratio*math.Hypot(simple.RelErr(), averaged.RelErr())
	return ci.Estimate{Value: rho, Lo: rho - half, Hi: rho + half}
}

// printTable3 gives each sum work/n runs.
func printTable3(w io.Writer, work int) error {
	paper := [4][2][3]string{
		{{"0.66", "0.49", "0.67"}, {"0.67", "0.50", "0.67"}},
		{{"0.77", "0.64", "0.81"}, {"0.72", "0.60", "0.82"}},
		{{"0.82", "0.74", "0.90"}, {"0.82", "0.74", "0.89"}},
		{{"0.90", "0.84", "0.93"}, {"0.89", "0.82", "0.93"}},
	}
	const row = "%2v  %-5v  %-19s  %-19s  %s\n"
	fmt.Fprint(w, "\nTable 3: variance over crude Monte Carlo's, for n lognormal(0, 1) terms\n\n")
	fmt.Fprintf(w, row, "n", "level", "simple", "averaged", "ρ")
	for k, n := range sizes {
		sum := condmc.IID(n, logNormal)
		q, err := quantiles(sum, condmc.Settings{N: 5000})
		if err != nil {
			return err
		}
		simple, err1 := varianceRatios(sum, condmc.Simple, q, work/n)
		averaged, err2 := varianceRatios(sum, condmc.Averaged, q, work/n)
		if err := errors.Join(err1, err2); err != nil {
			return err
		}
		for i, p := range levels {
			fmt.Fprintf(w, row, n, p, beside(simple[i], 2, paper[k][i][0]), beside(averaged[i], 2, paper[k][i][1]),
				beside(correlation(float64(n), simple[i], averaged[i]), 2, paper[k][i][2]))
		}
	}
	return nil
}
