package html

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

func level(p float64) string { return fmt.Sprintf("%.12g%%", 100*p) }

func share(part, whole float64) string {
	if !(whole > 0) {
		return "–"
	}
	return typeset(fmt.Sprintf("%.1f", 100*part/whole)) + "%"
}

// label spells out the characters that would be hidden, or reorder their neighbours.
func label(name string) string {
	if name == "" {
		return "(blank)"
	}
	return text.Visible(name)
}

// spread reports whether a cell's interval says more than its value.
func spread(c report.Cell) bool { return c.Interval != "" && c.Interval != c.Value+" to "+c.Value }

func exact(x float64) string { return signs.Replace(text.Exact(x)) }

func count(n int) string { return typeset(strconv.Itoa(n)) }

// typeset gives a number its thousands marks, and a true minus or infinity.
func typeset(number string) string { return signs.Replace(text.GroupThousands(number)) }

var signs = strings.NewReplacer("e-", "e-", "-", "−", "+Inf", "∞", "Inf", "∞")
