package tape

import (
	"cmp"
	"fmt"
	"io"
	"reflect"
	"slices"
	"time"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// A kind is one of the tables that the readers take. Each is defined beside its reader.
type kind struct {
	name     string   // of a file that has none
	flag     string   // of the program; "" for the portfolio
	content  string   // what it holds, for messages
	settings []string // the fields of ReadSettings that apply, beyond those of a file's format
	enough   int      // the score of a header that is plainly its own
}

// A source is a table of any kind that is being read.
type source struct {
	*table.Table
	kind     *kind
	s        portfolio.ReadSettings
	today    time.Time // s.Date
	warnings []ci.Warning
}

// open reads all of r, and finds its header by score.
func (k *kind) open(r io.Reader, s portfolio.ReadSettings, score table.HeaderScore) (*source, error) {
	if err := cmp.Or(k.checkSettings(&s), checkAccept(s.Accept)); err != nil {
		return nil, err
	}
	today, err := time.Parse(time.DateOnly, s.Date)
	if err != nil && s.Date != "" {
		return nil, fmt.Errorf("credit: Date (-date) is %q, want a day such as 2026-12-31", s.Date)
	}
	t, err := table.Read(r, table.Settings{
		Name: cmp.Or(s.Name, k.name), Score: score, Enough: k.enough, Beside: k.flag,
		Sheet: s.Sheet, Encoding: s.Encoding, Separator: s.Separator, Decimal: s.Decimal, Accept: s.Accept,
	})
	if err != nil {
		return nil, fmt.Errorf("credit: %w", err)
	}
	return &source{Table: t, kind: k, s: s, today: today}, nil
}

// readBeside reads a table that goes with a portfolio. Its error has the one that stopped
// parse, and all that was refused.
func readBeside[T any](k *kind, r io.Reader, s portfolio.ReadSettings, score table.HeaderScore, parse func(*source) (*T, error)) (*T, portfolio.Provenance, error) {
	t, err := k.open(r, s, score)
	if err != nil {
		return nil, portfolio.Provenance{}, err
	}
	result, err := parse(t)
	if err != nil {
		err = cmp.Or(t.wrongKind(), err) // the cause, in place of its symptom
	}
	provenance := t.finish()
	return result, provenance, joined(append([]error{err}, t.Refusals()...)...)
}

// finish returns what was made of the table, once all its rows have been read.
func (s *source) finish() portfolio.Provenance {
	return portfolio.Provenance{File: portfolio.File{Name: s.s.Name, SHA256: s.SHA256}, Assumptions: s.Finish(), Warnings: s.warnings}
}

// checkSettings refuses those that the kind has no use for.
func (k *kind) checkSettings(s *portfolio.ReadSettings) error {
	format := []string{"Name", "Sheet", "Separator", "Decimal", "Encoding", "Accept"}
	for field, value := range reflect.ValueOf(*s).Fields() {
		unset := value.IsZero() || value.Kind() == reflect.Map && value.Len() == 0
		if !unset && !slices.Contains(format, field.Name) && !slices.Contains(k.settings, field.Name) {
			return fmt.Errorf("credit: ReadSettings.%s is set, but does not apply to the %s", field.Name, k.name)
		}
	}
	return nil
}

// assumeAll records sentences that are made elsewhere.
func (s *source) assumeAll(sentences []string) {
	for _, sentence := range sentences {
		s.Assume("%s", sentence)
	}
}

// withoutTotals passes over the rows that column col calls a total, in a table whose sums mean nothing.
func (s *source) withoutTotals(rows []table.Row, col int) (kept []table.Row) {
	for _, row := range rows {
		if isSum(row.Cell(col)) {
			s.Assume("The row %q of %s is passed over.", row.Cell(col), s.Name)
		} else {
			kept = append(kept, row)
		}
	}
	return kept
}

// stateRoles says which columns were read under another name than their role's.
func (s *source) stateRoles(cols *roleColumns) {
	for r := range numRoles {
		if header := s.Header.Cell(cols[r]); header != "" && headingOf(header).name != squeeze(r.String()) {
			s.Assume("The column %q is read as %s.", header, r)
		}
	}
}
