package tape

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

// workbookOf writes sheets, named S0, S1 and so on, from lines of cells that are split by bars.
func workbookOf(t *testing.T, sheets ...string) io.Reader {
	t.Helper()
	f := excelize.NewFile()
	for k, text := range sheets {
		name := fmt.Sprint("S", k)
		_, err := f.NewSheet(name)
		for i, line := range strings.Split(text, "\n") {
			cells := strings.Split(line, "|")
			err = errors.Join(err, f.SetSheetRow(name, fmt.Sprint("A", i+1), &cells))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	file, err := f.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestEachKindFindsItsSheet(t *testing.T) {
	loans := func(ead string) string { return "sector|ead|rating|lgd\nB|" + ead + "|AA|0.5" }
	sheets := []string{"Notes", "rating|pd\nAA|0.03%", loans("1"), "|A|B\nA|1\nB|0.3|1"}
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
