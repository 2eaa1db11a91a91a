package tape

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/credit/internal/table"
)

// doubtSums warns of loans that are the sum of three or more others, whatever
// their labels. Small whole amounts do that by chance, so more must speak for it.
func (t *tape) doubtSums() {
	amounts, n := t.drawn, len(t.drawn)
	found := sumsOfAll(amounts)
	found = append(found, sumsOfRuns(amounts)...)
	reversed := slices.Clone(amounts)
	slices.Reverse(reversed)
	for _, i := range sumsOfRuns(reversed) { // which stand above their loans
		found = append(found, n-1-i)
	}
	slices.Sort(found)
	var rows table.RowList
	for _, i := range found {
		rows.Add(int(t.rowOf[i]))
	}
	if rows.Count > 0 {
		t.doubt("the amount in %v is that of other rows together, and is read as a loan; if it is a total, remove it or label it Total", rows)
	}
}

// sumsOfAll finds an amount that is about the sum of all the others, or a first
// and a last that both are.
func sumsOfAll(amounts []float64) (found []int) {
	const rounding = 1e-3
	all, positive := floats.Sum(amounts), floats.Count(func(x float64) bool { return x > 0 }, amounts)
	for i, x := range amounts {
		if positive > 3 && math.Abs(all-2*x) < rounding*x {
			found = append(found, i)
		}
	}
	if last := len(amounts) - 1; positive > 4 && amounts[0] == amounts[last] && math.Abs(all-3*amounts[0]) < rounding*amounts[0] {
		found = append(found, 0, last)
	}
	return found
}

// sumsOfRuns finds amounts that are the sum of those since the last one found.
// They count if every loan lies in such a run, or if one agrees to five digits.
func sumsOfRuns(amounts []float64) (found []int) {
	var run, closed float64
	length, longest, exact := 0, 0, false
	for i, x := range amounts {
		switch {
		case x > 0 && length >= 2 && addsUp(x, run, length):
			digits := len(strings.Trim(strings.Replace(strconv.FormatFloat(x, 'f', -1, 64), ".", "", 1), "0"))
			exact = exact || length >= 3 && digits >= 5 && math.Abs(x-run) < 1e-9*x
			found, run, closed, length, longest = append(found, i), 0, closed+run, 0, max(longest, length)
		case length == 0 && len(found) > 1 && addsUp(x, closed, i):
			found = append(found, i)
		default:
			run, length = run+x, length+1
		}
	}
	if exact || length == 0 && longest >= 3 && len(found) > 1 {
		return found
	}
	return nil
}
