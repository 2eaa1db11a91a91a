package main

import (
	"context"
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// blocksFor returns enough blocks for every shard to have one.
func blocksFor(shard sampling.Shard) int {
	if shard.K > 32 {
		return shard.K
	}
	return 0
}

// repeatable are the flags of a run that a merge takes too, and checks.
var repeatable = []string{"seed", "method", "by", "n", "dof", "factors", "ratings", "transitions", "curves", "years", "persistence", "what-if", "compare"}

// Flags that shape only the report go with any merge. Those that shape the portfolio
// go with one that reads it.
var (
	reportFlags = []string{"merge", "level", "json", "detail", "html", "csv", "workers", "title", "date", "unit", "allocate", "loss", "deals"}
	readFlags   = []string{"repair", "lgd-sd", "lgd-rho", "lgd-given-default", "lgd-shared", "given", "sheet", "map", "set", "encoding", "where", "decimal", "separator", "accept"}
)

// checkMerge refuses what a merge would ignore, and notes what it must check.
func (o *options) checkMerge(fs *flag.FlagSet, hasPortfolio bool) (err error) {
	o.mergeReads = o.questions.deals != "" || hasPortfolio && o.settings.Loss != nil
	fs.Visit(func(f *flag.Flag) {
		if slices.Contains(repeatable, f.Name) {
			o.repeated = append(o.repeated, f.Name)
		} else if !slices.Contains(reportFlags, f.Name) && !(o.mergeReads && slices.Contains(readFlags, f.Name)) {
			err = fmt.Errorf("-%s does not go with -merge: the stored files hold the run's own settings", f.Name)
		}
	})
	return err
}

// conflict finds a flag or file that is not that of the stored run.
func (o *options) conflict(r *credit.Report) error {
	s := o.settings
	by := []string{r.By}
	if len(r.Levels) > 0 {
		for _, b := range r.Levels[0].Breakdowns {
			by = append(by, b.By)
		}
	}
	lacks := func(column string) bool {
		return !slices.ContainsFunc(by, func(c string) bool { return strings.EqualFold(c, column) })
	}
	differs := map[string]bool{
		"seed": s.Seed != r.Seed, "method": s.Method != r.Method, "by": slices.ContainsFunc(s.Breakdowns, lacks), "dof": o.input.dof != r.DoF,
		"years": o.input.years != r.Years, "persistence": o.input.persistence != r.Persistence,
		"n": r.Scenarios > s.N || !r.Partial && r.Scenarios < s.N-s.N/100-64, // a run may leave a few unused
	}
	for _, name := range o.repeated {
		if differs[name] {
			return fmt.Errorf("-%s is not that of the run in %s: leave it out", name, o.merge[0])
		}
	}
	for _, path := range o.inputs() {
		if path == "" || path == o.questions.deals {
			continue
		}
		data, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		hash := fmt.Sprintf("%x", sha256.Sum256(data))
		if !slices.ContainsFunc(r.Inputs, func(in credit.Input) bool { return in.SHA256 == hash }) {
			return fmt.Errorf("%s is not an input of the run in %s, or its content has changed; files to merge are separated by commas", path, o.merge[0])
		}
	}
	return nil
}

func (p program) merge(ctx context.Context, o options) (report *credit.Report, err error) {
	if err := o.files.check(append(o.inputs(), o.merge...)...); err != nil {
		return nil, err
	}
	if !o.mergeReads {
		report, err = credit.Load(o.settings, o.merge...)
	} else {
		reading := o // the stored run has the other changes, and the breakdowns
		reading.questions, reading.settings.Breakdowns, reading.settings.Stored = questions{deals: o.questions.deals}, nil, o.merge
		var book *credit.Portfolio
		if book, err = reading.read(p.stdout); err == nil {
			report, err = credit.Run(ctx, book, reading.settings)
		}
	}
	if report == nil {
		return nil, err
	}
	if err := o.conflict(report); err != nil {
		return nil, err
	}
	return report, err
}
