package tape

import (
	"fmt"
	"iter"
	"regexp"
	"strings"
	"unicode"

	"github.com/tailrisk-go/tailrisk/internal/table"
)

// A heading is a header taken apart.
type heading struct {
	name string // its letters and digits, in lower case
	unit string // likewise, with the signs %, ‰, ‱ and those of currencies
	bare bool   // the unit is one of money, with no brackets around it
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
	}, table.Narrow(s))
}

func squeezeUnit(s string) string {
	return squeezeKeeping(s, func(r rune) bool { return strings.ContainsRune("%‰‱", r) || unicode.Is(unicode.Sc, r) })
}

func namesMoney(name string) bool {
	found, ok := roleNames()[name]
	return ok && found.role.holds(money)
}

// qualifiers say which estimate a column of fractions holds, and leave its unit as it is.
var qualifiers = regexp.MustCompile(`ttc|pit|throughthecycle|pointintime|1y(ea)?r?|oneyear|12m(onths?)?|annual|downturn|basel|a?irb|regulatory|final|pa$`)

// kindsOfName say which name or code a column of text holds.
var kindsOfName = regexp.MustCompile(`^(id|no|number|code|name|legalname|lei|internal|basel|irb|nace|naics|sic|gics|icb|loans)$`)

// inYear returns how many of the unit make a year.
func (h heading) inYear() float64 { return max(perYear[h.unit], 1) }

func headingOf(header string) heading {
	header = table.Narrow(header)
	name, unit := header, ""
	if i := strings.IndexAny(header, "([%‰‱"); i >= 0 {
		name, unit = header[:i], header[i:]
	}
	if rest := strings.TrimLeft(unit, "%‰‱"); strings.TrimSpace(name) == "" && rest != unit { // % PD
		name, unit = rest, unit[:len(unit)-len(rest)]
	}
	h := heading{name: squeeze(name), unit: squeezeUnit(unit)}
	if words := wordsOf(unit); len(words) > 0 && words[0] == "in" { // as in (in %)
		h.unit = strings.TrimPrefix(h.unit, "in")
	}
	key := table.Key(name)
	for _, unit := range bareUnits {
		if !strings.Contains(h.name, unit) {
			continue
		}
		if rest, ok := strings.CutSuffix(h.name, unit); ok && h.unit == "" && rest != "" {
			h = heading{name: rest, unit: unit}
		} else if rest, ok := strings.CutPrefix(h.name, unit+"to"); ok && h.unit == "" { // months to maturity
			h = heading{name: rest, unit: unit}
		} else if rest, ok := strings.CutPrefix(key, unit+"_"); ok && h.unit == "" {
			h = heading{name: squeeze(rest), unit: unit}
		}
	}
	words := strings.Split(key, "_")
	for n := max(len(words)-2, 1); n < len(words) && h.unit == ""; n++ { // as in ead_eur_m
		cut := heading{strings.TrimSuffix(squeeze(strings.Join(words[:n], "")), "in"), squeezeUnit(strings.Join(words[n:], "")), true}
		if !namesMoney(cut.name) {
			continue
		}
		if _, ok := cut.money(); ok && cut.unit != "" {
			return cut
		}
	}
	if h.unit != "" && len(words) > 1 && (words[len(words)-1] == "in" || words[len(words)-2] == "in") {
		h.name = strings.TrimSuffix(h.name, "in")
	}
	return h
}

// kind returns how the column's fractions are scaled, and whether its whole unit
// is understood. If it is not, a sign within it still counts, as in (% of limit).
func (h heading) kind() (kind table.Kind, known bool) {
	if kind, ok := fractionUnits[qualifiers.ReplaceAllString(h.unit, "")]; ok {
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
	case r.holds(money): // results are in its unit, whichever it is
		return kind == table.Fraction && (h.unit == "" || perYear[h.unit] == 0 || len(h.unit) == 1)
	case r == maturityRole:
		return perYear[h.unit] > 0 || strings.Contains(h.unit, "date") || strings.Contains(h.unit, "yy")
	case r.holds(fraction):
		return known
	case r == ratingRole: // as in Rating (S&P)
		return kind == table.Fraction
	}
	return h.unit == "" || kindsOfName.MatchString(h.unit)
}

// cutPeriod splits a cell such as 18M or "5 years" into its number and how many
// of its unit make a year, which is 0 if it names none.
func cutPeriod(cell string) (number string, inYear float64) {
	cell = table.Narrow(cell)
	number = strings.TrimRightFunc(cell, unicode.IsLetter)
	if unit := strings.ToLower(cell[len(number):]); unit != "" && perYear[unit] > 0 {
		return strings.TrimSpace(number), perYear[unit]
	}
	return cell, 0
}

// stateUnits says which unit each column was read in, and refuses one that is in doubt.
func (s *source) stateUnits(x *roleIndex, cols *roleColumns, rows iter.Seq[table.Row]) {
	var scaled []role
	for r := range numRoles {
		header := s.Header.Cell(cols[r])
		h := x.heading(r, header)
		switch kind, _ := h.kind(); {
		case h.unit == "" || cols[r] == absent || r.holdsText():
		case !h.suits(r):
			s.Refuse(s.Errorf(s.Header, cols[r], "the unit is not understood: %s", s.advice("give it, as with "+mapping(r.withUnit(), header), "want none, %, ‰ or bp in its name")))
		case r == salesRole:
		case r.holds(money):
			s.Assume("The amounts of %q are not scaled, so all figures are in its unit.", header)
		case x.keys[r].unit != "":
			s.Assume("The column %q is in %s, as set.", header, h.unit)
		case r == maturityRole && perYear[h.unit] > 0:
			s.Assume("The column %q is in %s, as its name says.", header, h.unit)
		case kind > table.Fraction:
			s.Assume("The column %q is in %s, as its name says.", header, scaleNames[kind])
			scaled = append(scaled, r)
		}
	}
	s.refuseFractions(scaled, cols, rows)
}

var scaleNames = map[table.Kind]string{table.Percent: "percent", table.Permille: "permille", table.BasisPoints: "basis points"}

// highRate is more than a usual PD or coupon, so a number above it is more likely in percent.
const highRate = 0.15

// refuseFractions refuses columns that hold fractions under a name that says percent or the like,
// as a sheet saved without its formats does. A small PD or coupon can be either, and is
// settled by another column that is scaled as its name says.
func (s *source) refuseFractions(scaled []role, cols *roleColumns, rows iter.Seq[table.Row]) {
	var small [numRoles][]float64
	confirmed := false
	for _, r := range scaled {
		for row := range rows {
			v, _ := table.Number(row.Cell(cols[r]), table.Fraction)
			if v > 1 || row.ShowsUnit(cols[r]) {
				small[r], confirmed = nil, confirmed || v > 1
				break
			}
			if v > 0 {
				small[r] = append(small[r], v)
			}
		}
	}
	for _, r := range scaled {
		if small[r] == nil || (r == pdRole || r == couponRole) && (confirmed || median(small[r]) > highRate) {
			continue
		}
		header := s.Header.Cell(cols[r])
		kind, _ := headingOf(header).kind()
		unit := scaleNames[kind]
		s.Refuse(s.Errorf(s.Header, cols[r], "the name says %s, but no value is above 1, so these may be fractions: %s", unit,
			s.advice(fmt.Sprintf("say which with %s or %.100q", mapping(r.withUnit(), header), fmt.Sprintf("%s (%s)=%s", r, unit, header)), "write the unit after each number, or take it out of the name")))
	}
}
