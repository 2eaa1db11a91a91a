package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// missingWords are the letters of what programs and people write for no value.
var missingWords = []string{
	"na", "nan", "nat", "nd", "nv", "ka", "null", "nil", "none", "missing", "unknown", "undefined", "empty", "blank", "blanks", "leer",
	"notavailable", "notapplicable", "notknown", "notfound", "notassigned", "unassigned", "unspecified", "nodata", "novalue", "tbd", "tbc",
	"notprovided", "notreported", "notspecified", "notdisclosed",
}

// missingCodes are those of European regulators' templates, LibreOffice and SAS,
// and the negative numbers that databases put in place of a key.
var missingCodes = regexp.MustCompile(`^((?i)ND[1-7]|Err:\d{3}|\.[A-Z]|-1|-9{2,})$`)

// Missing reports whether a cell that is not empty stands for no value: a word
// such as NA or (null), a spreadsheet's error, or mere punctuation.
func Missing(cell string) bool {
	if cell == "" || len(cell) > 20 {
		return false
	}
	if strings.IndexByte("NEn.-", cell[0]) >= 0 && missingCodes.MatchString(cell) {
		return true
	}
	if strings.ContainsAny(cell, "123456789") {
		return false
	}
	word := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, cell)
	isError := cell[0] == '#' && strings.ContainsAny(cell, "!?/¡¿")
	return word == "" || isError || cell == `\N` || slices.Contains(missingWords, word)
}

// dittoMarks are what people write for "the same as above".
var dittoMarks = []string{`"`, `""`, "''", "〃", "”", "“", "„", "″", ",,", `-"-`, "-„-", "-//-", "ditto", "dito", "do.", "-do-", "dto.", "idem", "as above", "same as above"}

// isDitto reports whether a cell says only that it is the same as the one above.
func isDitto(cell string) bool {
	if cell == "" || isDigit(cell[len(cell)-1]) { // as most cells are
		return false
	}
	return slices.ContainsFunc(dittoMarks, func(mark string) bool { return len(mark) == len(cell) && strings.EqualFold(mark, cell) })
}

// Rounded reports whether a cell is a long whole number whose last digits a
// spreadsheet has dropped: it shows eleven in full, and keeps fifteen.
func (r Row) Rounded(col int) bool {
	cell := r.Cell(col)
	if r.typeOf(col) == numberCell && len(cell) > 15 && strings.Trim(cell[15:], "0") == "" && strings.Trim(cell, "0123456789") == "" {
		return true
	}
	// With neither a mark nor a sign, 12E15 is more likely a code.
	at := strings.IndexAny(cell, "eE")
	if at < 1 || !isDigit(cell[0]) || !strings.ContainsAny(cell, ".,+") {
		return false
	}
	exponent, err := strconv.Atoi(cell[at+1:])
	_, isNumber := Number(cell[:at], Fraction)
	return err == nil && isNumber && exponent >= 11 && at-2 < exponent
}
