package tape

import (
	"fmt"
	"strings"
	"testing"
)

func readMatrixText(text string) (*Factors, error) {
	return ReadFactors(strings.NewReader(text), ReadSettings{Name: "corr.csv"})
}

func TestReadFactors(t *testing.T) {
	const abc = "[A B C] [[1 0.3 -0.2] [0.3 1 0.5] [-0.2 0.5 1]]"
	for _, c := range [][3]string{
		{"plain", "sector,A,B,C\nA,1,0.3,-0.2\nB,0.3,1,0.5\nC,-0.2,0.5,1", abc},
		{"rows in another order", ",A,B,C\nc,-0.2,0.5,1\nA,1,0.3,-0.2\nB,0.3,1,0.5", abc},
		{"lower triangle", ",A,B,C\nA,1\nB,0.3,1,\nC,-0.2,0.5,1", abc},
		{"upper triangle", ",A,B,C\nA,1,0.3,-0.2\nB,,1,0.5\nC,,,1", abc},
		{"no row names", "A,B,C\n1,0.3,-0.2\n0.3,1,0.5\n-0.2,0.5,1", abc},
		{"names last, remarks first", "note,A,B,C,sector\nnew,1,,,A\n,0.3,1,,B\nold,-0.2,0.5,1,C", abc},
		{"title, margin, semicolons", "Correlations, 2024\n\n;;A;B;C\n;A;1,000\n;B;0,3;1\n;C;-20%;50%;100%", abc},
		{"numbered", "f,1,2\n2,0.3,1\n1,1,0.3", "[1 2] [[1 0.3] [0.3 1]]"},
		{"one factor", "sector,A\nA,1", "[A] [[1]]"},
		{"singular", ",A,B,C\nA,1\nB,1,1\nC,0.5,0.5,1", "[A B C] [[1 1 0.5] [1 1 0.5] [0.5 0.5 1]]"},
	} {
		if f, err := readMatrixText(c[1]); err != nil || fmt.Sprint(f.Names, f.Corr) != c[2] {
			t.Errorf("%s: got %v, %v; want %s", c[0], f, err, c[2])
		}
	}
}

func TestReadFactorsRefuses(t *testing.T) {
	for text, want := range map[string][]string{
		",A,B\nA,1,0.3\nB,0.4,1":            {`row 3, column 2 ("A")`, `"B" with "A" is 0.4 but 0.3`},
		",A,B\nB,0,0.04\nA,1,0":             {`row 2, column 3 ("B")`, "0.04, want 1"},
		",A,B\nA,100,30\nB,30,100":          {"row 2, column 2", "percentages?"},
		",A,B\nA,1\nB,1.5,1":                {"row 3, column 2", "1.5"},
		",A,B\nA,1\nB,,1":                   {"row 2, column 3", "empty on both sides"},
		",A,B\nA,1,x\nB,0,y":                {"row 2, column 3", `"x"`},
		",A,B,C\nA,1\nB,0.8,1\nC,0.8,0.1,1": {"least eigenvalue is -0.0825"},
		",A,B,C\nA,1\nB,0.71,1\nC,0.71,0,1": {"least eigenvalue is -0.00409"},
		",A,B\nA,1":                         {`"B" has no row`},
		",A,B\nA,1,0\nC,0,1":                {"row 3, column 1", `"C" is not a factor`},
		",A,B\nA,1,0\nA,0,1":                {"row 3, column 1", "row 2"},
		",A,A\nA,1,0\nA,0,1":                {"row 1", `two factors are named "A"`},
		"A,B\n1,0\n0,1\n0,0":                {"row 4", "square"},
		"1,0.5\n0.5,1":                      {"no header"},
		"A,1,0.5\nB,0.5,1":                  {"no header"},
		",A,B":                              {"no rows"},
	} {
		_, err := readMatrixText(text)
		wantErrorWith(t, err, append(want, "corr.csv")...)
	}
	_, err := ReadFactors(strings.NewReader(",A\nA,1"), ReadSettings{Factors: twoFactors()})
	wantErrorWith(t, err, "ReadSettings.Factors")
}

// Whatever is accepted can be written out and read again unchanged.
func FuzzReadFactors(f *testing.F) {
	f.Add("sector,A,B\nA,1,0.3\nB,0.3,1\n")
	f.Add("Title\n;1;2;note\n2;30%;1,0;x\n1;1\n")
	f.Add("A\tB\n1\t-1\n\t1\n")
	f.Fuzz(func(t *testing.T, text string) {
		got, err := readMatrixText(text)
		if err != nil {
			wantErrorWith(t, err, "corr.csv")
			return
		}
		var header, body string
		for i, row := range got.Corr {
			header += fmt.Sprintf(",f%d", i)
			body += fmt.Sprintf("\nf%d,%s", i, strings.ReplaceAll(strings.Trim(fmt.Sprint(row), "[]"), " ", ","))
		}
		again, err := readMatrixText(header + body)
		if err != nil || len(again.Names) != len(got.Names) || fmt.Sprint(again.Corr) != fmt.Sprint(got.Corr) {
			t.Errorf("%v came back as %v, %v", got, again, err)
		}
	})
}
