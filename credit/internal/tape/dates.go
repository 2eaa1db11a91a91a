package tape

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tailrisk-go/tailrisk/internal/table"
)

// A calendar turns the dates of a column into years from today.
type calendar struct {
	today                time.Time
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
	m := datePattern.FindStringSubmatch(cell)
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

func isDate(cell string) bool {
	_, ok := splitDate(cell)
	return ok
}

func (t *tape) newCalendar(col int) *calendar {
	c := new(calendar)
	c.today, _ = time.Parse(time.DateOnly, t.s.Date) // it has been checked
	for row := range t.picked {
		if d, ok := splitDate(row.Cell(col)); ok && !d.settled {
			c.dayFirst, c.monthFirst = c.dayFirst || d.day > 12, c.monthFirst || d.month > 12
		}
	}
	t.assume("The dates under %q count from %s.", t.Header.Cell(col), t.s.Date)
	return c
}

// yearsTo returns the whole years to a row's date, and then the share of the next. So an
// anniversary of today is a whole number, on which no coupon is counted twice. A date that
// is not after today gives 0.
func (c *calendar) yearsTo(t *source, row *table.Row, col int) (float64, error) {
	cell := row.Cell(col)
	d, _ := splitDate(cell)
	switch {
	case d.settled || d.day == d.month:
	case c.dayFirst == c.monthFirst:
		return 0, t.Errorf(*row, col, "the column does not settle whether %.60q has its day or its month first: write dates as in 2030-12-31", cell)
	case c.monthFirst:
		d.day, d.month = d.month, d.day
	}
	date := time.Date(d.year, time.Month(d.month), d.day, 0, 0, 0, 0, time.UTC)
	if date.Day() != d.day || int(date.Month()) != d.month {
		return 0, t.Errorf(*row, col, "there is no such day as %.60q", cell)
	}
	if date.Unix() <= 0 {
		return 0, t.Errorf(*row, col, "%.60q is what systems write for no date: give the maturity, or empty the cell", cell)
	}
	if !date.After(c.today) {
		return 0, nil
	}
	whole := d.year - c.today.Year()
	if date.AddDate(-whole, 0, 0).Before(c.today) {
		whole--
	}
	return float64(whole) + min(date.AddDate(-whole, 0, 0).Sub(c.today).Hours()/24/365, 365.0/365.25), nil
}
