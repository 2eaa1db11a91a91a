package change

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/credit/internal/tape"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

const whatIfHeader = "scenario,where,column,action,value\n"

func changesOf(p *portfolio.Portfolio, w *portfolio.WhatIfs) ([]Change, error) {
	scenarios, err := Scenarios(w.Edits)
	if err != nil {
		return nil, err
	}
	return WhatIfs(p, scenarios...)
}

// applied returns the rows that a table of what-ifs changes in a small tape, as they become.
func applied(table string) (string, error) {
	ratings, err := tape.ReadRatings(strings.NewReader("rating,pd\nB,0.04\nA,0.001\nBB,0.01\nD,1\n"), portfolio.ReadSettings{})
	if err != nil {
		return "", err
	}
	p, err := tape.Read(strings.NewReader(`id,Borrower,Industry,country,Grade,pd,Drawn,undrawn,ccf,lgd,lgd_sd,rho
1,x,Oil & Gas,Italy,A,,100,100,0.5,0.5,0.4,0.2
2,x,Oil & Gas,Spain,BB,0.02,100,0,0.5,0.2,0,0.2
3,y,banks,Italy,B,,10,0,0.5,0.9,0,0.1
`), portfolio.ReadSettings{Ratings: ratings})
	if err != nil {
		return "", err
	}
	w, err := tape.ReadWhatIfs(strings.NewReader(table), portfolio.ReadSettings{})
	if err != nil {
		return "", err
	}
	changes, err := changesOf(p, w)
	var rows []string
	for _, c := range changes {
		rows = append(rows, fmt.Sprint(len(c.Touched), ":"))
		for _, e := range c.After {
			rows = append(rows, fmt.Sprintf("%s=%.4g/%.4g/%.4g/%.4g/%.4g", e.ID, e.EAD, e.PD, e.LGD, e.LGDStdDev, e.Rho))
		}
	}
	return strings.Join(rows, " "), err
}

func TestEdits(t *testing.T) {
	for table, want := range map[string]string{
		"a,industry=oil & gas & country!=Spain,,drop,":    "1:",
		"a,obligor=y,pd,times,100\nb,id=2,PD,Plus,1%":     "1: 3=10/1/0.9/0/0.1 1: 2=100/0.03/0.2/0/0.2",
		"a,id=3,ead,times,1.500":                          "1: 3=15/0.04/0.9/0/0.1",
		"a,id=1,pd,set,1\na,,pd,times,0.5":                "3: 1=150/1/0.5/0.4/0.2 2=100/0.01/0.2/0/0.2 3=10/0.02/0.9/0/0.1",
		"a,pd=2%,PD (%),set,5":                            "1: 2=100/0.05/0.2/0/0.2",
		"a,,rating,down,1":                                "2: 1=150/0.01/0.5/0.4/0.2 2=100/0.08/0.2/0/0.2",
		"a,rating=B,Grade,up,5\na,rating=B,ead,times,2":   "1: 3=20/0.001/0.9/0/0.1",
		"a,id=1,rating,set,D":                             "1: 1=150/1/0.5/0.4/0.2",
		"a,id=1,ccf,set,1\na,id=1,drawn,plus,-40":         "1: 1=160/0.001/0.5/0.4/0.2",
		"a,id=1,ccf,times,1.5":                            "1: 1=175/0.001/0.5/0.4/0.2",
		"a,country=Italy,lgd,times,1.8":                   "2: 1=150/0.001/0.9/0.24/0.2 3=10/0.04/1/0/0.1",
		"a,id=2,recovery,set,0.5\na,borrower=x,rho,set,0": "2: 1=150/0.001/0.5/0.4/0 2=100/0.02/0.5/0/0",
	} {
		if got, err := applied(whatIfHeader + table); got != want || err != nil {
			t.Errorf("%q gives %q, %v, want %q", table, got, err, want)
		}
	}
	if got, err := applied("Stress tests\n\nValue;Action;Column;Where;Scenario\r\n1,5;times;pd;id=3;a\r\n"); got != "1: 3=10/0.06/0.9/0/0.1" {
		t.Errorf("as a spreadsheet saves it: %q, %v", got, err)
	}
}

func TestBadEdits(t *testing.T) {
	for table, want := range map[string]string{
		"a,country=Itly,,drop,":                "no row has \"Itly\"",
		"a,country!=Itly,,drop,":               "no row has \"Itly\"",
		"a,country=Spain & sector=banks,,drop": "no row meets all",
		"a,colour=red,,drop,":                  "no column \"colour\"",
		"a,pd>0.1,,drop,":                      "want COLUMN=VALUE",
		"a,,pd,double,2":                       "want one of drop",
		"a,,pd,times,":                         "row 2",
		"a,,pd,set,2":                          "percentages",
		"a,,lgd,plus,10":                       "percentages",
		"a,,pd,plus,-0.01":                     "pd is -0.009,",
		"a,,pd,drop,":                          "takes no column",
		"a,,pd,down,1":                         "moves a rating",
		"a,,rating,down,1.5":                   "whole number",
		"a,,rating,set,Z":                      "not on the scale",
		"a,,country,set,France":                "only a label",
		"a,id=1,rho,set,0.3":                   "must agree",
		",,pd,times,2":                         "name of its scenario",
		"a,,pd,times,2\nA,,lgd,times,1":        "letter case",
	} {
		_, err := applied(whatIfHeader + table)
		wantErrorWith(t, err, want)
	}
	_, err := applied("scenario,filter,column,action,value\na,id=1,,drop,")
	wantErrorWith(t, err, "no column is named where")
}

func TestBaselRhoFollowsAnEditedPD(t *testing.T) {
	read := func(pd float64) *portfolio.Portfolio {
		p, err := tape.Read(strings.NewReader(fmt.Sprintf("id,obligor,ead,pd,lgd\n1,x,1,%v,1\n2,x,1,0.05,1\n", pd)), portfolio.ReadSettings{})
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	changes, err := changesOf(read(0.01), &portfolio.WhatIfs{Edits: []portfolio.Edit{{Scenario: "a", Where: "id=1", Column: "pd", Action: "times", Value: 2}}})
	if want := read(0.02).Exposures[1].Rho; err != nil || len(changes[0].After) != 2 || changes[0].After[1].Rho != want {
		t.Errorf("got %+v, %v, want the rho %v", changes, err, want)
	}
}

// wantErrorWith fails unless err is of this package and has all of the parts.
func wantErrorWith(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.HasPrefix(err.Error(), "credit: ") || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v, want one with %q", err, part)
		}
	}
}
