package tape

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// withColumns returns the settings that read each header under the key before it.
func withColumns(pairs ...string) ReadSettings {
	s := ReadSettings{Columns: map[string]string{}}
	for i := 0; i < len(pairs); i += 2 {
		s.Columns[pairs[i]] = pairs[i+1]
	}
	return s
}

func accepting(names ...string) ReadSettings { return ReadSettings{Accept: names} }

func withSet(column, value string) ReadSettings {
	return ReadSettings{Set: map[string]string{column: value}}
}

// Each file is refused as it stands, and read once the setting that its error names is given.
func TestReadRefusesDoubtsUntilSettled(t *testing.T) {
	for _, c := range []struct {
		text, fails string
		settled     ReadSettings
		want        outcome
	}{
		{bookText(t, "currencies.csv"), `"ead (EUR)=ead"`, withColumns("ead (EUR)", "ead"), outcome{exposure: 15180, assumes: "all in one currency"}},
		{"EAD (m),pd,lgd,Denominated in\n1,0,0,€\n2,0,0,GBP", "row 3", withColumns("ead (EUR m)", "EAD (m)"), outcome{exposure: 3}},
		{"ead,pd,lgd,Ccy code\n1,0,0,978\n2,0,0,840", "several currencies", withColumns("ead (EUR)", "ead"), outcome{exposure: 3}},

		{bookText(t, "no-ccf.csv"), "-set ccf=", withSet("ccf", "0.5"), outcome{exposure: 605}},
		{"balance,limit,pd,lgd\n10,10,0,0\n10,30,0,0", "row 3", withColumns("limit", ""), outcome{exposure: 20}},
		{"notional,ccf,pd,lgd\n10,0.5,0,0", "-map ccf=", withColumns("ccf", ""), outcome{exposure: 10}},
		{"exposure,undrawn,ccf,pd,lgd\n10,20,0.5,0,0", `"drawn=exposure"`, withColumns("drawn", "exposure"), outcome{exposure: 20}},
		{"balance,Undrawn amt,pd,lgd\n10,20,0,0", `"undrawn=Undrawn amt"`, withColumns("undrawn", ""), outcome{exposure: 10}},

		{"Drawn,Unfunded Commitment,pd,lgd\n10,990,0,0", "-set ccf=", withSet("ccf", "0.75"), outcome{exposure: 752.5}},
		{"balance,Limit ID,Sanctioned Limit,pd,lgd\n10,777,20,0,0", "Sanctioned Limit", withColumns("limit", ""), outcome{exposure: 10}},
		{"Cust ID,ead,pd,lgd\nC1,1,0,0\nC1,1,0,0", `"obligor=Cust ID"`, withColumns("obligor", "Cust ID"), outcome{exposure: 2, obligors: 1}},
		{"ead,pd,lgd,Default Flag\n1,0.1,1,N\n2,0.1,1,Y", "row 3", accepting("defaults"), outcome{exposure: 3}},
		{"ead,pd,lgd,rating\n1,0.1,1,BB\n2,0.1,1,D", "row 3", accepting("defaults"), outcome{exposure: 3}},
		{"As of,obligor,ead,pd,lgd\n2026-06-30,a,1,0,0\n2026-09-30,a,2,0,0", `"As of=2026-09-30"`, ReadSettings{Where: map[string][]string{"As of": {"2026-09-30"}}}, outcome{exposure: 2}},
		{"ead,pd,lgd,Start date,Term\n1,0,0,2022-06-30,5", `"maturity=Term"`, withColumns("maturity", "Term"), outcome{exposure: 1}},

		{bookText(t, "overdue.csv"), "Date (-date)", ReadSettings{Date: "2026-12-31"}, outcome{exposure: 800, assumes: "has passed in row 2"}},
		{"ead,pd,lgd,Term,Maturity date\n1,0,0,5,2027-06-30", "Date (-date)", ReadSettings{Date: "2026-12-31"}, outcome{assumes: `"Maturity date" is read as maturity`}},
		{"ead,pd,lgd,maturity\n1,0,0,6\n1,0,0,18\n1,0,0,24", `"maturity (months)=maturity"`, withColumns("maturity (months)", "maturity"), outcome{assumes: "in months, as set"}},
		{"ead,pd,lgd,Term\n1,0,0,30", `"maturity (years)=Term"`, withColumns("maturity (years)", "Term"), outcome{assumes: "in years, as set"}},
		{"ead,pd,lgd,maturity\n1,0,0,1-3y", "row 2", withColumns("maturity", ""), outcome{assumes: "2.5 years"}},
		{"ead,pd,lgd,Contract maturity\n1,0,0,4", "-map maturity=", withColumns("maturity", "Contract maturity"), outcome{exposure: 1}},

		{"ead,pd,LGD (%)\n100,0.1,0.45", `"lgd (fraction)=LGD (%)"`, withColumns("lgd (fraction)", "LGD (%)"), outcome{sum: 4.5}},
		{"ead,PD (%),lgd\n100,0.02,1", `"pd (percent)=PD (%)"`, withColumns("pd (percent)", "PD (%)"), outcome{sum: 0.02}},
		{"ead,pd,lgd\n100,2%,1\n100,0.5,1", "row 3", withColumns("pd (%)", "pd"), outcome{sum: 2.5}},
		{"ead,pd,lgd,corr\n1,0,0,0.3", `"rho=corr"`, withColumns("rho", "corr"), outcome{assumes: "read as rho"}},
		{"ead,pd,lgd,LGD variance\n1,0,0.5,0.04", "-accept labels", accepting("labels"), outcome{assumes: "As accepted"}},
		{"ead,pd,lgd,Position\n1,0,0,Long\n2,0,0,Short", "row 3", accepting("labels"), outcome{exposure: 3}},
		{"Balance,Number of loans,pd,lgd\n1000,50,0,0", `"ead (per pool)=Balance"`, withColumns("ead (per pool)", "Balance"), outcome{exposure: 1000, obligors: 50}},
		{"Balance,Number of loans,pd,lgd\n1000,50,0,0", `"ead (per loan)=Balance"`, withColumns("ead (per loan)", "Balance"), outcome{exposure: 50_000}},
		{bookText(t, "revolving.csv"), "corporate for the first, or qualifying_revolving", withSet("asset_class", "corporate"), outcome{assumes: "1 corporate"}},
		{"ead,pd,lgd,rho,asset class\n1,0,0,0.2,bond", "-map asset_class=", withColumns("asset_class", ""), outcome{exposure: 1}},

		{"name,ead,pd,lgd\nAlder,1,0,0\nBirch,5,0,0\nAlder,2,0,0", `"obligor=name"`, withColumns("obligor", "name"), outcome{obligors: 2}},
		{"issuer,counterparty,ead,pd,lgd\nA,X,1,0,0\nB,X,2,0,0", "-map obligor=", withColumns("obligor", "issuer"), outcome{obligors: 2}},
		{"obligor,ead,pd,lgd\n\"Acme, Inc.\",1,0,0\nACME Inc,2,0,0", "row 3", accepting("obligors"), outcome{obligors: 2}},
		{"obligor,ead,pd,lgd\nAcme,1,0,0\n〃,2,0,0", "ditto mark stands for a value in row 3", accepting("quotes"), outcome{obligors: 2}},
		{tapeFile(t, "formula-zero.xlsx"), "-accept formulas", accepting("formulas"), outcome{exposure: 6000}},
		{"a,5,0.1,0.5\nid,ead,pd,lgd\nb,7,0.1,0.5", "row 1, above the header", accepting("title"), outcome{exposure: 7}},

		{"id,ead,pd,lgd\na,300,0.03,0.5\nb,700,0.01,0.4\nc,1000,0.016,0.43", "row 4", accepting("totals"), outcome{exposure: 2000}},
		{"name,ead,pd,lgd\na,10,0.1,1\n,10,0.1,1\nb,5,0.1,1\nc,6,0.1,1\n,11,0.1,1", "rows 3, 6", accepting("totals"), outcome{exposure: 42}},
		{"ead,pd,lgd\n13,0,0\n7,0,0\n21,0,0\n4,0,0\n9,0,0\n54,0,0", "row 7", accepting("totals"), outcome{exposure: 108}},
		{"id,ead,pd,lgd\na,10,0,0\nTotal Gabon,10,0,0", "row 3", accepting("totals"), outcome{exposure: 20}},
	} {
		outcome{fails: c.fails}.check(t, c.text, c.text, ReadSettings{})
		c.want.check(t, c.text, c.text, c.settled)
	}
}

func TestReadSettlesWhatHasOneReading(t *testing.T) {
	for text, want := range map[string]outcome{
		bookText(t, "issuer-name.csv"):                                  {obligors: 2},
		"Name of borrower,ead,pd,lgd\nA,1,0,0\nA,2,0,0":                 {obligors: 1},
		"Debtor (name),ead,pd,lgd\nA,1,0,0\nA,2,0,0":                    {obligors: 1},
		"obligor,ead,pd,lgd\nA plc,1,0,0\nA\u00a0plc,2,0,0":             {obligors: 1},
		"obligor,ead,pd,lgd\n0,1,0,0\n0,2,0,0\n1,4,0,0":                 {obligors: 2},
		"name,ead,pd,lgd\nAlder,1,0,0\nBirch,2,0,0":                     {obligors: 2},
		"ead,pd,lgd,currency\n1,0,0,EUR\n2,0,0,eur\n4,0,0,€":            {exposure: 7},
		"ead_eur,pd,lgd,currency\n1,0,0,EUR\n2,0,0,USD":                 {exposure: 3},
		"ead,pd,lgd,ccy\nEUR 1,0,0,USD\n2 €,0,0,JPY":                    {exposure: 3},
		"ead,pd,lgd\nEUR 1,0,0\nUSD 2,0,0":                              {fails: "want one currency"},
		"ead,pd,lgd\n$1,0,0\nHK$2,0,0":                                  {fails: "want one currency"},
		"ead,pd,lgd,country\n1,0,0,CHE\n2,0,0,DEU":                      {exposure: 3},
		"drawn,undrawn,pd,lgd\n1,0,0,0\n2,,0,0":                         {assumes: "Nothing is undrawn"},
		"ead,PD (%),LGD (%)\n100,0.02,50":                               {sum: 0.01},
		"ead,PD (% p.a.),LGD (downturn)\n100,2,0.5":                     {sum: 1},
		"ead,pd,lgd,margin,Term,Sales\n1,0,0,0.015,fixed,Smith":         {assumes: `labels: "margin", "Term", "Sales"`},
		"ead,pd,lgd,maturity\n1,0,0,5\n2,0,0,30\n4,0,0,-":               {assumes: "for the 1 row with none"},
		"ead,pd,lgd,maturity\n1,0,0,5\n2,0,0,9999-12-31":                {fails: "-date"},
		"id,ead,pd,lgd\na,100,0.01,1\nb,200,0.02,1\nc,300,0.03,1":       {exposure: 600},
		"id,ead,pd,lgd\na,1,0,0\nb,2,0,0\nc,3,0,0\nd,6,0,0":             {exposure: 12},
		"id,ead,pd,lgd\na,33.33,0,0\nb,33.33,0,0\nc,66.66,0,0":          {exposure: 133.32},
		"id,obligor,ead,pd,lgd\na,X,50,0,0\nb,X,30,0,0\nc,,80,0,0":      {exposure: 160},
		"ead,pd,lgd\n" + strings.Repeat("1,0.01,1\n", 50) + "50,0.02,1": {exposure: 100},
	} {
		want.check(t, text, text, ReadSettings{})
	}
	outcome{exposure: 3000}.check(t, "a total that is accepted", tapeFile(t, "unlabelled-total.csv"), accepting("totals"))
	outcome{exposure: 1}.check(t, "a ccf with nothing to convert", "drawn,pd,lgd\n1,0,0", withSet("ccf", "0.5"))
	outcome{fails: `"total", want one of totals,`}.check(t, "an unknown doubt", plainTape, accepting("total"))
}

// Round amounts in small books often add up by chance.
func TestReadSeldomTakesALoanForATotal(t *testing.T) {
	const books = 3000
	rng := rand.New(rand.NewPCG(1, 2))
	refused, missed := 0, 0
	for range books {
		text, exposure, loss, risk := "id,ead,pd,lgd\n", 0.0, 0.0, 0.0
		for i := range 3 + rng.IntN(8) {
			ead, pd, lgd := float64(50*(1+rng.IntN(8))), float64(1+rng.IntN(4))/100, 0.4+float64(rng.IntN(2))/10
			text += fmt.Sprintf("L%d,%v,%v,%.1f\n", i, ead, pd, lgd)
			exposure, risk, loss = exposure+ead, risk+ead*pd, loss+ead*lgd
		}
		if p, err := readTape(text, nil); err != nil {
			refused++
		} else if len(p.Exposures) != strings.Count(text, "\n")-1 {
			t.Fatalf("a loan is lost from\n%s", text)
		}
		if _, err := readTape(text+fmt.Sprintf("X,%v,%.4f,%.3f", exposure, risk/exposure, loss/exposure), nil); err == nil {
			missed++
		}
	}
	// A total is missed if its mean PD is that of a loan, and the book is too small to tell.
	if refused > books/500 || missed > books/15 {
		t.Errorf("of %d books, %d are refused with no total, and %d are read with one", books, refused, missed)
	}
}

func TestReadMarksWhatHasMatured(t *testing.T) {
	p, err := Read(strings.NewReader("ead,pd,lgd,maturity\n1,0,0,2026-12-31\n1,0,0,2020-01-01\n1,0,0,0\n1,0,0,–0.5\n1,0,0,\n1,0,0,2027-12-31"), ReadSettings{Date: "2026-12-31"})
	if err != nil {
		t.Fatal(err)
	}
	for i, e := range p.Exposures {
		if e.Matured != (i < 4) || e.Maturity != float64(i/5) {
			t.Errorf("row %d has the maturity %v, and Matured %v", i+2, e.Maturity, e.Matured)
		}
	}
	for date, want := range map[string]string{"9999-12-31": "more than 100 years", "1900-01-01": "for no date"} {
		outcome{fails: want}.check(t, date, "ead,pd,lgd,maturity\n1,0,0,"+date, ReadSettings{Date: "2026-12-31"})
	}
}

func TestReadSales(t *testing.T) {
	for _, c := range []struct {
		header, cell string
		s            ReadSettings
		fails        string
	}{
		{"sales", "27.5", ReadSettings{}, ""},
		{"Annual turnover", "27500000", ReadSettings{}, ""},
		{"Sales (EUR '000)", "27500", ReadSettings{}, ""},
		{"turnover_meur", "27.5", ReadSettings{}, ""},
		{"Turnover", "27500", withColumns("sales (EUR k)", "Turnover"), ""},
		{"Turnover", "27500", ReadSettings{}, `"sales (EUR k)=Turnover"`},
		{"Sales (USD m)", "27.5", ReadSettings{}, "not in euros"},
		{"Revenue", "27.5", ReadSettings{}, `"sales=Revenue"`},
		{"sales", "-1", ReadSettings{}, "row 2, column 4"},
	} {
		p, err := Read(strings.NewReader("ead,pd,lgd,"+c.header+"\n1,0,0,"+c.cell), c.s)
		if c.fails != "" {
			wantErrorWith(t, err, c.fails)
		} else if err != nil || p.Exposures[0].Sales != 27.5 || math.Abs(p.Exposures[0].Rho-0.22) > 1e-12 {
			t.Errorf("%s: got %+v, %v; want sales of 27.5, and a rho of 0.22", c.header, p, err)
		}
	}
}

func TestCheckListsEveryDoubt(t *testing.T) {
	c, err := Check(strings.NewReader("drawn,undrawn,ccy,maturity,pd,lgd\n1,5,EUR,2030-01-01,0,0\n2,5,USD,2031-01-01,0,0\n4,0,EUR,,x,0"), ReadSettings{})
	if err != nil || len(c.Faults) != 4 || c.Doubts != 3 {
		t.Fatalf("got %+v, %v; want a bad row and three doubts", c, err)
	}
	for k, want := range []string{"row 4", "-set ccf=", "-date", "several currencies"} {
		if !strings.Contains(c.Faults[k].Error(), want) {
			t.Errorf("fault %d is %v, want %q", k, c.Faults[k], want)
		}
	}
}

func TestReadWhatIfValues(t *testing.T) {
	read := func(edit string) (*portfolio.WhatIfs, error) {
		return ReadWhatIfs(strings.NewReader("scenario;where;column;action;value\ns;;"+edit), ReadSettings{})
	}
	for edit, want := range map[string]float64{"Maturity (months);plus;18": 1.5, "maturity;set;18M": 1.5, "Tenor (months);times;2": 2, "pd;plus;–0,01": -0.01} {
		if w, err := read(edit); err != nil || w.Edits[0].Value != want {
			t.Errorf("%s: got %+v, %v; want %v", edit, w, err, want)
		}
	}
	for edit, want := range map[string]string{"ead;plus;1,250": "write 1250", "pd;times;+20%": "write 1.2", "term;plus;12": "12M or 12Y"} {
		_, err := read(edit)
		wantErrorWith(t, err, want)
		if err != nil && strings.Contains(err.Error(), "(-") {
			t.Errorf("%s: the error %q advises a flag, but none applies", edit, err)
		}
	}
}
