package tape

import (
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func readText[T any](read func(io.Reader, ReadSettings) (*T, error), text string, accept ...string) (*T, error) {
	return read(strings.NewReader(text), accepting(accept...))
}

// bondTables returns the settings with the matrix and the curves of the small books.
func bondTables(t *testing.T) (s ReadSettings) {
	t.Helper()
	var err error
	if s.Transitions, err = readText(ReadTransitions, bookText(t, "matrix.csv")); err != nil {
		t.Fatal(err)
	}
	if s.Curves, err = readText(ReadCurves, bookText(t, "curves.csv")); err != nil {
		t.Fatal(err)
	}
	return s
}

func TestReadLayoutsOfOneMatrix(t *testing.T) {
	want := bondTables(t).Transitions
	const percent = "A,92,7,0.9,0.1\nBBB,5,88,6.6,0.4\nBB,0.5,7.5,90,2\n"
	for text, assumes := range map[string]string{
		bookText(t, "matrix-unnamed.csv"): "order of its columns",
		bookText(t, "matrix-counts.csv"):  "are counts",
		bookText(t, "matrix-study.csv"):   "rows 5, 7, 9 of transitions, are deviations",

		"A,BBB,BB,D\n92,7,0.9,0.1\n5,88,6.6,0.4\n0.5,7.5,90,2\n0,0,0,100":                                      "row of default",
		"From;A;BBB;BB;D\nA;920;70;9;1\nBBB;100;1.760;132;8\nBB;2;30;360;8\nTotal;1.022;1.860;501;17":          "are counts",
		"From,A,BBB,BB,D\nA,9200,700,90,10\nBBB,500,8800,660,40\nBB,50,750,9000,200":                           "are counts",
		"From,Issuers,to A,to BBB,to BB,to D\nA,1000,92,7,0.9,0.1\nBBB,2000,5,88,6.6,0.4\nBB,400,0.5,7.5,90,2": `"Issuers"`,
		",A,BBB,BB,D\nA,92 (4.1),7 (3),0.9 (1),0.1 (0)\nBBB,5,88,6.6,0.4\n,-2,-4.9,-2.6,0\nBB,0.5,7.5,90,2":    "rows 2, 4",
		",A,BBB,BB,D\nThree-year\nA,80,15,4,1\nBBB,12,70,15,3\nBB,2,17,73,8\nOne-year\n" + percent:             "that of one year",
		"Ten-year average of one-year rates\n,A,BBB,BB,D\n" + percent + "D,0,0,3,97":                           "out of default",
		",A,BB,BBB,D\nA,92,0.9,7,0.1\nBB,0.5,90,7.5,2\nBBB,5,6.6,88,0.4":                                       "agencies' order",
		"to,A,BBB,BB\nA,92,5,0.5\nBBB,7,88,7.5\nBB,0.9,6.6,90\nD,0.1,0.4,2":                                    "transposed",
		"to,A,BBB,BB,D\nA,920,100,2,0\nBBB,70,1760,30,0\nBB,9,132,360,0\nD,1,8,8,0\nNR,50,120,44,0":            "transposed",
	} {
		m, err := readText(ReadTransitions, text)
		if err != nil || !slices.Equal(m.Ratings, want.Ratings) || !floats.EqualApprox(slices.Concat(m.P...), slices.Concat(want.P...), 1e-12) ||
			!strings.Contains(fmt.Sprint(m.Assumptions), assumes) {
			t.Errorf("%q gives %+v, %v; want the plain matrix, and %q", text, m, err, assumes)
		}
	}
	m, err := readText(ReadTransitions, bookText(t, "matrix-transposed.csv"))
	if err != nil || !floats.EqualApprox(slices.Concat(m.P...), []float64{0.94, 0.055, 0.004, 0.001, 0.055, 0.89, 0.051, 0.004, 0.004, 0.05, 0.94, 0.006}, 1e-12) {
		t.Errorf("the transposed matrix gives %+v, %v", m, err)
	}
}

// stableMatrix returns one of n ratings, which move only to default.
func stableMatrix(n int) string {
	text := "from" + manyColumns(n) + ",D"
	for k := range n {
		text += fmt.Sprintf("\nc%d%s,0.99%s,0.01", k, strings.Repeat(",0", k), strings.Repeat(",0", n-1-k))
	}
	return text
}

func TestReadTransitionsRefuses(t *testing.T) {
	for text, want := range map[string]string{
		",A,B,D\nA,90,9,1\nB,10,70,10":                    `"B" add up to 90%`,
		",A,B,D\nA,85,9,1\nB,10,70,10":                    "column NR",
		",A,B,D,Total\nA,900,90,10,1100\nB,10,80,10,100":  "add up to 1000",
		",A,B,D\nA,900,90,10\nB,0,0,0":                    "no obligor starts",
		"A,B,C,D\n90,9,0,1\n10,80,5,5":                    "header's 3 ratings",
		",A,B,CC,D\nA,90,9,0,1\nB,10,80,0.1,9.9":          "no row",
		",A,B,D\nA,90,9,1\nB,10,80,10\nA,90,9,1":          "one matrix",
		",A,B,D\nA,45,4,1\nB,10,85,5":                     "column Total",
		"B,A,D\n9,90,1\n80,10,10":                         "start each row with its rating",
		",A,B,D\nSource: our own":                         "no row",
		stableMatrix(41):                                  "limit of 40 ratings",
		stableMatrix(500):                                 "limit of 40 ratings",
		",A,B,D\n2 years\nA,90,9,1\n3 years\nA,80,15,5\n": "one for one year",
	} {
		_, err := readText(ReadTransitions, text)
		wantErrorWith(t, err, want)
	}
	if _, err := readText(ReadTransitions, stableMatrix(40)); err != nil {
		t.Error(err)
	}
	for text, doubt := range map[string]string{
		"Five-year rates\n,A,B,D\nA,90,9,1\nB,10,80,10":  "horizon",
		",A,B,D\nA,90,8.2,1\nB,10,80,10":                 "row-sums",
		",1,2,3,D\n1,90,9,0,1\n2,5,80,5,10\n3,1,7,90,2.": "rating-order",
	} {
		_, err := readText(ReadTransitions, text)
		wantErrorWith(t, err, "-accept "+doubt)
		if m, err := readText(ReadTransitions, text, doubt); err != nil || !strings.Contains(fmt.Sprint(m.Assumptions), "As accepted") {
			t.Errorf("%q, with %s accepted: %+v, %v", text, doubt, m, err)
		}
	}
}

func TestReadLayoutsOfOneSetOfCurves(t *testing.T) {
	want := bondTables(t).Curves
	for _, text := range []string{
		bookText(t, "curves-down.csv"),
		"Zero rates (%)\nYears;A;BBB;BB\n5;4,9;5,7;8,1\n1;3,6;4,2;5,9\n2;4,1;4,8;6,8\nSource: treasury",
		",Term (months),A,BBB,BB\n0,12,0.036,0.042,0.059\n1,24,0.041,0.048,0.068\n2,60,0.049,0.057,0.081",
		"A,BBB,BB,Tenor\n3.6,4.2,5.9,1Y\n4.1,4.8,6.8,2Y\n4.9,5.7,8.1,5Y",
		",12M,24M,5 Yr\nA,3.6,4.1,4.9\nBBB,4.2,4.8,5.7\nBB,5.9,6.8,8.1",
	} {
		c, err := readText(ReadCurves, text)
		if err != nil {
			t.Errorf("%q: %v", text, err)
		} else if last := len(c.Ratings) - 3; !slices.Equal(c.Ratings[last:], want.Ratings) || !slices.Equal(c.Years, want.Years) || !reflect.DeepEqual(c.Rates[last:], want.Rates) {
			t.Errorf("%q gives %+v", text, c)
		}
	}
	if c, err := readText(ReadCurves, "term,1,2\n1,3%,4%\n5,5%,6%"); err != nil || fmt.Sprint(c.Ratings, c.Years, c.Rates) != "[1 2] [1 5] [[0.03 0.05] [0.04 0.06]]" {
		t.Errorf("numbered ratings give %+v, %v", c, err)
	}
}

func TestReadCurvesRefuses(t *testing.T) {
	for text, want := range map[string]string{
		bookText(t, "spreads.csv"):                   "risk-free rate added",
		bookText(t, "curves-calendar.csv"):           "calendar year",
		"rating,2028-12-31,2029-12-31\nA,3%,4%":      "is a date",
		"Date,A,BBB\n31.12.2028,3%,4%":               "is a date",
		"rating,12,24,60\nA,3%,4%,5%":                "60M or 60Y",
		"Treasury,0\nA,0.8\nBB,3.4":                  "want a header",
		"A,3,4\nBB,6,7":                              "want a header",
		",1,2\n1,3%,4%\n2,5%,6%":                     "under the name term",
		"Credit spreads\nrating,1,2\nA,0.8%,0.9%":    `says "spreads"`,
		"rating,1,2\nTreasury,0,0\nA,0.8%,0.9%":      "spreads over it",
		"rating,1,2\nTreasury,3%,4%\nA,0.8%,0.9%":    "below the risk-free",
		"rating,1,2\nA,80bp,90bp":                    "as spreads are",
		"rating,1,2\nA,80,90\nBBB,150,170":           "basis points",
		"rating,1,2\nA,0.97,0.93\nBBB,0.96,0.91":     "discount factors",
		"rating,0,1\nA,1.001,0.97\nBBB,1,0.96":       "below those of a better",
		"rating,1,5\nAAA,0,0.35\nB,3.2,17.4":         "default rates",
		"Rates (%)\nrating,1,2\nA,0.036,0.041":       "-accept rates",
		"rating,tenor,rate\nA,1,3%\nA,2,4%\nBB,1,6%": "want a header",
	} {
		_, err := readText(ReadCurves, text)
		wantErrorWith(t, err, want)
	}
}

func TestReadTakesNoFileForAnotherKind(t *testing.T) {
	fails := func(_ any, err error) error { return err }
	readers := map[string]func(string) error{
		"portfolio":   func(text string) error { return fails(readText(Read, text)) },
		"factors":     func(text string) error { return fails(readText(ReadFactors, text)) },
		"ratings":     func(text string) error { return fails(readText(ReadRatings, text)) },
		"transitions": func(text string) error { return fails(readText(ReadTransitions, text)) },
		"curves":      func(text string) error { return fails(readText(ReadCurves, text)) },
		"what-ifs":    func(text string) error { return fails(readText(ReadWhatIfs, text)) },
	}
	for kind, texts := range map[string][]string{
		"portfolio": {bookText(t, "pool.csv"), "id,rating,ead,pd,lgd\n1,A,1,0.01,0.4\n2,BB,1,0.02,0.5"},
		"factors":   {",x,y\nx,1,0.3\ny,0.3,1", "f,1,2\n1,1,0.3\n2,0.3,1", "A,B,D\n1,0,0\n0,1,0\n0,0,1", ",A,B,D\nA,1,0.2,0.1\nB,0.2,1,0.3\nD,0.1,0.3,1"},
		"ratings":   {"rating,pd\nA,0.001\nBB,0.02", "grade,pd\n1,0.001\n2,0.02"},
		"transitions": {
			bookText(t, "matrix.csv"), bookText(t, "matrix-unnamed.csv"), bookText(t, "matrix-counts.csv"), bookText(t, "matrix-study.csv"),
			"rating,1,2,D\n1,0.9,0.09,0.01\n2,0.1,0.8,0.1", "rating,A,B,PD\nA,0.9,0.09,0.01\nB,0.1,0.8,0.1",
		},
		"curves":   {bookText(t, "curves.csv"), bookText(t, "curves-down.csv")},
		"what-ifs": {bookText(t, "halve-pd.csv")},
	} {
		for _, text := range texts {
			for reader, read := range readers {
				if err := read(text); (err == nil) != (reader == kind) {
					t.Errorf("%q, read as %s: error %v", text, reader, err)
				}
			}
		}
	}
	wantErrorWith(t, readers["factors"](bookText(t, "matrix.csv")), "header of a transition matrix, for Transitions (-transitions)")
}

func TestReadBonds(t *testing.T) {
	s := bondTables(t)
	rows := func(text string) (rows []Exposure, assumptions string) {
		p, err := Read(strings.NewReader(text), s)
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range p.Exposures {
			e.Labels = nil
			rows = append(rows, e)
		}
		return rows, fmt.Sprint(p.Assumptions)
	}
	plain := bookText(t, "three-bonds.csv")
	want, _ := rows(plain)
	for text, assumes := range map[string]string{bookText(t, "notched.csv"): `"BBB+" as "BBB"`, strings.Replace(plain, "BBB", "Baa2", 1): `"Baa2" as "BBB"`} {
		if got, assumed := rows(text); !reflect.DeepEqual(got, want) || !strings.Contains(assumed, assumes) {
			t.Errorf("%q gives %v, assuming %s", text, got, assumed)
		}
	}

	const values = "ead,rating,lgd,value_A,value_BBB,value_BB,value_D\n"
	for text, want := range map[string]outcome{
		bookText(t, "no-coupon.csv"):                 {fails: "-set coupon="},
		strings.Replace(plain, "5%,4", ",4", 1):      {fails: "coupon is empty in row 3"},
		strings.Replace(plain, "5%,4", "0.75,4", 1):  {fails: `"coupon (%)=coupon"`},
		strings.Replace(plain, "5%,4", "0,4", 1):     {exposure: 300},
		values + "100,A,0.6,101,99,95,40":            {exposure: 100},
		values + "100,A,0.6,101,99,95,50":            {fails: `"value_D" is not`},
		values + "5000,A,0.6,101,99,95,2000":         {fails: "prices per 100"},
		strings.Replace(plain, ",6", ",31.12.32", 1): {fails: "-date"},
	} {
		want.check(t, text, text, s)
	}
	outcome{exposure: 200.25}.check(t, "en-dash.csv", bookText(t, "en-dash.csv"), ReadSettings{Transitions: s.Transitions})
	s.Set = map[string]string{"coupon": "5%"}
	outcome{exposure: 300}.check(t, "a coupon that is set", bookText(t, "no-coupon.csv"), s)
}

// Whatever is accepted is a valid table.
func FuzzReadMigration(f *testing.F) {
	f.Add("Rates (%)\nFrom,A,BB,D,NR,Total\nOne-year\nA,90,9,1,0,100\n,(1),(2),(0)\nBB,10,80,5,5,100")
	f.Add("A,BB,D\n0.9,0.1,0\n0.09,0.85,0\n0.01,0.05,1")
	f.Add("Term,Treasury,A\n6M,3%,\n2Y,3.4%,4.1%")
	f.Add("rating,1,2\nA,3,4\nB,6,")
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := readText(ReadTransitions, text); err == nil && m.Check() != nil {
			t.Errorf("accepted the matrix %+v", m)
		}
		if c, err := readText(ReadCurves, text); err == nil && c.Check() != nil {
			t.Errorf("accepted the curves %+v", c)
		}
	})
}
