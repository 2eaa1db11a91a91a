package tape

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/credit/internal/agency"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

var curvesKind = kind{name: "curves", flag: "curves", content: "curves by rating, for Curves (-curves)", enough: 3}

// ReadCurves is credit.ReadCurves.
func ReadCurves(r io.Reader, s portfolio.ReadSettings) (*portfolio.Curves, error) {
	c, provenance, err := readBeside(&curvesKind, r, s, curvesHeaderScore, readCurves)
	if err != nil {
		return nil, err
	}
	c.Provenance = provenance
	c.MarkRead()
	return c, nil
}

// notRates matches the captions of tables that are laid out as curves are, but hold something else.
var notRates = regexp.MustCompile(`(?i)\b(spreads?|oas|bps?|basis points|discount factors?|cumulative|survival|default (rates?|probabilit\w+)|probabilit\w+ of default|pds?)\b`)

const (
	wantRates   = "give the whole zero rate of each rating, as in 0.041 or 4.1%, with the risk-free rate added to any spread"
	readAsRates = "the numbers are read as zero rates"
)

func readCurves(t *source) (*portfolio.Curves, error) {
	if err := t.wrongKind(); err != nil {
		return nil, err
	}
	rows, err := t.Collect(portfolio.MaxCurves)
	if err != nil {
		return nil, err
	}
	captions := append(slices.Clone(t.Title), t.Header)
	if !slices.ContainsFunc(rows[0].Cells, isFraction) {
		captions = append(captions, rows[0])
	}
	says, saysPercent := "", false
	for _, row := range captions {
		line := strings.ReplaceAll(table.Narrow(strings.Join(row.Cells, " ")), "_", " ")
		if word := notRates.FindString(line); word != "" {
			says = fmt.Sprintf("row %d says %q", row.Number, word)
		}
		saysPercent = saysPercent || strings.Contains(line, "%") || strings.Contains(strings.ToLower(line), "percent")
	}
	g, err := findGrid(t, rows)
	switch {
	case err != nil && says != "":
		return nil, fmt.Errorf("%s: %s: %s, for each number of years", t.Name, says, wantRates)
	case err != nil:
		return nil, err
	case g.names == nil:
		return nil, t.RowErrorf(t.Header, curvesLayout)
	}
	c, err := g.read(t, saysPercent)
	if err != nil {
		return nil, err
	}
	says = cmp.Or(says, g.inBasisPoints(), g.unlikeRates(c))
	if says != "" {
		t.Doubt(ratesDoubt, says, wantRates, readAsRates)
	}
	if err := c.Check(); err != nil {
		return nil, fmt.Errorf("%s: %w", t.Name, err)
	}
	return c, nil
}

// read takes the rates for percentages if a caption says so, or if one is above 1.
func (g *curveGrid) read(t *source, inPercent bool) (*portfolio.Curves, error) {
	cells := slices.Concat(g.rates...)
	var columns []table.Column
	for _, p := range cells {
		if c := (table.Column{Index: p.col, Kind: table.Fraction}); !slices.Contains(columns, c) {
			columns = append(columns, c)
		}
	}
	numbers, kind := t.Numbers(t.Rows, columns), table.Fraction
	var bare []float64
	for _, p := range cells {
		if rate, err := numbers.Peek(p.row, table.Column{Index: p.col, Kind: kind}); err == nil && !p.row.ShowsUnit(p.col) {
			bare = append(bare, rate)
		}
	}
	if bare != nil && (inPercent || slices.Max(bare) > 1) {
		kind = table.Percent
		slices.Sort(bare)
		if bare[len(bare)*3/4] < 0.3 && bare[len(bare)-1] > 0 {
			t.Doubt(ratesDoubt, "a caption or a number above 1 says that the rates are percentages, but most are then under 0.3%", "write each with a % sign, or all as fractions", "they are percentages")
		} else {
			t.Assume("The rates of %s are percentages.", t.Name)
		}
	}
	c, gaps := &portfolio.Curves{Years: g.years}, 0
	for k, p := range g.names {
		name := stateName(p.cell())
		if name == "" || slices.Contains(c.Ratings, name) {
			return nil, t.Errorf(*p.row, p.col, "the cell is %.60q, want a rating that no other curve has", name)
		}
		var years, rates, curve []float64
		for j, p := range g.rates[k] {
			if cell := p.cell(); cell == "" || table.Missing(cell) && cell[0] != '#' {
				gaps++
				continue
			}
			rate, err := numbers.At(p.row, table.Column{Index: p.col, Kind: kind})
			if err != nil {
				return nil, err
			}
			if !(-0.5 <= rate && rate <= 2) {
				return nil, t.Errorf(*p.row, p.col, "%.60q is not from -50%% to 200%%: %s, and not basis points", p.cell(), wantRates)
			}
			years = append(years, g.years[j])
			rates = append(rates, rate)
		}
		if rates == nil {
			return nil, t.Errorf(*p.row, p.col, "the curve of %.60q has no rates", name)
		}
		for _, at := range c.Years {
			curve = append(curve, portfolio.RateAt(years, rates, at))
		}
		c.Ratings = append(c.Ratings, name)
		c.Rates = append(c.Rates, curve)
	}
	if gaps > 0 {
		t.Assume("Empty cells of %s, of which there are %d, lie on the line between their neighbours, or level with the last.", t.Name, gaps)
	}
	return c, nil
}

// inBasisPoints names a cell in the unit of spreads, or returns "".
func (g *curveGrid) inBasisPoints() string {
	for _, p := range slices.Concat(g.rates...) {
		if strings.Contains(strings.ToLower(p.cell()), "bp") {
			return fmt.Sprintf("%.60q, in row %d, is in basis points, as spreads are", p.cell(), p.row.Number)
		}
	}
	return ""
}

// unlikeRates says why the curves look like spreads, prices or default rates, or returns "".
func (g *curveGrid) unlikeRates(c *portfolio.Curves) string {
	level := func(k int) float64 { return floats.Sum(c.Rates[k]) / float64(len(c.Years)) }
	name := func(k int) string { return fmt.Sprintf("%.60q, in row %d,", c.Ratings[k], g.rates[k][0].row.Number) }
	var rated []int
	var grades []string
	for k, rating := range c.Ratings {
		if !isRiskFree(rating) {
			rated = append(rated, k)
			grades = append(grades, rating)
		}
	}
	if rated == nil {
		return ""
	}
	order := agency.Order(grades)
	if order != nil {
		rated = inOrder(rated, order)
	}
	best, worst := rated[0], rated[len(rated)-1]
	switch free := slices.IndexFunc(c.Ratings, isRiskFree); {
	case free >= 0 && !slices.ContainsFunc(c.Rates[free], func(rate float64) bool { return rate != 0 }):
		return "the curve of " + name(free) + " is 0, so the others look like spreads over it"
	case free >= 0 && level(best) < level(free)/2 && level(free) > 0.005:
		return "the curve of " + name(best) + " lies far below the risk-free one, so it looks like a spread"
	case !slices.ContainsFunc(rated, func(k int) bool { return level(k) <= 0.25 }) || median(slices.Concat(c.Rates...)) > 0.4:
		return "the rates, as those of " + name(worst) + " are above 25%, so they look like percentages without their sign, basis points, prices or discount factors"
	case order != nil && level(worst) < level(best):
		return "the rates of " + name(worst) + " are below those of a better rating"
	case 0 <= c.Rates[best][0] && c.Rates[best][0] <= 0.001 && slices.Max(c.Rates[worst]) > 50*c.Rates[best][0]+0.1:
		return "the rates of " + name(best) + " start near 0 and others are above 10%, so they look like default rates or spreads"
	case !slices.ContainsFunc(rated, func(k int) bool { return !accumulates(c.Years, c.Rates[k]) }):
		return "the rates of every rating, as those of " + name(worst) + " grow in proportion to the years, so they look like cumulative default rates"
	}
	return ""
}

// accumulates reports whether a curve at least triples from one year on, and nearly keeps pace with the years.
func accumulates(years, rates []float64) bool {
	first, last := max(years[0], 1), years[len(years)-1]
	start := portfolio.RateAt(years, rates, first)
	return last >= 3*first && start >= 0 && rates[len(rates)-1] > start*max(3, 0.8*min(last/first, 5))
}
