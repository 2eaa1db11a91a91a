package tape

import (
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/width"
)

// figuresOf makes a reader return only the figures of its table.
func figuresOf[T any](read func(io.Reader, ReadSettings) (*T, error), field string) func(io.Reader, ReadSettings) (any, error) {
	return func(r io.Reader, s ReadSettings) (any, error) {
		table, err := read(r, s)
		if err != nil {
			return nil, err
		}
		return reflect.ValueOf(*table).FieldByName(field).Interface(), nil
	}
}

func TestEveryKindInEveryForm(t *testing.T) {
	for _, kind := range []struct {
		text string
		read func(io.Reader, ReadSettings) (any, error)
	}{
		{"id,ead,pd (%),lgd,maturity\né,1250.5,0.5,45%,18M\nè,80,2,0.6,4", figuresOf(Read, "Exposures")},
		{"rating,pd (%),note\nA,0.5,é\nB,2,è", figuresOf(ReadRatings, "PD")},
		{"sector,é,è\né,1,0.25\nè,0.25,1", figuresOf(ReadFactors, "Corr")},
		{"état,A,B,D\nA,0.9,0.09,0.01\nB,0.1,0.8,0.1", figuresOf(ReadTransitions, "P")},
		{"état (%),1,2\nA,0.6,0.7\nB,0.8,0.9", figuresOf(ReadCurves, "Rates")},
		{"scenario,where,column,action,value\né,,pd,times,1.5\né,,lgd,set,0.6", func(r io.Reader, s ReadSettings) (any, error) {
			w, err := ReadWhatIfs(r, s)
			if err != nil {
				return nil, err
			}
			return fmt.Sprint(w.Edits[0].Scenario, w.Edits[0].Value, w.Edits[1].Value), nil
		}},
	} {
		want, err := kind.read(strings.NewReader(kind.text), ReadSettings{})
		if err != nil {
			t.Fatal(err)
		}
		header, rows, _ := strings.Cut(kind.text, "\n")
		utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(kind.text)
		windows, _ := charmap.Windows1252.NewEncoder().String(kind.text)
		wide := strings.Map(func(r rune) rune {
			if strings.ContainsRune("0123456789.(%)M", r) {
				return width.LookupRune(r).Wide()
			}
			return r
		}, kind.text)
		for form, file := range map[string]io.Reader{
			"semicolons":   strings.NewReader(strings.NewReplacer(",", ";", ".", ",", "\n", "\r\n").Replace(kind.text)),
			"UTF-16":       strings.NewReader(utf16),
			"Windows-1252": strings.NewReader(windows),
			"full width":   strings.NewReader(wide),
			"underlined":   strings.NewReader(header + "\n" + strings.Repeat("---,", strings.Count(header, ",")) + "---\n" + rows),
			"fenced":       strings.NewReader("```\n" + kind.text + "\n```\n"),
			"workbook":     workbookOf(t, strings.ReplaceAll(header+"\n,-,-\n"+rows, ",", "|")),
		} {
			if got, err := kind.read(file, ReadSettings{Encoding: "windows-1252"}); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s, %s: got %v, %v; want %v", header, form, got, err, want)
			}
		}
		_, err = kind.read(strings.NewReader(windows), ReadSettings{})
		wantErrorWith(t, err, "(-encoding windows-1252)")
	}
}

func TestTotalsOfOtherTablesArePassedOver(t *testing.T) {
	f, err := readMatrixText(",a,b\na,1,0.3\nb,0.3,1\nTotal,1.3,1.3")
	if err != nil || len(f.Corr) != 2 || !strings.Contains(f.Assumptions[0], `"Total"`) {
		t.Errorf("got %+v, %v", f, err)
	}
	if f, err := readMatrixText(",a,all\na,1,0.3\nall,0.3,1"); err != nil || len(f.Corr) != 2 {
		t.Errorf("got %+v, %v", f, err)
	}
	c, err := readText(ReadCurves, "term,A,B\n1,3%,4%\n2,3.5%,5%\nTotal,6.5%,9%")
	if err != nil || fmt.Sprint(c.Rates) != "[[0.03 0.035] [0.04 0.05]]" {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestRowOfUnitsIsNamed(t *testing.T) {
	_, err := readTape("id,ead,pd,lgd\n,EUR m,%,%\na,1,2,45", nil)
	wantErrorWith(t, err, "row 2", "a note or units")
	if _, err := readTape("id,ead,pd,lgd\na,oops,0.1,0.5", nil); err == nil || strings.Contains(err.Error(), "units") {
		t.Errorf("error %v, want one about the cell alone", err)
	}
}

func TestScenarioInTwoSpellings(t *testing.T) {
	read := func(first, second string) error {
		_, err := readText(ReadWhatIfs, fmt.Sprintf("scenario,where,column,action,value\n%s,,pd,times,2\n%s,,lgd,set,1", first, second))
		return err
	}
	for _, other := range []string{"Bad year", "bad year.", "bad  year", "ｂａｄ year"} {
		wantErrorWith(t, read("bad year", other), "spell them alike")
	}
	if err := read("cut A", "cut A-"); err != nil {
		t.Error(err)
	}
}

func ExampleRead() {
	const book = "Loan no;Balance;PD (%);Recovery\nA-1;1.250,50;2;0,4\n"
	p, err := Read(strings.NewReader(book), ReadSettings{})
	if err != nil {
		fmt.Println(err)
		return
	}
	e := p.Exposures[0]
	fmt.Println(e.ID, e.EAD, e.PD, e.LGD)
	// Output: A-1 1250.5 0.02 0.6
}

func TestUnnamedMatrixThatLacksARow(t *testing.T) {
	_, err := readText(ReadTransitions, "A,B,C,D\n0.9,0.07,0.02,0.01\n0.01,0.09,0.8,0.1\n0,0,0,1")
	wantErrorWith(t, err, "row 4", "is missing")
}
