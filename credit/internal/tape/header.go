package tape

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// findColumns gives columns their roles, and takes the others for labels.
func (t *tape) findColumns() (err error) {
	var factors table.Names
	if t.p.Factors != nil {
		factors = table.IndexNames(t.p.Factors.Names)
	}
	if err := t.setConstants(); err != nil {
		return err
	}
	if t.col, t.alternatives, err = t.roles.assign(t.source, factors, t.wants); err != nil {
		return err
	}
	t.findRecovery()
	for _, r := range []role{eadRole, pdRole, lgdRole} {
		has, _ := t.roles.named(t.Header)
		switch {
		case t.has(r) || r == pdRole && t.has(ratingRole) || r == lgdRole && t.has(recoveryRole):
		case r == pdRole && has[ratingRole] && t.s.Ratings == nil:
			return t.RowErrorf(t.Header, "there are ratings but no column is named pd: give the PD of each rating with Ratings (-ratings FILE) or Transitions (-transitions FILE)")
		default:
			return t.roles.missing(t.source, r, "ead, pd and lgd")
		}
	}
	if t.wants(ratingRole) && !t.has(ratingRole) && (t.s.Ratings != nil || len(t.s.Transitions.Ratings) > 1) {
		return t.roles.missing(t.source, ratingRole, "a rating to look up")
	}
	return nil
}

// wants reports whether a role has a use under the settings.
func (t *tape) wants(r role) bool {
	return tapeColumns[r].wanted == nil || tapeColumns[r].wanted(&t.s)
}

// setConstants adds the columns of Set, each in place of any that has its name.
func (t *tape) setConstants() error {
	done := map[int]bool{}
	for _, name := range slices.Sorted(maps.Keys(t.s.Set)) {
		r, _, known := playedRole(name)
		for other := range t.s.Columns {
			if mapped, _, ok := playedRole(other); known && ok && mapped == r {
				return fmt.Errorf("%s: both Set (-set) and Columns (-map) give %s: leave one out", t.Name, r)
			}
		}
		col := slices.IndexFunc(t.Header.Cells, func(header string) bool {
			same, rank, ok := playedRole(header)
			return table.Key(header) == table.Key(name) || known && ok && same == r && rank == 0
		})
		switch {
		case table.Key(name) == "" || done[col]:
			return fmt.Errorf("%s: Set (-set) has the key %q, want each column once at most", t.Name, name)
		case col == absent:
			col = len(t.Header.Cells)
			t.Assume("Every row has the %s %q, as set.", name, t.s.Set[name])
		default:
			t.Assume("Every row has the %s %q, as set, in place of the file's %q.", name, t.s.Set[name], t.Header.Cell(col))
		}
		done[col] = true
		t.Set(col, name, t.s.Set[name])
	}
	return nil
}

func (t *tape) has(r role) bool { return t.col[r] != absent }

func (t *tape) heading(r role) heading { return t.roles.heading(r, t.Header.Cell(t.col[r])) }

// isSet reports whether Set gives a role its value.
func (t *tape) isSet(r role) bool {
	_, ok := t.s.Set[t.Header.Cell(t.col[r])]
	return ok && t.has(r)
}

// findLabels takes for labels the columns without a role, and those with one
// that a user may group by.
func (t *tape) findLabels() error {
	if err := t.findCommitment(); err != nil {
		return err
	}
	t.findMaturity()
	t.findSales()
	t.stateRoles(&t.col)
	seen := map[string]int{}
	for col, header := range t.Header.Cells {
		if r := role(slices.Index(t.col[:], col)); r != absent {
			renamed := (r == sectorRole || r == maturityRole) && squeeze(header) != r.String() // -by knows these by their roles' names
			if !tapeColumns[r].label && !renamed {
				continue
			}
		}
		if header == "" && !t.factsOf(col).filled {
			continue
		}
		name := t.ColumnName(col)
		if first, repeated := seen[name]; repeated {
			return t.Repeated(col, first, name)
		}
		seen[name] = col
		t.labels = append(t.labels, col)
	}
	return nil
}

// columnFacts describe the picked cells of a column that has no role.
type columnFacts struct {
	filled   bool // a cell is not empty
	fraction bool // a cell is a number that is not whole
	other    bool // a cell is not a number from -1 to 1
}

// factsOf surveys all columns in one pass, the first time that it is called.
func (t *tape) factsOf(col int) columnFacts {
	if t.survey == nil {
		t.survey = make([]columnFacts, len(t.Header.Cells))
		for row := range t.picked {
			for col, cell := range row.Cells[:min(len(row.Cells), len(t.survey))] {
				if f := &t.survey[col]; cell != "" && !f.other && !slices.Contains(t.col[:], col) {
					v, ok := table.Number(cell, table.Fraction)
					*f = columnFacts{true, f.fraction || v != math.Trunc(v), !ok || math.Abs(v) > 1}
				}
			}
		}
	}
	return t.survey[col]
}

// chooseForm decides between sectors and loadings, and settles the factors.
func (t *tape) chooseForm() error {
	if err := t.findLoadings(); err != nil {
		return err
	}
	f := t.p.Factors
	switch {
	case t.loadings != nil && t.has(rhoRole):
		return t.Errorf(t.Header, t.col[rhoRole], "the file also has loadings, such as %q: give either rho or loadings", t.Header.Cell(slices.Max(t.loadings)))
	case t.loadings != nil:
	case f == nil && t.has(sectorRole):
		t.Assume("There is no factor file, so all sectors share one factor.")
	case f == nil:
		t.Assume("There is no factor file, so all exposures share one factor.")
	case !t.has(sectorRole) && len(f.Names) == 1 && t.has(rhoRole):
		t.Assume("There is no sector column, so all exposures depend on the only factor, %q.", f.Names[0])
	case !t.has(sectorRole):
		return t.RowErrorf(t.Header, "nothing ties the rows to the factors: want a sector column, or columns of loadings named %s, but found %s",
			text.QuoteSome(f.Names), text.QuoteSome(t.Header.Cells))
	}
	// A misnamed loading must not pass for a label.
	var unloaded, suspects []string
	for k, col := range t.loadings {
		if col == absent {
			unloaded = append(unloaded, f.Names[k])
		}
	}
	if unloaded == nil {
		return nil
	}
	for _, col := range t.labels {
		if _, _, named := namedRole(t.Header.Cell(col)); !named && t.holdsFractions(col) {
			suspects = append(suspects, t.ColumnName(col))
		}
	}
	if suspects != nil {
		t.Doubt(labelsDoubt, fmt.Sprintf("no column holds the loadings on %s, and no factor is named %s", text.QuoteSome(unloaded), text.QuoteSome(suspects)),
			"correct the name", "those loadings are 0")
	} else {
		t.Assume("No column holds the loadings on %s, so they are 0.", text.QuoteSome(unloaded))
	}
	return nil
}

// findLoadings moves the columns of loadings out of the labels.
func (t *tape) findLoadings() error {
	factors := t.p.Factors
	if factors == nil {
		factors = &portfolio.Factors{}
		for _, col := range t.labels {
			if name, ok := cutPrefix(t.Header.Cell(col), "loading"); ok && !slices.Contains(factors.Names, name) {
				factors.Names = append(factors.Names, name)
			}
		}
	}
	index := table.IndexNames(factors.Names)
	var labels []int
	for _, col := range t.labels {
		header := t.Header.Cell(col)
		name, prefixed := cutPrefix(header, "loading")
		k, ok := index.Find(header)
		if prefixed && (!ok || t.p.Factors == nil) {
			if k, ok = index.Find(name); !ok {
				return t.Errorf(t.Header, col, "no factor is named %q, want one of %s", name, text.QuoteSome(factors.Names))
			}
		}
		// A label such as "bank" may share its name with a sector by chance.
		namesake := ok && !prefixed && (t.p.Factors == nil || t.has(rhoRole) && !t.holdsFractions(col))
		if !ok || namesake {
			labels = append(labels, col)
			continue
		}
		if t.loadings == nil {
			t.loadings = slices.Repeat([]int{absent}, len(factors.Names))
		}
		if first := t.loadings[k]; first != absent {
			return t.Errorf(t.Header, col, "column %d holds the loadings on %q too: remove one of them", first+1, factors.Names[k])
		}
		t.loadings[k] = col
	}
	t.labels = labels
	if t.loadings != nil && t.p.Factors == nil {
		if err := factors.Check(); err != nil {
			return t.RowErrorf(t.Header, "%v", err)
		}
		t.p.Factors = factors
		t.Assume("There is no factor file, so the factors of the loading columns are independent.")
	}
	return nil
}

// holdsFractions reports whether a column could be one of loadings: all of its
// cells are empty or from -1 to 1, and not all are whole.
func (t *tape) holdsFractions(col int) bool {
	f := t.factsOf(col)
	return f.fraction && !f.other
}
