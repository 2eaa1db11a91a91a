package tape

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// keyWords follow a name, as id does, where a column holds its number or code.
var keyWords = []string{"id", "no", "nr", "nbr", "num", "number", "code", "ref", "reference", "key", "identifier"}

// A roleName is a role, and the place of a name among its own.
type roleName struct {
	role role
	rank int
}

// roleNames has every name of a role, as letters and digits alone.
var roleNames = sync.OnceValue(func() map[string]roleName {
	byName := map[string]roleName{}
	for r := range numRoles {
		for rank, name := range slices.Backward(strings.Fields(tapeColumns[r].names)) { // so that the first of two alike stays
			rank *= len(keyWords)
			byName[squeeze(name)] = roleName{r, rank}
			if stem, ok := strings.CutSuffix(name, "id"); ok && stem != "" {
				for k, word := range keyWords {
					byName[stem+word] = roleName{r, rank + k}
				}
			}
		}
	}
	return byName
})

// A roleIndex has what the settings say about the roles of columns.
type roleIndex struct {
	mapped, set map[string]string // ReadSettings.Columns and Set
	isMapped    [numRoles]bool
	keys        [numRoles]heading // of Columns
}

func indexRoles(s *portfolio.ReadSettings) *roleIndex {
	x := &roleIndex{mapped: s.Columns, set: s.Set}
	for key := range s.Columns {
		if r, _, ok := playedRole(key); ok {
			x.isMapped[r], x.keys[r] = true, headingOf(key)
		}
	}
	return x
}

// heading takes apart the header of a role's column. A unit in its key of Columns replaces the header's.
func (x *roleIndex) heading(r role, header string) heading {
	h := headingOf(header)
	h.unit = cmp.Or(x.keys[r].unit, h.unit)
	return h
}

// namedRole returns the role that a header names, whatever its unit.
func namedRole(header string) (r role, rank int, ok bool) {
	if header == "" || len(header) > 80 || !strings.ContainsFunc(header, unicode.IsLetter) {
		return 0, 0, false
	}
	found, ok := roleNames()[headingOf(header).name]
	return found.role, found.rank, ok
}

// playedRole returns the role that a header can play. Its rank is 0 for the role's own name.
func playedRole(header string) (r role, rank int, ok bool) {
	r, rank, ok = namedRole(header)
	h := headingOf(header)
	// A column in basis points may repeat one of fractions, and a plain name comes before a qualified one.
	kind, plain := fractionUnits[h.unit]
	rank *= 2
	if r.holds(fraction) && (!plain || kind > table.Percent) || r.holdsText() && h.unit != "" || h.bare {
		rank++
	}
	return r, rank, ok && h.suits(r)
}

// named returns the roles that a row would name, were it the header.
func (x *roleIndex) named(row table.Row) (has [numRoles]bool, n int) {
	mark := func(r role, _ int, ok bool) {
		if ok && !has[r] {
			has[r] = true
			n++
		}
	}
	for _, cell := range row.Cells {
		mark(playedRole(cell))
		for name, header := range x.mapped {
			if header != "" && table.Key(header) == table.Key(cell) {
				mark(playedRole(name))
			}
		}
	}
	for name := range x.set {
		if n > 0 {
			mark(playedRole(name))
		}
	}
	return has, n
}

// roleColumns has the column of each role, or absent.
type roleColumns [numRoles]int

// assign gives the wanted roles their columns: those that are mapped, then those
// with a role's own name, then those with another, unless a factor has it. It
// also returns the other columns that could be the maturity or the obligor.
func (x *roleIndex) assign(t *source, factors table.Names, wanted func(role) bool) (cols roleColumns, alternatives [numRoles][]int, err error) {
	var mapped [numRoles]bool
	for r := range cols {
		cols[r] = absent
	}
	headers := table.IndexNames(t.Header.Cells)
	for _, name := range slices.Sorted(maps.Keys(x.mapped)) {
		header := x.mapped[name]
		r, _, known := playedRole(name)
		col, found := headers.Find(header)
		switch {
		case !known || !wanted(r) || mapped[r]:
			var names []string
			for r := range numRoles {
				if wanted(r) {
					names = append(names, r.String())
				}
			}
			return cols, alternatives, fmt.Errorf("%s: Columns (-map) has the key %q, want each of these once at most: %s", t.Name, name, strings.Join(names, ", "))
		case header == "":
			col = absent
		case !found:
			return cols, alternatives, t.RowErrorf(t.Header, "Columns (-map) has %q for %s, but no one column is named so: want one of %.400s", header, r, text.QuoteSome(t.Header.Cells))
		case slices.Contains(t.Header.Cells[:col], t.Header.Cells[col]):
			return cols, alternatives, t.Errorf(t.Header, col, "an earlier column has this name too: remove or rename one of them")
		}
		cols[r], mapped[r] = col, true
	}
	var candidates [numRoles][]candidate
	for col, header := range t.Header.Cells {
		r, rank, ok := playedRole(header)
		if _, isFactor := factors.Find(header); ok && wanted(r) && !mapped[r] && !slices.Contains(cols[:], col) && (rank == 0 || !isFactor) {
			candidates[r] = append(candidates[r], candidate{col, rank, slices.Contains(looseNames, headingOf(header).name)})
		}
	}
	for r := range numRoles {
		list := candidates[r]
		if list == nil {
			continue
		}
		// Undrawn amounts are added to what is drawn, and not to a notional beside it.
		if drawn := slices.IndexFunc(list, func(c candidate) bool { return c.loose }); r == eadRole && drawn >= 0 && !x.unneeded(undrawnRole, &candidates) {
			list = list[drawn : drawn+1]
		}
		slices.SortStableFunc(list, func(a, b candidate) int { return a.rank - b.rank })
		first := list[0]
		cols[r] = first.col
		// An obligor's number and name say the same; two amounts do not.
		switch {
		case len(list) == 1 || x.unneeded(r, &candidates):
		case list[1].rank == first.rank && r != maturityRole && squeeze(t.Header.Cell(first.col)) == squeeze(t.Header.Cell(list[1].col)):
			return cols, alternatives, t.Repeated(list[1].col, first.col, r.String())
		case r == maturityRole || r == obligorRole:
			for _, c := range list[1:] {
				alternatives[r] = append(alternatives[r], c.col)
			}
		case list[1].rank == first.rank || first.rank > 0 && (first.loose || !list[1].loose) && r != idRole:
			return cols, alternatives, t.RowErrorf(t.Header, "both %q and %q could be %s: %s", t.Header.Cell(first.col), t.Header.Cell(list[1].col), r,
				t.advice("choose with Columns (-map "+r.String()+"=HEADER)", "rename the one that is not"))
		}
	}
	return cols, alternatives, nil
}

type candidate struct {
	col, rank int
	loose     bool
}

// unneeded reports whether a role would only serve to derive a column that is there.
func (x *roleIndex) unneeded(r role, candidates *[numRoles][]candidate) bool {
	ownEAD := slices.ContainsFunc(candidates[eadRole], func(c candidate) bool { return c.rank <= 1 })
	return r == recoveryRole && candidates[lgdRole] != nil || (r == undrawnRole || r == limitRole || r == ccfRole) && (ownEAD || candidates[ccfRole] == nil && x.mapped[ccfRole.String()] == "")
}

// column says how to read the numbers of a role.
func (x *roleIndex) column(t *source, r role, col int) table.Column {
	h := x.heading(r, t.Header.Cell(col))
	c := table.Column{Index: col, AllowEmpty: !tapeColumns[r].required}
	switch {
	case r.holds(fraction):
		c.Kind, _ = h.kind()
	case r == maturityRole && h.inYear() < perYear["days"]: // which may have a thousands mark
		c.Kind = table.Fraction
	}
	return c
}

// unknownUnit returns an error if a column would play r but for its unit.
func (x *roleIndex) unknownUnit(t *source, r role) error {
	for col, header := range t.Header.Cells {
		if named, _, ok := namedRole(header); ok && named == r && !headingOf(header).suits(r) {
			return t.Errorf(t.Header, col, "no column is named %s but this one, whose unit is not understood: %s", r,
				t.advice("give its unit, as with "+mapping(r.withUnit(), header), "want none, %, ‰ or bp in its name"))
		}
	}
	return nil
}

// missing returns the error for a portfolio that lacks a role.
func (x *roleIndex) missing(t *source, r role, want string) error {
	if err := cmp.Or(t.wrongKind(), x.unknownUnit(t, r)); err != nil {
		return err
	}
	constant := ""
	if r == lgdRole || r == pdRole {
		constant = fmt.Sprintf(", give all rows one value with Set (-set %s=VALUE)", r)
	}
	return t.RowErrorf(t.Header, "no column is named %s; want a header with %s, but found %.400s. Name the column with Columns (-map %[1]s=HEADER)%[4]s or, "+
		"if the cells are not split at commas, semicolons, tabs or bars, set Separator (-separator)", r, want, text.QuoteSome(t.Header.Cells), constant)
}

// RoleOf returns the name of the role that a header can play, or "".
func RoleOf(header string) string {
	if r, _, ok := playedRole(header); ok {
		return r.String()
	}
	return ""
}
