package tape

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"reflect"
	"strconv"
	"strings"
	"testing"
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

// workbookOf packs sheets, named S0, S1 and so on, into an xlsx file.
func workbookOf(t testing.TB, sheets ...string) io.Reader {
	var file bytes.Buffer
	z := zip.NewWriter(&file)
	add := func(name, text string) {
		w, err := z.CreateHeader(&zip.FileHeader{Name: "xl/" + name})
		if err == nil {
			_, err = io.WriteString(w, text)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	var entries, links string
	for i, sheet := range sheets {
		entries += fmt.Sprintf(`<sheet name="S%d" r:id="r%[1]d"/>`, i)
		links += fmt.Sprintf(`<Relationship Id="r%d" Target="/xl/s%[1]d.xml"/>`, i)
		add(fmt.Sprintf("s%d.xml", i), sheet)
	}
	add("workbook.xml", `<workbook><sheets>`+entries+`</sheets><calcPr fullCalcOnLoad="1"/></workbook>`)
	add("_rels/workbook.xml.rels", `<Relationships>`+links+
		`<Relationship Type="x/styles" Target="styles.xml"/><Relationship Type="x/sharedStrings" Target="strings.xml"/></Relationships>`)
	add("styles.xml", `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="0.0&quot;%&quot;"/></numFmts>`+
		`<cellXfs><xf/><xf numFmtId="10"/><xf numFmtId="164"/></cellXfs></styleSheet>`)
	add("strings.xml", `<sst><si><r><t>Š</t></r><r><t>a€</t></r><rPh><t>sound</t></rPh></si></sst>`)
	if err := z.Close(); err != nil {
		t.Fatal(err)
	}
	return &file
}

func TestWorkbookValues(t *testing.T) {
	want := []Exposure{{ID: "Ša€", EAD: 1.125, PD: 0.00004, LGD: 0.6, Rho: 0.2}, {ID: "7", EAD: 3000.5, PD: 0.02, LGD: 0.45}}
	plain := sheetXML("id|ead|pd|lgd|rho", `t="s"><v>0</v>|1.125|4.0000000000000003E-5%|0.6|0.2`, "7.0|3000.5|0.02%|0.45|0")
	for name, c := range map[string][2]string{
		"percent formats":         {plain, ""},
		"percent in the header":   {sheetXML("Loans", "", "|id|ead|PD (%)|LGD (%)|rho", `|Ša€|1.125|0.00004%|s="2"><v>60</v>|0.2`, "|7|3000.5|0.02%|45|0"), ""},
		"text and formulas":       {sheetXML("id|ead|pd|lgd|rho", `Ša€|1.125|0,004 %|><f>1-0.4</f><v>0.6</v>|0.2|t="str"><f>""</f><v></v>`, "7|3.000,5|2 %|0.45|0"), ""},
		"a hidden row":            {strings.Replace(plain, `<row r="3"`, `<row hidden="1" r="3"`, 1), "hidden-rows"},
		"merged cells":            {strings.Replace(plain, `</sheetData>`, `</sheetData><mergeCell ref="E2:E3"/>`, 1), "merged-cells"},
		"merged beside the table": {strings.Replace(plain, `</sheetData>`, `</sheetData><mergeCell ref="F2:F3"/>`, 1), ""},
	} {
		p, err := Read(workbookOf(t, c[0]), ReadSettings{})
		if doubt := c[1]; doubt != "" {
			wantErrorWith(t, err, "-accept "+doubt)
			p, err = Read(workbookOf(t, c[0]), ReadSettings{Accept: []string{doubt}})
		}
		if err != nil || !reflect.DeepEqual(p.Exposures, want) || p.Warnings != nil {
			t.Errorf("%s: got %+v, %v", name, p, err)
		}
	}
}

func TestWorkbookRefuses(t *testing.T) {
	with := func(cell string) string { return sheetXML("ead|pd|lgd|count", "1|0|0", "1|0|0|"+cell) }
	good := with("1")
	for sheet, want := range map[string]string{
		with("><f>A1</f>"):                                         `sheet "S0": row 3, column 4 ("count"): the formula has no saved value`,
		with("><f>A1</f><v/>"):                                     "no saved value",
		with("><f>A1</f><v>0</v>"):                                 "no saved value",
		with(`t="e"><v>#N/A</v>`):                                  "#N/A",
		with(`t="b"><v>1</v>`):                                     "TRUE",
		with(`t="s"><v>-1</v>`):                                    "damaged",
		with("R&D"):                                                "damaged",
		good[:strings.Index(good, `<row r="3"`)]:                   "damaged",
		strings.Replace(good, `<row r="3"`, `<row r="2"`, 1):       "damaged",
		strings.Replace(good, `<row r="3"`, `<row r="5000000"`, 1): "over the limit",
		strings.Replace(good, `"D3"`, `"ZZZZ3"`, 1):                "over the limit",
	} {
		_, err := Read(workbookOf(t, sheet), ReadSettings{})
		wantErrorWith(t, err, want)
	}
	var huge bytes.Buffer
	z := zip.NewWriter(&huge)
	if _, err := z.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", UncompressedSize64: 3 << 30}); err != nil || z.Close() != nil {
		t.Fatal("cannot write the archive", err)
	}
	_, err := Read(&huge, ReadSettings{})
	wantErrorWith(t, err, "unpacked", "2 GiB")
}

func TestWorkbookSheets(t *testing.T) {
	loans := func(ead string) string { return sheetXML("sector|ead|rating|lgd", "B|"+ead+"|AA|0.5") }
	sheets := []string{sheetXML("Notes"), sheetXML("rating|pd", "AA|0.0003%"), loans("1"), sheetXML("|A|B", "A|1", "B|0.3|1")}
	f, err := ReadFactors(workbookOf(t, sheets...), ReadSettings{})
	if err != nil || f.Corr[0][1] != 0.3 {
		t.Fatal(f, err)
	}
	r, err := ReadRatings(workbookOf(t, sheets...), ReadSettings{})
	if err != nil {
		t.Fatal(err)
	}
	s := ReadSettings{Factors: f, Ratings: r}
	if p, err := Read(workbookOf(t, sheets...), s); err != nil || p.Exposures[0].PD != 0.0003 || !strings.Contains(p.Assumptions[0], `"S2" is read`) {
		t.Errorf("got %+v, %v", p, err)
	}
	sheets = append(sheets, loans("2"))
	_, err = Read(workbookOf(t, sheets...), s)
	wantErrorWith(t, err, `(-sheet) to one of "S2", "S4"`)
	s.Sheet = "s4"
	if p, err := Read(workbookOf(t, sheets...), s); err != nil || p.Exposures[0].EAD != 2 {
		t.Errorf("got %+v, %v", p, err)
	}
	s.Sheet = "Loans"
	_, err = Read(workbookOf(t, sheets...), s)
	wantErrorWith(t, err, `no sheet is named "Loans"`, `"S0"`)
}

// Whatever is accepted is a valid portfolio.
func FuzzReadWorkbook(f *testing.F) {
	f.Add(sheetXML("id|ead|pd|lgd", `t="s"><v>0</v>|1.5|0.02%|><f>A1</f><v>1</v>`))
	f.Fuzz(func(t *testing.T, sheet string) {
		p, err := Read(workbookOf(t, sheet), ReadSettings{})
		if err != nil {
			wantErrorWith(t, err, "portfolio")
		} else if err := p.Check(); err != nil {
			t.Error(err)
		}
	})
}
