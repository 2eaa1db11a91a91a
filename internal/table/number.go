package table

import (
	"cmp"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A Kind says what the numbers of a column can look like.
type Kind int

const (
	// Amount may have thousands marks, and a currency's sign or code.
	Amount Kind = iota
	// Fraction may have a percent sign. It never reaches a thousand, so a point
	// or a comma in it is the decimal mark.
	Fraction
	// Percent is a Fraction that is in percent with or without the sign.
	Percent
	// Permille is likewise in thousandths.
	Permille
	// BasisPoints is likewise in ten-thousandths.
	BasisPoints
)

// exponent returns the power of ten of the kind's unit.
func (k Kind) exponent() int {
	if k < Percent {
		return 0
	}
	return -2 - int(k-Percent)
}

// cutUnit removes a sign for percent, permille or basis points from the end of a
// cell, and returns its power of ten, or 0.
func cutUnit(cell string) (rest string, exponent int) {
	for _, u := range [...]struct {
		sign string
		kind Kind
	}{{"%", Percent}, {"‰", Permille}, {"‱", BasisPoints}, {"bp", BasisPoints}, {"bps", BasisPoints}} {
		if at := len(cell) - len(u.sign); at >= 0 && strings.EqualFold(cell[at:], u.sign) {
			return cell[:at], u.kind.exponent()
		}
	}
	return cell, 0
}

// A number is a cell taken apart.
type number struct {
	digits   string // unsigned, with its marks, without the exponent
	exponent int    // of ten, the percent sign included
	negative bool
	dash     bool // it is an accountant's 0
	currency string

	mark      byte // the decimal mark that the cell proves; 0 if none
	ambiguous bool // like 1,250, whose value depends on the file's decimal mark
}

// Number returns the value of a cell taken by itself. It reports false if the
// cell is not a number, or needs the rest of the file to be understood.
func Number(cell string, kind Kind) (float64, bool) {
	n, ok := scan(cell, kind)
	if !ok || n.ambiguous || n.dash {
		return 0, false
	}
	return n.value(n.mark)
}

// scan takes a cell apart. It knows no NaN, infinity or hexadecimal.
func scan(cell string, kind Kind) (n number, ok bool) {
	if cell == "" {
		return n, false
	}
	cell = Narrow(cell)
	if !isDigit(cell[0]) || !isDigit(cell[len(cell)-1]) {
		// An apostrophe keeps a spreadsheet from taking a sign for a formula.
		cell = n.cutSigns(strings.TrimPrefix(cell, "'"))
	}
	if kind == Amount && n.exponent != 0 || kind != Amount && n.currency != "" {
		return n, false
	}
	if kind == Amount && cell == "" && n.negative {
		return number{digits: "0", currency: n.currency, dash: true}, true
	}
	// Moving the exponent is exact, where dividing by 100 is not.
	n.exponent = cmp.Or(n.exponent, kind.exponent())
	var digits, points, commas, others int
	var last byte // the last point or comma
	n.digits = cell
	for i := 0; i < len(n.digits); i++ {
		switch b := cell[i]; {
		case isDigit(b):
			digits++
		case b == '.':
			points, last = points+1, b
		case b == ',':
			commas, last = commas+1, b
		case b == 'e' || b == 'E':
			e, err := strconv.ParseInt(cell[i+1:], 10, 16)
			if err != nil {
				return n, false
			}
			n.digits, n.exponent = cell[:i], n.exponent+int(e)
		default:
			others++
		}
	}
	switch {
	case digits == 0:
		return n, false
	case points+commas <= 1 && others == 0:
		n.mark = last
		if kind == Amount && last != 0 && n.digits == cell && cell[max(0, len(cell)-4)] == last && grouped(cell) {
			n.mark, n.ambiguous = 0, true
		}
		return n, true
	case kind != Amount:
		return n, false
	case last == 0:
		return n, grouped(n.digits)
	case last == '.' && points > 1, last == ',' && commas > 1:
		n.mark = otherMark(last)
		return n, points*commas == 0 && grouped(n.digits)
	}
	n.mark = last
	whole, fraction, _ := strings.Cut(n.digits, string(last))
	return n, grouped(whole) && strings.Trim(fraction, "0123456789") == ""
}

// plain returns the value of a short cell of digits with at most one decimal
// mark, which the file has already settled. Nearly all cells are such, and this
// spares them scan and value. It declines any other.
func plain(cell string, kind Kind, mark byte) (v float64, ok bool) {
	if len(cell) > 15 || kind >= Percent {
		return 0, false
	}
	mantissa, decimals := int64(0), 0
	for i := range len(cell) {
		switch b := cell[i]; {
		case isDigit(b):
			mantissa = 10*mantissa + int64(b-'0')
		case b == mark && mark != 0 && decimals == 0 && i < len(cell)-1:
			decimals = len(cell) - 1 - i
		default:
			return 0, false
		}
	}
	// Both operands are exact, so the quotient is correctly rounded.
	return float64(mantissa) / math.Pow10(decimals), cell != ""
}

// cutSigns records and removes what surrounds the digits: an accountant's
// brackets or a plus or minus, a currency and a unit.
func (n *number) cutSigns(cell string) string {
	signed := false
	for {
		first, a := utf8.DecodeRuneInString(cell)
		last, z := utf8.DecodeLastRuneInString(cell)
		rest, exponent := cutUnit(cell)
		amount, currency := cutCurrency(cell)
		switch {
		case !signed && first == '(' && len(cell) > 2 && last == ')':
			cell, signed, n.negative = cell[a:len(cell)-z], true, true
		case !signed && (first == '+' || isMinus(first)):
			cell, signed, n.negative = cell[a:], true, first != '+'
		case !signed && isMinus(last):
			cell, signed, n.negative = cell[:len(cell)-z], true, true
		case n.exponent == 0 && exponent != 0:
			cell, n.exponent = rest, exponent
		case n.currency == "" && currency != "":
			cell, n.currency = amount, currency
		default:
			return cell
		}
		cell = trim(cell)
	}
}

// grouped reports whether s is a whole number with one kind of thousands mark,
// in groups of three or, as in India, of two before the last three.
func grouped(s string) bool {
	mark, _ := utf8.DecodeRuneInString(strings.TrimLeft(s, "0123456789"))
	if !strings.ContainsRune(".,'’ \u00a0\u2009\u202f", mark) || s[0] == '0' {
		return false
	}
	groups := strings.Split(s, string(mark))
	size := 3
	if len(groups) > 2 && len(groups[1]) == 2 && mark == ',' {
		size = 2
	}
	for i, g := range groups {
		fits := len(g) == size
		switch i {
		case 0:
			fits = 1 <= len(g) && len(g) <= size
		case len(groups) - 1:
			fits = len(g) == 3
		}
		if !fits || strings.Trim(g, "0123456789") != "" {
			return false
		}
	}
	return true
}

// value returns the nearest float64 to n under the given decimal mark, and
// reports whether it is finite.
func (n number) value(mark byte) (float64, bool) {
	text := make([]byte, 0, 32)
	if n.negative {
		text = append(text, '-')
	}
	for i := range len(n.digits) {
		if b := n.digits[i]; isDigit(b) {
			text = append(text, b)
		} else if b == mark {
			text = append(text, '.')
		}
	}
	if n.exponent != 0 {
		text = strconv.AppendInt(append(text, 'e'), int64(n.exponent), 10)
	}
	v, err := strconv.ParseFloat(string(text), 64)
	return v, err == nil
}

// isMinus reports whether r is a minus sign, or a dash that typesetting puts in its place.
func isMinus(r rune) bool { return unicode.Is(unicode.Dash, r) }

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

func otherMark(mark byte) byte {
	if mark == '.' {
		return ','
	}
	return '.'
}
