package tape

import (
	"iter"
	"strings"
	"unicode"

	"github.com/tailrisk-go/tailrisk/credit/internal/table"
)

// A heading is a header taken apart.
type heading struct {
	name string // its letters and digits, in lower case
	unit string // likewise, with the signs %, ‰, ‱ and those of currencies
}

// fractionUnits are the units of a column of fractions.
var fractionUnits = map[string]table.Kind{
	"": table.Fraction, "fraction": table.Fraction, "decimal": table.Fraction, "ratio": table.Fraction, "01": table.Fraction,
	"%": table.Percent, "percent": table.Percent, "percentage": table.Percent, "perc": table.Percent, "pct": table.Percent,
	"‰": table.Permille, "permille": table.Permille, "permil": table.Permille, "promille": table.Permille, "perthousand": table.Permille, "per1000": table.Permille,
	"‱": table.BasisPoints, "bp": table.BasisPoints, "bps": table.BasisPoints, "basispoints": table.BasisPoints,
}

// perYear has how many of each unit of time make a year.
var perYear = map[string]float64{
	"": 1, "y": 1, "yr": 1, "yrs": 1, "year": 1, "years": 1,
	"q": 4, "quarter": 4, "quarters": 4,
	"m": 12, "mo": 12, "mos": 12, "mth": 12, "mths": 12, "month": 12, "months": 12,
	"w": 365.0 / 7, "week": 365.0 / 7, "weeks": 365.0 / 7,
	"d": 365, "day": 365, "days": 365,
}

// bareUnits are known as units without brackets around them, as in pd_bps.
var bareUnits = []string{
	"percentage", "percent", "perc", "pct", "permille", "promille", "basispoints", "bps", "bp",
	"years", "yrs", "quarters", "months", "mths", "weeks", "days",
}

func squeeze(s string) string { return squeezeKeeping(s, func(rune) bool { return false }) }

func squeezeKeeping(s string, keep func(rune) bool) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || keep(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, s)
}

func headingOf(header string) heading {
	name, unit := header, ""
	if i := strings.IndexAny(header, "([%‰‱"); i >= 0 {
		name, unit = header[:i], header[i:]
	}
	if rest := strings.TrimLeft(unit, "%‰‱"); strings.TrimSpace(name) == "" && rest != unit { // % PD
		name, unit = rest, unit[:len(unit)-len(rest)]
	}
	h := heading{squeeze(name), squeezeKeeping(unit, func(r rune) bool { return strings.ContainsRune("%‰‱", r) || unicode.Is(unicode.Sc, r) })}
	if unit, ok := strings.CutPrefix(h.unit, "in"); ok && unit != "r" { // as in (in %), but not (INR)
		h.unit = unit
	}
	key := table.Key(name)
	for _, unit := range bareUnits {
		if !strings.Contains(h.name, unit) {
			continue
		}
		if rest, ok := strings.CutSuffix(h.name, unit); ok && h.unit == "" && rest != "" {
			h = heading{rest, unit}
		} else if rest, ok := strings.CutPrefix(h.name, unit+"to"); ok && h.unit == "" { // months to maturity
			h = heading{rest, unit}
		} else if rest, ok := strings.CutPrefix(key, unit+"_"); ok && h.unit == "" {
			h = heading{squeeze(rest), unit}
		}
	}
	if words := strings.Split(key, "_"); h.unit != "" && len(words) > 1 && (words[len(words)-1] == "in" || words[len(words)-2] == "in") {
		h.name = strings.TrimSuffix(h.name, "in")
	}
	return h
}

// kind returns how the column's fractions are scaled, and whether its whole unit
// is understood. If it is not, a sign within it still counts, as in (% p.a.).
func (h heading) kind() (kind table.Kind, known bool) {
	if kind, ok := fractionUnits[h.unit]; ok {
		return kind, true
	}
	for _, sign := range []string{"%", "‰", "‱", "bp"} {
		if strings.Contains(h.unit, sign) {
			return fractionUnits[sign], false
		}
	}
	return table.Fraction, false
}

// suits reports whether a column in the unit of h can play r.
func (h heading) suits(r role) bool {
	kind, known := h.kind()
	switch {
	case r.isMoney(): // results are in its unit, whichever it is
		return kind == table.Fraction && (h.unit == "" || perYear[h.unit] == 0 || len(h.unit) == 1)
	case r == maturityRole:
		return perYear[h.unit] > 0
	case r >= pdRole:
		return known
	}
	return h.unit == ""
}

// cutPeriod splits a cell such as 18M or "5 years" into its number and how many
// of its unit make a year, which is 0 if it names none.
func cutPeriod(cell string) (number string, inYear float64) {
	number = strings.TrimRightFunc(cell, unicode.IsLetter)
	if unit := strings.ToLower(cell[len(number):]); unit != "" && perYear[unit] > 0 {
		return strings.TrimSpace(number), perYear[unit]
	}
	return cell, 0
}

// stateUnits says which unit each column was read in, and doubts one that is not
// understood. An optional column in such a unit has no role.
func (s *source) stateUnits(cols *roleColumns, rows iter.Seq[table.Row]) {
	for r := eadRole; r < numRoles; r++ {
		header := s.Header.Cell(cols[r])
		h := headingOf(header)
		switch kind, _ := h.kind(); {
		case h.unit == "":
		case !h.suits(r):
			s.doubt("the unit of the column %q is not understood, so %s", header, h.readAs(r))
		case r.isMoney():
			s.assume("The amounts of %q are not scaled, so all figures are in its unit.", header)
		case r == maturityRole || kind > table.Percent:
			s.assume("The column %q is in %s, as its name says.", header, h.unit)
		case kind == table.Percent:
			s.statePercent(cols[r], rows)
		}
	}
}

// readAs says what is made of a column whose unit is not understood.
func (h heading) readAs(r role) string {
	switch kind, _ := h.kind(); {
	case r == maturityRole:
		return "it is read as years"
	case r < pdRole:
		return "its numbers are taken as they stand"
	case kind == table.Fraction:
		return "it is read as fractions, where 0.02 is 2%"
	}
	return "only its sign is applied"
}

// statePercent doubts a column of fractions whose name says percent.
func (s *source) statePercent(col int, rows iter.Seq[table.Row]) {
	name := s.Header.Cell(col)
	s.assume("The column %q is in percent, as its name says.", name)
	for row := range rows {
		if v, _ := table.Number(row.Cell(col), table.Fraction); v > 1 || row.ShowsUnit(col) {
			return
		}
	}
	s.doubt("no value of the column %q is above 1%%; if these are fractions, take the %% out of its name", name)
}
