package table

import (
	"archive/zip"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// maxUnpacked bounds the parts of a workbook together. The zip reader holds each
// part to the size that it declares.
const maxUnpacked = 2 << 30

// A workbook is an xlsx file (ECMA-376, part 1, section 18). It is read with a
// strict XML decoder, so that a damaged sheet is an error and not a shorter table.
type workbook struct {
	parts   map[string]*zip.File // by name in lower case
	sheets  []sheetEntry
	strings []string
	percent []bool // by style
	stale   bool   // the writer asks for every formula to be calculated on opening
}

type sheetEntry struct {
	Name  string `xml:"name,attr"`
	State string `xml:"state,attr"`
	ID    string `xml:"id,attr"`
	part  string
}

func (t *Table) openWorkbook(data string, s Settings) error {
	w, err := unpack(data)
	if err != nil {
		return err
	}
	entry, err := w.choose(s)
	if err != nil {
		return err
	}
	t.Name += fmt.Sprintf(", sheet %.60q", entry.Name)
	sh, err := w.readSheet(entry, maxSheetRows)
	if err != nil {
		return err
	}
	t.all, t.MaxRows = sh.rows, sh.filled
	if len(w.sheets) > 1 {
		t.Assumptions = append(t.Assumptions, fmt.Sprintf("Of the %d sheets of %s, %q is read.", len(w.sheets), s.Name, entry.Name))
	}
	if sh.hidden > 0 {
		t.Doubts = append(t.Doubts, fmt.Sprintf("hidden rows, of which there are %d, are read like the others; delete those that do not belong", sh.hidden))
	}
	if sh.merged != "" {
		t.Doubts = append(t.Doubts, fmt.Sprintf("the cells %.30s are merged, and only their first row has the value; if it is meant for all, unmerge them and fill it in", sh.merged))
	}
	return nil
}

// choose returns the sheet that is asked for, or else the only visible one that
// looks like the table.
func (w *workbook) choose(s Settings) (sheetEntry, error) {
	names := func(sheets []sheetEntry) string {
		var list []string
		for _, e := range sheets {
			list = append(list, fmt.Sprintf("%q", e.Name))
		}
		return fmt.Sprintf("%.1000s", strings.Join(list, ", "))
	}
	if s.Sheet != "" {
		i := slices.IndexFunc(w.sheets, func(e sheetEntry) bool { return strings.EqualFold(trim(e.Name), trim(s.Sheet)) })
		if i < 0 {
			return sheetEntry{}, fmt.Errorf("no sheet is named %q, want one of %s", s.Sheet, names(w.sheets))
		}
		return w.sheets[i], nil
	}
	if len(w.sheets) == 1 {
		return w.sheets[0], nil
	}
	var fits []sheetEntry
	best := 0
	for _, e := range w.sheets {
		if e.State != "" && e.State != "visible" {
			continue
		}
		sh, err := w.readSheet(e, maxTitle+1)
		if err != nil {
			return e, fmt.Errorf("sheet %.60q: %w", e.Name, err)
		}
		_, score := findHeader(top(sh.rows), s.Score)
		if score = min(score, s.Enough); score > best {
			fits, best = nil, score
		}
		if score == best && score > 0 {
			fits = append(fits, e)
		}
	}
	if len(fits) == 1 {
		return fits[0], nil
	}
	if fits == nil {
		fits = w.sheets
	}
	return sheetEntry{}, fmt.Errorf("it is not clear which sheet holds the table: set Sheet (-sheet) to one of %s", names(fits))
}

func unpack(data string) (*workbook, error) {
	archive, err := zip.NewReader(strings.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, damaged(err)
	}
	w := &workbook{parts: map[string]*zip.File{}}
	var size uint64
	for _, f := range archive.File {
		if size += min(f.UncompressedSize64, maxUnpacked+1); size > maxUnpacked {
			return nil, fmt.Errorf("unpacked, the workbook is over the limit of %d GiB: save the sheet as CSV", maxUnpacked>>30)
		}
		w.parts[strings.ToLower(strings.ReplaceAll(f.Name, `\`, "/"))] = f
	}
	if w.parts["xl/workbook.xml"] == nil {
		return nil, errors.New("this is an archive, or a workbook of another kind than xlsx: save the sheet as xlsx or CSV")
	}
	var book struct {
		Sheets []sheetEntry `xml:"sheets>sheet"`
		Calc   struct {
			OnLoad bool `xml:"fullCalcOnLoad,attr"`
		} `xml:"calcPr"`
	}
	var links struct {
		List []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if err := cmp.Or(
		w.parse("xl/workbook.xml", func(d *xml.Decoder) error { return d.Decode(&book) }),
		w.parse("xl/_rels/workbook.xml.rels", func(d *xml.Decoder) error { return d.Decode(&links) }),
	); err != nil {
		return nil, err
	}
	parts := map[string]string{} // by id
	for _, link := range links.List {
		part, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			part = path.Join("xl", part)
		}
		parts[link.ID] = part
		switch path.Base(link.Type) {
		case "sharedStrings":
			err = w.parse(part, w.readStrings)
		case "styles":
			err = w.parse(part, w.readStyles)
		}
		if err != nil {
			return nil, err
		}
	}
	w.sheets, w.stale = book.Sheets, book.Calc.OnLoad
	for i := range w.sheets {
		w.sheets[i].part = parts[w.sheets[i].ID]
	}
	if w.sheets == nil {
		return nil, damaged(errors.New("it has no sheet"))
	}
	return w, nil
}

func damaged(err error) error {
	return fmt.Errorf("the workbook is damaged, so rows may be missing: save it again (%w)", err)
}

// parse hands a part of the workbook to read.
func (w *workbook) parse(part string, read func(*xml.Decoder) error) error {
	f := w.parts[strings.ToLower(part)]
	if f == nil {
		return damaged(fmt.Errorf("it lacks the part %.60q", part))
	}
	r, err := f.Open()
	if err != nil {
		return damaged(err)
	}
	defer r.Close()
	if err := read(xml.NewDecoder(r)); errors.Is(err, errTooLarge) {
		return err
	} else if err != nil {
		return damaged(err)
	}
	return nil
}

// A richText is a string, whole or in runs of one font each. Its phonetic
// guide is left out.
type richText struct {
	Text string   `xml:"t"`
	Runs []string `xml:"r>t"`
}

func (r richText) String() string {
	return norm.NFC.String(strings.ReplaceAll(r.Text+strings.Join(r.Runs, ""), "_x000D_", "\r"))
}

func (w *workbook) readStrings(d *xml.Decoder) error {
	w.strings = nil
	for {
		token, err := d.Token()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "si" {
			var text richText
			if err := d.DecodeElement(&text, &start); err != nil {
				return err
			}
			w.strings = append(w.strings, text.String())
		}
	}
}

// readStyles finds the styles that show a number as a percentage.
func (w *workbook) readStyles(d *xml.Decoder) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Formats []format `xml:"numFmts>numFmt"`
		Cells   []format `xml:"cellXfs>xf"`
	}
	if err := d.Decode(&styles); err != nil {
		return err
	}
	percent := map[int]bool{9: true, 10: true} // the built-in 0% and 0.00%
	for _, f := range styles.Formats {
		percent[f.ID] = scalesByHundred(f.Code)
	}
	w.percent = nil
	for _, f := range styles.Cells {
		w.percent = append(w.percent, percent[f.ID])
	}
	return nil
}

// scalesByHundred reports whether a number format has a percent sign that is not
// mere text, as it is in 0.0"%" and 0.0\%.
func scalesByHundred(code string) bool {
	quoted := false
	for i := 0; i < len(code); i++ {
		switch c := code[i]; {
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '\\' || c == '_' || c == '*':
			i++
		case c == '%':
			return true
		}
	}
	return false
}
