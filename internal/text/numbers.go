package text

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Level returns the shortest decimal that gives p, which is the one typed.
func Level(p float64) string { return strconv.FormatFloat(p, 'f', -1, 64) }

// Count returns n with its noun, in the singular or the plural.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return GroupThousands(strconv.Itoa(n)) + " " + noun
}

// Exact keeps five digits of a figure with no error, or all of its whole part.
func Exact(x float64) string {
	if a := math.Abs(x); 1e5 <= a && a < 1e15 {
		return GroupThousands(strconv.FormatFloat(x, 'f', 0, 64))
	}
	return Significant(x, 5)
}

// Significant rounds x to n digits, and writes it with thousands marks.
func Significant(x float64, n int) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', n, 64), 64)
	s, _, _ := Interval(x, x, x)
	return GroupThousands(s)
}

// wholeLen returns the length of a number's sign and whole part.
func wholeLen(number string) int {
	if i := strings.IndexAny(number, ".e"); i >= 0 {
		return i
	}
	return len(number)
}

// GroupThousands puts commas in the whole part of a number.
func GroupThousands(number string) string {
	sign := len(number) - len(strings.TrimLeft(number, "+-"))
	for i := wholeLen(number) - 3; i > sign; i -= 3 {
		number = number[:i] + "," + number[i:]
	}
	return number
}

// AlignPoints pads numbers to one width, with their decimal points in line.
func AlignPoints(numbers []string) []string {
	whole, rest := 0, 0
	for _, s := range numbers {
		whole, rest = max(whole, wholeLen(s)), max(rest, len(s)-wholeLen(s))
	}
	padded := make([]string, len(numbers))
	for i, s := range numbers {
		padded[i] = fmt.Sprintf("%*s%-*s", whole, s[:wholeLen(s)], rest, s[wholeLen(s):])
	}
	return padded
}

// QuoteSome lists names for a message, and cuts a long list short.
func QuoteSome(names []string) string {
	const most = 15
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, strconv.Quote(name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}

// Rounded is [Interval] with thousands marks, and with few digits for an interval of no width.
func Rounded(value, lo, hi float64) (v, l, h string) {
	if hi-lo <= 1e-9*math.Abs(value) { // no width, but for rounding
		return Exact(value), Exact(lo), Exact(hi)
	}
	v, l, h = Interval(value, lo, hi)
	return GroupThousands(v), GroupThousands(l), GroupThousands(h)
}

// Estimate formats a value, and its interval as "lo to hi".
func Estimate(value, lo, hi float64) (v, interval string) {
	v, l, h := Rounded(value, lo, hi)
	return v, l + " to " + h
}
