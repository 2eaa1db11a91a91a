package html

import (
	"errors"
	"fmt"
	"html/template"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

var (
	ink    = color.Gray{Y: 0x55}
	faint  = color.Gray{Y: 0xd8}
	blue   = color.RGBA{0x1f, 0x4e, 0x8c, 0xff}
	pale   = color.RGBA{0xbf, 0xd4, 0xee, 0xff}
	orange = color.RGBA{0xb8, 0x4a, 0x12, 0xff}
)

func exceedanceChart(r *credit.Report) (template.HTML, error) {
	points := r.Detail.Exceedance
	if slices.ContainsFunc(points, func(p report.Point) bool { return !(min(p.Estimate.Lo, p.Estimate.Value, p.Estimate.Hi) > 0) }) {
		return "", errors.New("Detail.Exceedance has a probability that is not above 0")
	}
	p, err := bandPlot(points, "Loss", "P(greater loss)")
	if p == nil {
		return "", err
	}
	for _, l := range r.Levels {
		if !(0 < l.Level && l.Level < 1 && points[0].At <= l.VaR.Value && l.VaR.Value <= points[len(points)-1].At) {
			continue
		}
		at := plotter.XYs{{X: l.VaR.Value, Y: 1 - l.Level}}
		dot := &plotter.Scatter{XYs: at, GlyphStyle: draw.GlyphStyle{Color: orange, Radius: 3, Shape: draw.CircleGlyph{}}}
		name, err := plotter.NewLabels(plotter.XYLabels{XYs: at, Labels: []string{"VaR " + level(l.Level)}})
		if err != nil {
			return "", err
		}
		name.Offset, name.TextStyle[0] = vg.Point{X: 5, Y: 4}, p.X.Label.TextStyle
		name.TextStyle[0].Color, name.TextStyle[0].XAlign = orange, draw.XLeft
		p.Add(dot, name)
	}
	p.Y.Min, p.Y.Max = math.Pow(10, math.Floor(math.Log10(p.Y.Min))), math.Pow(10, math.Floor(math.Log10(p.Y.Max))+1)
	p.Y.Max = max(min(p.Y.Max, 1), 10*p.Y.Min)
	p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decades)
	return svg(p)
}

// bodyChart draws the probability of the band between each two tail probabilities.
func bodyChart(points []report.Point) (template.HTML, error) {
	if len(points) < 2 {
		return "", nil
	}
	bars := &plotter.Histogram{FillColor: pale, LineStyle: draw.LineStyle{Color: blue, Width: 0.5}}
	for k, hi := range points[1:] {
		lo := points[k]
		if !(lo.At < hi.At) || !numeric.Finite(hi.At-lo.At+lo.Estimate.Value-hi.Estimate.Value) {
			return "", errors.New("Detail.Body does not rise, or is not finite")
		}
		bars.Bins = append(bars.Bins, plotter.HistogramBin{Min: lo.At, Max: hi.At, Weight: 100 * max(lo.Estimate.Value-hi.Estimate.Value, 0)})
	}
	p := newPlot("Loss", "Probability of each band, %")
	p.Add(bars)
	return svg(p)
}

func convergenceChart(points []report.Point) (template.HTML, error) {
	points = slices.DeleteFunc(slices.Clone(points), func(p report.Point) bool { return math.IsInf(p.Estimate.Hi-p.Estimate.Lo, 0) })
	p, err := bandPlot(points, "Scenarios", "Expected shortfall")
	if p == nil {
		return "", err
	}
	margin := max((p.Y.Max-p.Y.Min)/4, 1e-6*math.Abs(p.Y.Max))
	p.X.Min, p.Y.Min, p.Y.Max = 0, p.Y.Min-margin, p.Y.Max+margin
	return svg(p)
}

// bandPlot draws estimates as a line within the band of their intervals. It
// returns nil if they are too few.
func bandPlot(points []report.Point, x, y string) (*plot.Plot, error) {
	n := len(points)
	if n < 2 {
		return nil, nil
	}
	values, outline := make(plotter.XYs, n), make(plotter.XYs, 2*n)
	for i, p := range points {
		values[i] = plotter.XY{X: p.At, Y: p.Estimate.Value}
		outline[i], outline[2*n-1-i] = plotter.XY{X: p.At, Y: p.Estimate.Lo}, plotter.XY{X: p.At, Y: p.Estimate.Hi}
	}
	line, lineErr := plotter.NewLine(values)
	band, bandErr := plotter.NewPolygon(outline)
	if err := errors.Join(lineErr, bandErr); err != nil {
		return nil, err
	}
	line.Color, line.Width, band.Color, band.Width = blue, 1.1, pale, 0
	p := newPlot(x, y)
	p.Add(band, line)
	return p, nil
}

func newPlot(x, y string) *plot.Plot {
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = faint, faint

	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = x, y
	for _, a := range []*plot.Axis{&p.X, &p.Y} {
		a.Color, a.Tick.Color, a.Padding, a.Label.Padding, a.Tick.Length = ink, ink, 0, 6, 4
		a.Tick.Marker = plot.TickerFunc(amounts)
		for _, text := range []*draw.TextStyle{&a.Label.TextStyle, &a.Tick.Label} {
			text.Color, text.Font.Variant, text.Font.Size = ink, "Sans", 10.5
		}
	}
	p.Add(grid)
	return p
}

// amounts marks up to six round numbers, in millions or billions if they are large.
func amounts(lo, hi float64) (ticks []plot.Tick) {
	least := (hi - lo) / 5.5
	step := math.Pow(10, math.Floor(math.Log10(least)))
	for _, multiple := range []float64{1, 2, 5, 10} {
		if multiple*step >= least {
			step *= multiple
			break
		}
	}
	unit, suffix := 1.0, ""
	if hi >= 1e9 {
		unit, suffix = 1e9, "bn"
	} else if hi >= 1e6 {
		unit, suffix = 1e6, "m"
	}
	for i := range 6 {
		if x := (math.Ceil(lo/step) + float64(i)) * step; x <= hi {
			ticks = append(ticks, plot.Tick{Value: x, Label: typeset(fmt.Sprintf("%.12g", x/unit)) + suffix})
		}
	}
	return ticks
}

// decades marks powers of ten as percentages, and at most eight of them.
func decades(lo, hi float64) (ticks []plot.Tick) {
	bottom, top := int(math.Round(math.Log10(lo))), int(math.Round(math.Log10(hi)))
	for k := top; k >= bottom; k -= 1 + (top-bottom)/8 {
		ticks = append(ticks, plot.Tick{Value: min(max(math.Pow10(k), lo), hi), Label: fmt.Sprintf("%.*f%%", max(-k-2, 0), math.Pow10(k+2))})
	}
	return ticks
}

// svg returns the plot as an element. It is safe in a page, since no chart holds
// text from the portfolio.
func svg(p *plot.Plot) (template.HTML, error) {
	canvas := vgsvg.New(360, 250)
	p.Draw(draw.Crop(draw.New(canvas), 2, -8, 2, -4))
	var b strings.Builder
	if _, err := canvas.WriteTo(&b); err != nil {
		return "", err
	}
	_, element, _ := strings.Cut(b.String(), "<svg")
	return template.HTML("<svg" + element), nil
}
