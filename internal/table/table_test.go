package table

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode"
)

// mostWords takes the row with the most cells of letters for the header.
func mostWords(row, _ Row) (n int) {
	for _, cell := range row.Cells {
		if !strings.ContainsFunc(cell, func(r rune) bool { return !unicode.IsLetter(r) }) {
			n++
		}
	}
	return n
}

func readText(text string) (*Table, error) {
	return Read(strings.NewReader(text), Settings{Name: "f", Score: mostWords})
}

// numbersOf returns the amount and the fraction of each row of text.
func numbersOf(text string) (values []float64, err error) {
	t, err := readText(text)
	if err != nil {
		return nil, err
	}
	rows, err := t.Collect(10)
	columns := []Column{{Index: 0, Kind: Amount}, {Index: 1, Kind: Fraction}}
	numbers := t.Numbers(t.Rows, columns)
	for _, row := range rows {
		for _, c := range columns {
			v, err := numbers.At(&row, c)
			if err != nil {
				return nil, err
			}
			values = append(values, v)
		}
	}
	return values, err
}

func ExampleRead() {
	t, err := Read(strings.NewReader("Sales 2024\nprice;discount\n1.250;0,7%\n"), Settings{Name: "sales.csv", Score: mostWords})
	if err != nil {
		fmt.Println(err)
		return
	}
	price, discount := Column{Index: 0, Kind: Amount}, Column{Index: 1, Kind: Fraction}
	numbers := t.Numbers(t.Rows, []Column{price, discount})
	for row := range t.Rows {
		fmt.Println(numbers.At(&row, price))
		fmt.Println(numbers.At(&row, discount))
	}
	// Output:
	// 1250 <nil>
	// 0.007 <nil>
}

func TestNumber(t *testing.T) {
	for kind, cases := range map[Kind]map[string]float64{
		Amount: {
			"12": 12, "+12": 12, "1.5": 1.5, "1,5": 1.5, "0,250": 0.25, "1250,500": 1250.5, "1.250e3": 1250, "5.": 5,
			"1,250.50": 1250.5, "1.250,50": 1250.5, "1 250,5": 1250.5, "1\u202f250": 1250, "1'250.5": 1250.5,
			"1,250,000": 1250000, "1.250.000": 1250000, "12,50,000.5": 1250000.5, "$1,250.50": 1250.5, "12,5 €": 12.5,
			"(12)": -12, "12-": -12, "−12": -12, "-$12": -12,
		},
		Fraction: {"2%": 0.02, "2 %": 0.02, "2E-02": 0.02, "2,5e-1%": 0.0025, ".5": 0.5, "1.000": 1, "1,250%": 0.0125},
		Percent:  {"2": 0.02, "2%": 0.02},
	} {
		for cell, want := range cases {
			if got, ok := Number(cell, kind); !ok || got != want {
				t.Errorf("Number(%q, %d) = %v, %v; want %v", cell, kind, got, ok, want)
			}
		}
	}
	never := []string{"", "-", ".", "%", "NaN", "Inf", "0x10", "1_000", "1e", "e5", "1e999", "--1", "1 2", "12,34,5",
		"1.2.3", "1,25.5", "1.250,5,0", "1,250.000.000", "5k", "1-2", "2%%", "1,250.5 0", "0,250,000"}
	for kind, cells := range map[Kind][]string{Amount: {"1,250", "1.250", "2%"}, Fraction: {"$1", "1,000.5"}} {
		for _, cell := range append(cells, never...) {
			if got, ok := Number(cell, kind); ok {
				t.Errorf("Number(%q, %d) = %v, want a refusal", cell, kind, got)
			}
		}
	}
}

// Dividing by 100 would miss about a quarter of these.
func TestPercentIsExact(t *testing.T) {
	for i := range 10_000 {
		want, _ := strconv.ParseFloat(fmt.Sprintf("0.%04d", i), 64)
		cell := fmt.Sprintf("%d.%02d%%", i/100, i%100)
		if got, _ := Number(cell, Fraction); got != want {
			t.Fatalf("Number(%q) = %v, want %v", cell, got, want)
		}
	}
}

func TestPlainAgreesWithStrconv(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 20_000 {
		digits := fmt.Sprintf("%014d", rng.Int64N(1e14))[rng.IntN(14):]
		at := rng.IntN(len(digits))
		cell := digits[:at] + "." + digits[at:]
		want, _ := strconv.ParseFloat(cell, 64)
		if got, ok := plain(cell, Amount, '.'); !ok || got != want {
			t.Fatalf("plain(%q) = %v, %v; want %v", cell, got, ok, want)
		}
	}
	for _, cell := range []string{"", ".", "1.2.3", "1,5", "-1", "1234567890.1234567"} {
		if got, ok := plain(cell, Amount, '.'); ok {
			t.Errorf("plain(%q) = %v, want it declined", cell, got)
		}
	}
}

func TestDecimalMarkIsSettledByTheFile(t *testing.T) {
	for text, want := range map[string]string{
		"a;b\n1,250;1\n2;0,5":   "1.25",
		"a;b\n1,250;1\n2;0.5":   "1250",
		"a;b\n1.250;1\n2,5;1":   "1250",
		"a,b\n1.250,1":          "1.25",
		"a;b\n1.250;1":          "(-decimal) to ',' if it is 1250, or to '.' if",
		"a,b\n\"1,250\",1":      "ambiguous",
		"a;b\n1,5;0.5":          "use one mark",
		"a;b\n$1;1\n2;1\n£3;1":  `row 4, column 1 ("a"): "£3" follows amounts in $`,
		"a;b\n\n\"1\n\";1\nx;1": `row 4, column 1 ("a"): "x" is not`,
	} {
		values, err := numbersOf(text)
		if err == nil && fmt.Sprint(values[0]) != want || err != nil && (isDigit(want[0]) || !strings.Contains(err.Error(), want)) {
			t.Errorf("%q: got %v, %v; want %s", text, values, err, want)
		}
	}
}

func TestSplitReadsWhatEncodingCSVWrites(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	pieces := []string{"a", "é", `"`, ",", ";", "\t", "\n", " ", "|"}
	for _, separator := range []byte(",;\t|") {
		records := make([][]string, 500)
		for i := range records {
			for range 1 + rng.IntN(100) {
				cell := ""
				for range rng.IntN(4) {
					cell += pieces[rng.IntN(len(pieces))]
				}
				records[i] = append(records[i], strings.TrimSpace(cell))
			}
			records[i] = append(records[i], "end")
		}
		var text strings.Builder
		w := csv.NewWriter(&text)
		w.Comma = rune(separator)
		if err := w.WriteAll(records); err != nil {
			t.Fatal(err)
		}
		var rows []Row
		for row := range split(text.String(), separator) {
			rows = append(rows, row.clone())
		}
		if !slices.EqualFunc(rows, records, func(r Row, want []string) bool { return slices.Equal(r.Cells, want) }) {
			t.Errorf("separator %q: the rows differ", separator)
		}
	}
}

func TestReadRefuses(t *testing.T) {
	for text, want := range map[string]string{
		" \n,,\n":                          "empty",
		"PK\x03\x04":                       "workbook",
		"\xd0\xcf\x11\xe0":                 "password",
		strings.Repeat("\n", maxRows+1):    "limit of 20000000",
		strings.Repeat("a,", maxColumns+1): "limit of 16384 columns",
		"\x1f\x8b\x08":                     "gzip",
		"abcdefghijklmnop\x00":             "not text",
		"a,b\n1,2\n\xe9,3":                 "line 3 is not in the encoding UTF-8: name the file's own with Encoding (-encoding windows-1252)",
		"a\x00,\x00b\x00":                  "(-encoding utf-16le)",
		"\xff\xfea\x00b":                   "not in the encoding",
		"a,b\n1,\"x\n2,y":                  "row 2, column 2: a quote",
		"a,b\n1,\"x\n2,\"y\"":              "row 2, column 2: a quote",
	} {
		if _, err := numbersOf(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: error %v, want %q", text, err, want)
		}
	}
}

// Whatever is accepted is finite, and agrees with strconv where that reads it too.
func FuzzNumber(f *testing.F) {
	for _, cell := range []string{"1.5", "1,250.50", "-2E-02", "(€1 250,5)", "7%"} {
		f.Add(cell)
	}
	f.Fuzz(func(t *testing.T, cell string) {
		for _, kind := range []Kind{Amount, Fraction} {
			got, ok := Number(cell, kind)
			want, err := strconv.ParseFloat(cell, 64)
			if ok && (math.IsNaN(got) || math.IsInf(got, 0) || err == nil && got != want) {
				t.Errorf("Number(%q, %d) = %v; strconv gives %v, %v", cell, kind, got, want, err)
			}
		}
	})
}

func TestFormatOf(t *testing.T) {
	for code, want := range map[string]format{
		"General": {}, "#,##0.00;[Red]-#,##0.00": {}, "0.00E+00": {}, `0.0,," m"`: {}, "[$-409]#,##0": {}, "0.00%": {percent: true},
		`0.0\%`: {sign: "%"}, `0.00" % p.a."`: {sign: "%"}, `0" bps"`: {sign: "bps"}, `0" months"`: {sign: " months"},
		"[$-F800]dddd, mmmm dd, yyyy": {date: true}, "[h]:mm:ss.00": {date: true},
		`_("$"* #,##0_);_("$"* "-"_)`: {currency: "$"}, "[$$-C09]#,##0": {currency: "AUD"}, `#,##0\ [$EUR]`: {currency: "€"}, `#,##0" NOK"`: {currency: "NOK"},
	} {
		if got := formatOf(code); got != want {
			t.Errorf("%s: got %+v, want %+v", code, got, want)
		}
	}
}

func TestDecode(t *testing.T) {
	for _, c := range [][2]string{
		{"Š€", ""}, {"\ufeffŠ€", ""}, {"S\u030c€\x1a", ""}, {"\xff\xfe\x60\x01\xac\x20", ""}, {"\xfe\xff\x01\x60\x20\xac", "windows-1252"},
		{"\x8a\x80", "windows-1252"}, {"\x8a\x80", "cp1250"}, {"\x60\x01\xac\x20", "utf-16le"},
		{"Š€", "windows-1252"}, // which is named for another file of the run
	} {
		if got, err := decode(c[0], c[1]); err != nil || got != "Š€" {
			t.Errorf("decode(%q, %q) = %q, %v", c[0], c[1], got, err)
		}
	}
}
