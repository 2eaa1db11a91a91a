// Beam spreads one run over the workers of an Apache Beam pipeline. It tunes a
// proposal once, draws the shards, merges them, and prints VaR, ES and economic
// capital: to the bit, those of the same run on one machine. Put your own model
// in model.go.
//
// With no flags it uses Prism, the runner embedded in Beam's Go SDK.
// PRISM LISTENS ON EVERY NETWORK INTERFACE, WITHOUT AUTHENTICATION, though it logs
// "localhost". So run it in a network namespace that has only loopback, as the
// script beside this file does on Linux:
//
//	go mod download
//	./loopback-only go run .
//
// Beam's usual flags, such as -runner and -endpoint, select Flink or Dataflow.
// There -out must name a place that both workers and launcher can reach.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/tailrisk-go/tailrisk/sampling"
)

func main() {
	var j job
	flag.IntVar(&j.N, "n", 200_000, "`number` of model calls, tuning included")
	flag.Float64Var(&j.Level, "level", 0.999, "`level` of the risk measures")
	flag.Uint64Var(&j.Seed, "seed", 0, "`seed` of the random numbers")
	flag.IntVar(&j.Shards, "shards", 8, "`number` of shards; they are even if it divides 32 or is a multiple of it")
	out := flag.String("out", "merged.sample", "`file` for the merged sample, local or gs://")
	flag.Parse()
	beam.Init() // on a remote worker, this never returns
	if flag.NArg() > 0 {
		log.Fatalf("beam: got the arguments %q, want only flags", flag.Args())
	}

	sample, err := run(context.Background(), j, *out)
	if err == nil {
		err = report(os.Stdout, sample, j.Level)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func report(w io.Writer, s *sampling.Sample, level float64) error {
	valueAtRisk, err1 := s.VaR(level)
	shortfall, err2 := s.ES(level)
	capital, err3 := s.EC(level)
	if err := errors.Join(err1, err2, err3); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "Level %v, %d model calls\nVaR %v\nES  %v\nEC  %v\n", level, s.N(), valueAtRisk, shortfall, capital)
	return err
}
