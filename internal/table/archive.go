package table

import (
	"archive/zip"
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
)

// The limits on a workbook's parts. Real ones are 5 to 30 times their packed size.
const (
	maxUnpacked       = 2 << 30
	freeBytes, swell  = 8 << 20, 100 // the most is freeBytes + swell times the file's size
	maxDepth, maxText = 100, 1 << 19 // of nested elements; bytes in one tag or text
)

// A limitError is a limit passed, which is no damage.
type limitError string

func (e limitError) Error() string { return string(e) }

var errSwollen = limitError(fmt.Sprintf("the workbook is over the limit of %d MiB and %d times its packed size: save the sheet as CSV", freeBytes>>20, swell))

// An archive is the package that holds a workbook (ECMA-376, part 2). Its parts
// are read with a strict XML decoder, so that a damaged sheet is an error and
// not a shorter table.
type archive struct {
	parts map[string]*zip.File // by name in lower case
	most  int64                // bytes, of one part or of a sheet's text
	left  int64                // of those that may be parsed in all
}

func openArchive(data string) (*archive, error) {
	z, err := zip.NewReader(strings.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, damaged(err)
	}
	a := &archive{parts: map[string]*zip.File{}, most: freeBytes + swell*int64(len(data))}
	a.left = 2 * a.most // the start of a sheet is read twice
	var size uint64
	for _, f := range z.File {
		if size += min(f.UncompressedSize64, maxUnpacked+1); size > maxUnpacked {
			return nil, fmt.Errorf("unpacked, the workbook is over the limit of %d GiB: save the sheet as CSV", maxUnpacked>>30)
		}
		a.parts[partKey(f.Name)] = f
	}
	return a, nil
}

func partKey(name string) string {
	if plain, err := url.PathUnescape(name); err == nil {
		name = plain
	}
	return strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(name, `\`, "/"), "/"))
}

func (a *archive) has(part string) bool { return a.parts[partKey(part)] != nil }

// A link leads from one part to another.
type link struct {
	ID   string `xml:"Id,attr"`
	Type string `xml:"Type,attr"`
	Part string `xml:"Target,attr"`
}

// links returns those of a part, or of the whole package if part is "".
func (a *archive) links(part string) ([]link, error) {
	var list struct {
		Links []link `xml:"Relationship"`
	}
	folder, name := path.Split(part)
	err := a.parse(folder+"_rels/"+name+".rels", func(d *xml.Decoder) error { return d.Decode(&list) })
	for i := range list.Links {
		l := &list.Links[i]
		if l.Type = path.Base(l.Type); !strings.HasPrefix(l.Part, "/") {
			l.Part = path.Join(folder, l.Part)
		}
	}
	return list.Links, err
}

func damaged(err error) error {
	return fmt.Errorf("the workbook is damaged, so rows may be missing: save it again (%w)", err)
}

// parse hands a part to read.
func (a *archive) parse(part string, read func(*xml.Decoder) error) error {
	f := a.parts[partKey(part)]
	if f == nil {
		return damaged(fmt.Errorf("it lacks the part %.60q", part))
	}
	if f.UncompressedSize64 > uint64(a.most) { // the zip reader holds it to this size
		return errSwollen
	}
	r, err := f.Open()
	if err != nil {
		return damaged(err)
	}
	defer r.Close()
	err = read(xml.NewTokenDecoder(newTokens(r, a)))
	if limit := limitError(""); err == nil || errors.As(err, &limit) {
		return err
	}
	return damaged(err)
}

// tokens reads XML within the limits. The decoder around it matches the tags.
type tokens struct {
	archive     *archive
	from        io.Reader
	raw         *xml.Decoder
	depth, size int // size is the bytes read for the present token
}

// newTokens reads a part in UTF-8, in UTF-16, or in the encoding that it declares.
func newTokens(r io.Reader, a *archive) *tokens {
	buffered := bufio.NewReader(r)
	t := &tokens{archive: a, from: buffered}
	switch start, _ := buffered.Peek(2); string(start) {
	case "\xff\xfe", "<\x00":
		t.from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(buffered)
	case "\xfe\xff", "\x00<":
		t.from = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(buffered)
	}
	t.raw = xml.NewDecoder(t)
	t.raw.CharsetReader = func(name string, r io.Reader) (io.Reader, error) {
		if strings.HasPrefix(strings.ToLower(name), "utf-16") {
			return r, nil
		}
		e, err := htmlindex.Get(name)
		if err != nil {
			return nil, err
		}
		return e.NewDecoder().Reader(r), nil
	}
	return t
}

func (t *tokens) Read(p []byte) (int, error) {
	n, err := t.from.Read(p)
	t.size, t.archive.left = t.size+n, t.archive.left-int64(n)
	switch {
	case t.size > maxText:
		return 0, limitError(fmt.Sprintf("the workbook has a text or a tag over the limit of %d KiB", maxText>>10))
	case t.archive.left < 0:
		return 0, errSwollen
	}
	return n, err
}

func (t *tokens) Token() (xml.Token, error) {
	t.size = 0
	token, err := t.raw.RawToken()
	switch token.(type) {
	case xml.StartElement:
		if t.depth++; t.depth > maxDepth {
			return nil, limitError(fmt.Sprintf("the workbook's elements are nested over the limit of %d deep", maxDepth))
		}
	case xml.EndElement:
		t.depth--
	}
	return token, err
}
