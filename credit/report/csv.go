package report

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/layout"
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
	rows := r.contributionRows()
	plain := rows != nil && r.Changes == nil && r.Loss == nil && r.Given == nil && !slices.ContainsFunc(r.Levels, func(l LevelReport) bool { return l.Breakdowns != nil })
	if len(r.Levels) == 0 || r.By != "" && rows == nil {
		return errors.New("credit: the Report has no contributions to write: they take Settings.By (-by), and a run that is not cut short")
	}
	header := []string{"level", "name", "exposure", "expected_loss"}
	addEstimate := func(name string) { header = append(header, name, name+"_stderr", name+"_lo", name+"_hi") }
	for _, measure := range []string{"es", "var", "ec"} {
		addEstimate(measure)
	}
	if header = append(header, "warnings"); !plain {
		header, rows = append(header, "table", "pool"), slices.Concat(r.totalRows(), rows, r.changeRows(), r.tailRows())
		addEstimate("value")
	}
	out := csv.NewWriter(w)
	out.Write(header) // out keeps its first error
	for _, row := range rows {
		out.Write(row.cells()[:len(header)])
	}
	out.Flush()
	return out.Error()
}

func (row csvRow) cells() []string {
	cells := []string{"", layout.TextCell(row.name), "", ""}
	if row.level != 0 {
		cells[0] = text.Level(row.level)
	}
	for k, x := range []*float64{row.exposure, row.expectedLoss} {
		if x != nil {
			cells[2+k] = layout.NumberCell(*x)
		}
	}
	var codes []string
	for _, w := range row.inherited {
		codes = append(codes, w.Code)
	}
	of := func(e *ci.Estimate) []string {
		if e == nil {
			return make([]string, 4)
		}
		for _, w := range e.Warnings {
			codes = append(codes, w.Code)
		}
		return []string{layout.NumberCell(e.Value), layout.NumberCell(e.StdErr), layout.NumberCell(e.Lo), layout.NumberCell(e.Hi)}
	}
	cells, value, pool := slices.Concat(cells, of(row.es), of(row.vaR), of(row.ec)), of(row.value), ""
	if slices.Sort(codes); row.pool > 0 {
		pool = strconv.Itoa(row.pool)
	}
	return slices.Concat(cells, []string{strings.Join(slices.Compact(codes), " "), layout.TextCell(row.table), pool}, value)
}

func (r *Report) contributionRows() (rows []csvRow) {
	for _, l := range r.Levels {
		for _, b := range r.breakdownsAt(l) {
			for _, c := range b.Contributions {
				rows = append(rows, csvRow{
					level: l.Level, table: "by " + b.By, name: c.Name, exposure: &c.Exposure, expectedLoss: &c.ExpectedLoss,
					es: &c.ES, vaR: &c.VaR, ec: &c.EC, pool: c.Pool, inherited: slices.Concat(l.ES.Warnings, l.VaR.Warnings),
				})
			}
		}
	}
	return rows
}

func exactly(x float64) *ci.Estimate { return &ci.Estimate{Value: x, Lo: x, Hi: x} }

func (r *Report) totalRows() (rows []csvRow) {
	for _, l := range r.Levels {
		rows = append(rows, csvRow{level: l.Level, table: "total", name: "portfolio", exposure: &r.Exposure, expectedLoss: &r.ExpectedLoss, es: &l.ES, vaR: &l.VaR, ec: &l.EC})
	}
	for k := 0; r.Base != nil && k < len(r.Base.Levels); k++ {
		l := &r.Base.Levels[k]
		rows = append(rows, csvRow{level: l.Level, table: "base", name: "portfolio", exposure: &r.Exposure, expectedLoss: &r.Base.ExpectedLoss, es: &l.ES, vaR: &l.VaR, ec: &l.EC},
			csvRow{level: l.Level, table: "base", name: "stressed capital", ec: &l.StressedCapital})
	}
	for _, y := range r.EarlierYears {
		for _, l := range y.Levels {
			rows = append(rows, csvRow{level: l.Level, table: "year", name: fmt.Sprint(y.Year), expectedLoss: &y.ExpectedLoss, es: &l.ES, vaR: &l.VaR, ec: &l.EC})
		}
	}
	if v := r.Valuation; v != nil {
		rows = append(rows, csvRow{table: "valuation", name: "value", value: exactly(v.Value)}, csvRow{table: "valuation", name: "mean value", value: exactly(v.MeanValue)},
			csvRow{table: "valuation", name: "defaults", expectedLoss: &v.DefaultLoss}, csvRow{table: "valuation", name: "migration", expectedLoss: &v.MigrationLoss})
	}
	if r.StdDev.Confidence != 0 {
		rows = append(rows, csvRow{table: "total", name: "standard deviation", value: &r.StdDev})
	}
	for _, q := range r.Quantiles {
		rows = append(rows, csvRow{level: q.At, table: "quantile", name: "portfolio", vaR: &q.Estimate})
	}
	for _, name := range r.givenNames() {
		rows = append(rows, csvRow{table: "given", name: name, value: exactly(r.Given[name])})
	}
	for _, l := range r.Levels {
		if l.Bridge != nil {
			rows = append(rows, csvRow{level: l.Level, table: "bridge", name: "Basel capital", ec: exactly(r.BaselCapital)})
		}
		for _, step := range l.Bridge {
			rows = append(rows, csvRow{level: l.Level, table: "bridge", name: step.Name, ec: &step.EC})
		}
	}
	return rows
}

func (r *Report) changeRows() (rows []csvRow) {
	add := func(table string, c Change) {
		for _, l := range c.Levels {
			rows = append(rows, csvRow{level: l.Level, table: table, name: c.Name, exposure: &c.Exposure, expectedLoss: &c.ExpectedLoss, es: &l.ES, vaR: &l.VaR, ec: &l.EC})
		}
	}
	for _, c := range r.Changes {
		add(c.Kind, c)
		for _, step := range c.Steps {
			add("step", step)
		}
	}
	return rows
}

func (r *Report) tailRows() (rows []csvRow) {
	t := r.Loss
	if t == nil {
		return nil
	}
	rows = append(rows, csvRow{table: "loss", name: "chance of more than " + layout.NumberCell(t.Loss), value: &t.Probability})
	for _, f := range t.Factors {
		rows = append(rows, csvRow{table: "factor", name: f.Name, value: &f.Mean})
	}
	if t.Shock.Value != 0 {
		rows = append(rows, csvRow{table: "loss", name: "common shock", value: &t.Shock})
	}
	for _, d := range t.Defaulters {
		rows = append(rows, csvRow{table: "defaulter", name: d.Name, exposure: &d.Exposure, value: &d.Probability})
	}
	return rows
}
