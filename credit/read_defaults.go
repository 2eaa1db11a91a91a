package credit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/internal/table"
	"golang.org/x/text/unicode/norm"
)

// stateDefaults records what was supplied or left out while the rows were read.
func (t *tape) stateDefaults() {
	n := t.tally
	if t.filters != nil {
		t.assume("Only the rows in which %s are read: %d of %d.", t.selection(), n.rows, n.rows+n.skipped)
	}
	if n.emptyLoadings > 0 {
		t.assume("Empty loadings, of which there are %d, are 0.", n.emptyLoadings)
	}
	for r := pdRole; r < numRoles; r++ {
		if t.columns[r].Kind == table.Percent {
			t.statePercent(t.col[r])
		}
	}
	if !t.has(idRole) {
		t.assume("There is no id column, so the exposures are numbered from 1.")
	}
	if slices.ContainsFunc(t.p.Exposures, func(e Exposure) bool { return e.Count > 1 }) {
		t.assume("In a pool, ead is that of each loan, and not of the whole.")
	}
	if r := t.s.Ratings; r != nil {
		from := cmp.Or(r.File.Name, "the table of ratings")
		if r.File.SHA256 != "" {
			from += " (SHA-256 " + r.File.SHA256 + ")"
		}
		t.assume("Rows with no pd, %d of %d, take that of their rating in %s.", n.rated, n.rows, from)
		if n.rated == 0 {
			t.doubt("every row has a pd, so the ratings are not used; to use them, set the column aside with Columns (-map pd=)")
		}
	}
	if t.s.LGDStdDev > 0 {
		t.assume("Rows with no lgd_sd and an lgd between 0 and 1, %d of %d, take an lgd_sd of %v.", n.deviations, n.rows, t.s.LGDStdDev)
	}
	if n.ties > 0 {
		t.assume("Rows with a random LGD and no lgd_rho, %d of %d, take an lgd_rho of %v.", n.ties, n.rows, t.s.LGDRho)
	}
	if (t.s.LGDRho > 0 || t.has(lgdRhoRole)) && !slices.ContainsFunc(t.p.Exposures, func(e Exposure) bool { return e.LGDStdDev > 0 }) {
		t.doubt("lgd_rho has no effect, as every LGD is fixed; give an lgd_sd column, or LGDStdDev (-lgd-sd)")
	}
	if t.has(obligorRole) {
		t.doubtNamesakes()
	}
	var unknown []string
	for cell, class := range t.classes {
		if class == "" {
			unknown = append(unknown, cell)
		}
	}
	if slices.Sort(unknown); unknown != nil {
		t.doubt("the Basel capital takes the asset classes %.400s for corporate; it knows %s", quoteSome(unknown), assetClassNames)
	}
}

// doubtNamesakes warns of one obligor in two spellings, which would pass for two
// and understate the risk.
func (t *tape) doubtNamesakes() {
	exposures := t.p.Exposures
	loose := firstSeen{n: len(exposures), name: func(i int) string {
		return strings.TrimRight(table.Key(norm.NFKC.String(exposures[i].Obligor)), ".")
	}}
	for i := range exposures {
		if a, b := exposures[loose.add(i)].Obligor, exposures[i].Obligor; a != b {
			t.doubt("the obligors %+.60q and %+.60q are read as two; if they are one, spell them alike", a, b)
			return
		}
	}
}

// statePercent doubts a column of fractions whose name says percent.
func (t *tape) statePercent(col int) {
	name := t.Header.Cell(col)
	t.assume("The column %q is in percent, as its name says.", name)
	for row := range t.picked {
		if v, _ := table.Number(row.Cell(col), table.Fraction); v > 1 || row.ShowsPercent(col) {
			return
		}
	}
	t.doubt("no value of the column %q is above 1%%; if these are fractions, take the %% out of its name", name)
}

// supplyRho sets the Basel correlations if the file has none of its own.
func (t *tape) supplyRho() {
	if t.has(rhoRole) || t.loadings != nil {
		return
	}
	counts := map[string]int{}
	var used []string
	unclassed := false
	for i := range t.p.Exposures {
		e := &t.p.Exposures[i]
		class, _ := assetClassOf(e.AssetClass)
		if counts[class.name]++; counts[class.name] == 1 {
			used = append(used, class.name)
		}
		e.Rho, unclassed = class.rho(e.PD), unclassed || e.AssetClass == ""
	}
	if t.has(assetClassRole) {
		for k, name := range used {
			used[k] = fmt.Sprintf("%d %s", counts[name], name)
		}
		t.assume("There is no rho column, so the Basel IRB formulas give rho by asset class: %s.", strings.Join(used, ", "))
		if unclassed {
			t.assume("Exposures with no asset class are corporate.")
		}
	} else {
		t.assume("There is no rho column, so the Basel IRB formula for corporates gives rho.")
	}
	if t.has(obligorRole) {
		t.shareRho()
	}
}

// shareRho gives all rows of an obligor the highest of their correlations. That
// is the prudent choice, and does not depend on the order of the rows.
func (t *tape) shareRho() {
	exposures := t.p.Exposures
	obligors := firstSeen{n: len(exposures), name: func(i int) string { return exposures[i].Obligor }}
	differ := map[int]bool{}
	for i := range exposures {
		if first := obligors.add(i); exposures[first].Rho != exposures[i].Rho {
			exposures[first].Rho, differ[first] = max(exposures[first].Rho, exposures[i].Rho), true
		}
	}
	for i := range exposures {
		exposures[i].Rho = exposures[obligors.add(i)].Rho
	}
	if len(differ) > 0 {
		t.assume("Obligors whose rows differ in their Basel rho, of which there are %d, take the highest for all of their rows.", len(differ))
	}
}
