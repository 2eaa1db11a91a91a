package table

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"golang.org/x/text/unicode/norm"
)

const maxSheets = 10_000

// A workbook is an xlsx file (ECMA-376, part 1, section 18).
type workbook struct {
	*archive
	sheets   []sheetEntry
	strings  []string
	formats  []*format // by style; nil for a plain number
	stale    bool      // the writer asks for every formula to be calculated on opening
	manual   bool      // formulas are calculated only when the user asks
	from1904 bool      // dates count from then, and not from 1900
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
	name := t.Name
	t.Name += fmt.Sprintf(", sheet %.60q", entry.Name)
	sh, err := w.readSheet(entry, maxSheetRows)
	if err != nil {
		return err
	}
	t.all, t.MaxRows, t.sheet = sh.rows, len(sh.filled), sh
	if len(w.sheets) > 1 {
		t.assume("Of the %d sheets of %s, %q is read.", len(w.sheets), name, entry.Name)
	}
	if w.manual && len(sh.calculated) > 0 {
		const problem = "formulas are calculated only on request, so their saved values may be out of date"
		t.doubts = append(t.doubts, Doubt{Formulas, problem, "turn automatic calculation on and save the workbook", "the saved values are read"})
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
	return sheetEntry{}, fmt.Errorf("it is not clear which sheet holds the table: set Sheet (%s) to one of %s", s.sheetFlag(), names(fits))
}

func unpack(data string) (*workbook, error) {
	a, err := openArchive(data)
	if err != nil {
		return nil, err
	}
	main := "xl/workbook.xml"
	if a.has("_rels/.rels") {
		links, err := a.links("")
		if err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(links, func(l link) bool { return l.Type == "officeDocument" }); i >= 0 {
			main = strings.TrimPrefix(links[i].Part, "/")
		}
	}
	var book struct {
		XMLName xml.Name
		Sheets  []sheetEntry `xml:"sheets>sheet"`
		Options struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Calc struct {
			OnLoad bool   `xml:"fullCalcOnLoad,attr"`
			Mode   string `xml:"calcMode,attr"`
		} `xml:"calcPr"`
	}
	if a.has(main) && !strings.HasSuffix(main, ".bin") {
		if err := a.parse(main, func(d *xml.Decoder) error { return d.Decode(&book) }); err != nil {
			return nil, err
		}
	}
	switch {
	case book.XMLName.Local != "workbook":
		return nil, errors.New("this is an archive, or a workbook of another kind than xlsx: save the sheet as xlsx or CSV")
	case book.Sheets == nil:
		return nil, damaged(errors.New("it has no sheet"))
	case len(book.Sheets) > maxSheets:
		return nil, fmt.Errorf("the workbook is over the limit of %d sheets", maxSheets)
	}
	w := &workbook{archive: a, sheets: book.Sheets, stale: book.Calc.OnLoad, manual: book.Calc.Mode == "manual", from1904: book.Options.From1904}
	return w, w.follow(main)
}

// follow finds the parts that the main one links to, and reads those that all
// sheets share.
func (w *workbook) follow(main string) error {
	links, err := w.links(main)
	if err != nil {
		return err
	}
	parts := map[string]string{} // by id
	shared := map[string]func(*xml.Decoder) error{"sharedStrings": w.readStrings, "styles": w.readStyles}
	for _, l := range links {
		parts[l.ID] = l.Part
		if read := shared[l.Type]; read != nil {
			delete(shared, l.Type)
			if err := w.parse(l.Part, read); err != nil {
				return err
			}
		}
	}
	for i := range w.sheets {
		w.sheets[i].part = parts[w.sheets[i].ID]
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
	var text strings.Builder
	for _, run := range append([]string{r.Text}, r.Runs...) {
		text.WriteString(unescape(run))
	}
	return norm.NFC.String(text.String())
}

var escapes = regexp.MustCompile(`(_x[0-9A-Fa-f]{4}_)+`)

// unescape undoes each _xHHHH_, which stands for a unit of UTF-16.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapes.ReplaceAllStringFunc(text, func(run string) string {
		var units []uint16
		for ; run != ""; run = run[len("_xHHHH_"):] {
			unit, _ := strconv.ParseUint(run[2:6], 16, 16)
			if unit <= uint64(endRow[0]) { // a sheet's own marks
				unit = '\uFFFD'
			}
			units = append(units, uint16(unit))
		}
		return string(utf16.Decode(units))
	})
}

func (w *workbook) readStrings(d *xml.Decoder) error {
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
