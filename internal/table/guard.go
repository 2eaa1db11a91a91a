package table

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"

	"golang.org/x/net/html/charset"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// The limits on a workbook. A real part is 5 to 30 times its packed size.
const (
	maxUnpacked  = 2 << 30
	maxSheets    = 10_000
	freeBytes    = 8 << 20 // that any part may have
	maxExpansion = 100     // and so many more for each byte of the file
	maxDepth     = 100     // of nested elements
	maxToken     = 1 << 19 // bytes in one tag or text

	// Outside the rows of a sheet, each element becomes a struct of up to 600 bytes.
	freeElements    = 100_000 // in those parts together, and also in any one cell
	elementsPerByte = 5       // and so many more in those parts for each byte of the file
)

// A refusal is an error about a workbook that is not damaged.
type refusal string

func (e refusal) Error() string { return string(e) }

const errOtherArchive = refusal("this is an archive, or a workbook of another kind than xlsx: save the sheet as xlsx or CSV")

var errExpands = refusal(fmt.Sprintf("the workbook is over the limit of %d MiB and %d times its packed size: save the sheet as CSV", freeBytes>>20, maxExpansion))

const errManyElements = refusal("the workbook's strings, styles or names are over the limit for a file of its size: save the sheet as CSV")

// damaged describes any error but a refusal as damage.
func damaged(err error) error {
	if _, refused := errors.AsType[refusal](err); err == nil || refused {
		return err
	}
	return fmt.Errorf("the workbook is damaged, so rows may be missing: save it again (%w)", err)
}

// A guard stands between a workbook's archive (ECMA-376, part 2) and excelize, which
// is given no XML that the guard has not passed. Left alone, excelize drops the rest
// of a damaged sheet without an error, and takes gigabytes for a few kilobytes of
// repeated strings, far columns or deep nesting.
type guard struct {
	parts        map[string]*zip.File // by partKey
	maxSize      int64                // of one part, or of the text of one sheet
	left         int64                // bytes that may still be unpacked
	elementsLeft int64                // that may still be passed, outside the sheets
	stringSizes  []int64              // what each shared string adds to a sheet's text
}

func newGuard(data string) (*guard, error) {
	archive, err := zip.NewReader(strings.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, damaged(err)
	}
	g := &guard{parts: map[string]*zip.File{}, maxSize: freeBytes + maxExpansion*int64(len(data))}
	g.left = 2 * g.maxSize // a sheet is unpacked once to choose it, and once to read it
	g.elementsLeft = freeElements + elementsPerByte*int64(len(data))
	var size uint64
	for _, f := range archive.File {
		size += min(f.UncompressedSize64, maxUnpacked+1)
		if size > maxUnpacked {
			return nil, fmt.Errorf("unpacked, the workbook is over the limit of %d GiB: save the sheet as CSV", maxUnpacked>>30)
		}
		g.parts[partKey(f.Name)] = f
	}
	return g, nil
}

// partKey returns the form in which the names of parts are compared.
func partKey(name string) string {
	if plain, err := url.PathUnescape(name); err == nil {
		name = plain
	}
	return strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(name, `\`, "/"), "/"))
}

func (g *guard) has(part string) bool { return g.parts[partKey(part)] != nil }

var (
	declaresUTF16 = regexp.MustCompile(`(?i)^<\?xml[^>]*utf-16[^>]*>`)
	surrogatePair = regexp.MustCompile(`_x([Dd][89ABab][[:xdigit:]]{2})__x([Dd][C-Fc-f][[:xdigit:]]{2})_`)
)

// unpack returns the XML of a part. It is not yet checked.
func (g *guard) unpack(part string) ([]byte, error) {
	f := g.parts[partKey(part)]
	if f == nil {
		return nil, fmt.Errorf("it lacks the part %.60q", part)
	}
	size := int64(f.UncompressedSize64) // the zip reader holds it to this
	g.left -= size
	if size > g.maxSize || g.left < 0 {
		return nil, errExpands
	}
	r, err := f.Open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	text := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	if _, err := text.ReadFrom(transform.NewReader(r, unicode.BOMOverride(transform.Nop))); err != nil {
		return nil, err
	}
	text.Next(len(declaresUTF16.Find(text.Bytes()))) // it is UTF-8 now
	return joinSurrogates(text.Bytes()), nil
}

// joinSurrogates writes out the characters that are escaped as two units of UTF-16,
// which excelize drops.
func joinSurrogates(text []byte) []byte {
	if !bytes.Contains(text, []byte("__x")) {
		return text
	}
	return surrogatePair.ReplaceAllFunc(text, func(pair []byte) []byte {
		units := surrogatePair.FindSubmatch(pair)
		high, _ := strconv.ParseUint(string(units[1]), 16, 16)
		low, _ := strconv.ParseUint(string(units[2]), 16, 16)
		return fmt.Appendf(nil, "&#%d;", utf16.DecodeRune(rune(high), rune(low)))
	})
}

// A visitor is shown each token of a part, with its depth. The start and the end of
// the root element, and the text directly within it, have the depth 1.
type visitor func(token xml.Token, depth int) error

// pass returns the XML of a part that is well formed and within the limits, and shows
// it to visit, which may be nil. A sheet has its own pass.
func (g *guard) pass(part string, visit visitor) ([]byte, error) {
	text, err := g.unpack(part)
	if err != nil {
		return nil, err
	}
	return text, walk(text, func(token xml.Token, depth int) error {
		if _, ok := token.(xml.StartElement); ok {
			g.elementsLeft--
		}
		switch {
		case g.elementsLeft < 0:
			return errManyElements
		case visit == nil:
			return nil
		}
		return visit(token, depth)
	})
}

// walk checks XML, and shows it to visit. It matches the tags
// itself, since the decoder's Token also resolves namespaces, which is slower.
func walk(text []byte, visit visitor) error {
	limited := &io.LimitedReader{R: bytes.NewReader(text)}
	d := newDecoder(limited)
	var open []xml.Name
	for empty := true; ; {
		limited.N = maxToken
		token, err := d.RawToken()
		switch {
		case limited.N == 0:
			return refusal(fmt.Sprintf("the workbook has a text or a tag over the limit of %d KiB", maxToken>>10))
		case err == io.EOF && (empty || len(open) > 0):
			return io.ErrUnexpectedEOF
		case err == io.EOF:
			return nil
		case err != nil:
			return err
		}
		depth := len(open)
		switch tag := token.(type) {
		case xml.StartElement:
			open = append(open, tag.Name)
			empty = false
			depth++
		case xml.EndElement:
			if depth == 0 || open[depth-1] != tag.Name {
				return fmt.Errorf("the end tag %.20q is out of place", tag.Name.Local)
			}
			open = open[:depth-1]
		}
		if depth > maxDepth {
			return refusal(fmt.Sprintf("the workbook's elements are nested over the limit of %d deep", maxDepth))
		}
		if err := visit(token, depth); err != nil {
			return err
		}
	}
}

// newDecoder returns a decoder that knows the encodings that excelize does.
func newDecoder(r io.Reader) *xml.Decoder {
	d := xml.NewDecoder(r)
	d.CharsetReader = charset.NewReaderLabel
	return d
}

// relationships has the parts that one part links to.
type relationships struct {
	byID   map[string]string
	byType map[string]string // the first of each, such as "styles"
}

// passLinks returns the relationships of a part, or of the whole archive if part is "".
func (g *guard) passLinks(part string) (relationships, error) {
	links := relationships{map[string]string{}, map[string]string{}}
	folder, name := path.Split(part)
	_, err := g.pass(folder+"_rels/"+name+".rels", func(token xml.Token, _ int) error {
		if tag, ok := token.(xml.StartElement); ok && tag.Name.Local == "Relationship" {
			kind, target := path.Base(attribute(tag, "Type")), attribute(tag, "Target")
			if !path.IsAbs(target) {
				target = path.Join(folder, target)
			}
			links.byID[attribute(tag, "Id")] = target
			links.byType[kind] = cmp.Or(links.byType[kind], target)
		}
		return nil
	})
	return links, err
}

// passWorkbook returns the main part, which lists the sheets, and its relationships.
func (g *guard) passWorkbook() (book []byte, links relationships, err error) {
	if g.has("_rels/.rels") {
		if links, err = g.passLinks(""); err != nil {
			return nil, links, err
		}
	}
	main := cmp.Or(links.byType["officeDocument"], "xl/workbook.xml")
	if !g.has(main) || strings.HasSuffix(main, ".bin") {
		return nil, links, errOtherArchive
	}
	sheets := 0
	book, err = g.pass(main, func(token xml.Token, _ int) error {
		if tag, ok := token.(xml.StartElement); ok && tag.Name.Local == "sheet" {
			sheets++
		}
		return nil
	})
	switch {
	case err != nil:
		return nil, links, err
	case sheets == 0:
		return nil, links, errOtherArchive
	}
	links, err = g.passLinks(main)
	if sheets > maxSheets || len(links.byID) > 2*maxSheets {
		err = refusal(fmt.Sprintf("the workbook is over the limit of %d sheets", maxSheets))
	}
	return book, links, err
}

// passStrings passes the shared strings, and notes the size of each.
func (g *guard) passStrings(part string) ([]byte, error) {
	var size textSize
	return g.pass(part, func(token xml.Token, depth int) error {
		switch token := token.(type) {
		case xml.StartElement:
			size.elements++
		case xml.CharData:
			size.add(token)
		case xml.EndElement:
			if depth == 2 && token.Name.Local == "si" {
				g.stringSizes = append(g.stringSizes, size.cost())
				size = textSize{}
			}
		}
		return nil
	})
}

// A textSize measures the text of one cell or shared string.
type textSize struct{ bytes, escapes, elements int64 }

func (s *textSize) add(text []byte) {
	s.bytes += int64(len(text))
	s.escapes += int64(bytes.Count(text, []byte("_x")))
}

// cost returns the size as the limits count it. Excelize copies the text once for
// each escape such as _x000D_, and a copy is some 100 times as quick as reading. It also
// visits each run of rich text, be it empty.
func (s textSize) cost() int64 { return s.bytes + s.bytes*s.escapes/100 + s.elements }
