package compile

import (
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/change"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

// A Change is a what-if or a comparison. Its loss is an output of the model or, if the noise of
// a few names makes the tail before or after it, that of a book which gets a run of its own.
// A run can bend the noise toward only one book's tail.
type Change struct {
	record.Change
	After      *Book   // nil unless it gets a run of its own
	AfterSteps []*Book // likewise, for each step
}

// A changeSet holds the changes that share one run.
type changeSet struct {
	whatIfs  []change.Change
	steps    []change.Change // of a comparison
	compared string          // its name
	crude    bool
}

func (c changeSet) all() []change.Change { return slices.Concat(c.whatIfs, c.steps) }

// A group is the what-ifs that share a run, each as its edits.
type group [][]portfolio.Edit

// mostInGroup is the most what-ifs that share a run. Each is an output, and needs
// scenarios aimed at it, so the cost of one run grows with their square.
const mostInGroup = 20

// groupWhatIfs checks them all against a portfolio, sorts them into groups, and returns
// the changes of the first.
func (p *Plan) groupWhatIfs(of *portfolio.Portfolio) (first []change.Change, err error) {
	scenarios, err := change.Scenarios(p.Request.WhatIfs.Edits)
	if err != nil {
		return nil, err
	}
	runs := (len(scenarios) + mostInGroup - 1) / mostInGroup
	p.groups = slices.Collect(slices.Chunk(group(scenarios), (len(scenarios)+runs-1)/runs))
	var noted []change.Change // without their rows
	for g, group := range p.groups {
		changes, err := change.WhatIfs(of, group...)
		if err != nil {
			return nil, err
		}
		for _, c := range changes {
			noted = append(noted, change.Change{Name: c.Name, Notes: c.Notes})
		}
		if g == 0 {
			first = changes
		}
	}
	p.notes = change.Assumptions(noted)
	return first, nil
}

// listLaterGroups lists their what-ifs by name, after those of the first.
func (p *Plan) listLaterGroups() {
	if len(p.groups) < 2 {
		return
	}
	var later []Change
	for _, edits := range slices.Concat(p.groups[1:]...) {
		later = append(later, Change{Change: record.Change{Name: edits[0].Scenario, Kind: report.WhatIf}})
	}
	p.Changes = slices.Insert(p.Changes, len(p.groups[0]), later...)
}

// GroupSizes returns the number of what-ifs in each group. The plan's Changes start with those.
func (p *Plan) GroupSizes() (sizes []int) {
	for _, g := range p.groups {
		sizes = append(sizes, len(g))
	}
	return sizes
}

// Group returns the simulation of a later group of what-ifs.
func (p *Plan) Group(g int) (*Simulation, error) {
	whatIfs, err := change.WhatIfs(p.Portfolio, p.groups[g]...)
	if err != nil {
		return nil, err
	}
	return newSimulation(p.Portfolio, portfolio.Partition{}, changeSet{whatIfs: whatIfs, crude: p.Request.Crude})
}

// addChanges sets s.Changes, and returns the variants that give their outputs.
func (s *Simulation) addChanges(set changeSet) (variants reduce.Variants, err error) {
	all := set.all()
	if len(all) == 0 {
		return variants, nil
	}
	books, err := s.booksToRun(set)
	if err != nil {
		return variants, err
	}
	var drawn []change.Change
	for k, c := range all {
		if books[k] == nil {
			drawn = append(drawn, c)
		}
	}
	variants, outputs, err := s.variantsOf(drawn)
	if err != nil {
		return variants, err
	}
	figures := make([]record.Change, len(all))
	for k, after := range books {
		if after == nil {
			figures[k], outputs = outputs[0], outputs[1:]
		} else {
			figures[k].Exposure = after.Exposure - s.Book.Exposure
			figures[k].ExpectedLoss = after.Exact.ExpectedLoss - s.Book.Exact.ExpectedLoss
		}
		figures[k].Name = all[k].Name
	}

	n, last := len(set.whatIfs), len(all)-1
	for k, whatIf := range figures[:n] {
		whatIf.Kind = report.WhatIf
		s.Changes = append(s.Changes, Change{Change: whatIf, After: books[k]})
	}
	if set.steps != nil {
		whole := figures[last]
		whole.Name, whole.Kind, whole.Steps = set.compared, report.Comparison, figures[n:]
		s.Changes = append(s.Changes, Change{whole, books[last], books[n:]})
	}
	return variants, nil
}

// booksToRun returns the book after each change that needs a run of its own, and nil for
// the others. The steps of a comparison have all or none.
func (s *Simulation) booksToRun(set changeSet) (books []*Book, err error) {
	all, firstStep := set.all(), len(set.whatIfs)
	books = make([]*Book, len(all))
	if set.crude {
		return books, nil
	}
	lumpyBefore, lumpyStep := reduce.Lumpy(s.Book.Book), false
	for k, c := range all {
		switch like := slices.IndexFunc(all[:k], c.Like); {
		case c.Like(change.Change{}):
			books[k] = s.Book
		case like >= 0 && books[like] != nil:
			books[k] = books[like]
		default:
			if books[k], err = newBook(s.family, s.Portfolio.With(c.Rows(s.Portfolio)), k+1); err != nil {
				return nil, err
			}
		}
		lumpy := lumpyBefore || reduce.Lumpy(books[k].Book)
		if k >= firstStep {
			lumpyStep = lumpyStep || lumpy
		} else if !lumpy {
			books[k] = nil
		}
	}
	if !lumpyStep {
		clear(books[firstStep:])
	}
	return books, nil
}

// variantsOf makes the changes further outputs of the model, and returns the figures of each.
func (s *Simulation) variantsOf(changes []change.Change) (variants reduce.Variants, figures []record.Change, err error) {
	if changes == nil {
		return variants, nil, nil
	}
	rows, cellOf := change.Cells(s.Portfolio, changes)
	cells := make([]*Book, len(rows))
	for k := range rows {
		if cells[k], err = s.bookOf(rows[k]); err != nil {
			return variants, nil, err
		}
		variants.Cells = append(variants.Cells, cells[k].Book)
	}
	for k, c := range changes {
		if like := slices.IndexFunc(changes[:k], c.Like); like >= 0 {
			figures = append(figures, figures[like])
			continue
		}
		if c.Like(change.Change{}) {
			figures = append(figures, record.Change{Output: reduce.Base, Greatest: s.Book.Exact.GreatestLoss})
			continue
		}
		after, err := s.bookOf(c.After)
		if err != nil {
			return variants, nil, err
		}
		var touched []int // cells
		for _, i := range c.Touched {
			touched = append(touched, int(cellOf[i]))
		}
		slices.Sort(touched)
		touched = slices.Compact(touched)

		f := record.Change{Output: fmt.Sprint(k + 1), Exposure: after.Exposure, ExpectedLoss: after.Exact.ExpectedLoss}
		f.Greatest = s.Book.Exact.GreatestLoss + after.Exact.GreatestLoss
		for _, cell := range touched {
			f.Exposure -= cells[cell].Exposure
			f.ExpectedLoss -= cells[cell].Exact.ExpectedLoss
			f.Greatest -= cells[cell].Exact.GreatestLoss
		}
		figures = append(figures, f)
		variants.List = append(variants.List, reduce.Variant{
			Name: f.Output, Without: touched, After: after.Book, ExpectedLoss: s.Book.Exact.ExpectedLoss + f.ExpectedLoss,
		})
	}
	return variants, figures, nil
}
