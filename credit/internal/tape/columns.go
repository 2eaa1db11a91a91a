package tape

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// findColumns gives columns their roles, and takes the others for labels.
func (t *tape) findColumns() (err error) {
	var factors nameIndex
	if t.p.Factors != nil {
		factors = indexNames(t.p.Factors.Names)
	}
	if err := t.setConstants(); err != nil {
		return err
	}
	if t.col, t.maturities, err = t.roles.assign(t.Table, factors, t.wants); err != nil {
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
			return t.roles.missing(t.Table, r, "ead, pd and lgd")
		}
	}
	if t.wants(ratingRole) && !t.has(ratingRole) && (t.s.Ratings != nil || len(t.s.Transitions.Ratings) > 1) {
		return t.roles.missing(t.Table, ratingRole, "a rating to look up")
	}
	return t.findCommitment()
}

// wants reports whether a role has a use under the settings.
func (t *tape) wants(r role) bool {
	switch r {
	case ratingRole:
		return t.s.Ratings != nil || t.s.Transitions != nil
	case couponRole:
		return t.s.Curves != nil
	}
	return true
}

// setConstants adds the columns of Set, each in place of any that has its name.
func (t *tape) setConstants() error {
	done := map[int]bool{}
	for _, name := range slices.Sorted(maps.Keys(t.s.Set)) {
		r, _, known := t.roles.find(name)
		for other := range t.s.Columns {
			if mapped, _, ok := t.roles.find(other); known && ok && mapped == r {
				return fmt.Errorf("%s: both Set (-set) and Columns (-map) give %s: leave one out", t.Name, r)
			}
		}
		col := slices.IndexFunc(t.Header.Cells, func(header string) bool {
			same, rank, ok := t.roles.find(header)
			return table.Key(header) == table.Key(name) || known && ok && same == r && rank == 0
		})
		switch {
		case table.Key(name) == "" || done[col]:
			return fmt.Errorf("%s: Set (-set) has the key %q, want each column once at most", t.Name, name)
		case col == portfolio.Absent:
			col = len(t.Header.Cells)
			t.assume("Every row has the %s %q, as set.", name, t.s.Set[name])
		default:
			t.assume("Every row has the %s %q, as set, in place of the file's %q.", name, t.s.Set[name], t.Header.Cell(col))
		}
		done[col] = true
		t.Set(col, name, t.s.Set[name])
	}
	return nil
}

func (t *tape) has(r role) bool { return t.col[r] != portfolio.Absent }

// findLabels takes for labels the columns without a role, and those with one
// that a user may group by.
func (t *tape) findLabels() error {
	t.findMaturity(t.maturities)
	t.stateRoles(&t.col)
	seen := map[string]int{}
	for col, header := range t.Header.Cells {
		switch r := role(slices.Index(t.col[:], col)); r {
		case portfolio.Absent, obligorRole, assetClassRole, ratingRole, countRole, undrawnRole, limitRole, ccfRole:
		case sectorRole, maturityRole:
			if squeeze(header) == r.String() {
				continue
			}
		default:
			continue
		}
		if header == "" && !t.factsOf(col).filled {
			continue
		}
		name := t.columnName(col)
		if first, repeated := seen[name]; repeated {
			return t.Errorf(t.Header, col, "column %d is %q too: remove or rename one of them", first+1, name)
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

// stateLabels lists the labels that have no role, and doubts those that look as
// if they should have one.
func (t *tape) stateLabels() {
	idle := slices.DeleteFunc(slices.Clone(t.labels), func(col int) bool { return slices.Contains(t.col[:], col) })
	t.stateIdle(idle, "are kept as labels")
	for _, col := range idle {
		header := t.Header.Cell(col)
		h := headingOf(header)
		switch r, _, named := t.roles.lookUp(header); {
		case named && !h.suits(r) && !t.has(r) && r != ratingRole && t.wants(r):
			t.doubt("the column %q is not read as %s, because its unit is not understood; to read it as it stands, use Columns (-map %[2]s=HEADER)", header, r)
		case h.name == "lgdvar" || h.name == "lgdvariance":
			t.doubt("the column %q is read as a label; for a random LGD, give its square root as lgd_sd", header)
		case slices.Contains([]string{"currency", "currencycode", "ccy", "ccycode", "curr"}, h.name) && headingOf(t.Header.Cell(t.col[eadRole])).unit == "" && t.varies(slices.Index(t.labels, col)):
			t.doubt("the column %q names several currencies, but the amounts are added as they stand; if they are all in one, put it in the name of their column, as in ead (EUR)", header)
		}
	}
}

// varies reports whether a label has more than one value that is not empty.
func (t *tape) varies(label int) bool {
	first := ""
	return slices.ContainsFunc(t.p.Exposures, func(e portfolio.Exposure) bool {
		first = cmp.Or(first, e.Labels[label])
		return e.Labels[label] != "" && !strings.EqualFold(e.Labels[label], first)
	})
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
		t.assume("There is no factor file, so all sectors share one factor.")
	case f == nil:
		t.assume("There is no factor file, so all exposures share one factor.")
	case !t.has(sectorRole) && len(f.Names) == 1 && t.has(rhoRole):
		t.assume("There is no sector column, so all exposures depend on the only factor, %q.", f.Names[0])
	case !t.has(sectorRole):
		return t.RowErrorf(t.Header, "nothing ties the rows to the factors: want a sector column, or columns of loadings named %s, but found %s",
			text.QuoteSome(f.Names), text.QuoteSome(t.Header.Cells))
	}
	if t.has(rhoRole) {
		return nil
	}

	// A misnamed rho or loading must not pass for a label.
	var unloaded, suspects []string
	for k, col := range t.loadings {
		if col == portfolio.Absent {
			unloaded = append(unloaded, f.Names[k])
		}
	}
	for _, col := range t.labels {
		if _, _, named := t.roles.lookUp(t.Header.Cell(col)); !named && t.holdsFractions(col) {
			suspects = append(suspects, t.columnName(col))
		}
	}
	switch {
	case unloaded != nil && suspects != nil:
		return t.RowErrorf(t.Header, "no column holds the loadings on %s, and no factor is named %s: correct the name, or add a column of zeros",
			text.QuoteSome(unloaded), text.QuoteSome(suspects))
	case unloaded != nil:
		t.doubt("no column holds the loadings on %s, so they are 0", text.QuoteSome(unloaded))
	case suspects != nil:
		t.doubt("the fractions under %s are read as labels; if they are correlations or loadings, name the column rho or loading_NAME", text.QuoteSome(suspects))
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
	index := indexNames(factors.Names)
	var labels []int
	for _, col := range t.labels {
		header := t.Header.Cell(col)
		name, prefixed := cutPrefix(header, "loading")
		k, ok := index.find(header)
		if prefixed && (!ok || t.p.Factors == nil) {
			if k, ok = index.find(name); !ok {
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
			t.loadings = slices.Repeat([]int{portfolio.Absent}, len(factors.Names))
		}
		if first := t.loadings[k]; first != portfolio.Absent {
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
		t.assume("There is no factor file, so the factors of the loading columns are independent.")
	}
	return nil
}

// holdsFractions reports whether a column could be one of loadings: all of its
// cells are empty or from -1 to 1, and not all are whole.
func (t *tape) holdsFractions(col int) bool {
	f := t.factsOf(col)
	return f.fraction && !f.other
}

// A nameIndex finds a name as it is spelt or else, if only one fits, without
// regard to case and spacing.
type nameIndex struct{ exact, loose map[string]int }

func indexNames(names []string) nameIndex {
	x := nameIndex{map[string]int{}, map[string]int{}}
	for k, name := range names {
		x.exact[name] = k
		key := table.Key(name)
		if _, taken := x.loose[key]; taken {
			k = portfolio.Absent
		}
		x.loose[key] = k
	}
	return x
}

func (x nameIndex) find(name string) (int, bool) {
	if name == "" {
		return portfolio.Absent, false
	}
	if k, ok := x.exact[name]; ok {
		return k, true
	}
	k, ok := x.loose[table.Key(name)]
	return k, ok && k != portfolio.Absent
}
