package report

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/atomicfile"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// SaveCSV is [Report.WriteCSV] to a file, which appears whole or not at all.
func (r *Report) SaveCSV(path string) error {
	var b bytes.Buffer
	if err := r.WriteCSV(&b); err != nil {
		return err
	}
	if err := atomicfile.Write(path, b.Bytes()); err != nil {
		return fmt.Errorf("credit: %w", err)
	}
	return nil
}

// A csvRow has the cells of every kind of row. Those that are nil stay empty.
type csvRow struct {
	level                  float64 // 0 for none
	table, name            string
	exposure, expectedLoss *float64
	es, vaR, ec, value     *ci.Estimate
	pool                   int
	inherited              []ci.Warning
}

// WriteCSV writes the contributions, with a row for each level and part. Numbers
// are not rounded, and one that is infinite is left empty. A name that a
// spreadsheet would take for a formula gets an apostrophe before it.
//
// A report with anything but one breakdown, such as changes, gets further columns and
// the rows of all its tables. The column "table" then says which a row is from.
func (r *Report) WriteCSV(w io.Writer) error {
	if r == nil {
		return errNilReport
	}
	rows := r.contributionCSV()
	if len(r.Levels) == 0 || r.By != "" && rows == nil {
		return errors.New("credit: the Report has no contributions to write: they take Settings.By (-by), and a run that is not cut short")
	}
	header := slices.Concat([]string{"level", "name", "exposure", "expected_loss"},
		estimateHeader("es"), estimateHeader("var"), estimateHeader("ec"), []string{"warnings"})
	severalBreakdowns := slices.ContainsFunc(r.Levels, func(l LevelReport) bool { return l.Breakdowns != nil })
	if rows == nil || severalBreakdowns || r.Changes != nil || r.Loss != nil || r.Given != nil {
		header = slices.Concat(header, []string{"table", "pool"}, estimateHeader("value"))
		rows = r.allCSV()
	}
	out := csv.NewWriter(w)
	out.Write(header) // out keeps its first error
	for _, row := range rows {
		out.Write(row.cells()[:len(header)])
	}
	out.Flush()
	return out.Error()
}

// allCSV returns the totals, and then the rows of every section.
func (r *Report) allCSV() (rows []csvRow) {
	for _, l := range r.Levels {
		rows = append(rows, l.csv("total", "portfolio", &r.Exposure, &r.ExpectedLoss))
	}
	for _, s := range sections {
		rows = append(rows, s.csv(r)...)
	}
	return rows
}

func (row csvRow) cells() []string {
	level, pool := "", ""
	if row.level != 0 {
		level = text.Level(row.level)
	}
	if row.pool > 0 {
		pool = strconv.Itoa(row.pool)
	}
	return slices.Concat(
		[]string{level, textCell(row.name), optionalCell(row.exposure), optionalCell(row.expectedLoss)},
		estimateCells(row.es), estimateCells(row.vaR), estimateCells(row.ec),
		[]string{row.warningCodes(), textCell(row.table), pool},
		estimateCells(row.value))
}

// warningCodes lists those of all the row's estimates, each once.
func (row csvRow) warningCodes() string {
	warnings := row.inherited
	for _, e := range []*ci.Estimate{row.es, row.vaR, row.ec, row.value} {
		if e != nil {
			warnings = slices.Concat(warnings, e.Warnings)
		}
	}
	var codes []string
	for _, w := range warnings {
		codes = append(codes, w.Code)
	}
	slices.Sort(codes)
	return strings.Join(slices.Compact(codes), " ")
}

func exactly(x float64) *ci.Estimate { return &ci.Estimate{Value: x, Lo: x, Hi: x} }

func estimateHeader(name string) []string {
	return []string{name, name + "_stderr", name + "_lo", name + "_hi"}
}

func estimateCells(e *ci.Estimate) []string {
	if e == nil {
		return make([]string, 4)
	}
	return []string{numberCell(e.Value), numberCell(e.StdErr), numberCell(e.Lo), numberCell(e.Hi)}
}

func optionalCell(x *float64) string {
	if x == nil {
		return ""
	}
	return numberCell(*x)
}

func numberCell(x float64) string {
	if math.IsInf(x, 0) {
		return ""
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// textCell keeps a spreadsheet from evaluating s. One that splits lines at
// semicolons or tabs starts a cell after each of those, so they count as starts.
func textCell(s string) string {
	var b strings.Builder
	start := true
	for i, c := range s {
		if start && strings.ContainsRune("=+-@", c) || i == 0 && unicode.IsControl(c) {
			b.WriteByte('\'')
		}
		b.WriteRune(c)
		start = c == ';' || unicode.IsControl(c) || start && (unicode.IsSpace(c) || c == '"')
	}
	return b.String()
}
