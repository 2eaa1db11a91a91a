package change

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/check"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// Scenarios sorts edits by their scenario, in order of first appearance.
func Scenarios(edits []portfolio.Edit) (scenarios [][]portfolio.Edit, err error) {
	index := map[string]int{}
	for _, e := range edits {
		if _, ok := index[e.Scenario]; !ok {
			index[e.Scenario], scenarios = len(scenarios), append(scenarios, nil)
		}
		scenarios[index[e.Scenario]] = append(scenarios[index[e.Scenario]], e)
	}
	if _, unnamed := index[""]; scenarios == nil || unnamed {
		return nil, errors.New("credit: WhatIfs has no Edits, or one with no Scenario")
	}
	return scenarios, nil
}

// WhatIfs returns the change that each scenario makes.
func WhatIfs(p *portfolio.Portfolio, scenarios ...[]portfolio.Edit) (changes []Change, err error) {
	for _, edits := range scenarios {
		c, err := whatIf(p, edits[0].Scenario, edits)
		if err != nil {
			return nil, fmt.Errorf("credit: the what-if %.60q: %w", edits[0].Scenario, err)
		}
		changes = append(changes, c)
	}
	return changes, nil
}

// Assumptions returns a sentence for each distinct note of some what-ifs.
func Assumptions(whatIfs []Change) (sentences []string) {
	var notes []string
	names := map[string][]string{}
	for _, c := range whatIfs {
		for _, note := range c.Notes {
			if names[note] == nil {
				notes = append(notes, note)
			}
			names[note] = append(names[note], c.Name)
		}
	}
	for _, note := range notes {
		sentences = append(sentences, fmt.Sprintf("In %s, %s.", text.QuoteSome(slices.Compact(names[note])), note))
	}
	return sentences
}

// An editor applies the edits of one scenario.
type editor struct {
	p           *portfolio.Portfolio
	rows        []portfolio.Exposure
	dropped     []bool
	commitments map[string]portfolio.Commitment
	edited      map[string][]int // the rows in which each role was
	notes       []string
}

func whatIf(p *portfolio.Portfolio, name string, edits []portfolio.Edit) (Change, error) {
	w := &editor{p: p, rows: slices.Clone(p.Exposures), dropped: make([]bool, len(p.Exposures)), commitments: maps.Clone(p.Origin.Commitments), edited: map[string][]int{}}
	// Every condition is met by the book as it was.
	picked := make([][]int, len(edits))
	for k, e := range edits {
		var err error
		if picked[k], err = w.pick(e.Where); err != nil {
			return Change{}, err
		}
	}
	for k, e := range edits {
		if err := w.apply(e, picked[k]); err != nil {
			return Change{}, err
		}
	}
	w.fitLGDs()
	w.followPDs()
	left, _ := live(w.rows, w.dropped)
	for fault := range p.With(left).Faults {
		e := left[fault.Index]
		if fault.Field == "Rating" {
			return Change{}, fmt.Errorf("the row %.60q is cured, but its rating is still %.60q: set its rating too", e.ID, e.Rating)
		}
		return Change{}, fmt.Errorf("in the row %.60q, %s %s", e.ID, fault.Column(), fault.Problem)
	}
	c := between(name, p, w.rows, w.dropped)
	c.Notes = w.notes
	return c, nil
}

func (w *editor) apply(e portfolio.Edit, picked []int) error {
	if err := e.Check(); err != nil {
		return err
	}
	if e.Action == "drop" {
		for _, i := range picked {
			w.dropped[i] = true
		}
		return nil
	}
	c, err := w.column(e.Column)
	if err != nil {
		return err
	}
	w.edited[c.role] = append(w.edited[c.role], picked...)
	switch {
	case c.role == "rating":
		return w.rerate(c, e, picked)
	case e.Action == "down" || e.Action == "up":
		return fmt.Errorf("%s moves a rating, but the column is %.60q", e.Action, e.Column)
	case c.number == nil && c.setText == nil:
		return fmt.Errorf("the column %.60q is only a label, so changing it would change no figure", e.Column)
	case c.number == nil && e.Action != "set":
		return fmt.Errorf("%s needs a column of numbers, but %.60q holds text", e.Action, e.Column)
	case c.number != nil && !(math.Abs(e.Value) <= math.MaxFloat64):
		return fmt.Errorf("the value for %.60q is %.60q, want a number", e.Column, cmp.Or(e.Text, fmt.Sprint(e.Value)))
	case slices.Contains([]string{"pd", "lgd", "recovery", "ccf"}, c.role) && (e.Action == "set" && e.Value < 0 || e.Action != "times" && math.Abs(e.Value) > 1):
		return fmt.Errorf("the value for %s %s", c.role, check.OutsideUnitRange(e.Value))
	}
	defaulted, open := 0, 0
	for _, i := range picked {
		switch row := &w.rows[i]; {
		case c.number == nil:
			c.setText(row, e.Text)
		case e.Action != "set" && c.role == "pd" && row.PD == 1:
			defaulted++
		case e.Action != "set" && c.role == "maturity" && row.Maturity == 0 && !row.Matured:
			open++
		case e.Action == "times":
			c.set(row, c.number(row)*e.Value)
		case e.Action == "plus":
			c.set(row, c.number(row)+e.Value)
		default:
			c.set(row, e.Value)
		}
		w.rows[i].PD = min(w.rows[i].PD, 1)
	}
	if defaulted > 0 {
		w.notes = append(w.notes, "the pd stays at 1 in "+text.Count(defaulted, "row")+" in default, which only set cures")
	}
	if open > 0 {
		w.notes = append(w.notes, "there is no maturity to change in "+text.Count(open, "row"))
	}
	return nil
}

// rerate moves ratings along the scale, and each PD in proportion to its rating's.
func (w *editor) rerate(c column, e portfolio.Edit, picked []int) error {
	scale := w.p.Origin.Scale
	grades := scale.Ordered()
	if t := w.p.Transitions; t != nil {
		grades, scale.PD = append(slices.Clone(t.Ratings), "D"), map[string]float64{"D": 1}
		for k, grade := range t.Ratings {
			scale.PD[grade] = t.PD(k)
		}
	}
	if scale.PD == nil {
		return errors.New("a change of rating needs the PD of each: read the portfolio with Ratings (-ratings FILE) or Transitions (-transitions FILE)")
	}
	find := func(grade string) (int, error) {
		if name, ok := scale.Find(grade); ok {
			return slices.Index(grades, name), nil
		}
		return 0, fmt.Errorf("the rating %.60q is not on the scale, want one of %s", grade, text.QuoteSome(grades))
	}
	worst := len(grades) - 1 // that is not default
	for worst > 0 && scale.PD[grades[worst]] == 1 {
		worst--
	}
	if e.Action != "set" && (e.Action != "down" && e.Action != "up" || !(0 <= e.Value && e.Value <= 1e6 && e.Value == math.Trunc(e.Value))) {
		return errors.New("a rating takes set with a grade, or down or up with a whole number of grades")
	}
	stopped := 0
	for _, i := range picked {
		row := &w.rows[i]
		if row.PD == 1 && e.Action != "set" {
			continue
		}
		from, err := find(c.text(row))
		to := from + int(e.Value)
		switch e.Action {
		case "set":
			if err != nil {
				from = absent
			}
			to, err = find(e.Text)
		case "up":
			to = from - int(e.Value)
		}
		if err != nil {
			return fmt.Errorf("in the row %.60q, %w", row.ID, err)
		}
		if held := min(max(to, 0), max(worst, from)); held != to && e.Action != "set" {
			to, stopped = held, stopped+1
		}
		pd := scale.PD[grades[to]]
		if from != absent && scale.PD[grades[from]] > 0 && row.PD < 1 && pd < 1 {
			pd = min(pd*(row.PD/scale.PD[grades[from]]), 1)
		}
		c.setText(row, grades[to])
		if to != from {
			row.PD = pd
		}
	}
	if w.p.Valued() {
		w.notes = append(w.notes, "losses count from the value in the new rating, and leave out the move to it")
	}
	if stopped > 0 {
		w.notes = append(w.notes, text.Count(stopped, "rating")+" stopped at the end of the scale, short of default")
	}
	return nil
}

// fitLGDs holds LGDs at 1, and narrows a random one whose new mean no beta law has
// with the old deviation.
func (w *editor) fitLGDs() {
	capped, narrowed := 0, 0
	for _, i := range slices.Concat(w.edited["lgd"], w.edited["recovery"]) {
		e, was := &w.rows[i], &w.p.Exposures[i]
		if e.LGD > 1 {
			e.LGD, capped = 1, capped+1
		}
		if room := e.LGD * (1 - e.LGD); e.LGDStdDev > 0 && was.LGDStdDev > 0 && room >= 0 && e.LGDStdDev*e.LGDStdDev >= room {
			e.LGDStdDev, narrowed = was.LGDStdDev*math.Sqrt(room/(was.LGD*(1-was.LGD))), narrowed+1
		}
	}
	if capped > 0 {
		w.notes = append(w.notes, "the lgd is held at 1 in "+text.Count(capped, "row"))
	}
	if narrowed > 0 {
		w.notes = append(w.notes, "the lgd_sd is cut to fit the new lgd in "+text.Count(narrowed, "row"))
	}
}

// followPDs gives the obligors the correlations that reading would, if those came from
// the Basel formulas and the scenario does not set them.
func (w *editor) followPDs() {
	if !w.p.Origin.BaselRho {
		return
	}
	own := map[string]bool{}
	for i, rho := range portfolio.BaselRhos(w.p.Exposures) {
		if w.p.Exposures[i].Rho != rho {
			own[owner(&w.rows[i])] = true
		}
	}
	for _, i := range w.edited["rho"] {
		own[owner(&w.rows[i])] = true
	}
	left, index := live(w.rows, w.dropped)
	moved := false
	for k, rho := range portfolio.BaselRhos(left) {
		if e := &w.rows[index[k]]; e.Rho != rho && !own[owner(e)] {
			e.Rho, moved = rho, true
		}
	}
	if moved {
		w.notes = append(w.notes, "rho follows the new PDs by the Basel formulas, as it does in the portfolio")
	}
}
