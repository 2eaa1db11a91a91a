package tape

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/table"
)

// This file finds totals that are not labelled as such. Round amounts add up by
// chance, above all in small books, so something else must speak for a total.

// A sum is an exposure whose amount is that of some others, its parts.
type sum struct {
	at    int
	parts []int
}

// summaryWords label a total without saying so.
var summaryWords = []string{"all", "overall", "portfolio", "book", "whole", "entire", "combined", "aggregate", "consolidated", "tot", "ttl", "σ", "∑", "insgesamt", "alle"}

// settleSums passes over the sums that can only be totals, and doubts those that may be.
func (t *tape) settleSums() {
	verdicts := t.findSums()
	t.oftenEmpty = t.emptyInLoans(verdicts)
	if len(t.oftenEmpty) > 0 {
		verdicts = t.findSums()
	}
	var rows table.RowList
	certain := !slices.Contains(t.s.Accept, totalsDoubt)
	for _, i := range slices.Sorted(maps.Keys(verdicts)) {
		rows.Add(int(t.rowOf[i]))
		certain = certain && verdicts[i]
	}
	switch {
	case rows.Count == 0:
	case certain:
		t.Assume("A row with no name, the sum of other rows' amounts and their mean PD is a total, and is passed over: %v. To read it as a loan, use Accept (-accept %s).", rows, totalsDoubt)
		t.tally.rows -= rows.Count
		t.drop(verdicts)
	default:
		t.Doubt(totalsDoubt, fmt.Sprintf("the amount in %v is that of other rows together", rows), "if it is a total, remove it or label it Total", "it is read as a loan")
	}
}

// findSums returns the exposures that may be totals, with true for those that must be.
func (t *tape) findSums() map[int]bool {
	order := make([]int, len(t.drawn))
	for i := range order {
		order[i] = i
	}
	found := t.sumsOfAll()
	for range 2 { // a total stands below its loans, or above them
		found = slices.Concat(found, t.sumsOfRuns(order, t.looksLikeTotal), t.covering(order))
		slices.Reverse(order)
	}
	verdicts := map[int]bool{}
	for _, s := range found {
		verdicts[s.at] = verdicts[s.at] || len(s.parts) > 2 && t.lacksName(s) && t.hasMeanRisk(s)
	}
	return verdicts
}

// emptyInLoans returns the places among namesOf that are empty in as many other rows as sums.
func (t *tape) emptyInLoans(sums map[int]bool) map[int]bool {
	if len(sums) == 0 {
		return nil
	}
	excess, often := map[int]int{}, map[int]bool{}
	for i := range t.p.Exposures {
		for k, cell := range t.namesOf(i) {
			if cell != "" && !table.Missing(cell) {
				continue
			}
			if _, isSum := sums[i]; isSum {
				excess[k]--
			} else {
				excess[k]++
			}
			often[k] = excess[k] >= 0
		}
	}
	return often
}

// sumsOfAll finds an amount that is the sum of all the others, or a first and a last that both are.
func (t *tape) sumsOfAll() (found []sum) {
	const rounding = 1e-3
	all, last := floats.Sum(t.drawn), len(t.drawn)-1
	for i, x := range t.drawn {
		twice := (i == 0 || i == last) && last > 3 && t.drawn[0] == t.drawn[last] && addsUp(x, all-2*x, last)
		if x <= 0 || last < 2 || !twice && !(math.Abs(all-2*x) < rounding*x) || len(found) > 1 {
			continue
		}
		s := sum{at: i}
		for k := range t.drawn {
			if k != i && !(twice && k == last-i) {
				s.parts = append(s.parts, k)
			}
		}
		exact := twice || addsUp(x, all-x, last)
		if t.hasSummaryName(s) || exact && (t.looksLikeTotal(s) || t.varied(s) >= 5 || t.varied(s) >= 3 && digitsOf(x) >= 4) {
			found = append(found, s)
		}
	}
	return found
}

// sumsOfRuns finds amounts that are the sum of those since the last one found, or of all
// before them, and that pass a test.
func (t *tape) sumsOfRuns(order []int, passes func(sum) bool) (found []sum) {
	var loans []int
	var run, all float64
	start, longest := 0, 0
	for _, i := range order {
		x, s := t.drawn[i], sum{at: i}
		if x > 0 && len(loans) > start && addsUp(x, run, len(loans)-start) {
			s.parts = loans[start:]
		} else if x > 0 && len(found) > 1 && addsUp(x, all, len(loans)) {
			s.parts = loans
		}
		if s.parts != nil && passes(s) {
			found = append(found, s)
			run, start = 0, len(loans)
			longest = max(longest, len(s.parts))
		} else {
			loans = append(loans, i)
			run += x
			all += x
		}
	}
	if longest < 2 { // two like loans are no total and its part
		return nil
	}
	return found
}

// covering finds several sums that leave no loan out, whatever their labels.
func (t *tape) covering(order []int) []sum {
	found := t.sumsOfRuns(order, func(s sum) bool { return len(s.parts) > 1 })
	if len(found) > 1 && found[len(found)-1].at == order[len(order)-1] && slices.ContainsFunc(found, func(s sum) bool { return t.varied(s) >= 3 }) {
		return found
	}
	return nil
}

func (t *tape) looksLikeTotal(s sum) bool {
	return t.lacksName(s) || t.hasSummaryName(s) || t.hasMeanRisk(s) || t.varied(s) >= 3 && digitsOf(t.drawn[s.at]) >= 5
}

// varied counts the different amounts of the parts, as far as it matters.
func (t *tape) varied(s sum) int {
	var amounts []float64
	for _, k := range s.parts {
		if len(amounts) < 5 && t.drawn[k] != 0 && !slices.Contains(amounts, t.drawn[k]) {
			amounts = append(amounts, t.drawn[k])
		}
	}
	return len(amounts)
}

func digitsOf(x float64) int {
	return len(strings.Trim(strings.Replace(strconv.FormatFloat(x, 'f', -1, 64), ".", "", 1), "0"))
}

// namesOf returns the cells of an exposure that can name it or its group.
func (t *tape) namesOf(i int) []string {
	e := &t.p.Exposures[i]
	return append([]string{e.ID, e.Sector}, e.Labels...)
}

// lacksName reports whether a sum has an empty cell where each of its parts has a name. A
// pool, or a row with an id that is more than its number, need have no other name.
func (t *tape) lacksName(s sum) bool {
	if e := &t.p.Exposures[s.at]; t.has(idRole) && (len(s.parts) < 3 || !isFraction(e.ID)) || e.Count > 1 && e.Count != len(s.parts) {
		return false
	}
	for k, cell := range t.namesOf(s.at) {
		unnamed := func(part int) bool { return t.namesOf(part)[k] == "" }
		if (cell == "" || table.Missing(cell)) && !t.oftenEmpty[k] && !slices.ContainsFunc(s.parts, unnamed) {
			return true
		}
	}
	return false
}

func isSummary(name string) bool {
	words := strings.Fields(name)
	return slices.ContainsFunc(words, func(word string) bool { return isAmong(word, summaryWords) || isAmong(word, totalWords) }) && !isAmong(words[len(words)-1], legalForms)
}

// hasSummaryName reports whether a sum is called all or the like, as its parts are not; or has
// the name of their group where they have names of their own.
func (t *tape) hasSummaryName(s sum) bool {
	first := t.namesOf(s.parts[0])
	for k, cell := range t.namesOf(s.at) {
		if isSummary(cell) && !slices.ContainsFunc(s.parts, func(part int) bool { return isSummary(t.namesOf(part)[k]) }) {
			return true
		}
		outside := func(part int) bool { return !isAmong(cell, t.namesOf(part)) }
		if len(s.parts) > 1 && !strings.EqualFold(cell, first[k]) && strings.ContainsFunc(cell, unicode.IsLetter) && !slices.ContainsFunc(s.parts, outside) {
			return true
		}
	}
	return false
}

// hasMeanRisk reports whether a sum's PD is none of its parts', but their mean, weighted
// or not, or their sum; and its LGD is within theirs, or their sum too.
func (t *tape) hasMeanRisk(s sum) bool {
	e := &t.p.Exposures[s.at]
	var weighted, amount, pds, lgds float64
	least, most := math.Inf(1), math.Inf(-1)
	for _, k := range s.parts {
		part := &t.p.Exposures[k]
		if part.PD == e.PD {
			return false
		}
		weighted += t.drawn[k] * part.PD
		amount += t.drawn[k]
		pds += part.PD
		lgds += part.LGD
		least, most = min(least, part.LGD), max(most, part.LGD)
	}
	const rounding = 0.04 // to two digits
	near := func(a, b float64) bool { return math.Abs(a-b) <= rounding*b }
	if near(e.PD, pds) && near(e.LGD, lgds) {
		return true
	}
	// A round PD is often the middle of a few others by chance, unless the LGD is new too.
	round := digitsOf(e.PD) == 1 && (e.LGD == least || e.LGD == most)
	return least <= e.LGD && e.LGD <= most && !round && (near(e.PD, weighted/amount) || near(e.PD, pds/float64(len(s.parts))))
}

// drop takes exposures out, with all that is kept beside them.
func (t *tape) drop(gone map[int]bool) {
	t.p.Exposures = without(t.p.Exposures, gone)
	t.rowOf = without(t.rowOf, gone)
	t.drawn = without(t.drawn, gone)
	t.commitments = without(t.commitments, gone)
}

func without[T any](items []T, gone map[int]bool) []T {
	kept := items[:0]
	for i, item := range items {
		if !gone[i] {
			kept = append(kept, item)
		}
	}
	return kept
}
