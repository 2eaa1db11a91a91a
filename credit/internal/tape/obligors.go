package tape

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tailrisk-go/tailrisk/credit/internal/check"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

const roundedAdvice = "a spreadsheet has rounded this number, so different ones have become the same: export the column again as text, from the source"

// party returns the name that joins a row to others, or "" if it has none.
func (t *tape) party(row *table.Row, r role) (string, error) {
	col := t.col[r]
	name := row.Cell(col)
	switch {
	case row.Rounded(col):
		return "", t.Errorf(*row, col, "%.60q is no longer an obligor's id: %s", name, roundedAdvice)
	case table.Missing(name):
		t.tally.unnamed[r].Add(row.Number)
		t.tally.firstMark[r] = cmp.Or(t.tally.firstMark[r], name)
		return "", nil
	case name == "0" && r == obligorRole:
		t.tally.zeros.Add(row.Number)
	case strings.Contains(name, "\u00a0") || strings.Contains(name, "  "): // which nobody can see
		name = strings.Join(strings.Fields(name), " ")
	}
	return name, nil
}

// stateObligors says which rows joined no others, and doubts those that did so
// by accident or failed to.
func (t *tape) stateObligors() {
	for r, rows := range t.tally.unnamed {
		if rows.Count > 0 {
			t.Assume("A mark of a missing value under %q, such as %q, joins no rows: each is an obligor of its own, in %v.", t.Header.Cell(t.col[r]), t.tally.firstMark[r], rows)
		}
	}
	if !t.has(obligorRole) {
		t.refuseRepeatedNames()
		return
	}
	exposures := t.p.Exposures
	numbered := func(e exposure) bool { return e.Obligor == "1" } // from 0, then
	if zeros := t.tally.zeros; zeros.Count > 1 && !slices.ContainsFunc(exposures, numbered) {
		t.Doubt(obligorsDoubt, fmt.Sprintf(`%v have the obligor "0", which is also what a lookup gives for an empty cell`, zeros), "if they have none, empty those cells", "they are one obligor")
	}
	t.doubtSpellings()
	for _, col := range t.alternatives[obligorRole] {
		t.refuseOtherParty(col)
	}
}

var punctuation = strings.NewReplacer(".", "", ",", " ", "’", "'")

// LooseName returns an obligor's name without what two spellings of it may differ in.
func LooseName(obligor string) string {
	name := norm.NFKC.String(obligor)
	if strings.ContainsAny(name, ".,’") && !strings.ContainsAny(name, "0123456789") { // 1.12 is not 11.2
		name = punctuation.Replace(name)
	}
	return strings.TrimRight(table.Key(name), ".")
}

// doubtSpellings doubts one obligor in two spellings, which would pass for two and understate the risk.
func (t *tape) doubtSpellings() {
	exposures := t.p.Exposures
	loose := check.FirstSeen{N: len(exposures), Name: func(i int) string { return LooseName(exposures[i].Obligor) }}
	var rows table.RowList
	var example string
	for i := range exposures {
		if k := loose.Add(i); exposures[k].Obligor != exposures[i].Obligor {
			rows.Add(int(t.rowOf[i]))
			if example == "" {
				example = fmt.Sprintf("%.60q is to the %.60q of row %d", exposures[i].Obligor, exposures[k].Obligor, t.rowOf[k])
			}
		}
	}
	if rows.Count > 0 {
		t.Doubt(obligorsDoubt, fmt.Sprintf("the obligor in %v is close to another, as %s", rows, example), "if they are one, spell them alike", "they are read as two")
	}
}

func partyOf(header string) int {
	return slices.IndexFunc(parties, func(party string) bool { return strings.Contains(squeeze(header), party) })
}

// refuseOtherParty refuses to choose between two parties, such as the issuer and
// the counterparty, that join different rows.
func (t *tape) refuseOtherParty(col int) {
	chosen, k := t.Header.Cell(t.col[obligorRole]), slices.Index(t.labels, col)
	if k < 0 || partyOf(chosen) == 0 || partyOf(chosen) == partyOf(t.Header.Cell(col)) {
		return
	}
	exposures := t.p.Exposures
	one := check.FirstSeen{N: len(exposures), Name: func(i int) string { return exposures[i].Obligor }}
	other := check.FirstSeen{N: len(exposures), Name: func(i int) string { return exposures[i].Labels[k] }}
	for i := range exposures {
		if one.Add(i) != other.Add(i) {
			t.Refuse(t.Errorf(t.rowAt(i), col, "both this column and %q could be the obligor, and they join different rows: choose with Columns (-map obligor=HEADER)", chosen))
			return
		}
	}
}

// namesOfFirms match the headers that can be those of an obligor, or of the lender or a segment.
var namesOfFirms = regexp.MustCompile(`^((legal|full|short)?name|lei|ticker|(company|firm|(legal)?entity|(ultimate)?parent|(obligor|borrower|counterparty|customer|client|issuer)group)(name|id|no|number|code)?|group(name|id)|` +
	`(\w*(obligor|borrower|counterparty|customer|client|issuer|debtor|accountholder|businesspartner)|cust|party|partner|cif|bp|cp|ctpy)(name|nm|id|no|nr|nbr|num|number|code|cd|key|ref)?)$`)

// refuseRepeatedNames refuses a label that may name the obligor, if it would join rows.
// One that is the same in every row of a larger book names the lender.
func (t *tape) refuseRepeatedNames() {
	exposures := t.p.Exposures
	for k, col := range t.labels {
		if !t.lacks(obligorRole) || !namesOfFirms.MatchString(headingOf(t.Header.Cell(col)).name) {
			continue
		}
		names := check.FirstSeen{N: len(exposures), Name: func(i int) string { return exposures[i].Labels[k] }}
		first, repeat, repeats := 0, 0, 0
		for i := range exposures {
			if exposures[i].Count > 1 || table.Missing(exposures[i].Labels[k]) {
				continue
			}
			if j := names.Add(i); j != i {
				repeats++
				if repeats == 1 {
					first, repeat = j, i
				}
			}
		}
		const fewRows = 10
		if repeats > 0 && (repeats < len(exposures)-1 || len(exposures) <= fewRows) {
			t.Refuse(t.Errorf(t.rowAt(repeat), col, "row %d has %.60q too: if they are one obligor, say so with %s; if not, with Columns (-map obligor=)",
				t.rowOf[first], exposures[repeat].Labels[k], mapping("obligor", t.Header.Cell(col))))
			return
		}
	}
}
