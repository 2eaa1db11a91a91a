package report

import (
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// A section is one part of the report, as people and as spreadsheets read it. It gives
// nothing if the report lacks that part.
type section struct {
	name   string
	tables func(*Report, levelFormat) []Table
	csv    func(*Report) []csvRow
}

// A levelFormat writes a level, as 0.999 or as 99.9%.
type levelFormat = func(float64) string

// sections lists them all, each with a file of its own. The text, the CSV and the page follow this list.
var sections = []section{
	{"stress", (*Report).stressTables, (*Report).stressCSV},
	{"valuation", (*Report).valuationTables, (*Report).valuationCSV},
	{"years", (*Report).yearTables, (*Report).yearCSV},
	{"bridge", (*Report).bridgeTables, (*Report).bridgeCSV},
	{"body", (*Report).bodyTables, (*Report).bodyCSV},
	{"changes", (*Report).changeTables, (*Report).changeCSV},
	{"tail", (*Report).tailTables, (*Report).tailCSV},
	{"contributions", (*Report).contributionTables, (*Report).contributionCSV},
}

// A Table holds some figures of a report, rounded for people to read.
type Table struct {
	Section string // the part of the report that it shows, such as "bridge"
	Title   string
	Header  []string // one for each cell of a row; nil for none
	Rows    []Row
	Note    string
}

// A Row is a name and its figures.
type Row struct {
	Name   string // as the user wrote it, so not yet safe to print
	Indent bool   // it is a step toward another row
	Cells  []Cell
}

// A Cell is one figure, with the digits that its interval supports.
type Cell struct {
	Value    string
	Interval string // or a remark, for an exact figure
	Doubt    string // its first warning, if any
}

// Tables returns all that the report has beside its Levels, with each level written by the
// given function. Long lists are cut to their largest rows. The wording may change;
// programs should read the fields or the JSON.
func (r *Report) Tables(level func(float64) string) (all []Table) {
	for _, s := range sections {
		for _, t := range s.tables(r, level) {
			t.Section = s.name
			all = append(all, t)
		}
	}
	return all
}

func (t *Table) add(name string, cells ...Cell) {
	t.Rows = append(t.Rows, Row{Name: name, Cells: cells})
}

func (t *Table) addStep(name string, cells ...Cell) {
	t.Rows = append(t.Rows, Row{Name: name, Indent: true, Cells: cells})
}

// doubted reports whether any cell has a warning.
func (t *Table) doubted() bool {
	for _, row := range t.Rows {
		for _, c := range row.Cells {
			if c.Doubt != "" {
				return true
			}
		}
	}
	return false
}

func exact(x float64) Cell { return Cell{Value: text.Exact(x)} }

// CellOf rounds an estimate to the digits that its interval supports.
func CellOf(e ci.Estimate) (c Cell) {
	c.Value, c.Interval = text.Estimate(e.Value, e.Lo, e.Hi)
	if len(e.Warnings) > 0 {
		c.Doubt = e.Warnings[0].String()
	}
	return c
}
