// Credit prints the expected loss, value at risk, expected shortfall and
// economic capital of a loan portfolio, with confidence intervals.
//
//	go run ./examples/credit [flags] [portfolio.csv]
//
// With no file it runs a built-in synthetic portfolio. Ctrl-C prints the
// figures so far. See docs/credit.md for the flags and the output.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"

	"github.com/tailrisk-go/tailrisk/credit"
)

// The exit statuses of a run that did not succeed.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130 // as shells report a Ctrl-C
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	context.AfterFunc(ctx, stop) // so that a second Ctrl-C kills
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// run is the whole program. It returns the exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	o, err := parseFlags(args, stdout)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if err != nil {
		fmt.Fprintf(stderr, "%v\nRun with -h for the flags.\n", err)
		return exitUsage
	}
	if o.merge != nil {
		if err := merge(o, stdout); err != nil {
			fmt.Fprintln(stderr, err)
			return exitFailed
		}
		return 0
	}
	p, err := o.input.read(o.portfolio, stdout)
	if err != nil {
		fmt.Fprintln(stderr, err)
		return exitFailed
	}
	if p == nil { // only checked
		return 0
	}

	if err := errors.Join(checkSave(o.settings.Save), o.files.check(o.portfolio, o.input.factors, o.input.ratings, o.settings.Save)); err != nil {
		fmt.Fprintln(stderr, err)
		return exitFailed
	}

	bar := newBar(stderr)
	o.settings.Progress = bar.update
	report, err := credit.Run(ctx, p, o.settings)
	bar.erase()
	if report != nil {
		if err := errors.Join(write(stdout, *report, o.json), o.files.write(report)); err != nil {
			fmt.Fprintln(stderr, err)
			if ctx.Err() == nil {
				return exitFailed
			}
		}
		bar.printTime()
	}

	switch {
	case err == nil:
		return 0
	case !errors.Is(err, context.Canceled):
		fmt.Fprintln(stderr, err)
		return exitFailed
	case report == nil:
		fmt.Fprintln(stderr, "interrupted before there were any figures")
	case o.settings.Save != "":
		fmt.Fprintln(stderr, "interrupted: the figures are partial; the same command goes on from here")
	default:
		fmt.Fprintln(stderr, "interrupted: the figures are partial")
	}
	return exitInterrupted
}
