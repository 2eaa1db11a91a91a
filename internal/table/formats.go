package table

import (
	"bytes"
	"cmp"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/xuri/excelize/v2"
)

// A format is what a cell's number format says about the number's meaning.
type format struct {
	percent  bool   // it shows the number times 100
	date     bool   // or a time of day
	sign     string // it writes a unit, such as % or months, after the number as it is
	currency string
}

// readFormats returns the format of each style. Excelize's own list skips the styles
// within an AlternateContent, which gives every later cell a wrong one.
func readFormats(g *guard, part string) ([]format, error) {
	type entry struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
		// An AlternateContent stands for the entry in its Fallback.
		Fallback []entry `xml:"Fallback>xf"`
	}
	var styles struct {
		Formats []entry `xml:"numFmts>numFmt"`
		Cells   struct {
			List []entry `xml:",any"`
		} `xml:"cellXfs"`
	}
	text, err := g.pass(part, nil)
	if err != nil {
		return nil, err
	}
	if err := newDecoder(bytes.NewReader(text)).Decode(&styles); err != nil {
		return nil, err
	}
	// The built-in formats are those of ECMA-376, part 1, section 18.8.30.
	byID := map[int]format{9: {percent: true}, 10: {percent: true}, 67: {percent: true}, 68: {percent: true}}
	for _, dates := range [][2]int{{14, 22}, {27, 36}, {45, 47}, {50, 58}, {71, 81}} {
		for id := dates[0]; id <= dates[1]; id++ {
			byID[id] = format{date: true}
		}
	}
	for _, e := range styles.Formats {
		byID[e.ID] = formatOf(e.Code)
	}
	formats := make([]format, len(styles.Cells.List))
	for i, e := range styles.Cells.List {
		if e.Fallback != nil {
			e = e.Fallback[0]
		}
		formats[i] = byID[e.ID]
	}
	return formats, nil
}

// formatTokens splits a format's code into quoted text, brackets, escapes and single signs.
// Excelize's parser will not do: it takes the sign in 0.0" % p.a." for a factor of 100.
var formatTokens = regexp.MustCompile(`"[^"]*"?|\[[^\]]*\]?|[\\_*]?.`)

const maxFormatTokens = 255 // as in a spreadsheet

// formatOf reads a format's first section, which is that of positive numbers, or the
// next if that one is only for numbers below a bound.
func formatOf(code string) format {
	if _, rest, ok := strings.Cut(code, ";"); ok && strings.HasPrefix(code, "[<") {
		code = rest
	}
	var active, literal strings.Builder
	var locale string
	for _, token := range formatTokens.FindAllString(code, maxFormatTokens) {
		first, _ := utf8.DecodeRuneInString(token)
		if first == ';' {
			break
		}
		switch {
		case first == '"' || first == '\\':
			literal.WriteString(strings.TrimSuffix(token[1:], `"`))
		case strings.HasPrefix(token, "[$"): // [$currency-locale]
			var symbol string
			symbol, locale, _ = strings.Cut(strings.TrimSuffix(token[2:], "]"), "-")
			literal.WriteString(symbol)
		case first == '[' || first == '_' || first == '*': // a colour, a condition or spacing
		case unicode.Is(unicode.Sc, first) || first == '‰':
			literal.WriteString(token)
		default:
			active.WriteString(strings.ToLower(token))
		}
	}
	shown, text := active.String(), strings.Trim(literal.String(), " \u00a0()-+")
	f := format{percent: strings.Contains(shown, "%")}
	f.date = strings.ContainsAny(shown, "dmyhs") && !strings.Contains(shown, "standard") && (!strings.ContainsAny(shown, "0#?") || strings.Contains(shown, "s.0"))
	if f.percent || f.date {
		return f
	}
	f.sign = signs.FindString(text)
	if f.sign == "" {
		f.currency = currencyOf(text)
	} else if len(f.sign) > len("bps") {
		f.sign = " " + f.sign
	}
	// Several countries call their currency a dollar.
	if country, ok := dollars[strings.TrimLeft(strings.ToUpper(locale), "0")]; ok && f.currency == "$" {
		f.currency = country
	}
	return f
}

var (
	// signs finds the units that a format may write after a number.
	signs = regexp.MustCompile(`(?i)[%％‰‱]|\b(bps?|years?|months?|mths|weeks?|days)\b`)
	// dollars has the currency that $ means in each locale, by its hexadecimal id.
	dollars = map[string]string{"C09": "AUD", "1009": "CAD", "C0C": "CAD", "1409": "NZD", "4809": "SGD", "1004": "SGD", "80A": "MXN", "2C0A": "ARS", "340A": "CLP", "240A": "COP"}
)

// currencyOf returns the currency that the text of a format names, or "".
func currencyOf(text string) string {
	if i := strings.IndexFunc(text, func(r rune) bool { return unicode.Is(unicode.Sc, r) }); i >= 0 {
		if before := strings.TrimSpace(text[:i]); before != "" && before != "US" && before == strings.ToUpper(before) {
			return text // as in R$ or HK$
		}
		return string([]rune(text[i:])[0])
	}
	if sign, ok := map[string]string{"kr": "kr", "kr.": "kr", "zł": "zł", "Kč": "Kč", "Fr.": "CHF", "Ft": "HUF", "лв.": "BGN", "lei": "RON"}[text]; ok {
		return sign
	}
	if len(text) == 3 && strings.Trim(text, letters) == "" {
		return cmp.Or(currencySigns[text], text)
	}
	return ""
}

// dateOf writes a count of days as ISO 8601 does, or returns "" if it cannot be a date.
func dateOf(days float64, from1904 bool) string {
	const last = 2_958_466 // the year 10000
	if !(0 <= days && days < last) {
		return ""
	}
	t, _ := excelize.ExcelDateToTime(days, from1904) // it refuses only negative days
	switch {
	case days < 1 && (days > 0 || !from1904):
		return t.Format(time.TimeOnly)
	case t.Equal(t.Truncate(24 * time.Hour)):
		return t.Format(time.DateOnly)
	}
	return t.Format(time.DateTime)
}
