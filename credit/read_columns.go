package credit

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/internal/table"
)

// absent is the index of a column that the file lacks. Its cells are empty.
const absent = -1

// A layout says which column of a portfolio file plays which role.
type layout struct {
	id, ead, pd, lgd, sector, rho int
	assetClass, obligor, count    int // these are labels too

	loadings []int // by factor; nil in the sector form
	labels   []int
}

func (l *layout) roles() map[string]*int {
	return map[string]*int{
		"id": &l.id, "ead": &l.ead, "pd": &l.pd, "lgd": &l.lgd, "sector": &l.sector, "rho": &l.rho,
		"asset_class": &l.assetClass, "obligor": &l.obligor, "count": &l.count,
	}
}

// roleOf returns the role that a header names, if any, and whether it says
// that the column is in percent.
func roleOf(header string) (role string, percent bool) {
	name, unit := header, ""
	if i := strings.IndexAny(header, "([%"); i >= 0 {
		name, unit = header[:i], table.Key(strings.Trim(header[i:], "()[]"))
	}
	switch role = strings.TrimRight(table.Key(name), "_:*"); role {
	case "ead":
		// Results are in the unit of ead, whichever it is.
		if !strings.Contains(unit, "%") {
			return role, false
		}
	case "pd", "lgd", "rho":
		percent = unit == "%" || unit == "in_%" || unit == "percent"
		if percent || unit == "" {
			return role, percent
		}
	case "id", "sector", "asset_class", "obligor", "count":
		if unit == "" {
			return role, false
		}
	case "assetclass":
		return "asset_class", false
	case "obligor_id", "obligorid":
		return "obligor", false
	}
	return "", false
}

// portfolioHeaderScore counts the roles that row names.
func portfolioHeaderScore(row, _ table.Row) int {
	var roles []string
	for _, cell := range row.Cells {
		if role, _ := roleOf(cell); role != "" && !slices.Contains(roles, role) {
			roles = append(roles, role)
		}
	}
	return len(roles)
}

// findColumns gives columns their roles, and takes all others for labels.
func (t *tape) findColumns() error {
	roles := t.roles()
	for _, col := range roles {
		*col = absent
	}
	seen := map[string]int{}
	for col, header := range t.Header.Cells {
		if header == "" && !slices.ContainsFunc(t.Rows, func(r table.Row) bool { return r.Cell(col) != "" }) {
			continue
		}
		role, _ := roleOf(header)
		name := cmp.Or(role, t.labelName(col))
		if first, repeated := seen[name]; repeated {
			return t.Errorf(t.Header, col, "column %d is %q too: remove or rename one of them", first+1, name)
		}
		seen[name] = col
		if role != "" {
			*roles[role] = col
		}
		if role == "" || col == t.assetClass || col == t.obligor || col == t.count {
			t.labels = append(t.labels, col)
		}
	}
	for _, role := range []string{"ead", "pd", "lgd"} {
		if *roles[role] == absent {
			return t.RowErrorf(t.Header, "no column is named %s; want a header with ead, pd and lgd, separated by commas, semicolons, tabs or bars, but found %.400s",
				role, quoteSome(t.Header.Cells))
		}
	}
	if len(t.Rows) == 0 {
		return t.RowErrorf(t.Header, "there are no rows below the header")
	}
	if len(t.Title) > 0 {
		t.assume("The header is in row %d, and what stands above it is not data.", t.Header.Number)
	}
	return nil
}

func (t *tape) labelName(col int) string {
	return cmp.Or(t.Header.Cell(col), fmt.Sprintf("column %d", col+1))
}

func (t *tape) fraction(col int) table.Column {
	if _, percent := roleOf(t.Header.Cell(col)); percent {
		return table.Column{Index: col, Kind: table.Percent}
	}
	return table.Column{Index: col, Kind: table.Fraction}
}

// chooseForm decides between sectors and loadings, and settles the factors.
func (t *tape) chooseForm() error {
	if err := t.findLoadings(); err != nil {
		return err
	}
	f := t.p.Factors
	switch {
	case t.loadings != nil && t.rho != absent:
		return t.Errorf(t.Header, t.rho, "the file also has loadings, such as %q: give either rho or loadings", t.Header.Cell(slices.Max(t.loadings)))
	case t.loadings != nil:
	case f == nil && t.sector != absent:
		t.assume("There is no factor file, so all sectors share one factor.")
	case f == nil:
		t.assume("There is no factor file, so all exposures share one factor.")
	case t.sector == absent && len(f.Names) == 1 && t.rho != absent:
		t.assume("There is no sector column, so all exposures depend on the only factor, %q.", f.Names[0])
	case t.sector == absent:
		return t.RowErrorf(t.Header, "nothing ties the rows to the factors: want a sector column, or columns of loadings named %s, but found %s",
			quoteSome(f.Names), quoteSome(t.Header.Cells))
	}
	if t.rho != absent {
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
		namesake := ok && !prefixed && (t.p.Factors == nil || t.rho != absent && !t.holdsFractions(col))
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
	found := false
	for _, row := range t.Rows {
		if cell := row.Cell(col); cell != "" {
			v, ok := table.Number(cell, table.Fraction)
			if !ok || math.Abs(v) > 1 {
				return false
			}
			found = found || v != math.Trunc(v)
		}
	}
	return found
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
