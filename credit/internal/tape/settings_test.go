package tape

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

func TestReadSettings(t *testing.T) {
	scale, err := ReadRatings(strings.NewReader("Master scale\nGrade;PD (%);Note\nBBB;0,2;x\nBBB-;0,3\nD;100\n"), ReadSettings{Name: "scale.csv"})
	if err != nil {
		t.Fatal(err)
	}
	const banks = "id,bank,country,ead,pd,lgd,rho\na,X,Peru,1,0,0,0\na,Y,Peru,2,0,0,0\nb,Y,Chad,3,0,0,0\nc,Z,Fiji,oops,,,\n"
	type where = map[string][]string
	for _, c := range []struct {
		text string
		s    ReadSettings
		want []Exposure // without their labels; nil for an error
		says string
	}{
		{"ead,pd,lgd,rho,obligor,count,lgd_sd,lgd_rho,asset_class,maturity\n1,0,0.5,0,x,,0.2,0.1,Large financial,2.5\n2,0,0,0,,\"1,000\",,,,", ReadSettings{},
			[]Exposure{{ID: "1", EAD: 1, LGD: 0.5, Obligor: "x", LGDStdDev: 0.2, LGDRho: 0.1, AssetClass: "large_financial", Maturity: 2.5}, {ID: "2", EAD: 2, Count: 1000}}, "each loan"},
		{"Loan ID,Borrower,Customer ID,Exposure (EUR),Probability of Default,LGD pct,Asset Correlation,Industry\na,Acme,7,1,0.1,45,0.2,oil", ReadSettings{},
			[]Exposure{{ID: "a", Obligor: "7", EAD: 1, PD: 0.1, LGD: 0.45, Rho: 0.2, Sector: "oil"}}, `"Customer ID" is read as obligor`},
		{"balance,ead,pd,lgd,rho,maturity\n1,2,0,0,0,2031-06-30", ReadSettings{Columns: map[string]string{"maturity": ""}}, []Exposure{{ID: "1", EAD: 2}}, `labels: "balance", "maturity"`},
		{"ead,pd,lgd,rho,obligor\n1,0,0,0,É\n1,0,0,0,e\u0301.", ReadSettings{Accept: []string{"obligors"}},
			[]Exposure{{ID: "1", EAD: 1, Obligor: "É"}, {ID: "2", EAD: 1, Obligor: "é."}}, "read as two"},
		{"ead,pd,lgd,rho,asset_class\n1,0,0,0,ships", ReadSettings{}, nil, `"ships", want one of`},
		{"Title\nead;Drawn;Risk (%);lgd;rho;client\n1;2;3;0;0;x", ReadSettings{Columns: map[string]string{"ead": "drawn", "PD": "Risk (%)", "obligor": ""}},
			[]Exposure{{ID: "1", EAD: 2, PD: 0.03}}, `"Drawn" is read as ead`},
		{"ead,pd,lgd,obligor\n1,1,0,x\n2,0,0,x\n3,1,0,\n4,0,0,", ReadSettings{},
			[]Exposure{{ID: "1", EAD: 1, PD: 1, Obligor: "x", Rho: 0.24}, {ID: "2", EAD: 2, Obligor: "x", Rho: 0.24}, {ID: "3", EAD: 3, PD: 1, Rho: 0.12}, {ID: "4", EAD: 4, Rho: 0.24}}, "take the highest"},
		{"ead,pd,rating,lgd,rho\n1,,bbb−,0,0\n2,0.5,BBB,0,0\n3,,D,0,0", ReadSettings{Ratings: scale},
			[]Exposure{{ID: "1", EAD: 1, PD: 0.003}, {ID: "2", EAD: 2, PD: 0.5}, {ID: "3", EAD: 3, PD: 1}}, "2 of 3, take that of their rating in scale.csv (SHA-256 "},
		{"ead,pd,lgd,rho,lgd_sd\n1,0,0.5,0,\n2,0,0.5,0,0\n3,0,1,0,", ReadSettings{LGDStdDev: 0.2, LGDRho: 0.1},
			[]Exposure{{ID: "1", EAD: 1, LGD: 0.5, LGDStdDev: 0.2, LGDRho: 0.1}, {ID: "2", EAD: 2, LGD: 0.5}, {ID: "3", EAD: 3, LGD: 1}}, "1 of 3, take an lgd_sd of 0.2"},
		{"ead,pd,lgd,rho\n1,0,0.5,0", ReadSettings{LGDRho: 0.1}, []Exposure{{ID: "1", EAD: 1, LGD: 0.5}}, "no effect"},
		{"ead:pd:lgd:rho\n1,250:0:0:0", ReadSettings{Separator: ':', Decimal: ','}, []Exposure{{ID: "1", EAD: 1.25}}, ""},
		{"ead;pd;lgd;rho\n1,250;0;0;0", ReadSettings{Decimal: '.'}, []Exposure{{ID: "1", EAD: 1250}}, ""},
		{banks, ReadSettings{Where: where{"Bank": {"y"}}}, []Exposure{{ID: "a", EAD: 2}, {ID: "b", EAD: 3}}, `bank is "y" are read: 2 of 4`},
		{banks, ReadSettings{Where: where{"bank": {"Y"}, "country": {"Chad", "Fiji"}}}, []Exposure{{ID: "b", EAD: 3}}, `"Chad" or "Fiji"`},

		{banks, ReadSettings{Where: where{"bank": {"X", "W"}}}, nil, `"W", which no row has: want one of "X", "Y", "Z"`},
		{banks, ReadSettings{Where: where{"bank": {"X"}, "country": {"Chad"}}}, nil, "leaves no row"},
		{banks, ReadSettings{Where: where{"bank": {"X", "Y"}}}, nil, `"a" again`},
		{banks, ReadSettings{Where: where{"desk": {"X"}}}, nil, `column "desk"`},
		{"name,bank,ead,pd,lgd\na,X,1,0,0\nKorea, Rep.,X,1,0,0", ReadSettings{Where: where{"bank": {"X"}}}, nil, "row 3: 6 cells"},
		{banks, ReadSettings{Columns: map[string]string{"eed": "bank"}}, nil, `key "eed"`},
		{banks, ReadSettings{Columns: map[string]string{"ead": "Drawn"}}, nil, `"Drawn" for ead`},
		{"ead,rating,lgd\n1,BBB+,0", ReadSettings{Ratings: scale}, nil, `row 2, column 2 ("rating"): the rating "BBB+" has no PD`},
		{banks, ReadSettings{Ratings: scale}, nil, "no column is named rating"},
		{"ead,pd,lgd\n1,0,0.01", ReadSettings{LGDStdDev: 0.2}, nil, "row 2: LGDStdDev (-lgd-sd) is 0.2"},
		{"ead;pd;lgd\n1;0,5;0", ReadSettings{Decimal: '.'}, nil, "(-decimal) is '.'"},
		{banks, ReadSettings{Decimal: ';'}, nil, "Decimal (-decimal) is ';'"},
		{banks, ReadSettings{Separator: 'é'}, nil, "Separator (-separator) is 'é'"},
		{banks, ReadSettings{Sheet: "Loans"}, nil, "not an xlsx"},
		{banks, ReadSettings{Repair: true}, nil, "Repair is set"},
	} {
		p, err := Read(strings.NewReader(c.text), c.s)
		if c.want == nil || err != nil {
			wantErrorWith(t, err, c.says)
			if c.want != nil {
				t.Errorf("%q: %v", c.text, err)
			}
			continue
		}
		for i := range p.Exposures {
			p.Exposures[i].Labels = nil
		}
		if said := fmt.Sprint(p.Assumptions, p.Warnings); !reflect.DeepEqual(p.Exposures, c.want) || !strings.Contains(said, c.says) {
			t.Errorf("%q:\n got %v %s\nwant %v %s", c.text, p.Exposures, said, c.want, c.says)
		}
	}
}

func TestReadRatingsRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"rating,pd\nA,0.1\nA,0.2": `row 2 has the rating "A" too`,
		"rating,pd\nA,2":          "percentages?",
		"rating,pd\nA,":           "empty",
		"rating,pd\n,0.1":         "want a rating",
		"rating,risk\nA,0.1":      "no column is named pd",
	} {
		_, err := ReadRatings(strings.NewReader(text), ReadSettings{})
		wantErrorWith(t, err, want)
	}
}

func TestCheckListsEveryBadRow(t *testing.T) {
	c, err := Check(strings.NewReader(`id,ead,pd,lgd,count,obligor
a,10,0.5,0.5,4,
b,1,2,0.5,,
c,x,0,0,,
d,8,1,0.25,,z
a,1,0,0,,
e,2,0,0,,z
f,1,0,0,0,
`), ReadSettings{})
	if err != nil {
		t.Fatal(err)
	}
	var rows []string
	for _, fault := range c.Faults {
		rows = append(rows, strings.Fields(fault.Error())[2])
	}
	c.Faults, c.Assumptions = nil, nil
	want := portfolio.Reconciliation{Rows: 3, Loans: 6, Obligors: 5, Exposure: 50, Defaulted: 8, MeanLoss: 12}
	if got := strings.Join(rows, ""); got != "3,4,6,8," || !reflect.DeepEqual(*c, want) {
		t.Errorf("bad rows %s and totals %+v, want 3,4,6,8 and %+v", got, *c, want)
	}
}

// The matrix and its repair are the example of Higham (2002), section 4.
func TestRepair(t *testing.T) {
	const text = ",A,B,C\nA,1\nB,1,1\nC,0,1,1"
	_, err := readMatrixText(text)
	wantErrorWith(t, err, "-repair")
	f, err := ReadFactors(strings.NewReader(text), ReadSettings{Repair: true})
	if err != nil {
		t.Fatal(err)
	}
	if c := f.Corr; math.Abs(c[0][1]-0.7607)+math.Abs(c[1][2]-0.7607)+math.Abs(c[0][2]-0.1573) > 1e-4 {
		t.Errorf("repaired to %v", c)
	}
	p, err := readTape("ead,pd,lgd,sector\n1,0,0,A", f)
	if err != nil || !strings.Contains(p.Assumptions[0], `distance of 0.528. The largest change is 0.239: the correlation of "A" with "B"`) {
		t.Errorf("got %v, %v; want the repair among the assumptions", p, err)
	}
	if f, err = ReadFactors(strings.NewReader(",A,B\nA,1\nB,0.3,1"), ReadSettings{Repair: true}); err != nil || f.Corr[0][1] != 0.3 || f.Assumptions != nil {
		t.Errorf("a valid matrix came back as %v, %v", f, err)
	}
}

func TestLimits(t *testing.T) {
	header := "ead,pd,lgd"
	for k := range portfolio.MaxFactors {
		header += fmt.Sprintf(",loading_%d", k)
	}
	_, err := readTape(header+",loading_x\n1,0,0", nil)
	wantErrorWith(t, err, "1001 factors are over the limit")
	_, err = readTape(header+strings.Repeat("\n1,0,0", 400_001), nil)
	wantErrorWith(t, err, "limit of 400000000")
	_, err = readTape("ead,pd,lgd"+manyColumns(16_000)+strings.Repeat("\n1,0,0", 20_000), nil)
	wantErrorWith(t, err, "40 for each byte")
}
