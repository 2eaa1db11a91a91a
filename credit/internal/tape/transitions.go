package tape

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

func namedAs(names string) func(string) bool {
	list := strings.Fields(names)
	return func(cell string) bool { return slices.Contains(list, headingOf(cell).name) }
}

var (
	isDefault   = namedAs("d def default defaults defaulted indefault sd dsd sdd rd rdd drd pd defaultrate ausfall défaut defaut")
	isWithdrawn = namedAs("nr wr wd withdrawn withdrawal withdrawals notrated unrated norating ratingwithdrawn withdrawnrating withdrawnratings nrwr wrnr")
	isSum       = namedAs("total sum rowsum rowtotal check")
)

// mostRounding is how far a row may be from 1, and usualRounding how far with no doubt.
const mostRounding, usualRounding = 0.0101, 0.0031

// ReadTransitions is credit.ReadTransitions.
func ReadTransitions(r io.Reader, s ReadSettings) (*portfolio.Transitions, error) {
	if err := s.onlyFor("ReadTransitions"); err != nil {
		return nil, err
	}
	t, err := s.open(r, "transitions", func(row, below table.Row) int {
		score := matrixHeaderScore(row, below)
		if slices.ContainsFunc(row.Cells, isDefault) && slices.ContainsFunc(below.Cells, isFraction) && !slices.ContainsFunc(below.Cells, isDefault) && score > 0 {
			score += 3
		}
		return score
	}, 6)
	if err != nil {
		return nil, err
	}
	m := &matrixReader{source: t}
	for _, step := range []func() error{m.findRows, m.findColumns, m.readCells, m.fitRows} {
		if err := step(); err != nil {
			return nil, fmt.Errorf("credit: %w", err)
		}
	}
	if err := m.Check(); err != nil {
		return nil, fmt.Errorf("credit: %s: %w", t.Name, err)
	}
	m.File, m.AsRead = portfolio.File{Name: s.Name, SHA256: t.SHA256}, m.Fingerprint()
	m.Assumptions, m.Warnings = t.record()
	return &m.Transitions, nil
}

// A matrixReader is a table on its way to becoming transitions.
type matrixReader struct {
	*source
	portfolio.Transitions
	key       int         // the column that names the rows
	rows      []table.Row // of the ratings, then perhaps of default
	cols      []int       // of the ratings, then of default
	withdrawn []int
}

// findRows takes the ratings from the first column that repeats the header's names.
func (m *matrixReader) findRows() error {
	rows, err := m.Collect(portfolio.MaxRatings + 8)
	if err != nil {
		return err
	}
	for m.key = 0; m.key < len(m.Header.Cells); m.key++ {
		if name := rows[0].Cell(m.key); name != "" && findRating(slices.Delete(slices.Clone(m.Header.Cells), m.key, m.key+1), name) >= 0 {
			break
		}
	}
	if m.key == len(m.Header.Cells) {
		return m.RowErrorf(rows[0], "no cell names a column of the header, want each row to start with its rating, as in AAA,0.92,0.08")
	}
	var defaults []table.Row
	for _, row := range rows {
		switch name := row.Cell(m.key); {
		case isDefault(name):
			defaults = append(defaults, row)
		case isWithdrawn(name) || isSum(name):
			m.assume("The row %q of %s is passed over.", name, m.Name)
		case !slices.ContainsFunc(row.Cells, isFraction) && (name != "" || len(row.Cells) < len(m.Header.Cells)) && findRating(m.Header.Cells, name) < 0:
			m.assume("Row %d of %s has no numbers, and is passed over as a note.", row.Number, m.Name)
		case name == "":
			return m.Errorf(row, m.key, "the cell is empty, want a rating")
		case slices.Contains(m.Ratings, name):
			return m.Errorf(row, m.key, "an earlier row is that of %.60q too: the file must hold one matrix, for one year", name)
		default:
			m.Ratings, m.rows = append(m.Ratings, name), append(m.rows, row)
		}
	}
	m.rows = append(m.rows, defaults...)
	return nil
}

func (m *matrixReader) findColumns() error {
	n := len(m.Ratings)
	m.cols = slices.Repeat([]int{portfolio.Absent}, n+1)
	var idle []int
	for col, name := range m.Header.Cells {
		k := findRating(m.Ratings, name)
		if k < 0 {
			k = findRating(m.Ratings, strings.TrimSpace(strings.NewReplacer("(%)", "", "%", "").Replace(name)))
		}
		if k < 0 && isDefault(name) {
			k = n
		}
		switch {
		case col <= m.key && name == "" || col == m.key:
		case k >= 0 && m.cols[k] != portfolio.Absent:
			return m.Errorf(m.Header, col, "column %d is that of %.60q too", m.cols[k]+1, name)
		case k >= 0:
			m.cols[k] = col
		case isWithdrawn(name):
			m.withdrawn = append(m.withdrawn, col)
		case name != "" || slices.ContainsFunc(m.rows, func(row table.Row) bool { return row.Cell(col) != "" }):
			idle = append(idle, col)
		}
	}
	switch k := slices.Index(m.cols, portfolio.Absent); {
	case k == n:
		return m.RowErrorf(m.Header, "no column is that of default, want one named D or Default, but found %.400s", text.QuoteSome(m.Header.Cells))
	case k >= 0:
		return m.Errorf(m.rows[k], m.key, "the rating %.60q has no column, want one of %.400s", m.Ratings[k], text.QuoteSome(m.Header.Cells))
	}
	m.stateIdle(idle, "are passed over")
	return nil
}

// readCells fills in P, with the withdrawn ratings in a further column.
func (m *matrixReader) readCells() error {
	var columns []table.Column
	for _, col := range slices.Concat(m.cols, m.withdrawn) {
		columns = append(columns, table.Column{Index: col, Kind: table.Fraction, AllowEmpty: true})
	}
	numbers := m.Numbers(m.Rows, columns)
	read := func() error {
		m.P = nil
		for _, row := range m.rows {
			p := make([]float64, len(m.cols)+1)
			for k, c := range columns {
				if cell := row.Cell(c.Index); strings.Trim(cell, "-–—") == "" && !row.Unknown(c.Index) {
					continue
				}
				x, err := numbers.At(&row, c)
				if err != nil {
					return err
				}
				if x < 0 {
					return m.Errorf(row, c.Index, "%.60q is negative, want a probability", row.Cell(c.Index))
				}
				p[min(k, len(m.cols))] += x
			}
			m.P = append(m.P, p)
		}
		return nil
	}
	if err := read(); err != nil || floats.Sum(m.P[0]) < 50 {
		return err
	}
	m.assume("The rows of %s add up to about 100, so they are percentages.", m.Name)
	for k := range columns {
		columns[k].Kind = table.Percent
	}
	return read()
}

// fitRows makes each row add up to 1, and drops that of default.
func (m *matrixReader) fitRows() error {
	n, rounded := len(m.Ratings), 0.0
	for k, p := range m.P[:n] {
		gap := 1 - floats.Sum(p)
		if !(math.Abs(gap) <= mostRounding) || p[k]+gap < 0 {
			return m.RowErrorf(m.rows[k], "the moves from %.60q add up to %.6g%%, want 100%%%s", m.Ratings[k], 100*floats.Sum(p), m.advice(gap))
		}
		rounded, p[k] = max(rounded, math.Abs(gap)), p[k]+gap
		if m.P[k] = p[: n+1 : n+1]; p[n+1] > 1-1e-9 {
			return m.RowErrorf(m.rows[k], "every rating of %.60q is withdrawn, which leaves no moves", m.Ratings[k])
		}
		floats.Scale(1/(1-p[n+1]), m.P[k])
	}
	for _, p := range m.P[n:] {
		if floats.Sum(p[:n]) > 0 {
			m.doubt("the row of default has moves out of it, which are not used: a default is final")
		} else {
			m.assume("The row of default in %s is passed over, since a default is final.", m.Name)
		}
	}
	m.P = m.P[:n]
	switch {
	case n > 1 && m.PD(0) > m.PD(n-1):
		return m.RowErrorf(m.rows[0], "%.60q has a higher PD than the last rating, %.60q: want the best first", m.Ratings[0], m.Ratings[n-1])
	case rounded > usualRounding:
		m.doubt("a row is %.2g points from 100%%, which is more than rounding explains; the gap goes to the chance of keeping the rating", 100*rounded)
	case rounded > 1e-12:
		m.assume("The rows of %s are up to %.2g points from 100%%. That rounding goes to the chance of keeping the rating.", m.Name, 100*rounded)
	}
	if m.withdrawn != nil {
		m.assume("The withdrawn ratings under %q in %s are shared out among the other moves, default included, in proportion.", m.Header.Cell(m.withdrawn[0]), m.Name)
	}
	for k := 1; k < n; k++ {
		if m.PD(k) < m.PD(k-1)/2 && m.PD(k-1) > 0.002 {
			m.doubt("%q has a far lower PD than %q, above it; the ratings are taken to run from the best to the worst", m.Ratings[k], m.Ratings[k-1])
		}
	}
	return nil
}

// advice guesses why a row is this far short of 1.
func (m *matrixReader) advice(gap float64) string {
	var first float64
	for _, p := range m.P {
		first += p[0]
	}
	switch {
	case math.Abs(first-1) <= usualRounding:
		return ": if the columns do, transpose the matrix, so that a row holds the moves from one rating"
	case gap > 0 && m.withdrawn == nil:
		return ": if the rest are withdrawn ratings, add them as a column NR; every other column needs a row of its own"
	}
	return ""
}
