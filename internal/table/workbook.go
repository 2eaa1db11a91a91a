package table

import (
	"archive/zip"
	"bytes"
	"cmp"
	"fmt"
	"html"
	"io"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/tailrisk-go/tailrisk/internal/text"
)

// A workbook is an xlsx file (ECMA-376, part 1, section 18), which excelize reads.
type workbook struct {
	guard    *guard
	file     *excelize.File
	sheets   []sheetEntry
	formats  []format // by style
	stale    bool     // the writer asks for every formula to be calculated on opening
	manual   bool     // formulas are calculated only when the user asks
	from1904 bool     // dates count from then, and not from 1900
}

type sheetEntry struct {
	name, part string
	visible    bool
}

func (t *Table) openWorkbook(data string, s Settings) error {
	w, err := newWorkbook(data)
	if err != nil {
		return err
	}
	entry, err := w.choose(s)
	if err != nil {
		return err
	}
	if len(w.sheets) > 1 {
		t.Assume("Of the %d sheets of %s, %q is read.", len(w.sheets), t.Name, entry.name)
	}
	t.Name += fmt.Sprintf(", sheet %.60q", entry.name)
	t.sheet, err = w.readSheet(entry, excelize.TotalRows)
	if err != nil {
		return err
	}
	t.all, t.MaxRows = t.sheet.rows, len(t.sheet.filled)
	if w.manual && len(t.sheet.calculated) > 0 {
		const problem = "formulas are calculated only on request, so their saved values may be out of date"
		t.Doubt(Formulas, problem, "turn automatic calculation on and save the workbook", "the saved values are read")
	}
	return nil
}

// choose returns the sheet that is asked for, or else the only visible one that
// looks like the table.
func (w *workbook) choose(s Settings) (sheetEntry, error) {
	if s.Sheet != "" {
		i := slices.IndexFunc(w.sheets, func(e sheetEntry) bool { return strings.EqualFold(trim(e.name), trim(s.Sheet)) })
		if i < 0 {
			return sheetEntry{}, fmt.Errorf("no sheet is named %q, want one of %s", s.Sheet, namesOf(w.sheets))
		}
		return w.sheets[i], nil
	}
	if len(w.sheets) == 1 {
		return w.sheets[0], nil
	}
	var fits []sheetEntry
	best := 0
	for _, e := range w.sheets {
		if !e.visible {
			continue
		}
		start, err := w.readSheet(e, maxTitle+1)
		if err != nil {
			return e, fmt.Errorf("sheet %.60q: %w", e.name, err)
		}
		_, score := findHeader(top(start.rows), s.Score)
		score = min(score, s.Enough)
		if score > best {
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
	return sheetEntry{}, fmt.Errorf("it is not clear which sheet holds the table: set Sheet (%s) to one of %s", s.sheetFlag(), namesOf(fits))
}

func namesOf(sheets []sheetEntry) string {
	var names []string
	for _, e := range sheets {
		names = append(names, e.name)
	}
	return text.QuoteSome(names)
}

func newWorkbook(data string) (*workbook, error) {
	g, err := newGuard(data)
	if err != nil {
		return nil, err
	}
	book, links, err := g.passWorkbook()
	if err != nil {
		return nil, damaged(err)
	}
	w := &workbook{guard: g}
	return w, damaged(w.open(book, links))
}

// The parts in which excelize finds the shared strings, and whichever sheet is being read.
const stringsPart, sheetPart = "xl/sharedStrings.xml", "xl/sheet.xml"

// open gives excelize the workbook's main part and its shared strings.
func (w *workbook) open(book []byte, links relationships) (err error) {
	w.file, err = excelize.OpenReader(outline(book, links), excelize.Options{RawCellValue: true, UnzipSizeLimit: maxUnpacked, UnzipXMLSizeLimit: maxUnpacked})
	if err != nil {
		return err
	}
	for _, s := range w.file.WorkBook.Sheets.Sheet {
		w.sheets = append(w.sheets, sheetEntry{s.Name, links.byID[s.ID], s.State == "" || s.State == "visible"})
	}
	if p := w.file.WorkBook.WorkbookPr; p != nil {
		w.from1904 = p.Date1904
	}
	if p := w.file.WorkBook.CalcPr; p != nil {
		w.stale = p.FullCalcOnLoad != nil && *p.FullCalcOnLoad
		w.manual = p.CalcMode == "manual"
	}
	if part := cmp.Or(links.byType["sharedStrings"], stringsPart); w.guard.has(part) {
		shared, err := w.guard.passStrings(part)
		if err != nil {
			return err
		}
		w.file.Pkg.Store(stringsPart, shared)
	}
	if part, ok := links.byType["styles"]; ok {
		w.formats, err = readFormats(w.guard, part)
	}
	return err
}

// outline returns an archive of a workbook's main part, in which every sheet is the empty
// sheetPart. Given the whole archive, excelize would unpack all of it at once, into twice
// the memory or into temporary files.
func outline(book []byte, links relationships) io.Reader {
	var sheetLinks strings.Builder
	for id := range links.byID {
		fmt.Fprintf(&sheetLinks, `<Relationship Id="%s" Target="/%s"/>`, html.EscapeString(id), sheetPart)
	}
	const list = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">%s</Relationships>`
	var archive bytes.Buffer
	z := zip.NewWriter(&archive)
	for name, content := range map[string][]byte{
		"_rels/.rels":                fmt.Appendf(nil, list, `<Relationship Type="`+excelize.SourceRelationshipOfficeDocument+`" Target="xl/workbook.xml"/>`),
		"xl/_rels/workbook.xml.rels": fmt.Appendf(nil, list, &sheetLinks),
		"xl/workbook.xml":            book,
		sheetPart:                    nil,
	} {
		part, _ := z.CreateHeader(&zip.FileHeader{Name: name}) // writing to memory cannot fail
		part.Write(content)
	}
	z.Close()
	return &archive
}
