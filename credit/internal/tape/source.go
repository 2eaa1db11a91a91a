package tape

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// A source is a table of any kind, with the record of what was made of it.
type source struct {
	*table.Table
	kind     kind
	accepted []string // ReadSettings.Accept
	unused   []int    // columns that are passed over

	assumptions []string
	warnings    []ci.Warning
	refusals    []error
}

// open reads all of r.
func open(s *portfolio.ReadSettings, r io.Reader, k kind, score table.HeaderScore, enough int) (*source, error) {
	if c := s.Decimal; c != 0 && c != '.' && c != ',' {
		return nil, fmt.Errorf("credit: ReadSettings.Decimal (-decimal) is %q, want '.' or ','", c)
	}
	if c := s.Separator; c != 0 && c != '\t' && (c < ' ' || c > '~' || c == '"' || c == '.' || c == '-' || unicode.IsLetter(c) || unicode.IsDigit(c)) {
		return nil, fmt.Errorf("credit: ReadSettings.Separator (-separator) is %q, want a tab, a space or an ASCII sign such as ';'", c)
	}
	if err := checkAccept(s.Accept); err != nil {
		return nil, err
	}
	t, err := table.Read(r, table.Settings{
		Name: cmp.Or(s.Name, k.name), Score: score, Enough: enough, Beside: k.flag,
		Sheet: s.Sheet, Encoding: s.Encoding, Separator: byte(s.Separator), Decimal: byte(s.Decimal),
	})
	if err != nil {
		return nil, fmt.Errorf("credit: %w", err)
	}
	return &source{Table: t, kind: k, accepted: s.Accept}, nil
}

// columnName returns the header of a column, or its number if it has none.
func (s *source) columnName(col int) string {
	return cmp.Or(s.Header.Cell(col), fmt.Sprintf("column %d", col+1))
}

// stateIdle lists the columns that have no role, and what becomes of them.
func (s *source) stateIdle(cols []int, fate string) {
	var names []string
	for _, col := range cols {
		names = append(names, fmt.Sprintf("%.60q", s.columnName(col)))
	}
	if names != nil {
		s.assume("These columns of %s have no role, and %s: %s.", s.Name, fate, strings.Join(names, ", "))
	}
}

// passOver lists columns that are not read at all.
func (s *source) passOver(cols []int) {
	s.unused = append(s.unused, cols...)
	s.stateIdle(cols, "are passed over")
}

// stateRoles says which columns were read under another name than their role's.
func (s *source) stateRoles(cols *roleColumns) {
	for r := range numRoles {
		if header := s.Header.Cell(cols[r]); header != "" && headingOf(header).name != squeeze(r.String()) {
			s.assume("The column %q is read as %s.", header, r)
		}
	}
}

// provenance returns what was made of the table, whose file has this name.
func (s *source) provenance(name string) portfolio.Provenance {
	return portfolio.Provenance{File: portfolio.File{Name: name, SHA256: s.SHA256}, Assumptions: s.assumptions, Warnings: s.warnings}
}
