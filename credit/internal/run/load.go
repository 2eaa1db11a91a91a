package run

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/compile"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Stored is a run as its files have it.
type Stored struct {
	*Result
	version int // of its label
}

// Load reads a run that was saved in one file, or in several shards.
func Load(paths []string) (*Stored, error) {
	sample, l, err := loadLabelled(paths...)
	if err != nil {
		return nil, err
	}
	for _, path := range paths[1:] { // each shard has further runs of its own
		if !l.Record.Pending() {
			break
		}
		_, other, err := loadLabelled(path)
		if err != nil {
			return nil, err
		}
		l.Record.Adopt(other.Record.Further)
	}
	return &Stored{&Result{Sample: sample, Record: l.Record, Method: l.Method}, l.Version}, nil
}

func loadLabelled(paths ...string) (*sampling.Sample, label, error) {
	sample, err := sampling.Load(paths...)
	if err != nil {
		return nil, label{}, err
	}
	l, err := labelOf(sample, paths[0])
	return sample, l, err
}

// labelOf returns that of a sample that came from path.
func labelOf(sample *sampling.Sample, path string) (l label, err error) {
	origin := sample.Origin()
	err = json.Unmarshal([]byte(cmp.Or(origin.Note, origin.About)), &l)
	if l.Version > labelVersion {
		return l, fmt.Errorf("credit: %s is of version %d, and this library reads up to %d: upgrade it", path, l.Version, labelVersion)
	}
	if err != nil || l.Version < 1 || !l.Record.Fits(len(origin.Levels)) {
		return l, fmt.Errorf("credit: %s was not stored by a credit run: read it with sampling.Load", path)
	}
	return l, nil
}

// Inputs returns what to compile to get the run's plan again, given its portfolio. The run's
// model of LGDs stands in for the default one.
func (s *Stored) Inputs(p portfolio.Portfolio, deals *portfolio.Portfolio) (*portfolio.Portfolio, compile.Request) {
	stored := s.identity()
	p.UnconditionalLGD = p.UnconditionalLGD || stored[givenDefaultLine] == "false"
	p.SeparateLGDs = p.SeparateLGDs || stored[sharedLine] == "false"
	return &p, compile.Request{Deals: deals, Identify: s.Record.Changes != nil}
}

// Attach checks that a plan is the run's own, keeps it for further questions, and prices its deals.
func (s *Stored) Attach(ctx context.Context, plan *compile.Plan, settings Settings) error {
	if s.version == 1 {
		return errors.New("an earlier release stored it without a record of its portfolio, so it gives only its own figures: for deals or defaulters, make the run again")
	}
	stored := s.identity()
	for _, line := range append(modelLines(plan.Portfolio), copulaLine(plan.Portfolio)) {
		switch name, value, _ := strings.Cut(line, ": "); {
		case stored[name] == value:
		case strings.HasPrefix(name, "portfolio") || stored[name] == "":
			return errors.New("it differs in its portfolio: give the same files, read with the same settings")
		default:
			return fmt.Errorf("its %s is %.100s, not %.100s: give the same", name, stored[name], value)
		}
	}
	if len(s.Record.Factors.Root) != len(plan.Book.Root) {
		return errors.New("its changes lean on further factors: repeat its command, which goes on from the file")
	}
	s.Plan = plan
	r := runner{Result: s.Result, settings: settings}
	s.DealsErr = r.priceDeals(ctx)
	return nil
}

// identity returns the value of each line of the run's identity, by its name.
func (s *Stored) identity() map[string]string {
	values := map[string]string{}
	for line := range strings.SplitSeq(s.Sample.Origin().About, "\n") {
		name, value, _ := strings.Cut(line, ": ")
		values[name] = value
	}
	return values
}
