package tape

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

const plainTape = "id,sector,ead,pd,lgd,rho\nŠa€,energy,1250.5,0.02,0.6,0.2\nb,retail,3000,0.007,0.45,0.15\n"

func inUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestReadFormsOfOneFile(t *testing.T) {
	want := []Exposure{
		{ID: "Ša€", Sector: "energy", EAD: 1250.5, PD: 0.02, LGD: 0.6, Rho: 0.2},
		{ID: "b", Sector: "retail", EAD: 3000, PD: 0.007, LGD: 0.45, Rho: 0.15},
	}
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plainTape) }
	for name, text := range map[string]string{
		"plain":                    plainTape,
		"BOM before a quote":       with("id", "\ufeff\"id\""),
		"CRLF":                     with("\n", "\r\n"),
		"CR":                       with("\n", "\r"),
		"no last line end":         strings.TrimSpace(plainTape),
		"UTF-16 with tabs":         inUTF16("\ufeff"+with(",", "\t"), binary.LittleEndian),
		"UTF-16, big-endian":       inUTF16("\ufeff"+plainTape, binary.BigEndian),
		"accent apart":             with("Š", "S\u030c"),
		"header case and space":    with("pd", " PD ", "sector", "Sector\u00a0"),
		"sector case":              with("energy", "Energy"),
		"empty rows":               with("\nb", "\n\n,,\nb") + ",,,,\n,,,,\n",
		"empty first column":       "," + with("\n", "\n,"),
		"trailing separators":      with("0.2\n", "0.2,\n", "0.15\n", "0.15,\n"),
		"title":                    "Loans, by PD\nPD,one year\n\n" + plainTape,
		"repeated header":          with("\nb", "\nid,sector,ead,pd,lgd,rho\nb"),
		"bars":                     with(",", " | "),
		"sep line":                 "sep=;\n" + with(",", ";"),
		"decimal commas":           with("1250.5", "1.250,50", "3000", "3.000", ",", ";", ".", ","),
		"quoted decimal commas":    "id,sector,ead,pd,lgd,rho\nŠa€,energy,\"1250,5\",\"0,02\",60%,20%\nb,retail,3000,\"0,7%\",45%,15%",
		"percent signs":            with("0.02", "2%", "0.007", "0.7 %"),
		"units in the header":      with("pd", "PD (%)", "ead", "EAD [EUR m]", "0.02", "2", "0.007", "0.7"),
		"exponent":                 with("0.02", "2E-02"),
		"thousands marks":          with("1250.5", `"1,250.50"`, "3000", ` "3,000" `),
		"currency signs and space": with("1250.5", "$1 250.5", "3000", "$3000"),
	} {
		p, err := readTape(text, twoFactors())
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		source := portfolio.File{Name: "book.csv", SHA256: fmt.Sprintf("%x", sha256.Sum256([]byte(text)))}
		if !reflect.DeepEqual(p.Exposures, want) || p.Warnings != nil || p.File != source {
			t.Errorf("%s: got %+v, want the exposures %v from %v", name, p, want, source)
		}
	}
}

func TestReadRefuses(t *testing.T) {
	const h = "id,ead,pd,lgd\n"
	for _, c := range []struct {
		text    string
		factors *Factors
		want    []string
	}{
		{h + `a,"1,250",2%,60%`, nil, []string{`row 2, column 2 ("ead")`, `"1,250" is ambiguous`, "-decimal"}},
		{h + "a,1,2.5,0.6", nil, []string{`row 2, column 3 ("pd")`, "2.5", "percentages?"}},
		{h + "\na,1,0.02,45", nil, []string{`row 3, column 4 ("lgd")`, "45", "percentages?"}},
		{h + "a,1,,0.6", nil, []string{"row 2, column 3", "empty"}},
		{h + "a,1,#N/A,0.6", nil, []string{"row 2, column 3", "#N/A"}},
		{h + "a,1,NaN,0.6", nil, []string{"row 2, column 3", "NaN"}},
		{h + "a,1,BBB,0.6", nil, []string{"row 2, column 3", "BBB"}},
		{h + "a,Inf,0.02,0.6", nil, []string{"row 2, column 2", "Inf"}},
		{h + "a,(5),0.02,0.6", nil, []string{"row 2, column 2", "-5"}},
		{h + "a,1e308,0,0\nb,1e308,0,0", nil, []string{"row 3, column 2", "overflow"}},
		{h + "a,5000,0.02,0.6\nTotal,,,", nil, []string{"row 3", "looks like a total"}},
		{h + "a,2,0.02,0.6\nb,3,0.02,0.6\nGrand total,6,0.02,0.6", nil, []string{"row 4", "looks like a total", "5 of all"}},
		{h + "a,2,0.02,0.6\nSource: ledger", nil, []string{"row 3", "note"}},
		{h + "a,1,0,0\nb,1,0,0\na,1,0,0", nil, []string{"row 4, column 1", `"a" again`, "row 2"}},
		{h + ",1,0,0", nil, []string{"row 2, column 1", "empty"}},
		{h + "a,1,250,0.02,0.6", nil, []string{"row 2", "5 cells under a header of 4"}},
		{"pd,lgd,ead,note\n0.02,0.6,5,x\n0.02,0.6,1,250,", nil, []string{"row 3", "5 cells under a header of 4"}},
		{h, nil, []string{"no rows"}},
		{"", nil, []string{"empty"}},
		{"id,ead,pd,lgd,PD\na,1,0,0,0", nil, []string{"row 1, column 5", `column 3 is "pd" too`}},
		{"ead,pd (ppm),lgd\n1,1,1", nil, []string{"unit is not understood", `"pd (ppm)"`}},
		{"ead,pd,lgd,rho\n1,0,0,", nil, []string{"row 2, column 4", "empty"}},
		{"ead,pd,lgd,asset class\n1,0,0,ships", nil, []string{"row 2, column 4", "ships", "corporate"}},
		{"ead,pd,lgd,obligor,sector\n1,0,0,x,a\n1,0,0,y,b\n1,0,0,x,b", nil, []string{"row 4, column 5", "row 2", `obligor "x"`}},
		{"ead,pd,lgd,obligor,loading_a\n1,0,0,x,0.1\n1,0,0,x,0.2", nil, []string{"row 3", "row 2", "loadings"}},
		{"ead,pd,lgd,obligor,count\n1,0,0,x,2", nil, []string{"row 2, column 4", "pool of 2"}},
		{"ead,pd,lgd,count\n1,0,0,1\n1,0,0,2.5", nil, []string{"row 3, column 4", "whole number"}},
		{"ead,pd,lgd,count\n1,0,0,0", nil, []string{"row 2, column 4", "count is 0"}},
		{"ead,pd,lgd,Std. dev. of LGD\n1,0,0.1,0.4", nil, []string{"row 2, column 4", "beta", "0.3"}},
		{"ead,pd,lgd,lgd_rho\n1,0,0.1,2", nil, []string{"row 2, column 4", "lgd_rho is 2"}},
		{"balance,notional,pd,lgd\n1,2,0,0", nil, []string{`"balance" and "notional"`, "-map ead="}},
		{"ead,rating,lgd\n1,A,0", nil, []string{"-ratings"}},
		{"ead:pd:lgd\n1:0:0", nil, []string{"-separator"}},
		{"ead,pd,lgd,sector,rho\n1,0,0,mining,0", twoFactors(), []string{"row 2, column 4", "mining", `"energy", "retail"`}},
		{"ead,pd,lgd,rho\n1,0,0,0", twoFactors(), []string{"want a sector column"}},
		{"ead,pd,lgd,energy,retail\n1,0,0,0.7,0.7", twoFactors(), []string{"row 2", "a'Ca of 1.47"}},
		{"ead,pd,lgd,enrgy,retail\n1,0,0,0.3,0.3", twoFactors(), []string{`"energy"`, `"enrgy"`}},
		{"ead,pd,lgd,loading_enrgy\n1,0,0,0.3", twoFactors(), []string{"column 4", `no factor is named "enrgy"`}},
		{"ead,pd,lgd,energy,loading_energy\n1,0,0,0.3,0.3", twoFactors(), []string{"column 5", "column 4"}},
		{"ead,pd,lgd,rho,loading_x\n1,0,0,0.1,0.3", nil, []string{"either rho or loadings"}},
	} {
		_, err := readTape(c.text, c.factors)
		wantErrorWith(t, err, append(c.want, "book.csv")...)
	}
	_, err := Read(nil, ReadSettings{})
	wantErrorWith(t, err, "portfolio", "nil")
	_, err = Read(iotest.ErrReader(io.ErrClosedPipe), ReadSettings{})
	wantErrorWith(t, err, "closed pipe")
	_, err = readTape(plainTape, &Factors{})
	wantErrorWith(t, err, "Factors")
}

func TestReadAccepts(t *testing.T) {
	one := &Factors{Names: []string{"bank"}}
	for _, c := range []struct {
		text    string
		factors *Factors
		want    string // the exposures, the label names and the factors' names
		assumed string
	}{
		{"id,ead,pd,lgd,rho,sector\n007,0,0,0,0,NA\n7,1,1,1,1,NA", nil,
			"[{007 0 0 0 NA 0 [] []} {7 1 1 1 NA 1 [] []}] []", "all sectors share one factor"},
		{"id,ead,pd,lgd,rho\na,2,0,0,0\nTotal SA,5,0,0,0", nil,
			"[{a 2 0 0  0 [] []} {Total SA 5 0 0  0 [] []}] []", "all exposures share"},
		{",ead,pd,lgd,Country\n0,1,0,1,\"Korea, Rep.\"", nil,
			"[{1 1 0 1  0.24 [] [0 Korea, Rep.]}] [column 1 Country]", "Basel IRB formula for corporates"},
		{"ead,pd,lgd,Asset Class\n1,0,1,Residential Mortgage\n1,0,1,", nil,
			"[{1 1 0 1  0.15 [] [Residential Mortgage]} {2 1 0 1  0.24 [] []}] [Asset Class]", "1 residential mortgage, 1 corporate"},
		{"ead,pd,lgd,rho,obligor,count\n1,0,0,0,,1\n1,0,0,0,,1", nil,
			"[{1 1 0 0  0 [] [ 1]} {2 1 0 0  0 [] [ 1]}] [obligor count]", "numbered"},
		{"ead,pd,lgd,Retail,loading_energy\n1,0,0,-0.8,0.8\n1,0,0,,0.3", twoFactors(),
			"[{1 1 0 0  0 [0.8 -0.8] []} {2 1 0 0  0 [0.3 0] []}] [] [energy retail]", "Empty loadings"},
		{"ead,pd,lgd,loading_b,Loading A,sector\n1,0,0,0.6,0.8,x", nil,
			"[{1 1 0 0 x 0 [0.6 0.8] []}] [] [b A]", "independent"},
		{"ead,pd,lgd,energy\n1,0,0,0.3", twoFactors(),
			"[{1 1 0 0  0 [0.3 0] []}] [] [energy retail]", `on "retail", so they are 0`},
		{"ead,pd,lgd,ltv\n1,0,0,0.3", nil, "[{1 1 0 0  0.24 [] [0.3]}] [ltv]", "Basel"},
		{"ead,pd,lgd,rho,bank\n1,0,0,0,ADB", one, "[{1 1 0 0 bank 0 [] [ADB]}] [bank] [bank]", "only factor"},
	} {
		p, err := readTape(c.text, c.factors)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
			continue
		}
		var rows []string
		for _, e := range p.Exposures {
			rows = append(rows, fmt.Sprintf("{%s %v %v %v %s %v %v %v}", e.ID, e.EAD, e.PD, e.LGD, e.Sector, e.Rho, e.Loadings, e.Labels))
		}
		got := fmt.Sprint(rows, p.LabelNames)
		if p.Factors != nil {
			got += fmt.Sprint(" ", p.Factors.Names)
		}
		if got != c.want || !strings.Contains(fmt.Sprint(p.Assumptions), c.assumed) || p.Warnings != nil {
			t.Errorf("%q:\n got %s %q %q\nwant %s %q", c.text, got, p.Assumptions, p.Warnings, c.want, c.assumed)
		}
	}
}

// Whatever is accepted is a valid portfolio, with a finite expected loss.
func FuzzRead(f *testing.F) {
	f.Add(plainTape, true)
	f.Add(inUTF16("\ufeff"+plainTape, binary.BigEndian), false)
	f.Add("Title\nead;PD (%);lgd;asset_class;obligor;count\n1.250,5;2;\"60%\";qrre;x;1\n", false)
	f.Add("ead,pd,lgd,energy,loading_retail\n1,0.1,1,0.3,\n", true)
	f.Add("id,balance,undrawn,ccf,pd_bps,recovery,term,obligor\na,=\"1\",$ -,75%,25,0.4,18M,NA\nx Total,1,,,,\n", false)
	f.Fuzz(func(t *testing.T, text string, withFactors bool) {
		var factors *Factors
		if withFactors {
			factors = twoFactors()
		}
		p, err := readTape(text, factors)
		c, checkErr := Check(strings.NewReader(text), ReadSettings{Factors: factors})
		if (err == nil) != (checkErr == nil && c.Faults == nil) {
			t.Errorf("Read gives %v, but Check %v, %v", err, c, checkErr)
		}
		if err != nil {
			wantErrorWith(t, err, "book.csv")
			return
		}
		var loss float64
		for _, e := range p.Exposures {
			loss += e.EAD * e.PD * e.LGD
		}
		if err := p.Check(); err != nil || !(0 <= loss && loss <= math.MaxFloat64) {
			t.Errorf("accepted a portfolio with the expected loss %v and the fault %v", loss, err)
		}
	})
}
