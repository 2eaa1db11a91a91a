package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf16"
)

// printable spells out the characters of s that would act on a terminal. A file's
// name can hold any.
func printable(s string) string {
	return replaceHidden(s, func(r rune) string { return strings.Trim(strconv.QuoteRune(r), "'") })
}

// printableJSON escapes those that JSON allows to stand as they are.
func printableJSON(s string) string {
	return replaceHidden(s, func(r rune) (escaped string) {
		if r == '\n' {
			return "\n"
		}
		for _, unit := range utf16.Encode([]rune{r}) {
			escaped += fmt.Sprintf(`\u%04x`, unit)
		}
		return escaped
	})
}

func replaceHidden(s string, with func(rune) string) string {
	var b strings.Builder
	for _, r := range s {
		if strconv.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(with(r))
		}
	}
	return b.String()
}

// complain prints an error, or each of several that were joined.
func complain(w io.Writer, err error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok && strings.Contains(err.Error(), "\n") {
		for _, err := range joined.Unwrap() {
			complain(w, err)
		}
		return
	}
	fmt.Fprintln(w, printable(inFlags(err.Error())))
}
