package tape

import (
	"fmt"
	"strings"
	"testing"
)

func TestTapes(t *testing.T) {
	for name, want := range map[string]outcome{
		"obligor-na.csv":             {obligors: 40, assumes: `such as "NA", joins no rows`},
		"obligor-error.xlsx":         {obligors: 3, assumes: `"#N/A"`},
		"obligor-rounded.csv":        {fails: "a spreadsheet has rounded"},
		"obligor-unknown-header.csv": {obligors: 1, assumes: `"Obligor No" is read as obligor`},
		"subtotals.csv":              {exposure: 1600, assumes: "passed over: rows 4, 7, 8"},
		"unlabelled-total.csv":       {exposure: 1500, assumes: "is passed over: row 5"},
		"permille.csv":               {sum: 0.185},
		"undrawn.csv":                {exposure: 852.5},
		"ditto.csv":                  {fails: "row 3 runs on into row 4"},
		"formula-zero.xlsx":          {fails: "force a recalculation"},
		"formula-manual.xlsx":        {fails: "force a recalculation"},
		"literal-percent.xlsx":       {sum: 6.2, assumes: "as they are shown"},
		"conditional-format.xlsx":    {sum: 20.5},
		"alternate-styles.xlsx":      {sum: 20.5},
		"thai-date.xlsx":             {fails: "is the date"},
		"date-as-ead.xlsx":           {fails: "2026-05-01"},
		"currencies.xlsx":            {fails: "want one currency"},
		"cp1251.csv":                 {fails: "(-encoding windows-1252)"},
		"cut-sheet.xlsx":             {fails: "damaged"},
		"repeated-string.xlsx":       {fails: "over the limit"},
		"far-column.xlsx":            {fails: "over the limit"},
		"deep-nesting.xlsx":          {fails: "over the limit"},
		"recovery.csv":               {sum: 0.6},
		"row-names.tsv":              {sum: 7.3, assumes: "one cell short"},
		"dash-zero.csv":              {sum: 18.51},
		"equals-quoted.csv":          {sum: 7.3, assumes: "at a maturity of 2.5 years"},
	} {
		want.check(t, name, tapeFile(t, name), ReadSettings{})
	}
}

func TestTapeValues(t *testing.T) {
	for _, c := range []struct {
		name string
		s    ReadSettings
		get  func(*Portfolio) string
		want string
	}{
		{"months.csv", ReadSettings{}, func(p *Portfolio) string {
			capital := p.BaselCapital().Capital
			return fmt.Sprintf("%.2f%s", capital, p.BaselMaturity())
		}, "73.74"},
		{"tenor.csv", ReadSettings{}, func(p *Portfolio) string { return fmt.Sprint(p.Exposures[0].Maturity) }, "5"},
		{"date-label.xlsx", ReadSettings{}, func(p *Portfolio) string { return p.Exposures[0].Labels[0] }, "2026-12-31"},
		{"cp1251.csv", ReadSettings{Encoding: "cp1251"}, func(p *Portfolio) string { return p.Exposures[0].Sector }, "Нефть"},
		{"equals-quoted.csv", ReadSettings{}, func(p *Portfolio) string { return p.Exposures[0].ID }, "00123"},
		{"apostrophe.csv", ReadSettings{}, func(p *Portfolio) string { return fmt.Sprint(p.Exposures[0].Loadings) }, "[-0.2]"},
		{"../credit/sectors/portfolio.csv", ReadSettings{Set: map[string]string{"maturity": "2.5"}}, func(p *Portfolio) string {
			capital := p.BaselCapital().Capital
			return fmt.Sprintf("%.1f", capital)
		}, "1657.3"},
	} {
		p, err := Read(strings.NewReader(tapeFile(t, c.name)), c.s)
		if err != nil {
			t.Errorf("%s: %v", c.name, err)
		} else if got := c.get(p); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestKindsOfTape(t *testing.T) {
	type set = map[string]string
	const h = "id,sector,ead,pd,lgd\n"
	// loans writes rows of "id,sector,ead" with a PD of 0.1 and an LGD of 1.
	loans := func(rows ...string) string { return h + strings.Join(rows, ",0.1,1\n") + ",0.1,1\n" }
	obligors := func(names ...string) string {
		return "ead,pd,lgd,borrower ref\n1,0,0," + strings.Join(names, "\n1,0,0,")
	}
	for _, c := range []struct {
		text string
		s    ReadSettings
		want outcome
	}{
		{obligors("(null)", "(null)", "N/A", "N/A", "-", "-", "[None]", "[None]", "#REF!", "#REF!", "#7", "#7", "Nana", "Nana"), ReadSettings{}, outcome{obligors: 12}},
		{obligors("0", "0"), ReadSettings{}, outcome{fails: `obligor "0"`}},
		{obligors("1e+05", "1e+05"), ReadSettings{}, outcome{obligors: 1}},
		{"id;ead;pd;lgd\n4,00012E+15;1;0;0\n4,00012E+15;1;0;0", ReadSettings{}, outcome{fails: "a spreadsheet has rounded"}},

		{loans("TOTAL,,30", "a,x,10", "b,y,20"), ReadSettings{}, outcome{exposure: 30}},
		{loans("Total x,x,30", "a,x,10", "b,x,20", "Total y,y,5", "c,y,5"), ReadSettings{}, outcome{exposure: 35}},
		{loans("a,x,10", ",x Total,10", "b,y,20", "Subtotal,,20", "Europe total,,30", "c,z,4", "Summe,,34"), ReadSettings{}, outcome{exposure: 34}},
		{loans("a,x,10", "b,x,20", "Total x,x,31"), ReadSettings{}, outcome{fails: "row 4"}},
		{loans("a,x,10", "b,x,20", "x Total,x,30", "c,y,7", "Total,,37"), ReadSettings{Where: map[string][]string{"sector": {"x"}}}, outcome{exposure: 30}},
		{loans("a,x,10", "b,x,20", "Total S.A.,x,7", "TotalEnergies,x,1"), ReadSettings{}, outcome{exposure: 38}},
		{loans("a,x,10", "b,x,20", "Total Europe,x,7"), ReadSettings{}, outcome{exposure: 37}},
		{loans("a,x,10", "b,x,20", "Total Europe,x,35"), ReadSettings{}, outcome{fails: "row 4 says total"}},
		{loans("a,total return,1", "b,total return,1", "c,total return,2"), ReadSettings{}, outcome{exposure: 4}},
		{loans("all,x,60", "a,x,10", "b,x,20", "c,x,30"), ReadSettings{}, outcome{fails: "row 2 is"}},
		{loans("a,x,1", "b,x,2", "c,x,4", "X,x,7", "d,y,8", "e,y,9", "Y,y,17"), ReadSettings{}, outcome{fails: "rows 5, 8"}},

		{loans("a,x,10", "b,x,20", "2,Subtotal,30", "c,y,5", "d,y,6", "2,Total,41"), ReadSettings{}, outcome{exposure: 41}},
		{loans("a,Total,10", "b,Partial,20", "c,Total,7"), ReadSettings{}, outcome{exposure: 37}},
		{loans("a,x,10", "b,x,20", "Total SA,x,30"), ReadSettings{}, outcome{exposure: 60}},
		{loans("a,x,70", "Total Retail,,70", "Grand total,,70"), ReadSettings{}, outcome{exposure: 70, assumes: "passed over: rows 3, 4"}},
		{loans("a,x,10", "b,x,20", "Total,,30", "Average,,15"), ReadSettings{}, outcome{fails: "says average"}},
		{"id,ead,pd,lgd,count\na,10,0,0,5\nb,20,0,0,2\nTotal,90,0,0,7", ReadSettings{}, outcome{exposure: 90}},
		{loans("a,x,1003", "b,x,2504", "c,x,307", "Portfolio,x,3815"), ReadSettings{}, outcome{fails: "row 5 is"}},
		{loans("X,x,380", "a,x,100", "b,x,250", "c,x,30", "Y,y,141", "d,y,70", "e,y,71"), ReadSettings{}, outcome{fails: "rows 2, 6"}},
		{loans("a,x,100.25", "b,x,250.5", "c,x,30.1", "X,x,380.85", "d,y,70"), ReadSettings{}, outcome{fails: "row 5 is"}},
		{obligors("ND5", "ND5", "Err:502", "Err:502", ".A", ".A", "-1", "-1", "12E15", "12E15"), ReadSettings{}, outcome{obligors: 9}},
		{obligors("4.0001235E15"), ReadSettings{}, outcome{fails: "a spreadsheet has rounded"}},
		{"notional,drawn,undrawn,ccf,pd,lgd\n300,100,200,0.5,0,0", ReadSettings{}, outcome{exposure: 200}},
		{"ead,pd,lgd,maturity\n1,0,0,NA\n1,0,0,2", ReadSettings{}, outcome{assumes: "read as an empty cell"}},
		{"ead,pd,lgd,term\n1,0,0,12\n1,0,0,24", ReadSettings{}, outcome{fails: "looks like months"}},
		{"ead,bps_pd,% LGD\n100,25,50", ReadSettings{}, outcome{sum: 0.125}},
		{"ead,pd,PD (bp),lgd\n100,0.0025,25,1", ReadSettings{}, outcome{sum: 0.25}},

		{"ead,pd_bps,LGD in %\n100,25,50", ReadSettings{}, outcome{sum: 0.125}},
		{"ead,pd,lgd\n100,25 bp,500‰", ReadSettings{}, outcome{sum: 0.125}},
		{"ead,PD (bp),lgd\n100,1%,1", ReadSettings{}, outcome{sum: 1}},
		{"ead,risk (bp),lgd\n100,25,1", ReadSettings{Columns: set{"pd": "risk (bp)"}}, outcome{sum: 0.25}},
		{"ead,pd (ppm),lgd\n100,0.5,1", ReadSettings{Columns: set{"pd": "pd (ppm)"}}, outcome{fails: "not understood"}},
		{"ead,pd,lgd,maturity (fortnights)\n1,0,0,3", ReadSettings{}, outcome{fails: "not understood"}},
		{"EAD (EUR m),pd,lgd,ccy\n1,0,0,EUR\n1,0,0,USD", ReadSettings{}, outcome{assumes: "all figures are in its unit"}},
		{"ead,pd,lgd,ccy\n1,0,0,EUR\n1,0,0,USD", ReadSettings{}, outcome{fails: "several currencies"}},
		{"ead,pd,lgd,term\n1,0,0,36\n1,0,0,60", ReadSettings{}, outcome{fails: "looks like months"}},
		{"ead,pd,lgd,term\n1,0,0,36\n1,0,0,360", ReadSettings{}, outcome{fails: "over 100 years"}},

		{"ead,undrawn,ccf,pd,lgd\n10,990,0.75,0,0", ReadSettings{}, outcome{exposure: 10, assumes: "include all undrawn"}},
		{"drawn,limit,ccf,pd,lgd\n10,110,0.5,0,0\n20,15,,0,0", ReadSettings{}, outcome{exposure: 80}},
		{"balance,undrawn,pd,lgd\n10,100,0,0", ReadSettings{}, outcome{fails: "-set ccf="}},
		{"balance,undrawn,pd,lgd\n10,100,0,0", ReadSettings{Set: set{"ccf": "40%"}}, outcome{exposure: 50}},
		{"balance,undrawn,ccf,pd,lgd\n10,100,,0,0", ReadSettings{}, outcome{fails: "empty beside an undrawn"}},
		{"balance,undrawn,ccf,pd,lgd\n10,100,75,0,0", ReadSettings{}, outcome{fails: "percentages?"}},
		{"balance (€m),undrawn (€k),ccf,pd,lgd\n10,100,1,0,0", ReadSettings{}, outcome{fails: "one unit"}},
		{"ead,pd,Recovery (%)\n100,0.1,40", ReadSettings{Columns: set{"lgd": "Recovery (%)"}}, outcome{sum: 6}},
		{"ead,pd,recovery,lgd\n100,0.1,0.4,0.5", ReadSettings{}, outcome{sum: 5, assumes: `labels: "recovery"`}},

		{"ead,pd\n100,0.1", ReadSettings{}, outcome{fails: "-set lgd="}},
		{"Loans\nead;pd\n100;0,1\nead;pd\n100;0,1", ReadSettings{Set: set{"lgd": "0.45"}}, outcome{sum: 9, assumes: "repeated in row 4"}},
		{"ead,pd,LGD (%)\n100,0.1,junk", ReadSettings{Set: set{"lgd": "0.45"}}, outcome{sum: 4.5, assumes: "in place of"}},
		{"ead,pd\n1,250,0.1", ReadSettings{Set: set{"lgd": "0.45"}}, outcome{fails: "3 cells under a header of 2"}},
		{"ead,pd,x\n1,0,0", ReadSettings{Set: set{"lgd": "1"}, Columns: set{"lgd": "x"}}, outcome{fails: "leave one out"}},

		{"\"ead\" \"pd\" \"lgd\"\n\"1\" 100 0.1 0.5\n\"2\" 100 0.1 0.5", ReadSettings{}, outcome{sum: 10}},
		{"id,ead,pd,lgd\n1,1,250,0.1,0.5\n2,2,500,0.1,0.5", ReadSettings{}, outcome{fails: "5 cells"}},
		{"ead,pd,lgd,address\n1,0,0,\"1 High St,\nLeeds\"", ReadSettings{}, outcome{exposure: 1}},
		{"ead,pd,lgd\n\"=\"\"7\"\"\",0,0\n-,0,0", ReadSettings{}, outcome{exposure: 7, assumes: "accountant's 0"}},
		{"ead,pd,lgd,x\n1,0,0,\xff", ReadSettings{Encoding: "utf-8"}, outcome{fails: "not in the encoding"}},
		{"ead,pd,lgd\n1,0,0", ReadSettings{Encoding: "klingon"}, outcome{fails: "not known"}},
	} {
		c.want.check(t, c.text, c.text, c.s)
	}
}

func TestMaturitiesInOtherUnits(t *testing.T) {
	for _, text := range []string{
		"maturity_months\n18", "Remaining term (days)\n547.5", "M\n1.5", "tenor\n18M", "term\n18 months", "Months to maturity\n18", "maturity,tenor\n2031-06-30,1.5", "term,remaining term\n7,1.5",
	} {
		header, row, _ := strings.Cut(text, "\n")
		if p, err := readTape("ead,pd,lgd,"+header+"\n1,0,0,"+row, nil); err != nil || p.Exposures[0].Maturity != 1.5 || p.Warnings != nil {
			t.Errorf("%q: got %+v, %v", text, p, err)
		}
	}
}

func TestOtherTablesTellTheSame(t *testing.T) {
	ratings, err := ReadRatings(strings.NewReader("\"grade\"\t\"PD (bp)\"\t\"note\"\n\"1\"\t\"A\"\t25\t\"caf\xe9\""), ReadSettings{Name: "scale", Encoding: "windows-1252"})
	if err != nil {
		t.Fatal(err)
	}
	for name, stated := range map[string]string{"row-names-factors.tsv": "one cell short", "float32-factors.csv": "single precision"} {
		factors, err := ReadFactors(strings.NewReader(tapeFile(t, name)), ReadSettings{})
		if err != nil {
			t.Fatal(err)
		}
		for _, assumes := range []string{stated, "header of scale", `passed over: "column 1", "note"`} {
			outcome{sum: 0.25, assumes: assumes}.check(t, name, "ead,rating,lgd,sector\n100,A,1,x", ReadSettings{Factors: factors, Ratings: ratings})
		}
	}
	// Three directions in a plane, rounded so that the matrix is a hair indefinite.
	if _, err := readMatrixText(",a,b,c\na,1\nb,0.70710686,1\nc,0,0.70710686,1"); err != nil {
		t.Error(err)
	}
	_, err = readMatrixText(",a,b\na,1,0.30001\nb,0.3,1")
	wantErrorWith(t, err, "symmetric")
}
