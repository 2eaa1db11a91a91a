package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/unicode/norm"
)

// decode returns the text of a file in UTF-8 or UTF-16, or else in the named
// encoding, which if it is "" is guessed to be Windows-1252.
func (t *Table) decode(data, name string) (text string, err error) {
	starts := func(prefix string) bool { return strings.HasPrefix(data, prefix) }
	switch {
	case starts("\xd0\xcf\x11\xe0"):
		return "", errors.New("this is an xls workbook, or one with a password: save it as xlsx without a password, or as CSV")
	case starts("\x1f\x8b"):
		return "", errors.New("the file is compressed with gzip, want text: unpack it")
	}
	var named encoding.Encoding
	if name != "" {
		if named, err = encodingOf(name); err != nil {
			return "", err
		}
	}
	if order := utf16Order([]byte(data[:min(len(data), 512)])); order != nil {
		if len(data)%2 != 0 {
			return "", errors.New("the file looks like UTF-16 but ends within a character: save it again as CSV")
		}
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16([]byte{data[2*i], data[2*i+1]})
		}
		text = string(utf16.Decode(units))
	} else if text = strings.TrimPrefix(data, "\ufeff"); utf8.ValidString(text) {
		// Other encodings make valid UTF-8 only by a rare chance.
	} else if named == nil {
		text = fromBytes(text)
		t.assume("The encoding of %s is not UTF-8, and is guessed to be Windows-1252; if names look wrong, name another with Encoding (-encoding windows-1251).", t.Name)
	} else if text, err = named.NewDecoder().String(text); err != nil || strings.ContainsRune(text, utf8.RuneError) {
		return "", fmt.Errorf("the file is not in the encoding %q: set Encoding (-encoding) to another, or save it as CSV in UTF-8", name)
	}
	if strings.Contains(text, "\x00") {
		return "", errors.New("the file is not text in UTF-8, UTF-16 or Windows-1252: save it as CSV in UTF-8")
	}
	// An accent may be part of its letter or follow it; names must match either way.
	text = norm.NFC.String(text)
	// Some DOS tools end a file with Ctrl-Z.
	return strings.TrimSuffix(strings.TrimPrefix(text, "\ufeff"), "\x1a"), nil
}

// encodingOf finds an encoding by the name that browsers or IANA give it.
func encodingOf(name string) (encoding.Encoding, error) {
	if e, err := htmlindex.Get(name); err == nil {
		return e, nil
	}
	if e, _ := ianaindex.IANA.Encoding(name); e != nil {
		return e, nil
	}
	return nil, fmt.Errorf("the encoding %.40q is not known: set Encoding (-encoding) to a name such as windows-1251, iso-8859-2, cp850 or shift_jis", name)
}

// utf16Order returns the byte order of a file that starts with head, or nil.
// Without a byte-order mark, the zero bytes of ASCII characters give it away.
func utf16Order(head []byte) binary.ByteOrder {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe")):
		return binary.LittleEndian
	case bytes.HasPrefix(head, []byte("\xfe\xff")), zeros[0] > max(zeros[1], len(head)/8):
		return binary.BigEndian
	case zeros[1] > len(head)/8:
		return binary.LittleEndian
	}
	return nil
}

// fromBytes reads each line as UTF-8 if it can be, and as Windows-1252 if not.
// Deciding by line keeps a file right that was joined from both.
func fromBytes(data string) string {
	// Windows-1252 differs from Unicode only in the bytes 0x80 to 0x9f.
	high := []rune("€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ")
	var text strings.Builder
	text.Grow(len(data))
	for line := range strings.Lines(data) {
		if utf8.ValidString(line) {
			text.WriteString(line)
			continue
		}
		for _, b := range []byte(line) {
			if 0x80 <= b && b < 0xa0 {
				text.WriteRune(high[b-0x80])
			} else {
				text.WriteRune(rune(b))
			}
		}
	}
	return text.String()
}
