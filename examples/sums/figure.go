package main

import (
	"context"
	"fmt"
	"image/color"
	"io"
	"slices"

	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A curve is the density of ten lognormal terms under a copula.
type curve struct {
	label    string
	copula   copula.Copula
	settings condmc.Settings
}

type panel struct {
	title  string
	curves []curve
}

// panels follows Figures 4, 6, 7 and 8, in rows of two.
func panels(draws int) []panel {
	averaged := condmc.Settings{N: draws, Method: condmc.Averaged}
	bothForms := func(title string, c copula.Copula) panel {
		return panel{title, []curve{{"the copula", c, averaged}, {"its survival form", copula.Survival{Of: c}, averaged}}}
	}
	return []panel{
		{"Independent", []curve{
			{"simple, 128 draws", nil, condmc.Settings{N: 128, Method: condmc.Simple}},
			{"averaged, 128 draws", nil, condmc.Settings{N: 128, Method: condmc.Averaged}},
			{fmt.Sprintf("default, %d draws", 2*draws), nil, condmc.Settings{N: 2 * draws}},
		}},
		{"Gaussian", []curve{{"ρ = 0.1", copula.Gaussian{Rho: 0.1}, averaged}, {"ρ = 0.5", copula.Gaussian{Rho: 0.5}, averaged}}},
		bothForms("Clayton, θ = 0.5", copula.Clayton{Theta: 0.5}),
		bothForms("Gumbel, θ = 1.25", copula.Gumbel{Theta: 1.25}),
	}
}

func (c curve) points() (plotter.XYs, error) {
	c.settings.Level = 0.5
	s, err := condmc.Run(context.Background(), condmc.Dependent(c.copula, slices.Repeat([]marginal.Law{logNormal}, 10)...), c.settings)
	if err != nil {
		return nil, err
	}
	points, err := s.Curve(floats.Span(make([]float64, 41), 0, 40))
	var xys plotter.XYs
	for _, p := range points {
		xys = append(xys, plotter.XY{X: p.X, Y: p.Density.Value})
	}
	return xys, err
}

func (p panel) plot() (*plot.Plot, error) {
	out := plot.New()
	out.Title.Text = p.title
	// Labels go right of their lines, where a viewer's wider font has room.
	out.Legend.Top, out.Legend.Left, out.Legend.XOffs, out.Legend.Padding = true, true, 4.5*vg.Centimeter, vg.Millimeter
	out.X.Label.Text, out.Y.Label.Text, out.Y.Max = "sum of ten lognormal(0, 1) terms", "density", 0.1
	for i, c := range p.curves {
		xys, err := c.points()
		if err != nil {
			return nil, err
		}
		line, err := plotter.NewLine(xys)
		if err != nil {
			return nil, err
		}
		line.Color, line.Width = plotutil.DarkColors[i], vg.Points(1.3)
		out.Add(line)
		out.Legend.Add(c.label, line)
	}
	return out, nil
}

func drawDensities(w io.Writer, draws int) error {
	var plots []*plot.Plot
	for _, p := range panels(draws) {
		out, err := p.plot()
		if err != nil {
			return err
		}
		plots = append(plots, out)
	}
	rows := slices.Collect(slices.Chunk(plots, 2))
	svg, pad := vgsvg.New(26*vg.Centimeter, 18*vg.Centimeter), 5*vg.Millimeter
	page := draw.New(svg)
	page.SetColor(color.White)
	page.Fill(page.Rectangle.Path())
	tiles := draw.Tiles{Rows: len(rows), Cols: 2, PadX: pad, PadY: pad, PadTop: pad, PadBottom: pad, PadLeft: pad, PadRight: pad}
	for i, canvases := range plot.Align(rows, tiles, page) {
		for j, canvas := range canvases {
			rows[i][j].Draw(canvas)
		}
	}
	_, err := svg.WriteTo(w)
	return err
}
