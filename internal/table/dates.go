package table

import (
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Calendar reads the dates of one column.
type Calendar struct {
	t                    *Table
	col                  int
	dayFirst, monthFirst bool // some cell such as 13/01/2030 can be read only that way
}

// A writtenDate has a day and a month that may be the other way round, unless it is settled.
type writtenDate struct {
	year, month, day int
	settled          bool
}

var (
	datePattern = regexp.MustCompile(`^(?:(\w{1,9})([-/. ]) ?(\w{1,9}),?[-/. ] ?(\d{1,4})|(\d{4})(\d\d)(\d\d))(?:[ T]\d\d?:\d\d.*)?$`)
	monthNames  = strings.Fields("january february march april may june july august september october november december")
)

// splitDate knows 2030-12-31, 20301231, 31.12.2030, 31/12/30, 12/31/2030, 31-Dec-2030
// and Dec 31, 2030, with or without a time.
func splitDate(cell string) (d writtenDate, ok bool) {
	if len(cell) < 6 {
		return d, false
	}
	m := datePattern.FindStringSubmatch(Narrow(cell))
	if m == nil {
		return d, false
	}
	number := func(s string) int {
		n, _ := strconv.Atoi(s)
		return n
	}
	named := func(s string) int {
		return 1 + slices.IndexFunc(monthNames, func(name string) bool { return len(s) >= 3 && strings.HasPrefix(name, strings.ToLower(s)) })
	}
	year := number(m[4])
	if len(m[4]) == 2 {
		year += 2000
	}
	switch {
	case m[5] != "":
		d = writtenDate{number(m[5]), number(m[6]), number(m[7]), true}
	case named(m[1]) > 0:
		d = writtenDate{year, named(m[1]), number(m[3]), true}
	case len(m[1]) == 4:
		d = writtenDate{number(m[1]), max(number(m[3]), named(m[3])), number(m[4]), true}
	default:
		d = writtenDate{year, max(number(m[3]), named(m[3])), number(m[1]), m[2] == "." || named(m[3]) > 0}
	}
	return d, d.year >= 1900 && d.month > 0 && d.day > 0
}

// IsDate reports whether a cell is written as a date.
func IsDate(cell string) bool {
	_, ok := splitDate(cell)
	return ok
}

// Calendar settles from the given rows whether the day or the month comes first in a column.
func (t *Table) Calendar(rows iter.Seq[Row], col int) *Calendar {
	c := &Calendar{t: t, col: col}
	for row := range rows {
		if d, ok := splitDate(row.Cell(col)); ok && !d.settled {
			c.dayFirst = c.dayFirst || d.day > 12
			c.monthFirst = c.monthFirst || d.month > 12
		}
	}
	return c
}

// At returns the date in a row, at midnight UTC.
func (c *Calendar) At(row *Row) (time.Time, error) {
	cell := row.Cell(c.col)
	d, ok := splitDate(cell)
	switch {
	case !ok:
		return time.Time{}, c.t.Errorf(*row, c.col, "%.60q is not a date, such as 2030-12-31", cell)
	case d.settled || d.day == d.month:
	case c.dayFirst == c.monthFirst:
		return time.Time{}, c.t.Errorf(*row, c.col, "the column does not settle whether %.60q has its day or its month first: write dates as in 2030-12-31", cell)
	case c.monthFirst:
		d.day, d.month = d.month, d.day
	}
	date := time.Date(d.year, time.Month(d.month), d.day, 0, 0, 0, 0, time.UTC)
	if date.Day() != d.day || int(date.Month()) != d.month {
		return time.Time{}, c.t.Errorf(*row, c.col, "there is no such day as %.60q", cell)
	}
	return date, nil
}
