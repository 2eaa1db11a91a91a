package tape

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/agency"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// This file finds the row and the column of each state of a transition matrix, in the
// layouts that agencies and studies publish.

func namedAs(names string) func(string) bool {
	list := strings.Fields(names)
	return func(cell string) bool { return slices.Contains(list, headingOf(stateName(cell)).name) }
}

var (
	isDefault   = namedAs("d def default defaults defaulted indefault sd dsd sdd rd rdd drd pd defaultrate ausfall défaut defaut")
	isWithdrawn = namedAs("nr wr wd withdrawn withdrawal withdrawals notrated unrated norating ratingwithdrawn withdrawnrating withdrawnratings nrwr wrnr paidoff repaid matured")
	isSum       = namedAs("total totals grandtotal all sum rowsum rowtotal check")
)

var aroundState = regexp.MustCompile(`(?i)^(from|to)[ _:]+| *\(?%\)?$`)

// stateName returns BBB from "to BBB" or "BBB (%)".
func stateName(cell string) string { return aroundState.ReplaceAllString(table.Narrow(cell), "") }

func isGrade(cell string) bool {
	_, ok := agency.GradeOf(stateName(cell))
	return ok
}

// findState returns the place of a name among others, which may write Ca-C as Ca_C.
func findState(names []string, name string) int {
	if k := agency.Index(names, name); k >= 0 || name == "" {
		return k
	}
	g, ok := agency.GradeOf(name)
	return slices.IndexFunc(names, func(other string) bool {
		h, _ := agency.GradeOf(other)
		return ok && g == h
	})
}

// transitionsHeaderScore prefers a row that names default, and then ratings or the row below.
func transitionsHeaderScore(row, below table.Row) int {
	score, named := matrixHeaderScore(row, below), slices.ContainsFunc(row.Cells, isDefault)
	switch {
	case named && countOf(row.Cells[:min(len(row.Cells), portfolio.MaxRatings)], isGrade) > 1:
		return 6
	case named && score > 0 && !slices.ContainsFunc(below.Cells, isDefault):
		return score + 3
	case named && len(row.Cells) > 2 && len(below.Cells) == 1 && !isDefault(row.Cell(0)): // above a subheading
		return 4
	}
	return score
}

// maxMatrixRows leaves room for a study with many horizons, and deviations under each row.
const maxMatrixRows = 2000

var (
	oneYear       = regexp.MustCompile(`(?i)\b(one|1)[- ]?(year|yr|y)\b|\b(twelve|12)[- ]?(months?|m)\b|\b(annual|yearly)\b`)
	otherHorizons = regexp.MustCompile(`(?i)\b(two|three|four|five|six|seven|eight|nine|ten|fifteen|twenty|\d\d?)[- ]?(year|yr|y|month)s?\b|\bone[- ](month|quarter)|\b(monthly|quarterly|semi-?annual)\b|\bhorizon\W*(in\W*)?(years?\W*)?([2-9]|\d\d)\b`)
	withDeviation = regexp.MustCompile(`^([\d.,]+(?: ?%)?)\s*[(\[][\d.,]+ ?%?[)\]]$`)
)

// horizonOf returns the words in which a row names a horizon, and whether that is one year.
func horizonOf(row table.Row) (words string, isYear bool) {
	line := strings.ReplaceAll(strings.ToLower(strings.Join(row.Cells, " ")), "semi-annual", "semiannual")
	if words = oneYear.FindString(line); words != "" {
		return words, true
	}
	return otherHorizons.FindString(line), false
}

// isDeviation reports whether a row has only numbers in brackets, which a spreadsheet makes negative.
func isDeviation(row table.Row) bool {
	var numbers, bracketed int
	for _, cell := range row.Cells {
		v, ok := table.Number(strings.Trim(cell, "[]"), table.Fraction)
		switch {
		case !ok && isGrade(cell), ok && v > 0 && cell[0] != '[':
			return false
		case ok && (v < 0 || cell[0] == '(' || cell[0] == '['):
			bracketed++
		}
		if ok {
			numbers++
		}
	}
	return bracketed > 0 || numbers > 0 && row.Cell(0) == "" && numbers == countOf(row.Cells, func(cell string) bool { return cell != "" })
}

// findRows keeps the rows of numbers that are those of one year.
func (m *matrixReader) findRows() error {
	if n := countOf(m.Header.Cells, func(cell string) bool { return cell != "" }); n > 2*portfolio.MaxRatings {
		return m.RowErrorf(m.Header, "%d columns are over the limit of %d ratings: merge neighbouring grades", n, portfolio.MaxRatings)
	}
	rows, err := m.Collect(maxMatrixRows)
	if err != nil {
		return err
	}
	// A block is the rows under one horizon, which the title or a subheading names.
	type block struct {
		heading int
		words   string
		isYear  bool
		rows    []table.Row
	}
	blocks := []block{{}}
	for _, row := range append(slices.Clone(m.Title), table.Row{Number: m.Header.Number, Cells: m.Header.Cells[:1]}) {
		if words, isYear := horizonOf(row); words != "" && !blocks[0].isYear {
			blocks[0] = block{row.Number, words, isYear, nil}
		}
	}
	var notes, deviations table.RowList
	for _, row := range rows {
		for col, cell := range row.Cells {
			if parts := withDeviation.FindStringSubmatch(cell); parts != nil {
				row.Cells[col] = parts[1]
				deviations.Add(row.Number)
			}
		}
		last := &blocks[len(blocks)-1]
		switch numbers := countOf(row.Cells, isFraction); {
		case numbers == 0 && findState(m.Header.Cells[1:], row.Cell(0)) < 0:
			notes.Add(row.Number)
			if words, isYear := horizonOf(row); words != "" {
				blocks = append(blocks, block{row.Number, words, isYear, nil})
			}
		case last.rows != nil && isDeviation(row):
			deviations.Add(row.Number)
		default:
			last.rows = append(last.rows, row)
		}
	}
	if last := blocks[len(blocks)-1]; len(blocks) == 2 && last.rows == nil && blocks[0].words == "" { // a footnote
		last.rows, blocks = blocks[0].rows, blocks[:1]
		blocks[0] = last
	}
	if col := slices.IndexFunc(m.Header.Cells, namesTenors); col >= 0 && blocks[0].words == "" && blocks[0].rows != nil {
		row := blocks[0].rows[0]
		if number, inYear, ok := tenorOf(row.Cell(col)); ok && number != max(inYear, 1) && number < 1900 && !isGrade(m.Header.Cell(col)) {
			blocks[0].heading, blocks[0].words = row.Number, m.Header.Cell(col)+" "+row.Cell(col)
		}
	}
	blocks = slices.DeleteFunc(blocks, func(b block) bool { return b.rows == nil })
	if len(blocks) == 0 {
		return m.RowErrorf(m.Header, "no row below the header has numbers, want one for each rating, as in AAA,0.92,0.08")
	}
	chosen := blocks[max(slices.IndexFunc(blocks, func(b block) bool { return b.isYear }), 0)]
	switch years := countOf(blocks, func(b block) bool { return b.isYear }); {
	case len(blocks) > 1 && years != 1:
		return m.RowErrorf(table.Row{Number: blocks[1].heading}, "another matrix starts here: the file must hold one for one year")
	case len(blocks) > 1:
		m.Assume("Of the %d horizons of %s, that of one year is read, in rows %d to %d.", len(blocks), m.Name, chosen.rows[0].Number, chosen.rows[len(chosen.rows)-1].Number)
	case chosen.words != "" && !chosen.isYear:
		m.Doubt(horizonDoubt, fmt.Sprintf("row %d says %q", chosen.heading, chosen.words), "give the moves of one year", "these are read as one year's")
	}
	if notes.Count > 0 {
		m.Assume("Subheadings and notes, in %v of %s, are passed over.", notes, m.Name)
	}
	if deviations.Count > 0 {
		m.Assume("Numbers in brackets, in %v of %s, are deviations, and are passed over.", deviations, m.Name)
	}
	m.body = chosen.rows
	return nil
}

// findStates gives each state its row and its column.
func (m *matrixReader) findStates() error {
	var header []string
	for _, cell := range m.Header.Cells {
		header = append(header, stateName(cell))
	}
	names, err := m.rowNames(header)
	if err != nil {
		return err
	}
	var defaults, withdrawn []table.Row
	for i, row := range m.body {
		switch name := names[i]; {
		case isDefault(name):
			defaults = append(defaults, row)
		case isWithdrawn(name):
			withdrawn = append(withdrawn, row)
		case isSum(name):
			m.Assume("The row %q of %s is passed over.", name, m.Name)
		case name == "":
			return m.Errorf(row, m.key, "the cell is empty, want a rating")
		case slices.Contains(m.Ratings, name):
			return m.Errorf(row, m.key, "an earlier row is that of %.60q too: the file must hold one matrix, for one year", name)
		case len(m.Ratings) == portfolio.MaxRatings:
			return m.RowErrorf(row, "the matrix is over the limit of %d ratings: merge neighbouring grades", portfolio.MaxRatings)
		default:
			m.Ratings = append(m.Ratings, name)
			m.rows = append(m.rows, []table.Row{row})
		}
	}
	if m.Ratings == nil {
		return m.RowErrorf(m.Header, "no row is that of a rating, want one for each, as in AAA,0.92,0.08")
	}
	m.rows = append(m.rows, defaults, withdrawn)
	return m.findColumns(header)
}

// rowNames takes them from the column that repeats the header's names, or else from the header.
func (m *matrixReader) rowNames(header []string) (names []string, err error) {
	columnOf := func(col int) (cells []string) {
		for _, row := range m.body {
			cells = append(cells, stateName(row.Cell(col)))
		}
		return cells
	}
	for m.key = range header {
		others := slices.Delete(slices.Clone(header), m.key, m.key+1)
		listed := func(name string) bool { return name != "" && findState(others, name) >= 0 }
		// Ratings may be numbers, which a count can equal by chance.
		names = columnOf(m.key)
		if listed(names[0]) && (!isFraction(names[0]) || 2*countOf(slices.Compact(slices.Clone(names)), listed) > len(names)) {
			return names, nil
		}
	}
	m.key, names = absent, nil
	ratings, named := 0, false
	for col, name := range header {
		cells := columnOf(col)
		isText := !slices.ContainsFunc(cells, isFraction) && !isDefault(name) && !isGrade(name)
		named = named || isText && names == nil && cmp.Or(cells...) != ""
		if name != "" && !isSum(name) && !isText {
			names = append(names, name)
			if !isDefault(name) && !isWithdrawn(name) {
				ratings++
			}
		}
	}
	switch {
	case named:
		return nil, m.RowErrorf(m.body[0], "no cell names a column of the header, want each row to start with its rating, as in AAA,0.92,0.08")
	case !slices.ContainsFunc(header, isDefault):
		return nil, m.noDefault()
	case len(m.body) < ratings || len(m.body) > len(names):
		return nil, m.RowErrorf(m.Header, "the %d rows have no names, so want one for each of the header's %d ratings, in its order", len(m.body), ratings)
	case len(m.body) == ratings:
		names = slices.DeleteFunc(names, func(name string) bool { return isDefault(name) || isWithdrawn(name) })
	}
	m.Assume("The rows of %s have no names, so they are in the order of its columns.", m.Name)
	return names, nil
}

func (m *matrixReader) noDefault() error {
	return m.RowErrorf(m.Header, "no column is that of default, want one named D or Default, but found %.400s", text.QuoteSome(m.Header.Cells))
}

func (m *matrixReader) findColumns(header []string) error {
	n := len(m.Ratings)
	m.cols, m.total = make([][]int, n+2), absent
	var unused []int
	for col, name := range header {
		k := findState(m.Ratings, name)
		if k < 0 && isDefault(name) {
			k = n
		}
		filled := slices.ContainsFunc(m.body, func(row table.Row) bool { return strings.ContainsAny(table.Narrow(row.Cell(col)), "123456789") })
		switch {
		case col == m.key:
		case k >= 0 && m.cols[k] != nil:
			return m.Errorf(m.Header, col, "column %d is that of %.60q too", m.cols[k][0]+1, name)
		case k >= 0:
			m.cols[k] = []int{col}
		case isWithdrawn(name):
			m.cols[n+1] = append(m.cols[n+1], col)
		case filled && isGrade(name) && col > m.key:
			return m.Errorf(m.Header, col, "the rating has no row, want its moves too")
		case isSum(name):
			m.total = col
			fallthrough
		case name != "" || filled:
			unused = append(unused, col)
		default:
			m.Ignore(col)
		}
	}
	if m.cols[n] == nil && m.rows[n] == nil {
		return m.noDefault()
	}
	if k := slices.IndexFunc(m.cols[:n], func(cols []int) bool { return cols == nil }); k >= 0 {
		return m.RowErrorf(m.rows[k][0], "the rating %.60q has no column, want one of %.400s", m.Ratings[k], text.QuoteSome(m.Header.Cells))
	}
	if m.key != absent { // a name may be merged over its row and that of the deviations
		m.Ignore(m.key)
	}
	m.PassOver(unused...)
	return nil
}
