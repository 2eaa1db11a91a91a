package text

import (
	"strconv"
	"strings"
)

// Visible spells out the characters of s that would be hidden, act on a terminal or
// reorder their neighbours.
func Visible(s string) string {
	var b strings.Builder
	for _, c := range s {
		if strconv.IsGraphic(c) {
			b.WriteRune(c)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(c), "'"))
		}
	}
	return b.String()
}
