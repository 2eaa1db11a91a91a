package credit

import (
	"fmt"
	"strings"
	"testing"
)

// wantErrorWith fails unless err is of this package and has all of the parts.
func wantErrorWith(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.HasPrefix(err.Error(), "credit: ") || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v, want one with %q", err, part)
		}
	}
}

func TestWhereNot(t *testing.T) {
	var s ReadSettings
	if err := s.AddWhere("desk != a & desk!=b & kind=M&A"); err != nil {
		t.Fatal(err)
	}
	p, err := Read(strings.NewReader("ead,pd,lgd,desk,kind\n1,.1,1,a,M&A\n2,.1,1,b,M&A\n3,.1,1,c,M&A\n4,.1,1,c,loan\n"), s)
	if err != nil || len(p.Exposures) != 1 || p.Exposures[0].EAD != 3 {
		t.Errorf("got %+v, %v", p, err)
	}
}

func TestAValueIsInTheUnitOfItsColumnsHeader(t *testing.T) {
	w, err := ReadWhatIfs(strings.NewReader("scenario,where,column,action,value\n"+
		"a,,Downturn LGD %,plus,5\nb,,Stressed PD (bp),set,25\nc,,Downturn LGD %,times,2\nd,,Saldo (EUR),plus,5"), ReadSettings{})
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []float64{0.05, 0.0025, 2, 5} {
		if got := w.Edits[i]; got.Value != want {
			t.Errorf("%+v, want the value %v", got, want)
		}
	}
}

func TestMaturityDatesNeedTodays(t *testing.T) {
	r, err := Check(strings.NewReader("ead,pd,lgd,Maturity Date\n100,0.01,0.4,2028-06-30"), ReadSettings{})
	if err != nil || !strings.Contains(fmt.Sprint(r.Faults), "-date") {
		t.Errorf("got %+v and %v, want a fault that names -date", r, err)
	}
}
