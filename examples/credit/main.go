// Credit prints the expected loss, value at risk, expected shortfall and
// economic capital of a loan portfolio, with confidence intervals.
//
//	go run ./examples/credit [flags] [portfolio.csv]
//
// With no file it runs a built-in synthetic portfolio. Ctrl-C or SIGTERM prints
// the figures so far. See docs/credit.md for the flags and the output.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// The exit statuses of a run that did not succeed.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130 // as shells report a Ctrl-C
)

// grace is how long a signal waits for work that does not watch for one.
const grace = 300 * time.Millisecond

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // so that a second signal kills
	var busy atomic.Bool
	context.AfterFunc(ctx, func() {
		// Reading and set-up have nothing to hand back, so they are not waited for.
		time.Sleep(grace)
		if !busy.Load() {
			fmt.Fprintln(os.Stderr, noFigures)
			os.Exit(exitInterrupted)
		}
	})
	os.Exit(program{os.Stdout, os.Stderr, func() { busy.Store(true) }}.run(ctx, os.Args[1:]))
}

const noFigures = "interrupted before there were any figures"

// A program has its outputs, and a function to call once there is work that a
// signal must wait for.
type program struct {
	stdout, stderr io.Writer
	started        func()
}

// run is the whole program. It returns the exit status.
func (p program) run(ctx context.Context, args []string) int {
	o, err := parseFlags(args, p.stdout)
	switch {
	case errors.Is(err, flag.ErrHelp):
		return 0
	case err != nil:
		complain(p.stderr, err)
		fmt.Fprintln(p.stderr, "Run with -h for the flags.")
		return exitUsage
	}
	var report *credit.Report
	start := time.Now()
	if o.merge != nil {
		report, err = p.merge(ctx, o)
	} else {
		report, err = p.simulate(ctx, o)
	}
	p.started()
	if report != nil {
		reword(report)
		if err := o.publish(p.stdout, report); err != nil {
			complain(p.stderr, err)
			if ctx.Err() == nil {
				return exitFailed
			}
		}
		fmt.Fprintf(onTerminal(p.stderr), "\nTook %v.\n", time.Since(start).Round(time.Millisecond))
	}

	switch {
	case err == nil:
		return 0
	case !errors.Is(err, context.Canceled):
		complain(p.stderr, err)
		return exitFailed
	case report == nil:
		fmt.Fprintln(p.stderr, noFigures)
	case o.settings.Save != "":
		fmt.Fprintln(p.stderr, "interrupted: the figures are partial; the same command goes on from here")
	default:
		fmt.Fprintln(p.stderr, "interrupted: the figures are partial")
	}
	return exitInterrupted
}

// simulate reads the portfolio and runs it. With -check there is no report.
func (p program) simulate(ctx context.Context, o options) (*credit.Report, error) {
	if o.input.check && (o.json || o.files != outputs{} || o.settings.Save != "") {
		fmt.Fprintln(p.stderr, "-check prints text and writes no file, so -json, -html, -csv and -save have no effect")
	}
	book, err := o.input.read(&o.settings, p.stdout)
	if book == nil {
		return nil, err
	}
	if err := errors.Join(checkWritable(o.settings.Save), o.files.check(append(o.input.files(), o.settings.Save)...)); err != nil {
		return nil, err
	}
	update, erase := showProgress(onTerminal(p.stderr), time.Now().Add(firstDraw))
	defer erase()
	o.settings.Progress = func(progress sampling.Progress) {
		p.started()
		update(progress)
	}
	return credit.Run(ctx, book, o.settings)
}
