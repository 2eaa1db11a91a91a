package credit

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/internal/table"
)

// findColumns gives columns their roles, and takes the others for labels.
func (t *tape) findColumns() (err error) {
	var factors nameIndex
	if t.p.Factors != nil {
		factors = indexNames(t.p.Factors.Names)
	}
	if t.col, err = t.roles.assign(t.Table, factors, func(r role) bool { return r != ratingRole || t.s.Ratings != nil }); err != nil {
		return err
	}
	for _, r := range []role{eadRole, pdRole, lgdRole} {
		has, _ := t.roles.named(t.Header)
		switch {
		case t.has(r) || r == pdRole && t.has(ratingRole):
		case r == pdRole && has[ratingRole] && t.s.Ratings == nil:
			return t.RowErrorf(t.Header, "there are ratings but no column is named pd: give the PD of each rating with Ratings (-ratings FILE)")
		default:
			return missingColumn(t.Table, r, "ead, pd and lgd")
		}
	}
	if t.s.Ratings != nil && !t.has(ratingRole) {
		return missingColumn(t.Table, ratingRole, "a rating to look up")
	}
	if t.Titled {
		t.assume("The header is in row %d, and what stands above it is not data.", t.Header.Number)
	}
	return nil
}

func (t *tape) has(r role) bool { return t.col[r] != absent }

// findLabels takes for labels the columns without a role, and those with one
// that a user may group by.
func (t *tape) findLabels() error {
	if t.has(maturityRole) && !t.holdsYears(t.col[maturityRole]) {
		t.doubt("the column %q does not hold years, so it is read as a label, and the Basel capital takes a maturity of 1 year", t.Header.Cell(t.col[maturityRole]))
		t.col[maturityRole] = absent
	}
	for r := range numRoles {
		if header := t.Header.Cell(t.col[r]); header != "" && headingOf(header).name != squeeze(r.String()) {
			t.assume("The column %q is read as %s.", header, r)
		}
	}
	seen := map[string]int{}
	for col, header := range t.Header.Cells {
		switch r := role(slices.Index(t.col[:], col)); r {
		case absent, obligorRole, assetClassRole, ratingRole, countRole:
		case sectorRole:
			if squeeze(header) == r.String() {
				continue
			}
		default:
			continue
		}
		if header == "" && !t.factsOf(col).filled {
			continue
		}
		name := t.labelName(col)
		if first, repeated := seen[name]; repeated {
			return t.Errorf(t.Header, col, "column %d is %q too: remove or rename one of them", first+1, name)
		}
		if key := squeeze(header); key == "lgdvar" || key == "lgdvariance" {
			t.doubt("the column %q is read as a label; for a random LGD, give its square root as lgd_sd", header)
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

// holdsYears tells a maturity in years from the date that tapes often give under
// that name.
func (t *tape) holdsYears(col int) bool {
	empty := true
	for row := range t.picked {
		cell := row.Cell(col)
		if v, ok := table.Number(cell, table.Fraction); ok && v <= maxMaturity {
			return true
		}
		empty = empty && cell == ""
	}
	return empty
}

func (t *tape) labelName(col int) string {
	return cmp.Or(t.Header.Cell(col), fmt.Sprintf("column %d", col+1))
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
			quoteSome(f.Names), quoteSome(t.Header.Cells))
	}
	if t.has(rhoRole) {
		return nil
	}

	// A misnamed rho or loading must not pass for a label.
	var unloaded, suspects []string
	for k, col := range t.loadings {
		if col == absent {
			unloaded = append(unloaded, f.Names[k])
		}
	}
	for _, col := range t.labels {
		if t.holdsFractions(col) {
			suspects = append(suspects, t.labelName(col))
		}
	}
	switch {
	case unloaded != nil && suspects != nil:
		return t.RowErrorf(t.Header, "no column holds the loadings on %s, and no factor is named %s: correct the name, or add a column of zeros",
			quoteSome(unloaded), quoteSome(suspects))
	case unloaded != nil:
		t.doubt("no column holds the loadings on %s, so they are 0", quoteSome(unloaded))
	case suspects != nil:
		t.doubt("the fractions under %s are read as labels; if they are correlations or loadings, name the column rho or loading_NAME", quoteSome(suspects))
	}
	return nil
}

// findLoadings moves the columns of loadings out of the labels.
func (t *tape) findLoadings() error {
	factors := t.p.Factors
	if factors == nil {
		factors = &Factors{}
		for _, col := range t.labels {
			if name, ok := cutLoading(t.Header.Cell(col)); ok && !slices.Contains(factors.Names, name) {
				factors.Names = append(factors.Names, name)
			}
		}
	}
	index := indexNames(factors.Names)
	var labels []int
	for _, col := range t.labels {
		header := t.Header.Cell(col)
		name, prefixed := cutLoading(header)
		k, ok := index.find(header)
		if prefixed && (!ok || t.p.Factors == nil) {
			if k, ok = index.find(name); !ok {
				return t.Errorf(t.Header, col, "no factor is named %q, want one of %s", name, quoteSome(factors.Names))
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
		if err := factors.check(); err != nil {
			return t.RowErrorf(t.Header, "%v", err)
		}
		t.p.Factors = factors
		t.assume("There is no factor file, so the factors of the loading columns are independent.")
	}
	return nil
}

// cutLoading returns NAME from the header loading_NAME.
func cutLoading(header string) (name string, ok bool) {
	const prefix = "loading"
	if len(header) <= len(prefix) || !strings.EqualFold(header[:len(prefix)], prefix) {
		return "", false
	}
	rest := header[len(prefix):]
	name = strings.TrimLeft(rest, "_- \u00a0")
	return name, name != "" && name != rest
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
			k = absent
		}
		x.loose[key] = k
	}
	return x
}

func (x nameIndex) find(name string) (int, bool) {
	if name == "" {
		return absent, false
	}
	if k, ok := x.exact[name]; ok {
		return k, true
	}
	k, ok := x.loose[table.Key(name)]
	return k, ok && k != absent
}
