package main

import (
	"context"
	"crypto/sha256"
	"flag"
	"fmt"
	"maps"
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
var repeatable = append([]string{"seed", "method", "by", "n", "dof", "years", "persistence"}, tables...)

// Flags that shape only the report go with any merge. Those that shape the portfolio
// go with one that reads it.
var (
	reportFlags = []string{"merge", "level", "json", "detail", "html", "csv", "workers", "title", "date", "unit", "allocate", "loss"}
	readFlags   = []string{"repair", "lgd-sd", "lgd-rho", "lgd-given-default", "lgd-shared", "given", "sheet", "map", "set", "encoding", "where", "decimal", "separator", "accept"}
)

// checkMerge refuses what a merge would ignore, and notes what it must check.
func (o *options) checkMerge(fs *flag.FlagSet, hasPortfolio bool) (err error) {
	o.mergeReads = o.input.paths["deals"] != "" || hasPortfolio && o.settings.Loss != nil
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
	for _, path := range o.input.files() {
		if path == "" || path == o.input.paths["deals"] {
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
	if err := o.files.check(append(o.input.files(), o.merge...)...); err != nil {
		return nil, err
	}
	if o.mergeReads {
		report, err = p.askStored(ctx, o)
	} else {
		report, err = credit.Load(o.settings, o.merge...)
	}
	if report == nil {
		return nil, err
	}
	if err := o.conflict(report); err != nil {
		return nil, err
	}
	return report, err
}

// askStored reads the portfolio, to put a new question to the stored run. That has
// the what-ifs, the comparison and the breakdowns already.
func (p program) askStored(ctx context.Context, o options) (*credit.Report, error) {
	o.input.paths = maps.Clone(o.input.paths)
	delete(o.input.paths, "what-if")
	delete(o.input.paths, "compare")
	o.settings.Breakdowns = nil
	o.settings.Stored = o.merge
	book, err := o.input.read(&o.settings, p.stdout)
	if err != nil {
		return nil, err
	}
	return credit.Run(ctx, book, o.settings)
}
