package main

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/quantile"
	"gonum.org/v1/gonum/stat"
)

const level = 0.999

var methods = [2]string{"batching", "sectioning"}

type score struct{ coverage, halfWidth, variance float64 }

var table2 = []struct {
	n     int
	paper [2]score
}{
	{40, [2]score{{0.9154, 2.162, 0.9864}, {0.9790, 2.269, 0.6948}}},
	{100, [2]score{{0.9096, 1.294, 0.3589}, {0.9698, 1.351, 0.2714}}},
	{400, [2]score{{0.9411, 0.576, 0.06853}, {0.9568, 0.584, 0.06480}}},
}

// intervals returns each method's estimates from runs of n draws, half for VaR
// and half for the mean. The runs are cut from two long samples.
func intervals(n, runs int) (estimates [2][]ci.Estimate, err error) {
	m := n / 2
	loss, weight, err1 := columns(m*runs, capital(level), uint64(n))
	crude, _, err2 := columns(m*runs, 0, uint64(n+1))
	if err := errors.Join(err1, err2); err != nil {
		return estimates, err
	}
	for ; len(loss) > 0; loss, weight, crude = loss[m:], weight[m:], crude[m:] {
		ec := func(b ci.Batch) (float64, error) {
			f, err := quantile.New(b.Of(loss[:m]), b.Of(weight[:m]), quantile.FromTop)
			if err != nil {
				return 0, err
			}
			v, err := f.Quantile(level)
			return v - stat.Mean(b.Of(crude[:m]), nil), err
		}
		batching, err1 := ci.Batching(ec, 10, 0.95)
		sectioning, err2 := ci.Sectioning(ec, 10, 0.95)
		if err := errors.Join(err1, err2); err != nil {
			return estimates, err
		}
		estimates[0], estimates[1] = append(estimates[0], batching), append(estimates[1], sectioning)
	}
	return estimates, nil
}

func columns(n int, centre float64, seed uint64) (loss, weight []float64, err error) {
	s, err := draw(n, centre, seed)
	if err != nil {
		return nil, nil, err
	}
	for l, logWeight := range s.Draws() {
		loss, weight = append(loss, l), append(weight, math.Exp(logWeight))
	}
	return loss, weight, nil
}

func scoreOf(estimates []ci.Estimate) (s score) {
	runs, truth := float64(len(estimates)), capital(level)
	var values []float64
	for _, e := range estimates {
		if e.Lo <= truth && truth <= e.Hi {
			s.coverage += 1 / runs
		}
		s.halfWidth += (e.Hi - e.Lo) / 2 / runs
		values = append(values, e.Value)
	}
	s.variance = stat.Variance(values, nil)
	return s
}

func printTable2(w io.Writer, runs int) error {
	fmt.Fprintf(w, "\nTable 2: 95%% intervals for IS+SRS at p = %v, 10 batches, %d runs [paper]\n\n", level, runs)
	fmt.Fprintln(w, "  n  method      coverage         half-width     variance")
	for _, row := range table2 {
		estimates, err := intervals(row.n, runs)
		if err != nil {
			return err
		}
		for i, method := range methods {
			ours, paper := scoreOf(estimates[i]), row.paper[i]
			fmt.Fprintf(w, "%3d  %-10s  %.4f [%.4f]  %.3f [%.3f]  %.4f [%.4f]\n", row.n, method,
				ours.coverage, paper.coverage, ours.halfWidth, paper.halfWidth, ours.variance, paper.variance)
		}
	}
	return nil
}
