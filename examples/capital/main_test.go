package main

import (
	"flag"
	"math"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/trial"
	"gonum.org/v1/gonum/stat"
)

var long = flag.Bool("long", false, "simulate the tables with many more runs")

// The variances of Table 1, recomputed to five digits.
var variances = map[float64][5]float64{
	0.9:    {19.221, 137.12, 78.442, 284.00, 30.912},
	0.99:   {129.37, 14369, 298.74, 28740, 27.518},
	0.999:  {871.16, 1.4810e6, 1782.3, 2.9619e6, 26.150},
	0.9998: {3471.7, 3.7500e7, 6983.3, 7.5000e7, 25.554},
}

func TestTable1Formulas(t *testing.T) {
	for _, row := range table1 {
		for i, got := range formulas(row.p) {
			if want := variances[row.p][i]; !(math.Abs(got/want-1) < 5e-5 && math.Abs(got/row.paper[i]-1) < 5e-3) {
				t.Errorf("%s at %v: %v, want %v, and the paper's %v", estimators[i], row.p, got, want, row.paper[i])
			}
		}
	}
}

// IS and IS+IS above 0.9 are too wild to check by simulating their variance:
// the kurtosis of the mean's terms is over 1e9. Only their formulas are checked.
func TestTable1Simulated(t *testing.T) {
	if testing.Short() {
		t.Skip("a long simulation")
	}
	for p, runs := range map[float64]int{0.9: 250, 0.99: 150, 0.999: 60, 0.9998: 40} {
		if *long {
			runs = 1500
		}
		squares, err := simulate(p, runs)
		if err != nil {
			t.Fatal(err)
		}
		for i, name := range estimators {
			if wild(name, p) {
				continue
			}
			// A mean of squared normal errors is close to normal in its logarithm.
			got, want, stdErr := stat.Mean(squares[i], nil), variances[p][i], math.Sqrt(2/float64(runs))
			t.Logf("%s at %v: %.1f ± %.1f, want %v", name, p, got, got*stdErr, want)
			if z := math.Log(got/want) / stdErr; !(math.Abs(z) <= 4) {
				t.Errorf("%s at %v: n·MSE = %.1f, want %v: off by %.1f standard errors", name, p, got, want, z)
			}
		}
	}
}

func TestTable2(t *testing.T) {
	if testing.Short() {
		t.Skip("a long simulation")
	}
	runs := 2500
	if *long {
		runs = 20_000
	}
	// From 400,000 runs of an independent program.
	for n, wants := range map[int][2]score{
		40:  {{0.916, 2.166, 0.974}, {0.980, 2.263, 0.694}},
		100: {{0.912, 1.296, 0.352}, {0.973, 1.353, 0.267}},
		400: {{0.943, 0.579, 0.0691}, {0.957, 0.587, 0.0653}},
	} {
		estimates, err := intervals(n, runs)
		if err != nil {
			t.Fatal(err)
		}
		for i, want := range wants {
			got, root := scoreOf(estimates[i]), math.Sqrt(float64(runs))
			var halves, values []float64
			for _, e := range estimates[i] {
				halves, values = append(halves, (e.Hi-e.Lo)/2), append(values, e.Value)
			}
			for figure, err := range map[string]error{
				"coverage":   trial.Agrees(got.coverage, math.Sqrt(want.coverage*(1-want.coverage))/root, want.coverage, 0.006),
				"half-width": trial.Agrees(got.halfWidth, stat.StdDev(halves, nil)/root, want.halfWidth, 0.01*want.halfWidth),
				"variance":   trial.Agrees(got.variance, want.variance*math.Sqrt(2+stat.ExKurtosis(values, nil))/root, want.variance, 0.04*want.variance),
			} {
				if err != nil {
					t.Errorf("%s, n = %d, %s: %v", methods[i], n, figure, err)
				}
			}
		}
	}
}

func TestTablesArePrinted(t *testing.T) {
	var out strings.Builder
	if err := printTable1(&out, 2); err != nil {
		t.Fatal(err)
	}
	if err := printTable2(&out, 10); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]int{"IS+SRS ": 5, "too wild": 6, "871.16": 1, "sectioning": 3, "[0.9154]": 1, "NaN": 0} {
		if got := strings.Count(out.String(), text); got != want {
			t.Errorf("%q appears %d times, want %d, in\n%s", text, got, want, &out)
		}
	}
}
