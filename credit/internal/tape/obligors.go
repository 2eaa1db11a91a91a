package tape

import (
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/internal/table"
)

const roundedAdvice = "a spreadsheet has rounded this number, so different ones have become the same: export the column again as text, from the source"

// obligor returns the name that joins a row to others, or "" if it has none.
func (t *tape) obligor(row *table.Row) (string, error) {
	col := t.col[obligorRole]
	name := row.Cell(col)
	switch {
	case row.Rounded(col):
		return "", t.Errorf(*row, col, "%.60q is no longer an obligor's id: %s", name, roundedAdvice)
	case table.Missing(name):
		if t.tally.unnamed.Add(row.Number); t.tally.mark == "" {
			t.tally.mark = name
		}
		return "", nil
	case name == "0":
		t.tally.zeros.Add(row.Number)
	}
	return name, nil
}

// stateObligors says which rows joined no others, and doubts those that did so
// by accident or failed to.
func (t *tape) stateObligors() {
	if n := t.tally; n.unnamed.Count > 0 {
		t.assume("A mark of a missing value under %q, such as %q, joins no rows: each is an obligor of its own, in %v.", t.Header.Cell(t.col[obligorRole]), n.mark, n.unnamed)
	}
	if zeros := t.tally.zeros; zeros.Count > 1 {
		t.doubt("%v are read as the one obligor \"0\", which is also what a lookup gives for an empty cell; if they have none, empty those cells", zeros)
	}
	// One obligor in two spellings would pass for two, and understate the risk.
	exposures := t.p.Exposures
	loose := portfolio.FirstSeen{N: len(exposures), Name: func(i int) string {
		return strings.TrimRight(table.Key(norm.NFKC.String(exposures[i].Obligor)), ".")
	}}
	for i := range exposures {
		if a, b := exposures[loose.Add(i)].Obligor, exposures[i].Obligor; a != b {
			t.doubt("the obligors %+.60q and %+.60q are read as two; if they are one, spell them alike", a, b)
			return
		}
	}
}
