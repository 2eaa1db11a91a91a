package main

import (
	"encoding/xml"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/trial"
)

func TestTablesArePrinted(t *testing.T) {
	var out strings.Builder
	if err := errors.Join(printTable1(&out, 2), printTable2(&out, 2000), printTable3(&out, 100)); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]int{"Table": 3, "]": 1 + 8 + 8 + 24, "[127.2 ± 1.0]": 1, "[39.5]": 1, "NaN": 0} {
		if got := strings.Count(out.String(), text); got != want {
			t.Errorf("%q appears %d times, want %d, in\n%s", text, got, want, &out)
		}
	}
}

func TestTwistRatio(t *testing.T) {
	e, err := twistRatio(0.99, 44.189709, 20_000)
	if err := errors.Join(err, trial.Agrees(e.Value, e.StdErr, 0.0324, 0.001)); err != nil {
		t.Error(err)
	}
}

// By convolution, the density of the independent sum is 0.07167 at 15. The
// standard error is about 1.5%.
func TestCurve(t *testing.T) {
	xys, err := panels(4000)[0].curves[2].points()
	if err != nil {
		t.Fatal(err)
	}
	if p := xys[15]; p.X != 15 || !(math.Abs(p.Y/0.07167-1) < 0.06) {
		t.Errorf("the density at %v is %v, want 0.07167 at 15", p.X, p.Y)
	}
}

func TestFigureIsSVG(t *testing.T) {
	if testing.Short() {
		t.Skip("draws nine curves")
	}
	var out strings.Builder
	if err := drawDensities(&out, 32); err != nil {
		t.Fatal(err)
	}
	var root struct{ XMLName xml.Name }
	if err := xml.Unmarshal([]byte(out.String()), &root); err != nil || root.XMLName.Local != "svg" {
		t.Fatalf("got the element %q and the error %v, want svg", root.XMLName.Local, err)
	}
	for _, p := range panels(32) {
		if !strings.Contains(out.String(), ">"+p.title+"<") {
			t.Errorf("the panel %q is missing", p.title)
		}
	}
}
