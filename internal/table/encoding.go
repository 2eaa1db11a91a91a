package table

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"
)

// decode returns the text of a file. One that is not UTF-8 is in the encoding that its
// byte-order mark gives, or else in the named one: a run names one for all of its files.
func decode(data, name string) (string, error) {
	switch {
	case strings.HasPrefix(data, "\xd0\xcf\x11\xe0"):
		return "", errors.New("this is an xls workbook, or one with a password: save it as xlsx without a password, or as CSV")
	case strings.HasPrefix(data, "\x1f\x8b"):
		return "", errors.New("the file is compressed with gzip, want text: unpack it")
	}
	encoding, err := htmlindex.Get(cmp.Or(name, "utf-8"))
	if err != nil {
		return "", fmt.Errorf("the encoding %.40q is not known: set Encoding (-encoding) to a name such as windows-1252, windows-1251, iso-8859-2 or shift_jis", name)
	}
	text := strings.TrimPrefix(data, "\uFEFF")
	if !utf8.ValidString(text) || strings.Contains(text, "\x00") {
		text, _, err = transform.String(unicode.BOMOverride(encoding.NewDecoder()), data)
		before, _, unread := strings.Cut(text, "\uFFFD") // which stands for what a decoder cannot read
		beforeNUL, _, hasNUL := strings.Cut(text, "\x00")
		switch {
		case err != nil:
			return "", err
		case hasNUL:
			return "", fmt.Errorf("line %d has a NUL byte, so the file is not text, or is UTF-16 without a byte-order mark: name that with Encoding (-encoding utf-16le), or save it as CSV in UTF-8",
				1+lineEnds(beforeNUL))
		case unread:
			return "", fmt.Errorf("line %d is not in the encoding %s: name the file's own with Encoding (-encoding windows-1252), or save it as CSV in UTF-8",
				1+lineEnds(before), cmp.Or(name, "UTF-8"))
		}
	}
	// An accent may be part of its letter or follow it; names must match either way.
	text = norm.NFC.String(text)
	// Some DOS tools end a file with Ctrl-Z.
	return strings.TrimSuffix(text, "\x1a"), nil
}

// lineEnds counts them, be they LF, CRLF or CR.
func lineEnds(text string) int {
	return max(strings.Count(text, "\n"), strings.Count(text, "\r"))
}
