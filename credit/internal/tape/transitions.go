package tape

import (
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/credit/internal/agency"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// mostRounding is how far a row may be from 1, and usualRounding how far with no doubt.
const mostRounding, usualRounding = 0.0101, 0.0031

var transitionsKind = kind{name: "transitions", flag: "transitions", content: "a transition matrix, for Transitions (-transitions)", enough: 6}

// ReadTransitions is credit.ReadTransitions.
func ReadTransitions(r io.Reader, s portfolio.ReadSettings) (*portfolio.Transitions, error) {
	m, provenance, err := readBeside(&transitionsKind, r, s, transitionsHeaderScore, readTransitions)
	if err != nil {
		return nil, err
	}
	m.Provenance = provenance
	m.MarkRead()
	return m, nil
}

func readTransitions(t *source) (*portfolio.Transitions, error) {
	m := &matrixReader{source: t}
	for _, step := range []func() error{t.wrongKind, m.findRows, m.findStates, m.readCells, m.orient, m.fitRows, m.rank} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	if err := m.Check(); err != nil {
		return nil, fmt.Errorf("%s: %w", t.Name, err)
	}
	return &m.Transitions, nil
}

// A matrixReader is a table on its way to becoming transitions. Its states are
// the ratings, then default, then a withdrawn rating.
type matrixReader struct {
	*source
	portfolio.Transitions
	body   []table.Row // the rows of one year's numbers
	key    int         // the column that names them, or absent
	rows   [][]table.Row
	cols   [][]int // of each state, like rows
	total  int     // the column of the sums, or absent
	cells  [][]float64
	whole  bool // all cells are whole numbers
	counts bool // the cells are numbers of obligors
	turned bool // a column of the file holds the moves from one rating
}

// readCells reads fractions, percentages or counts, whichever the rows add up as.
func (m *matrixReader) readCells() error {
	counts, err := m.readAs(m.count)
	m.whole = err == nil
	var columns []table.Column
	for _, col := range slices.Concat(m.cols...) {
		columns = append(columns, table.Column{Index: col, Kind: table.Fraction})
	}
	numbers := m.Numbers(slices.Values(m.body), columns)
	in := func(kind table.Kind) ([][]float64, error) {
		return m.readAs(func(row *table.Row, col int) (float64, error) {
			return numbers.At(row, table.Column{Index: col, Kind: kind})
		})
	}
	m.cells, err = in(table.Fraction)
	switch {
	case m.whole && (err != nil || !m.addsUpTo(1) && !m.addsUpTo(100)):
		m.cells, m.counts = counts, true
		return nil
	case err != nil || m.addsUpTo(1) || floats.Sum(slices.Concat(m.cells...)) < 10*float64(len(m.Ratings)):
		return err
	}
	m.Assume("The moves of %s add up to about 100, so they are percentages.", m.Name)
	m.cells, err = in(table.Percent)
	return err
}

// addsUpTo reports whether the cells are shares of a whole: half of the ratings' rows or
// columns come close to it. So are rows that all fall short, as they do without their
// withdrawals, unless each has its own total.
func (m *matrixReader) addsUpTo(whole float64) bool {
	n := len(m.Ratings)
	for _, cells := range [][][]float64{m.cells, transposed(m.cells)} {
		near := countOf(cells[:n], func(row []float64) bool { return math.Abs(floats.Sum(row)/whole-1) <= 2*mostRounding })
		short := countOf(cells[:n], func(row []float64) bool { sum := floats.Sum(row) / whole; return 0.6 <= sum && sum <= 1+2*mostRounding })
		if near == n || m.total == absent && (2*near >= n || short == n) {
			return true
		}
	}
	return false
}

// readAs returns the moves between all states, with 0 where the file has none.
func (m *matrixReader) readAs(number func(row *table.Row, col int) (float64, error)) ([][]float64, error) {
	cells := numeric.Matrix(len(m.rows), len(m.cols))
	for i, rows := range m.rows {
		for _, row := range rows {
			for j, cols := range m.cols {
				for _, col := range cols {
					if isDash(row.Cell(col)) {
						continue
					}
					x, err := number(&row, col)
					if err != nil {
						return nil, err
					}
					if x < 0 {
						return nil, m.Errorf(row, col, "%.60q is negative, want a probability", row.Cell(col))
					}
					cells[i][j] += x
				}
			}
		}
	}
	return cells, nil
}

var groupedCount = regexp.MustCompile(`^[1-9]\d{0,2}([.,'’ \x{a0}\x{202f}]\d{3})+$`)

// count reads a whole number, in which a mark before three digits is one of thousands.
func (m *matrixReader) count(row *table.Row, col int) (float64, error) {
	cell := table.Narrow(row.Cell(col))
	if groupedCount.MatchString(cell) {
		cell = squeeze(cell)
	}
	if x, ok := table.Number(cell, table.Fraction); ok && x == math.Trunc(x) && !row.ShowsUnit(col) {
		return x, nil
	}
	return 0, m.Errorf(*row, col, "%.60q is not a count", row.Cell(col))
}

func transposed(cells [][]float64) [][]float64 {
	turned := numeric.Matrix(len(cells), len(cells))
	for i, row := range cells {
		for j, x := range row {
			turned[j][i] = x
		}
	}
	return turned
}

// orient makes each row hold the moves from one rating, as shares.
func (m *matrixReader) orient() error {
	n, other := len(m.Ratings), transposed(m.cells)
	gap := func(cells [][]float64) (most float64) {
		for _, row := range cells[:n] {
			most = max(most, math.Abs(1-floats.Sum(row)))
		}
		return most
	}
	// Nothing leaves default, so moves in its row and none in its column are the wrong way round.
	backward := floats.Sum(m.cells[n][:n]) > 0 && floats.Sum(other[n][:n]) == 0
	rows, columns := gap(m.cells), gap(other)
	switch {
	case backward && (m.counts || columns <= mostRounding && columns < rows), m.rows[n] != nil && columns <= usualRounding && rows > mostRounding:
		m.cells, m.turned = other, true
		m.Assume("Each column of %s, and not each row, holds the moves from one rating, so the matrix is read transposed.", m.Name)
	case backward:
		return m.RowErrorf(m.rows[n][0], "there are moves out of default and none into it: transpose the matrix, so that a row holds the moves from one rating and adds up to 100%%")
	case m.cols[n] == nil:
		return m.noDefault()
	}
	// Most obligors keep their rating, which shows whether rows without names are in order.
	if stay := floats.MaxIdx(m.cells[0][:n]); m.key == absent && stay != 0 {
		return m.RowErrorf(m.rows[0][0], "the row has no name, and moves to %.60q more often than it stays in %.60q: start each row with its rating", m.Ratings[stay], m.Ratings[0])
	}
	if m.key == absent && m.rows[n] == nil && n > 1 && floats.Sum(m.cells[n-1][:n]) == 0 {
		return m.RowErrorf(m.rows[n-1][0], "the row has no name, and moves to no rating, so it is that of default and one above it is missing: start each row with its rating")
	}
	if m.counts {
		return m.divideCounts()
	}
	return nil
}

func (m *matrixReader) divideCounts() error {
	for k, name := range m.Ratings {
		row, sum := m.rows[k][0], floats.Sum(m.cells[k])
		withdrawn := m.cells[k][len(m.Ratings)+1]
		if total, err := m.count(&row, m.total); err == nil && !m.turned && total != sum && total != sum-withdrawn {
			return m.Errorf(row, m.total, "the moves from %.60q add up to %.0f, and not to this: if the rest are withdrawn ratings, add them as a column NR", name, sum)
		}
		if sum == 0 {
			return m.RowErrorf(row, "no obligor starts in %.60q, so its moves are not known: merge it with a neighbour", name)
		}
		for j := range m.cells[k] {
			m.cells[k][j] /= sum
		}
	}
	m.Assume("The cells of %s are counts, so the moves from each rating are divided by their sum.", m.Name)
	return nil
}

// fitRows makes each rating's moves add up to 1, without those that are withdrawn.
func (m *matrixReader) fitRows() error {
	n := len(m.Ratings)
	widest, rounded := 0, 0.0 // the row that is farthest from 1, and by how much
	withdrawn := false
	for k, p := range m.cells[:n] {
		gap := 1 - floats.Sum(p)
		if !(math.Abs(gap) <= mostRounding) || p[k]+gap < 0 {
			advice := ""
			if gap > 0 && m.cols[n+1] == nil {
				advice = ": if the rest are withdrawn ratings, add them as a column NR; every other column needs a row of its own"
			}
			if m.whole && m.total == absent {
				advice += ". If the cells are counts, add their sums as a column Total"
			}
			return m.RowErrorf(m.rows[k][0], "the moves from %.60q add up to %.6g%%, want 100%%%s", m.Ratings[k], 100*floats.Sum(p), advice)
		}
		p[k] += gap
		if math.Abs(gap) > rounded {
			widest, rounded = k, math.Abs(gap)
		}
		if p[n+1] > 1-1e-9 {
			return m.RowErrorf(m.rows[k][0], "every rating of %.60q is withdrawn, which leaves no moves", m.Ratings[k])
		}
		m.P = append(m.P, p[:n+1:n+1])
		withdrawn = withdrawn || p[n+1] > 0
		floats.Scale(1/(1-p[n+1]), m.P[k])
	}
	if !slices.ContainsFunc(m.P, func(p []float64) bool { return floats.Max(p[:n]) < 1 }) {
		return m.RowErrorf(m.Header, "no rating ever changes or defaults, want the chances of one year's moves")
	}
	if floats.Sum(m.cells[n][:n]) > 0 {
		m.Assume("The moves out of default in %s are not used, since a default is final.", m.Name)
	} else if m.rows[n] != nil && !m.turned {
		m.Assume("The row of default in %s is passed over, since a default is final.", m.Name)
	}
	if rounded > usualRounding {
		m.Doubt(rowSumsDoubt, fmt.Sprintf("the moves from %.60q, in row %d, are %.2g points from 100%%, which is more than rounding explains", m.Ratings[widest], m.rows[widest][0].Number, 100*rounded),
			"correct them", "the gap goes to the chance of keeping the rating")
	} else if rounded > 1e-12 {
		m.Assume("The rows of %s are up to %.2g points from 100%%. That rounding goes to the chance of keeping the rating.", m.Name, 100*rounded)
	}
	if withdrawn {
		m.Assume("The withdrawn ratings in %s are shared out among the other moves, default included, in proportion.", m.Name)
	}
	return nil
}

// rank puts an agency's ratings in their order, and checks that any others run from the best to the worst.
func (m *matrixReader) rank() error {
	n := len(m.Ratings)
	if order := agency.Order(m.Ratings); order != nil {
		if !slices.IsSorted(order) {
			m.Ratings = inOrder(m.Ratings, order)
			m.P = inOrder(m.P, order)
			for k, p := range m.P {
				m.P[k] = append(inOrder(p, order), p[n])
			}
			m.Assume("The ratings of %s are put in the agencies' order, from %q to %q.", m.Name, m.Ratings[0], m.Ratings[n-1])
		}
		if m.PD(0) <= m.PD(n-1) {
			return nil
		}
	}
	if m.PD(0) > m.PD(n-1) {
		return fmt.Errorf("%s: %.60q has a higher PD than the last rating, %.60q: want the best first", m.Name, m.Ratings[0], m.Ratings[n-1])
	}
	for k := 1; k < n; k++ {
		if m.PD(k) < m.PD(k-1)/2 && m.PD(k-1) > 0.002 {
			m.Doubt(ratingOrderDoubt, fmt.Sprintf("%.60q, in row %d, has a far lower PD than %.60q above it", m.Ratings[k], m.rows[k][0].Number, m.Ratings[k-1]),
				"put the rows in order, from the best rating to the worst", "their order stands")
		}
	}
	return nil
}

func inOrder[T any](items []T, order []int) (ordered []T) {
	for _, k := range order {
		ordered = append(ordered, items[k])
	}
	return ordered
}
