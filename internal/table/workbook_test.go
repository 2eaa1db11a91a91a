package table

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"maps"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// sheetXML spells rows of cells that are split by bars. A cell is a number, a
// number that ends in % for a percent format, XML, or else text.
func sheetXML(rows ...string) string {
	text := "<worksheet><sheetData>"
	for i, row := range rows {
		text += fmt.Sprintf(`<row r="%d">`, i+1)
		for j, cell := range strings.Split(row, "|") {
			text += fmt.Sprintf(`<c r="%c%d"`, 'A'+j, i+1)
			number, percent := strings.CutSuffix(cell, "%")
			switch _, err := strconv.ParseFloat(number, 64); {
			case err == nil && percent:
				text += ` s="1"><v>` + number + "</v></c>"
			case err == nil:
				text += "><v>" + number + "</v></c>"
			case strings.Contains(cell, ">"):
				text += " " + cell + "</c>"
			default:
				text += ` t="inlineStr"><is><t>` + cell + "</t></is></c>"
			}
		}
		text += "</row>"
	}
	return text + "</sheetData></worksheet>"
}

const mainNamespace = ` xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main" xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"`

// partsOf returns the parts of a workbook with these sheets, named S0, S1 and so on. Its
// styles 1 to 4 show a percentage, a sign, a date and euros.
func partsOf(sheets ...string) map[string]string {
	parts := map[string]string{
		"_rels/.rels": `<Relationships><Relationship Type="x/officeDocument" Target="xl/workbook.xml"/></Relationships>`,
		"xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="0.0&quot;%&quot;"/><numFmt numFmtId="165" formatCode="0 €"/></numFmts>` +
			`<cellXfs><xf/><xf numFmtId="10"/><xf numFmtId="164"/><xf numFmtId="14"/><xf numFmtId="165"/></cellXfs></styleSheet>`,
		"xl/strings.xml": `<sst` + mainNamespace + `><si><r><t>Š</t></r><r><t>a€</t></r><rPh><t>sound</t></rPh></si></sst>`,
	}
	var entries, links string
	for i, sheet := range sheets {
		entries += fmt.Sprintf(`<sheet name="S%d" r:id="r%[1]d"/>`, i)
		links += fmt.Sprintf(`<Relationship Id="r%d" Target="/xl/s%[1]d.xml"/>`, i)
		parts[fmt.Sprintf("xl/s%d.xml", i)] = sheet
	}
	parts["xl/workbook.xml"] = `<workbook` + mainNamespace + `><workbookPr/><sheets>` + entries + `</sheets><calcPr fullCalcOnLoad="1"/></workbook>`
	parts["xl/_rels/workbook.xml.rels"] = `<Relationships>` + links +
		`<Relationship Type="x/styles" Target="styles.xml"/><Relationship Type="x/sharedStrings" Target="strings.xml"/></Relationships>`
	return parts
}

// pack makes an archive of parts, with pairs of old and new text replaced in them and their names.
func pack(parts map[string]string, replace ...string) *bytes.Buffer {
	r := strings.NewReplacer(replace...)
	var file bytes.Buffer
	z := zip.NewWriter(&file)
	for name, text := range parts {
		header := &zip.FileHeader{Name: r.Replace(name)}
		text = r.Replace(text)
		if len(text) > 10_000 {
			header.Method = zip.Deflate
		}
		w, _ := z.CreateHeader(header)
		io.WriteString(w, text)
	}
	z.Close()
	return &file
}

// cellsOf returns each row below the header as its number and its cells, and then the doubts.
func cellsOf(file io.Reader) (string, error) {
	t, err := Read(file, Settings{Name: "f", Score: mostWords, Enough: 2})
	if err != nil {
		return "", err
	}
	rows, err := t.Collect(1000)
	var lines []string
	for _, row := range rows {
		lines = append(lines, fmt.Sprintf("%d:%s", row.Number, strings.Join(row.Cells, "|")))
	}
	t.Finish()
	for _, doubt := range t.Refusals() {
		lines = append(lines, regexp.MustCompile(`-accept ([\w-]+)`).FindStringSubmatch(doubt.Error())[1])
	}
	return strings.Join(lines, " "), err
}

func TestWorkbookCells(t *testing.T) {
	for cell, want := range map[string]string{
		"7.0": "7", "4.0000000000000003E-5%": "0.00004", "1234567.89": "1234567.89", " x ": "x",
		`t="s"><v>0</v>`: "Ša€", `t="b"><v>1</v>`: "TRUE", `t="e"><v>#N/A</v>`: "#N/A", `s="2"><v>60</v>`: "60%",
		`s="3"><v>46387</v>`: "2026-12-31", `s="3"><v>46387.75</v>`: "2026-12-31 18:00:00", `s="3"><v>0.5</v>`: "12:00:00",
		`s="3"><v>59</v>`: "1900-02-28", `s="3"><v>61</v>`: "1900-03-01", `s="3"><v>2958465</v>`: "9999-12-31", `s="3"><v>-1</v>`: "-1",
		`t="d"><v>2026-12-31T00:00:00Z</v>`: "2026-12-31", `><f>1-0.4</f><v>0.6</v>`: "0.6", `t="str"><f>""</f><v></v>`: "",
		"_x00E9__x005F_x0041__xD83D__xDE00_": "é_x0041_😀", "a_x0001_b": "a\ufffdb", `s="1">`: "",
	} {
		got, err := cellsOf(pack(partsOf(sheetXML("a|b", cell+"|1"))))
		if err != nil || got != "2:"+want+"|1" {
			t.Errorf("%s: got %q, %v; want %q", cell, got, err, want)
		}
	}
}

func TestWorkbookNumbers(t *testing.T) {
	table, err := Read(pack(partsOf(sheetXML("a|b|c|d", `0.02%|s="2"><v>2</v>|2|2 %`))), Settings{Name: "f", Score: mostWords})
	if err != nil {
		t.Fatal(err)
	}
	rows, err := table.Collect(1)
	if err != nil {
		t.Fatal(err)
	}
	for col := range 4 { // as under a header that says percent
		if got, err := table.Numbers(table.Rows, nil).At(&rows[0], Column{Index: col, Kind: Percent}); err != nil || got != 0.02 {
			t.Errorf("column %d is %v, %v; want 0.02", col+1, got, err)
		}
	}
}

func TestFormsOfOneWorkbook(t *testing.T) {
	parts := partsOf(sheetXML("a|b", `t="s"><v>0</v>|s="3"><v>46387</v>`, "1|2"), sheetXML("Notes"))
	const plain = "2:Ša€|2026-12-31 3:1|2"
	for form, c := range map[string]struct {
		replace []string
		want    string
	}{
		"moved":              {[]string{"xl/", "book/", "workbook.xml", "main.xml"}, plain},
		"strict":             {[]string{"schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml", "schemas.openxmlformats.org/officeDocument/2006", "purl.oclc.org/ooxml/officeDocument"}, plain},
		"1904":               {[]string{"<workbookPr", `<workbookPr date1904="1"`, "46387", "44925"}, plain},
		"no references":      {[]string{` r="`, ` x="`}, plain},
		"indented":           {[]string{"><c", ">\n <c", "><v", ">\n <v", "</row>", "\n</row>\n"}, plain},
		"gaps":               {[]string{`<row r="3">`, `<row r="4"/><row r="900">`}, "2:Ša€|2026-12-31 900:1|2"},
		"a control's anchor": {[]string{"</sheetData>", "</sheetData><controls><from><xdr:row>1</xdr:row></from></controls>"}, plain},
		"a hidden row":       {[]string{`<row r="3"`, `<row hidden="1" r="3"`}, plain + " hidden-rows"},
		"merged cells":       {[]string{`</sheetData>`, `</sheetData><mergeCell ref="B2:B3"/>`}, plain + " merged-cells"},
		"merged beside":      {[]string{`</sheetData>`, `</sheetData><mergeCell ref="C2:C3"/>`}, plain},
		"manual calculation": {[]string{`fullCalcOnLoad="1"`, `calcMode="manual"`, "<v>2</v>", "<f>A1</f><v>2</v>"}, plain + " formulas"},
		"a hidden twin":      {[]string{`name="S1"`, `name="S1" state="hidden"`, "xl/s1.xml\"", "xl/s0.xml\""}, plain},
	} {
		if got, err := cellsOf(pack(parts, c.replace...)); err != nil || got != c.want {
			t.Errorf("%s: got %q, %v; want %q", form, got, err, c.want)
		}
	}
	for name, text := range parts {
		parts[name], _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(`<?xml version="1.0" encoding="UTF-16"?>` + text)
	}
	if got, err := cellsOf(pack(parts)); err != nil || got != plain {
		t.Errorf("in UTF-16: got %q, %v", got, err)
	}
}

// The guard hands rows over in batches, and a sheet is first read only in part.
func TestLongSheetKeepsEveryRow(t *testing.T) {
	rows, want := []string{"a|b"}, []string{}
	for i := 2; i < 3*batchRows; i++ {
		rows = append(rows, fmt.Sprintf("%d|x", i))
		want = append(want, fmt.Sprintf("%d:%[1]d|x", i))
	}
	sheet := sheetXML(rows...)
	if got, err := cellsOf(pack(partsOf(sheetXML("Notes"), sheet))); err != nil || got != strings.Join(want, " ") {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := cellsOf(pack(partsOf(sheetXML("Notes"), strings.TrimSuffix(sheet, "</worksheet>")))); err == nil {
		t.Error("a sheet that is cut short is read")
	}
}

func TestWorkbookRefuses(t *testing.T) {
	parts := partsOf(sheetXML("a|b", "1|2", "3|4"))
	for _, c := range [][3]string{
		{"<v>4</v>", "<f>A1</f>", `sheet "S0": row 3, column 2 ("b"): the formula has no saved value`},
		{"<v>4</v>", "<f>A1</f><v/>", "no saved value"},
		{"<v>4</v>", "<f>A1</f><v>0</v>", "no saved value"},
		{"><v>4</v>", ` t="s"><v>1</v>`, "damaged"},
		{"><v>4</v>", ` s="x"><v>4</v>`, "damaged"},
		{"<v>4</v>", "<is><t>4</t></is>", "damaged"},
		{"<v>4</v>", "<v>R&D</v>", "damaged"},
		{"<v>4</v>", "<v>4</w>", "damaged"},
		{"<v>4</v>", "<v>4</v><v>5</v>", "damaged"},
		{`<row r="3"`, `<row r="2"`, "damaged"},
		{`<row r="3"`, `</sheetData><sheetData><row r="3"`, "damaged"},
		{`"B3"`, `"A3"`, "damaged"},
		{`"B3"`, `"B"`, "damaged"},
		{`"/xl/s0.xml"`, `"gone.xml"`, "damaged"},
		{"</sst>", "", "damaged"},
		{`<row r="3"`, `<row r="5000000"`, "over the limit"},
		{`"B3"`, `"ZZZZ3"`, "over the limit"},
		{"<sheets>", "<sheets>" + strings.Repeat("<sheet/>", maxSheets), "limit of 10000 sheets"},
		{"workbook.xml", "workbook.bin", "another kind"},
	} {
		if _, err := cellsOf(pack(parts, c[0], c[1])); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %.40s: error %v, want %q", c[1], err, c[2])
		}
	}
	var huge bytes.Buffer
	z := zip.NewWriter(&huge)
	if _, err := z.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", UncompressedSize64: 3 << 30}); err != nil || z.Close() != nil {
		t.Fatal("cannot write the archive", err)
	}
	if _, err := cellsOf(&huge); err == nil || !strings.Contains(err.Error(), "2 GiB") {
		t.Errorf("error %v, want the limit on the unpacked size", err)
	}
}

func TestSmallWorkbooksStaySmall(t *testing.T) {
	const end, cell = "</sheetData>", `<c t="s"><v>0</v></c>`
	for name, replace := range map[string][]string{
		"a repeated string": {"Š", strings.Repeat("x", 400_000), end, "<row>" + strings.Repeat(cell, 2000) + "</row>" + end},
		"many escapes":      {"Š", strings.Repeat("_xD800_", 50_000), end, "<row>" + cell + "</row>" + end},
		"far columns":       {end, "<row>" + strings.Repeat(`<c r="XFD1"><v>1</v></c></row><row>`, 2000) + "</row>" + end},
		"empty runs":        {"</si>", strings.Repeat("<r/>", 20_000) + "</si>", end, "<row>" + strings.Repeat(cell, 2000) + "</row>" + end},
		"many strings":      {"</sst>", strings.Repeat("<si/>", 2*freeElements) + "</sst>"},
		"runs in a cell":    {"<t>a</t>", "<t>a</t>" + strings.Repeat("<r/>", 2*freeElements)},
		"deep nesting":      {end, strings.Repeat("<a>", 1e5) + end},
		"a long tag":        {end, "<a" + strings.Repeat(` b=""`, 2e5) + "/>" + end},
	} {
		file := pack(partsOf(sheetXML("a|b", "1|2")), replace...)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := cellsOf(file)
		runtime.ReadMemStats(&after)
		// Most of this is garbage at once, so the memory in use is far less.
		if taken := (after.TotalAlloc - before.TotalAlloc) >> 20; err == nil || !strings.Contains(err.Error(), "over the limit") || taken > 500 {
			t.Errorf("%s: error %v after allocating %d MB, want a limit", name, err, taken)
		}
	}
}

// Neither the guard nor excelize may panic or hang.
func FuzzWorkbook(f *testing.F) {
	parts := partsOf(sheetXML("a|b", `t="s"><v>0</v>|1.5|0.02%|><f>A1</f><v>1</v>|s="3"><v>7</v>`))
	for name, text := range parts {
		f.Add(name, text)
	}
	f.Fuzz(func(t *testing.T, name, text string) {
		changed := maps.Clone(parts)
		if _, ok := parts[name]; ok {
			changed[name] = text
		}
		if _, err := cellsOf(pack(changed)); err != nil && !strings.HasPrefix(err.Error(), "f") {
			t.Errorf("the error %q does not name the file", err)
		}
	})
}

func BenchmarkReadWorkbook(b *testing.B) {
	rows := []string{"id|name|amount|rate|share"}
	for i := range 2000 {
		rows = append(rows, fmt.Sprintf(`L%d|t="s"><v>0</v>|%d.25|0.0%[1]d%%|0.45`, i, 1000+i))
	}
	file := pack(partsOf(sheetXML(rows...))).Bytes()
	for b.Loop() {
		if _, err := Read(bytes.NewReader(file), Settings{Name: "f", Score: mostWords}); err != nil {
			b.Fatal(err)
		}
	}
}
