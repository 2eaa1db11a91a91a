package tape

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// The tests use these as package credit's users do.
type (
	Exposure     = portfolio.Exposure
	Factors      = portfolio.Factors
	Portfolio    = portfolio.Portfolio
	ReadSettings = portfolio.ReadSettings
)

func wantErrorWith(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.HasPrefix(err.Error(), "credit: ") || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v, want one with %q", err, part)
		}
	}
}

func readTape(text string, f *Factors) (*Portfolio, error) {
	return Read(strings.NewReader(text), ReadSettings{Name: "book.csv", Factors: f})
}

func twoFactors() *Factors {
	return &Factors{Names: []string{"energy", "retail"}, Corr: [][]float64{{1, 0.5}, {0.5, 1}}}
}

func tapeFile(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile("../../../testdata/tapes/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func bookText(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile("../../../testdata/books/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// An outcome is what reading a tape should give. Its zero fields are not checked,
// but for warns.
type outcome struct {
	exposure, sum         float64
	obligors              int64
	assumes, warns, fails string
}

func (want outcome) check(t *testing.T, name, text string, s ReadSettings) {
	t.Helper()
	c, err := Check(strings.NewReader(text), s)
	if err == nil && c.Faults != nil {
		err = c.Faults[0]
	}
	if err != nil || want.fails != "" {
		if err == nil || want.fails == "" || !strings.Contains(err.Error(), want.fails) {
			t.Errorf("%q: error %v, want %+v", name, err, want)
		}
		return
	}
	differs := func(got, want float64) bool { return want != 0 && !(math.Abs(got-want) < 1e-9*want) }
	if differs(c.Exposure, want.exposure) || differs(c.MeanLoss, want.sum) || differs(float64(c.Obligors), float64(want.obligors)) ||
		!strings.Contains(fmt.Sprint(c.Assumptions), want.assumes) || !strings.Contains(fmt.Sprint(c.Warnings), want.warns) || (c.Warnings == nil) != (want.warns == "") {
		t.Errorf("%q:\n got %+v\nwant %+v", name, *c, want)
	}
}

func manyColumns(n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, ",c%d", i)
	}
	return b.String()
}
