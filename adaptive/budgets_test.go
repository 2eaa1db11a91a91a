package adaptive_test

import (
	"flag"
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"

	"github.com/tailrisk-go/tailrisk/internal/problems"
)

var plotPath = flag.String("plot", "", "under -long, plot the error against the calls in this file")

// No budget may have three times the error of a smaller one.
func TestMoreCallsDoNoWorse(t *testing.T) {
	needLong(t)
	chart := plot.New()
	chart.X.Label.Text, chart.X.Scale, chart.X.Tick.Marker = "calls", plot.LogScale{}, plot.LogTicks{Prec: -1}
	chart.Y.Label.Text, chart.Y.Scale, chart.Y.Tick.Marker = "relative RMSE, %", plot.LogScale{}, plot.LogTicks{Prec: -1}
	chart.Legend.Top = true
	for k, p := range problems.FewCalls()[1:4] {
		var points plotter.XYs
		least := 1e300
		for _, n := range []int{50, 100, 300, 1000, 3000, 9999, 10_000, 20_000, 50_000} {
			percent := 100 * score(t, p, n).RMSE() / p.Truth
			if points, least = append(points, plotter.XY{X: float64(n), Y: percent}), min(least, percent); percent > 3*least {
				t.Errorf("%s: %d calls err by %.2f%%, and fewer by %.2f%%", p.Name, n, percent, least)
			}
		}
		line, err := plotter.NewLine(points)
		must(t, err)
		line.Color, line.Width = plotutil.DarkColors[k], 1.5
		chart.Add(line)
		chart.Legend.Add(p.Name, line)
	}
	if *plotPath != "" {
		must(t, chart.Save(420, 260, *plotPath))
	}
}
