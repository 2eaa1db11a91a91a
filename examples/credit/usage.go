package main

import (
	"flag"
	"fmt"
	"io"
	"strings"
)

const usage = `Usage: credit [flags] [portfolio.csv]

Prints the VaR, ES and economic capital of a loan portfolio, or with no file,
of a built-in one. Flags may come before or after the file.
`

// jobs groups the flags by what they are for.
var jobs = []struct{ title, example, flags string }{
	{"Read a tape", "book.xlsx -check -map ead=Drawn -set lgd=0.45",
		"check factors repair ratings map set where sheet decimal separator encoding date accept"},
	{"Choose the model", "book.csv -factors factors.csv -dof 8 -lgd-sd 0.2 -lgd-rho 0.1",
		"dof lgd-sd lgd-rho lgd-given-default lgd-shared transitions curves years persistence"},
	{"Set the level and the precision", "book.csv -level 0.99,0.999 -relerr 0.001 -relerr-of var",
		"level n relerr relerr-of method seed workers"},
	{"Allocate and explain capital", "book.csv -by sector -by obligor -allocate es",
		"by allocate bridge"},
	{"Ask what if", "book.csv -what-if changes.csv -deals deals.csv -loss 2500",
		"what-if deals compare given loss"},
	{"Write the report", `book.csv -html report.html -csv tables.csv -unit "EUR m"`,
		"html csv json detail title unit"},
	{"Store, share out and resume a run", "book.csv -n 1e8 -shard 1/2 -save part1",
		"save shard blocks merge"},
}

func printUsage(w io.Writer, all *flag.FlagSet) {
	fmt.Fprint(w, usage)
	for _, job := range jobs {
		fmt.Fprintf(w, "\n%s, as in\n    credit %s\n\n", job.title, job.example)
		some := flag.NewFlagSet("", flag.ContinueOnError)
		some.SetOutput(w)
		for name := range strings.FieldsSeq(job.flags) {
			f := all.Lookup(name)
			some.Var(f.Value, name, f.Usage)
			some.Lookup(name).DefValue = f.DefValue
		}
		some.PrintDefaults()
	}
}
