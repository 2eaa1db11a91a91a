// Package html writes a credit report as one web page, for a committee to read
// and an auditor to check. The page has no scripts and loads nothing, so it works
// offline and prints as it looks. Names from the portfolio appear only as text.
package html

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"io"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/internal/atomicfile"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

var (
	//go:embed page.html
	layout string
	//go:embed page.css
	style string
)

// The most that a page lists. The JSON and CSV forms of a report have all.
const (
	mostParts     = 15
	mostScenarios = 4
	mostFactors   = 20
)

// Write writes the page for r, which must come from a run with
// [credit.Settings.Detail]. Equal reports give equal pages.
func Write(w io.Writer, r *credit.Report) error {
	switch {
	case r == nil || len(r.Levels) == 0:
		return errors.New("html: the Report is nil or has no Levels, want one from credit.Run")
	case r.Detail == nil:
		return errors.New("html: Report.Detail is nil, want a run with credit.Settings.Detail")
	}
	p, err := newPage(r)
	if err != nil {
		return fmt.Errorf("html: %w", err)
	}
	t, err := template.New("page").Funcs(template.FuncMap{
		"count": count, "exact": exact, "estimate": report.CellOf, "level": level, "share": share, "label": label,
		"visible": text.Visible, "signs": signs.Replace, "spread": spread,
		"inc": func(i int) int { return i + 1 }, "deviations": func(x float64) string { return signs.Replace(fmt.Sprintf("%.4g", x)) },
	}).Parse(layout)
	if err != nil {
		return fmt.Errorf("html: %w", err)
	}
	var b bytes.Buffer
	if err := t.Execute(&b, p); err != nil {
		return fmt.Errorf("html: %w", err)
	}
	_, err = b.WriteTo(w)
	return err
}

// Save writes the page for r to a file, which appears whole or not at all.
func Save(path string, r *credit.Report) error {
	var b bytes.Buffer
	if err := Write(&b, r); err != nil {
		return err
	}
	if err := atomicfile.Write(path, b.Bytes()); err != nil {
		return fmt.Errorf("html: %w", err)
	}
	return nil
}
