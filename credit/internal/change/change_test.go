package change

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/credit/internal/tape"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

func tapeOf(t *testing.T, text string) *portfolio.Portfolio {
	t.Helper()
	p, err := tape.Read(strings.NewReader(text), portfolio.ReadSettings{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestDealInAnotherSpellingIsRefused(t *testing.T) {
	_, err := Deals(tapeOf(t, "obligor,ead,pd,lgd\nAcme Inc.,1,0.1,1\n"), tapeOf(t, "obligor,ead,pd,lgd\nACME inc,1,0.1,1\n"))
	if err == nil || !strings.Contains(err.Error(), "spell them alike") {
		t.Errorf("the error is %v", err)
	}
}

func TestComparisonBlamesOnlyWhatMoved(t *testing.T) {
	const header, first, last = "count,ead,pd,lgd,maturity,asset_class\n", "100,2,0.01,0.45,3,corporate\n", "300,1,0.02,0.45,0.5,corporate\n"
	for later, want := range map[string]string{
		first + last: "",
		last:         "repaid ",
		"50,3,0.03,0.4,1,corporate\n" + first + last: "new ",
		first + "300,1,0.04,0.45,0.5,corporate\n":    "rating ",
		first + "300,1,0.02,0.45,0.25,corporate\n":   "maturity ",
		"100,2,0.01,0.45,2.75,corporate\n" + last:    "",
		first + "300,1,0.02,0.45,0.5,mortgage\n":     "correlation ",
		first + "300,2,0.02,0.6,0.5,corporate\n":     "exposure LGD ",
	} {
		p := tapeOf(t, header+first+last)
		p.Years = 1
		steps, err := Steps(p, tapeOf(t, header+later))
		if err != nil {
			t.Fatal(err)
		}
		blamed, before := "", Change{}
		for _, step := range steps {
			if !step.Like(before) {
				blamed += step.Name + " "
			}
			before = step
		}
		if blamed != want {
			t.Errorf("%q: the steps that move are %q, want %q", later, blamed, want)
		}
	}
}

func TestDealsAreSortedByObligor(t *testing.T) {
	const header = "id,obligor,ead,pd,lgd,rho\n"
	p := tapeOf(t, header+"1,x,10,0.01,0.5,0.2\n2,x,5,1,0.5,0.2\n")
	deals, err := Deals(p, tapeOf(t, header+"a,x,1,0.01,1,0.2\nb,,2,0.01,1,0.2\nc,x,3,0.01,1,0.2\nd,,4,0.01,1,0.2\n"))
	var got []string
	for _, d := range deals {
		got = append(got, fmt.Sprintf("%s: %d new, %d old, jump %v", d.Name, len(d.New), len(d.Old), d.Jump()))
	}
	if want := []string{"x: 2 new, 1 old, jump 4", "b: 1 new, 0 old, jump 2", "d: 1 new, 0 old, jump 4"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v, want %q", got, err, want)
	}
}

func TestEachChangeTouchesACellWhollyOrNotAtAll(t *testing.T) {
	p := &portfolio.Portfolio{Exposures: make([]portfolio.Exposure, 6)}
	cells, cellOf := Cells(p, []Change{{Touched: []int{0, 1, 2}}, {Touched: []int{2, 3}}})
	if !slices.Equal(cellOf, []int32{0, 0, 1, 2, 3, 3}) || len(cells) != 4 || len(cells[3]) != 2 {
		t.Errorf("the rows are in the cells %v, of %d", cellOf, len(cells))
	}
}
