package credit

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"
)

func TestReadFiles(t *testing.T) {
	p, err := ReadFiles("../testdata/credit/bank/portfolio.csv", "../testdata/credit/bank/factors.csv")
	if err != nil {
		t.Fatal(err)
	}
	first := Exposure{ID: "L00001", Sector: "telecom", EAD: 16, PD: 0.007528, LGD: 0.25, Rho: 0.1399}
	if len(p.Exposures) != 10_000 || !reflect.DeepEqual(p.Exposures[0], first) || p.Assumptions != nil {
		t.Errorf("%d exposures from %v, assuming %q", len(p.Exposures), p.Exposures[0], p.Assumptions)
	}
	if f := p.Factors; len(f.Names) != 14 || f.Corr[0][1] != 0.4355 || !strings.HasSuffix(f.File.Name, "factors.csv") {
		t.Errorf("factors %+v", f)
	}
	_, err = ReadFiles("absent.csv", "")
	wantErrorWith(t, err, "absent.csv")
}

func TestTapesGiveTheirRisk(t *testing.T) {
	for name, want := range map[string][2]float64{"obligor-na.csv": {300, 365.04}, "obligor-unknown-header.csv": {90, 90}} {
		p, err := ReadFiles("../testdata/tapes/"+name, "")
		if err != nil {
			t.Fatal(err)
		}
		r, err := Run(t.Context(), p, Settings{N: 20_000})
		if err != nil {
			t.Fatal(err)
		}
		if l := r.Levels[0]; l.VaR.Value != want[0] || !(math.Abs(l.ES.Value-want[1]) <= 4*l.ES.StdErr+0.005 && l.ES.StdErr < 2) {
			t.Errorf("%s: VaR %v and ES %v, want %v", name, l.VaR, l.ES, want)
		}
	}
}

func TestReadDealsInAnotherUnit(t *testing.T) {
	read := func(header, cell string) *Portfolio {
		p, err := Read(strings.NewReader("id,pd,lgd,"+header+"\na,0.1,1,"+cell), ReadSettings{})
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	for _, c := range [][4]string{{"EAD (EUR m)", "1", "EAD (EUR k)", "1"}, {"ead,ccy", "1,EUR", "ead,ccy", "1,USD"}} {
		_, err := Run(t.Context(), read(c[0], c[1]), Settings{Deals: read(c[2], c[3])})
		wantErrorWith(t, err, "the deals", "one unit")
	}
}

func TestNotchedRatingsInCode(t *testing.T) {
	run := func(rating, curve string) *Report {
		r, err := Run(t.Context(), &Portfolio{
			Exposures:   []Exposure{{EAD: 100, LGD: 0.5, Rho: 0.2, Rating: rating, Coupon: 0.05, Maturity: 3}},
			Transitions: &Transitions{Ratings: []string{"BBB", "CCC/C"}, P: [][]float64{{0.9, 0.09, 0.01}, {0.1, 0.7, 0.2}}},
			Curves:      &Curves{Ratings: []string{"BBB", curve}, Years: []float64{1}, Rates: [][]float64{{0.04}, {0.15}}},
		}, Settings{N: 2000, Level: 0.9})
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	got, want := run("Caa1", "CCC"), run("CCC/C", "CCC/C")
	if got.ExpectedLoss != want.ExpectedLoss || got.Levels[0].ES.Value != want.Levels[0].ES.Value {
		t.Errorf("the notched book gives %+v, want %+v", got, want)
	}
	for _, match := range []string{`"Caa1" as "CCC/C"`, `"CCC/C" as "CCC"`} {
		if !strings.Contains(fmt.Sprint(got.Assumptions), match) {
			t.Errorf("the assumptions %q lack %s", got.Assumptions, match)
		}
	}
}

func BenchmarkRead(b *testing.B) {
	data, err := os.ReadFile("../testdata/credit/bank/portfolio.csv")
	if err != nil {
		b.Fatal(err)
	}
	b.SetBytes(int64(len(data)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Read(bytes.NewReader(data), ReadSettings{}); err != nil {
			b.Fatal(err)
		}
	}
}
