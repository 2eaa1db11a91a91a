package tape

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/basel"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// stateDefaults records what was supplied or left out while the rows were read.
func (t *tape) stateDefaults() {
	n := t.tally
	if t.filters != nil {
		t.Assume("Only the rows in which %s are read: %d of %d.", t.selection(), n.rows, n.rows+n.skipped)
	}
	if n.emptyLoadings > 0 {
		t.Assume("Empty loadings, of which there are %d, are 0.", n.emptyLoadings)
	}
	t.stateTotals()
	if n.marked.Count > 0 {
		t.Assume("A mark of a missing value, in %v, is read as an empty cell.", n.marked)
	}
	if n.matured.Count > 0 {
		t.Assume("The maturity has passed in %v. A loan there is overdue and still at risk, and protection has expired.", n.matured)
	}
	for r := range numRoles {
		supplied := r == lgdSDRole && t.s.LGDStdDev > 0 || r == lgdRhoRole && t.s.LGDRho > 0
		if value := tapeColumns[r].ifEmpty; value != "" && n.empty[r] > 0 && !supplied {
			t.Assume("Empty cells of %q, of which there are %d, are %s.", t.Header.Cell(t.col[r]), n.empty[r], value)
		}
	}
	t.stateUnits(t.roles, &t.col, t.picked)
	t.stateLabels()
	if !t.has(idRole) {
		t.Assume("There is no id column, so the exposures are numbered from 1.")
	}
	if r := t.s.Ratings; r != nil {
		from := cmp.Or(r.File.Name, "the table of ratings")
		if r.File.SHA256 != "" {
			from += " (SHA-256 " + r.File.SHA256 + ")"
		}
		t.Assume("Rows with no pd, %d of %d, take that of their rating in %s.", n.rated, n.rows, from)
		if n.rated == 0 {
			t.Assume("Every row keeps its own pd. To use those of the ratings, leave the column out with Columns (-map pd=).")
		}
		t.assumeAll(t.onScale.Assumptions("the PDs of " + cmp.Or(r.File.Name, "the table of ratings")))
	}
	if t.s.LGDStdDev > 0 {
		t.Assume("Rows with no lgd_sd and an lgd between 0 and 1, %d of %d, take an lgd_sd of %v.", n.lgdSDs, n.rows, t.s.LGDStdDev)
	}
	if n.lgdRhos > 0 {
		t.Assume("Rows with a random LGD and no lgd_rho, %d of %d, take an lgd_rho of %v.", n.lgdRhos, n.rows, t.s.LGDRho)
	}
	if (t.s.LGDRho > 0 || t.has(lgdRhoRole)) && !slices.ContainsFunc(t.p.Exposures, func(e exposure) bool { return e.LGDStdDev > 0 }) {
		t.warn("lgd_rho has no effect, as every LGD is fixed; give an lgd_sd column, or LGDStdDev (-lgd-sd)")
	}
	t.stateObligors()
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
		class, _ := basel.ClassOf(e.AssetClass)
		counts[class.Name]++
		if counts[class.Name] == 1 {
			used = append(used, class.Name)
		}
		unclassed = unclassed || e.AssetClass == ""
	}
	if t.has(assetClassRole) {
		for k, name := range used {
			used[k] = fmt.Sprintf("%d %s", counts[name], name)
		}
		t.Assume("There is no rho column, so the Basel IRB formulas give rho by asset class: %s.", strings.Join(used, ", "))
		if unclassed {
			t.Assume("Exposures with no asset class are corporate.")
		}
	} else {
		t.Assume("There is no rho column, so the Basel IRB formula for corporates gives rho.")
	}
	raised := map[string]bool{}
	for i, rho := range portfolio.BaselRhos(t.p.Exposures) {
		e := &t.p.Exposures[i]
		e.Rho = rho
		if e.Obligor != "" && rho != e.BaselRho(e.PD) {
			raised[e.Obligor] = true
		}
	}
	if len(raised) > 0 {
		t.Assume("Obligors whose rows differ in their Basel rho, of which there are %d, take the highest for all of their rows.", len(raised))
	}
}
