package html

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// A figure is an estimate, rounded to the digits that its interval supports.
type figure struct {
	Value, Interval string
	Doubted         bool
}

func estimate(e ci.Estimate) figure {
	value, lo, hi := exact(e.Value), exact(e.Lo), exact(e.Hi)
	if e.Hi-e.Lo > 1e-11*math.Abs(e.Value) { // more than rounding
		value, lo, hi = text.Interval(e.Value, e.Lo, e.Hi)
		value, lo, hi = typeset(value), typeset(lo), typeset(hi)
	}
	return figure{value, lo + " to " + hi, len(e.Warnings) > 0}
}

// exact keeps five digits of a figure with no error, or all of its whole part.
func exact(x float64) string {
	if a := math.Abs(x); 1e5 <= a && a < 1e15 {
		return typeset(strconv.FormatFloat(x, 'f', 0, 64))
	}
	return typeset(strconv.FormatFloat(x, 'g', 5, 64))
}

func count(n int) string { return typeset(strconv.Itoa(n)) }

func level(p float64) string { return fmt.Sprintf("%.12g%%", 100*p) }

func share(part, whole float64) string {
	if !(whole > 0) {
		return "–"
	}
	return typeset(fmt.Sprintf("%.1f", 100*part/whole)) + "%"
}

// typeset gives a number its thousands marks, and a true minus or infinity.
func typeset(number string) string {
	number, negative := strings.CutPrefix(strings.TrimPrefix(number, "+"), "-")
	for i := len(number) - len(strings.TrimLeft(number, "0123456789")) - 3; i > 0; i -= 3 {
		number = number[:i] + "," + number[i:]
	}
	if number = strings.Replace(number, "Inf", "∞", 1); negative {
		return "−" + number
	}
	return number
}

// label spells out the characters that would be hidden, or reorder their neighbours.
func label(name string) string {
	if name == "" {
		return "(blank)"
	}
	return text.Visible(name)
}
