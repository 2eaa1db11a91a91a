package table

import (
	"cmp"
	"encoding/xml"
	"math"
	"regexp"
	"strings"
	"time"
	"unicode"
)

// A format is what a cell's number format says about the number's meaning.
type format struct {
	percent  bool   // it shows the number times 100
	date     bool   // or a time of day
	sign     string // it writes a unit, such as % or months, after the number as it is
	currency string
}

// readStyles finds the format of each style.
func (w *workbook) readStyles(d *xml.Decoder) error {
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
	if err := d.Decode(&styles); err != nil {
		return err
	}
	// The built-in formats are those of ECMA-376, part 1, section 18.8.30.
	byID := map[int]*format{9: {percent: true}, 10: {percent: true}, 67: {percent: true}, 68: {percent: true}}
	for _, dates := range [][2]int{{14, 22}, {27, 36}, {45, 47}, {50, 58}, {71, 81}} {
		for id := dates[0]; id <= dates[1]; id++ {
			byID[id] = &format{date: true}
		}
	}
	for _, e := range styles.Formats {
		byID[e.ID] = formatOf(e.Code)
	}
	w.formats = nil
	for _, e := range styles.Cells.List {
		if e.Fallback != nil {
			e = e.Fallback[0]
		}
		w.formats = append(w.formats, byID[e.ID])
	}
	return nil
}

// formatOf reads a format's first section, which is that of positive numbers, or the
// next if that one is only for numbers below a bound.
func formatOf(code string) *format {
	if _, rest, ok := strings.Cut(code, ";"); ok && strings.HasPrefix(code, "[<") {
		code = rest
	}
	var active, literal strings.Builder
	var locale string
	upTo := func(runes []rune, end rune) (n int) {
		for n < len(runes) && runes[n] != end {
			n++
		}
		return n
	}
	for runes := []rune(code); len(runes) > 0 && runes[0] != ';'; {
		c, rest, n := runes[0], runes[1:], 0 // n more are used up
		switch {
		case c == '"':
			n = upTo(rest, '"') + 1
			literal.WriteString(string(rest[:n-1]))
		case c == '[': // a colour, a condition, or [$currency-locale]
			n = upTo(rest, ']') + 1
			if symbol, ok := strings.CutPrefix(string(rest[:n-1]), "$"); ok {
				symbol, locale, _ = strings.Cut(symbol, "-")
				literal.WriteString(symbol)
			}
		case c == '\\':
			n = 1
			literal.WriteString(string(rest[:min(1, len(rest))]))
		case c == '_' || c == '*': // spacing
			n = 1
		case unicode.Is(unicode.Sc, c) || c == '‰':
			literal.WriteRune(c)
		default:
			active.WriteRune(unicode.ToLower(c))
		}
		runes = rest[min(n, len(rest)):]
	}
	shown, text := active.String(), strings.Trim(literal.String(), " \u00a0()-+")
	f := &format{percent: strings.Contains(shown, "%")}
	f.date = strings.ContainsAny(shown, "dmyhs") && !strings.Contains(shown, "standard") && (!strings.ContainsAny(shown, "0#?") || strings.Contains(shown, "s.0"))
	if f.percent || f.date {
		return f
	}
	if f.sign = signs.FindString(text); f.sign == "" {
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
	signs   = regexp.MustCompile(`(?i)[%％‰‱]|\b(bps?|years?|months?|mths|weeks?|days)\b`)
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

// dateOf writes a count of days as ISO 8601 does, if it can be a date.
func dateOf(days float64, from1904 bool) (string, bool) {
	const last = 2_958_466 // the year 10000
	if !(0 <= days && days < last) {
		return "", false
	}
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	} else if days < 60 { // the count includes 29 February 1900, which never was
		epoch = epoch.AddDate(0, 0, 1)
	}
	seconds := int64(math.Round(days * 86400))
	t := time.Unix(epoch.Unix()+seconds, 0).UTC()
	switch {
	case seconds < 86400 && (seconds > 0 || !from1904):
		return t.Format(time.TimeOnly), true
	case seconds%86400 == 0:
		return t.Format(time.DateOnly), true
	}
	return t.Format(time.DateTime), true
}
