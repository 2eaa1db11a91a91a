// External estimates the chance that a spring yields, from 300 calls of a solver that
// is another program. It keeps the calls in a journal, so a run that is killed goes on
// where it was.
//
//	external [-n CALLS] [-journal FILE] [SOLVER [ARGUMENT...]]
//
// A solver reads a line of six numbers, and answers with a line that holds the excess of
// the displacement over what the spring allows. By default this program is its own
// solver, for the oscillator of Echard and others (2013).
package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"time"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

var (
	names = []string{"mass", "main spring", "second spring", "force", "duration", "yield"}
	laws  = []marginal.Normal{{Mu: 1, Sigma: 0.05}, {Mu: 1, Sigma: 0.1}, {Mu: 0.1, Sigma: 0.01}, {Mu: 0.6, Sigma: 0.1}, {Mu: 1, Sigma: 0.2}, {Mu: 0.5, Sigma: 0.05}}
)

// units returns the variables that the normal inputs z stand for.
func units(z []float64) (values, scores []float64) {
	for i, law := range laws {
		values = append(values, law.FromNormal(z[i]))
	}
	return values, z
}

// solve answers each line of in.
func solve(in io.Reader, out io.Writer) {
	for lines := bufio.NewScanner(in); lines.Scan(); {
		var mass, main, second, force, duration, yield float64
		if _, err := fmt.Sscan(lines.Text(), &mass, &main, &second, &force, &duration, &yield); err != nil {
			log.Fatal(err)
		}
		k := main + second
		fmt.Fprintln(out, math.Abs(2*force/k*math.Sin(math.Sqrt(k/mass)*duration/2))-3*yield)
	}
}

// A solver is a running copy of the program.
type solver struct {
	cmd *exec.Cmd
	in  io.WriteCloser
	out *bufio.Reader
}

func start(ctx context.Context, command []string) (sampling.Evaluator, io.Closer, error) {
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Stderr = os.Stderr
	in, errIn := cmd.StdinPipe()
	out, errOut := cmd.StdoutPipe()
	if err := errors.Join(errIn, errOut, cmd.Start()); err != nil {
		return nil, nil, err
	}
	s := &solver{cmd, in, bufio.NewReader(out)}
	return s.evaluate, s, nil
}

func (s *solver) evaluate(_ context.Context, b *sampling.Batch) error {
	for i, z := range b.Z {
		x, _ := units(z)
		if _, err := fmt.Fprintln(s.in, strings.Trim(fmt.Sprint(x), "[]")); err != nil {
			return fmt.Errorf("writing to the solver: %w", err)
		}
		if _, err := fmt.Fscanln(s.out, &b.Loss[i]); err != nil {
			return fmt.Errorf("reading the solver's answer: %w", err)
		}
	}
	return nil
}

func (s *solver) Close() error { return errors.Join(s.in.Close(), s.cmd.Wait()) }

func run(ctx context.Context, out, status io.Writer, n int, journalPath string, command []string) (err error) {
	pool := &sampling.Pool{Open: func() (sampling.Evaluator, io.Closer, error) { return start(ctx, command) }}
	defer func() { err = errors.Join(err, pool.Close()) }()
	model := sampling.New(sampling.Spec{Dim: len(laws), NewEvaluator: pool.NewEvaluator, Units: units, About: fmt.Sprint("spring ", laws)})
	if journalPath != "" {
		journal, err := sampling.OpenJournal(journalPath, model)
		if err != nil {
			return err
		}
		defer journal.Close()
		fmt.Fprintf(status, "the journal holds %d calls\n", journal.Len())
		model = journal.Model()
	}
	r, err := adaptive.Probability(ctx, model, 0, adaptive.Settings{N: n, Progress: func(p sampling.Progress) {
		fmt.Fprintf(status, "\r%d of %d calls, %-12s", p.Done, p.Total, p.Left.Round(time.Second).String()+" left")
	}})
	fmt.Fprintln(status)
	if err != nil {
		return err
	}
	failure, err := r.Failure(ctx)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "P(failure) %v, by %s\nreliability index %v\n", r.Estimate, r.Method, failure.Index)
	for _, mode := range failure.Modes {
		fmt.Fprintf(out, "a mode with %.0f%% of the probability, at a distance of %.2f:\n", 100*mode.Share.Value, mode.Index)
		for i, name := range names {
			fmt.Fprintf(out, "  %-14s %.3f  importance %2.0f%%\n", name, mode.Values[i], 100*mode.Importance[i])
		}
	}
	return nil
}

func main() {
	n := flag.Int("n", 300, "the `calls` of the solver")
	journal := flag.String("journal", "", "keep the calls in this `file`")
	serve := flag.Bool("solve", false, "be the solver")
	flag.Parse()
	if *serve {
		solve(os.Stdin, os.Stdout)
		return
	}
	command := flag.Args()
	if len(command) == 0 {
		command = []string{os.Args[0], "-solve"}
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Stdout, os.Stderr, *n, *journal, command)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}
