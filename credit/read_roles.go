package credit

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/tailrisk-go/tailrisk/internal/table"
)

// absent is the index of a column that the file lacks. Its cells are empty.
const absent = -1

// A role is what a column means.
type role int

const (
	idRole role = iota
	sectorRole
	obligorRole
	assetClassRole
	ratingRole
	eadRole // from here on they hold numbers
	countRole
	maturityRole
	pdRole // from here on, fractions
	lgdRole
	rhoRole
	lgdSDRole
	lgdRhoRole
	numRoles
)

// roleNames has the name of each role, and then its usual other names, which
// are compared by their letters and digits alone.
var roleNames = [numRoles][]string{
	idRole:     {"id", "exposureid", "facilityid", "loanid", "loannumber", "loanno", "loanref", "contractid", "dealid"},
	sectorRole: {"sector", "industry", "industrysector", "sectorname", "sectorcode", "factor", "branche", "sektor", "secteur"},
	obligorRole: {"obligor", "obligorid", "borrowerid", "counterpartyid", "customerid", "clientid", "issuerid",
		"obligorname", "borrower", "borrowername", "counterparty", "counterpartyname", "customer", "customername", "client", "issuer"},
	assetClassRole: {"asset_class", "baselassetclass", "baselclass", "exposureclass"},
	ratingRole:     {"rating", "grade", "creditrating", "internalrating", "ratinggrade", "riskrating", "riskgrade", "ratingclass"},
	eadRole:        {"ead", "exposureatdefault", "exposure", "exposureamount", "eadamount", "balance", "outstanding", "outstandingbalance", "amount", "loanamount", "notional", "principal"},
	countRole:      {"count", "loancount", "numberofloans", "noofloans", "numloans", "nloans", "poolsize"},
	maturityRole:   {"maturity", "effectivematurity", "remainingmaturity", "residualmaturity", "maturityyears", "yearstomaturity"},
	pdRole:         {"pd", "probabilityofdefault", "defaultprobability", "probdefault", "defaultprob", "defaultrate", "pd1y", "1ypd", "oneyearpd", "pd12m"},
	lgdRole:        {"lgd", "lossgivendefault", "lossseverity", "severity", "lgdmean", "meanlgd", "expectedlgd", "elgd"},
	rhoRole:        {"rho", "assetcorrelation", "assetcorr", "correlation", "rsquared", "rsq", "r2", "ρ"},
	lgdSDRole: {"lgd_sd", "lgdstd", "lgdstdev", "lgdstddev", "lgddev", "lgddeviation", "lgdstddeviation", "lgdstandarddeviation", "lgdsigma", "lgdσ",
		"lgdvol", "lgdvolatility", "sdlgd", "stdlgd", "stddevlgd", "sigmalgd", "sdoflgd", "stddevoflgd", "standarddeviationoflgd", "volatilityoflgd"},
	lgdRhoRole: {"lgd_rho", "rholgd", "lgdcorrelation", "lgdcorr", "recoverycorrelation"},
}

func (r role) String() string { return roleNames[r][0] }

// A heading is a header taken apart.
type heading struct {
	name string // its letters and digits, in lower case
	unit string // "%" for percent, however it is written
}

func squeeze(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, s)
}

func headingOf(header string) heading {
	name, unit := header, ""
	if i := strings.IndexAny(header, "([%"); i >= 0 {
		name, unit = header[:i], header[i:]
	}
	h := heading{squeeze(name), squeeze(unit)}
	if strings.Contains(unit, "%") && (h.unit == "" || h.unit == "in") || h.unit == "percent" || h.unit == "pct" {
		h.unit = "%"
	}
	for _, suffix := range []string{"inpercent", "percent", "pct"} {
		if name, ok := strings.CutSuffix(h.name, suffix); ok && h.unit == "" {
			h = heading{name, "%"}
		}
	}
	if strings.Contains(unit, "%") && h.unit != "%" {
		h.unit += "%"
	}
	return h
}

// suits reports whether a column in the unit of h can play r.
func (h heading) suits(r role) bool {
	switch {
	case r == eadRole: // results are in its unit, whichever it is
		return !strings.Contains(h.unit, "%")
	case r == maturityRole:
		return slices.Contains([]string{"", "y", "yrs", "years", "inyears"}, h.unit)
	}
	return h.unit == "" || h.unit == "%" && r >= pdRole
}

// A roleIndex finds the role that a header names.
type roleIndex struct {
	byName map[string][2]int // the role, and the place among its names
	mapped map[string]string // ReadSettings.Columns
}

func indexRoles(mapped map[string]string) roleIndex {
	x := roleIndex{make(map[string][2]int, 160), mapped}
	for r, names := range roleNames {
		for rank, name := range names {
			x.byName[strings.ReplaceAll(name, "_", "")] = [2]int{r, rank}
		}
	}
	return x
}

// find returns the role of a header. Its rank is 0 for the role's own name.
func (x roleIndex) find(header string) (r role, rank int, ok bool) {
	if header == "" || len(header) > 80 || !strings.ContainsFunc(header, unicode.IsLetter) {
		return 0, 0, false
	}
	h := headingOf(header)
	found, ok := x.byName[h.name]
	return role(found[0]), found[1], ok && h.suits(role(found[0]))
}

// named returns the roles that a row would name, were it the header.
func (x roleIndex) named(row table.Row) (has [numRoles]bool, n int) {
	mark := func(r role, _ int, ok bool) {
		if ok && !has[r] {
			has[r] = true
			n++
		}
	}
	for _, cell := range row.Cells {
		mark(x.find(cell))
		for name, header := range x.mapped {
			if header != "" && table.Key(header) == table.Key(cell) {
				mark(x.find(name))
			}
		}
	}
	return has, n
}

// roleColumns has the column of each role, or absent.
type roleColumns [numRoles]int

// assign gives the wanted roles their columns: those that are mapped, then those
// with a role's own name, then those with another, unless a factor has it.
func (x roleIndex) assign(t *table.Table, factors nameIndex, wanted func(role) bool) (cols roleColumns, err error) {
	var mapped [numRoles]bool
	for r := range cols {
		cols[r] = absent
	}
	headers := indexNames(t.Header.Cells)
	for _, name := range slices.Sorted(maps.Keys(x.mapped)) {
		header := x.mapped[name]
		r, _, known := x.find(name)
		col, found := headers.find(header)
		switch {
		case !known || !wanted(r) || mapped[r]:
			var names []string
			for r := range numRoles {
				if wanted(r) {
					names = append(names, r.String())
				}
			}
			return cols, fmt.Errorf("%s: Columns (-map) has the key %q, want each of these once at most: %s", t.Name, name, strings.Join(names, ", "))
		case header == "":
			col = absent
		case !found:
			return cols, t.RowErrorf(t.Header, "Columns (-map) has %q for %s, but no one column is named so: want one of %.400s", header, r, quoteSome(t.Header.Cells))
		case slices.Contains(t.Header.Cells[:col], t.Header.Cells[col]):
			return cols, t.Errorf(t.Header, col, "an earlier column has this name too: remove or rename one of them")
		case r >= pdRole && strings.HasPrefix(headingOf(header).unit, "bp"):
			return cols, t.Errorf(t.Header, col, "basis points are not read: give fractions or percentages")
		}
		cols[r], mapped[r] = col, true
	}
	type candidate struct{ col, rank int }
	var candidates [numRoles][]candidate
	for col, header := range t.Header.Cells {
		r, rank, ok := x.find(header)
		if _, isFactor := factors.find(header); ok && wanted(r) && !mapped[r] && !slices.Contains(cols[:], col) && (rank == 0 || !isFactor) {
			candidates[r] = append(candidates[r], candidate{col, rank})
		}
	}
	for r := range numRoles {
		list := candidates[r]
		if list == nil {
			continue
		}
		slices.SortStableFunc(list, func(a, b candidate) int { return a.rank - b.rank })
		first := list[0]
		cols[r] = first.col
		// An obligor's number and name say the same; two amounts do not.
		switch {
		case len(list) == 1:
		case list[1].rank == first.rank:
			return cols, t.Errorf(t.Header, list[1].col, "column %d is %q too: remove or rename one of them", first.col+1, r)
		case first.rank > 0 && r != idRole && r != obligorRole:
			return cols, t.RowErrorf(t.Header, "both %q and %q could be %s: choose with Columns (-map %[3]s=HEADER)", t.Header.Cell(first.col), t.Header.Cell(list[1].col), r)
		}
	}
	return cols, nil
}

// column says how to read the numbers of a role.
func (cols *roleColumns) column(t *table.Table, r role) table.Column {
	c := table.Column{Index: cols[r], AllowEmpty: r != eadRole && r != pdRole && r != lgdRole && r != rhoRole}
	switch {
	case r >= pdRole && strings.HasSuffix(headingOf(t.Header.Cell(c.Index)).unit, "%"):
		c.Kind = table.Percent
	case r >= maturityRole:
		c.Kind = table.Fraction
	}
	return c
}

func missingColumn(t *table.Table, r role, want string) error {
	return t.RowErrorf(t.Header, "no column is named %s; want a header with %s, but found %.400s. Name the column with Columns (-map %[1]s=HEADER) or, "+
		"if the cells are not split at commas, semicolons, tabs or bars, set Separator (-separator)", r, want, quoteSome(t.Header.Cells))
}
