package tape

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/internal/table"
)

// ReadCurves is credit.ReadCurves.
func ReadCurves(r io.Reader, s ReadSettings) (*portfolio.Curves, error) {
	if err := s.onlyFor("ReadCurves"); err != nil {
		return nil, err
	}
	t, err := s.open(r, "curves", curvesHeaderScore, 3)
	if err != nil {
		return nil, err
	}
	c, err := readCurves(t)
	if err != nil {
		return nil, fmt.Errorf("credit: %w", err)
	}
	if err := c.Check(); err != nil {
		return nil, fmt.Errorf("credit: %s: %w", t.Name, err)
	}
	c.File, c.AsRead = portfolio.File{Name: s.Name, SHA256: t.SHA256}, c.Fingerprint()
	c.Assumptions, c.Warnings = t.record()
	return c, nil
}

// R puts an X before a name that is a number.
var tenorPattern = regexp.MustCompile(`(?i)^(?:years?|yr|y|x)?[ _]?(\d+(?:[.,]\d+)?)[ _-]?([a-z]*) ?(\(%\)|%)?$`)

// tenorOf returns the years that a header such as 2, 2Y, Year 2 or 6M names.
func tenorOf(header string) (years float64, ok bool) {
	if years, ok := table.Number(header, table.Amount); ok && years == math.Trunc(years) && !strings.Contains(header, "%") {
		return years, years >= 0
	}
	m := tenorPattern.FindStringSubmatch(header)
	if m == nil || perYear[strings.ToLower(m[2])] == 0 {
		return 0, false
	}
	years, err := strconv.ParseFloat(strings.Replace(m[1], ",", ".", 1), 64)
	return years / perYear[strings.ToLower(m[2])], err == nil
}

// curvesHeaderScore looks for rising years, of which the last is whole, above some numbers.
func curvesHeaderScore(row, below table.Row) int {
	var years []float64
	for _, cell := range row.Cells {
		if t, ok := tenorOf(cell); ok {
			years = append(years, t)
		}
	}
	switch n := len(years); {
	case n == 0 || !slices.ContainsFunc(below.Cells, isFraction):
		return 0
	case n < len(row.Cells)/2 || n == 1 && len(row.Cells) < len(below.Cells):
		return 1
	case slices.Max(years) != float64(int(slices.Max(years))):
		return 2
	}
	return 3
}

func readCurves(t *source) (*portfolio.Curves, error) {
	rows, err := t.Collect(portfolio.MaxCurves)
	if err != nil {
		return nil, err
	}
	key, cols, err := curveColumns(t, rows)
	if err != nil {
		return nil, err
	}
	c := new(portfolio.Curves)
	var columns []table.Column
	for _, col := range cols {
		years, _ := tenorOf(t.Header.Cell(col))
		c.Years, columns = append(c.Years, years), append(columns, table.Column{Index: col, Kind: table.Fraction})
	}
	rows = slices.DeleteFunc(rows, func(row table.Row) bool {
		note := !slices.ContainsFunc(cols, func(col int) bool { return row.Cell(col) != "" })
		if note = note || isDefault(row.Cell(key)) || isSum(row.Cell(key)); note {
			t.assume("Row %d of %s is no rating's curve, and is passed over.", row.Number, t.Name)
		}
		return note
	})
	numbers, inPercent, gaps := t.Numbers(t.Rows, columns), false, 0
	for _, row := range rows {
		for _, column := range columns {
			rate, _ := numbers.Peek(&row, column)
			inPercent = inPercent || rate > 1 && !row.ShowsUnit(column.Index) || strings.Contains(t.Header.Cell(column.Index), "%")
		}
	}
	for k := 0; k < len(columns) && inPercent; k++ {
		columns[k].Kind = table.Percent
	}
	for _, row := range rows {
		if name := row.Cell(key); name == "" || slices.Contains(c.Ratings, name) {
			return nil, t.Errorf(row, key, "the cell is %.60q, want a rating that no other row has", name)
		}
		var years, rates []float64
		for k, column := range columns {
			if row.Cell(column.Index) == "" && !row.Unknown(column.Index) {
				gaps++
				continue
			}
			rate, err := numbers.At(&row, column)
			if err != nil {
				return nil, err
			}
			if rate > 2 {
				return nil, t.Errorf(row, column.Index, "%.60q is over 200%%, want a rate such as 0.041 or 4.1%%, and not basis points", row.Cell(column.Index))
			}
			years, rates = append(years, c.Years[k]), append(rates, rate)
		}
		var curve []float64
		for _, at := range c.Years {
			curve = append(curve, portfolio.RateAt(years, rates, at))
		}
		c.Ratings, c.Rates = append(c.Ratings, row.Cell(key)), append(c.Rates, curve)
	}
	if all := slices.Sorted(slices.Values(slices.Concat(c.Rates...))); inPercent && all[len(all)*3/4] < 0.003 {
		t.doubt("the rates are read as percentages, as one is above 1, but most are then under 0.3%%; if they are fractions, correct that one")
	} else if inPercent {
		t.assume("The rates of %s are percentages.", t.Name)
	} else if c.Rates != nil && slices.Min(c.Rates[0]) > 0.25 {
		t.doubt("the rates of %q are read as fractions, all above 25%%; if they are percentages, write them with %%, and if discount factors, give zero rates", c.Ratings[0])
	}
	if gaps > 0 {
		t.assume("Empty cells of %s, of which there are %d, lie on the line between their neighbours, or level with the last.", t.Name, gaps)
	}
	return c, nil
}

// curveColumns returns the column of the ratings, and those of the rates by rising years.
func curveColumns(t *source, rows []table.Row) (key int, cols []int, err error) {
	yearsOf := func(col int) float64 {
		years, _ := tenorOf(t.Header.Cell(col))
		return years
	}
	var others []int
	for col, header := range t.Header.Cells {
		_, isTenor := tenorOf(header)
		switch {
		case isTenor && slices.ContainsFunc(cols, func(other int) bool { return yearsOf(other) == yearsOf(col) }):
			return 0, nil, t.Errorf(t.Header, col, "an earlier column is for these years too")
		case isTenor:
			cols = append(cols, col)
		case slices.ContainsFunc(rows, func(row table.Row) bool { return row.Cell(col) != "" }):
			others = append(others, col)
		}
	}
	if cols == nil || others == nil || curvesHeaderScore(t.Header, rows[0]) < 3 && len(cols) > 1 && RoleOf(t.Header.Cell(others[0])) != "rating" {
		return 0, nil, t.RowErrorf(t.Header, "want a header such as rating,1,2,3 with the years after the horizon, above a row of rates for each rating")
	}
	key = others[max(slices.IndexFunc(others, func(col int) bool { return RoleOf(t.Header.Cell(col)) == "rating" }), 0)]
	others = slices.DeleteFunc(others, func(col int) bool { return col == key })
	for _, col := range others {
		if (col > key || col > cols[0]) && isFraction(rows[0].Cell(col)) {
			return 0, nil, t.Errorf(t.Header, col, "the column holds numbers, but its name is no period: want one such as 5, 5Y or 6M")
		}
	}
	t.stateIdle(others, "are passed over")
	slices.SortFunc(cols, func(a, b int) int { return cmp.Compare(yearsOf(a), yearsOf(b)) })
	return key, cols, nil
}
