package condmc

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
)

// A Book is an insurer's lines with their reinsurance, over one year.
type Book struct {
	Lines []Line
	// Copula ties the lines' numbers of paid claims. Nil means that the lines are
	// independent. To tie their totals, give a [sampling.Joint] compound marginals.
	Copula copula.Copula
	// StopLoss covers a layer of the year's total, net of the lines' own treaties.
	// The lines share what it pays in proportion to their part of that total.
	StopLoss Layer
}

// Model returns the book's model, for package adaptive. Its outputs are "gross",
// "ceded" and "net", and each has the lines as its parts.
func (b Book) Model() (sampling.Model, error) {
	y, err := newYear(b)
	if err != nil {
		return nil, err
	}
	n, spec := len(b.Lines), y.spec()
	spec.Outputs = []string{"gross", "ceded", "net"}
	spec.Losses = func(out, z []float64, rng *rand.Rand) error {
		gross, ceded, net := out[:n], out[n:2*n], out[2*n:]
		err := y.draw(gross, ceded, z, rng)
		total := 0.0
		for i := range net {
			net[i] = gross[i] - ceded[i]
			total += net[i]
		}
		if paid := capped(b.StopLoss.of(total), b.StopLoss.AnnualLimit); paid > 0 {
			kept := total - paid
			if paid == total-b.StopLoss.Retention {
				kept = b.StopLoss.Retention
			}
			shareOut(net, total, kept)
			for i := range net {
				ceded[i] = max(gross[i]-net[i], 0)
			}
		}
		return err
	}
	return sampling.New(spec), nil
}

// shareOut scales parts that add up to total so that they add up to want. They are
// rounded to the last digit of want, so that the sum is exact and an atom stays one.
func shareOut(parts []float64, total, want float64) {
	digit := math.Nextafter(want, math.Inf(1)) - want
	left := want
	largest := floats.MaxIdx(parts)
	for i, x := range parts {
		if i != largest {
			parts[i] = math.Floor(x/total*want/digit) * digit
			left -= parts[i]
		}
	}
	parts[largest] = left
}

// A year draws the losses of a book's lines.
type year struct {
	names  []string
	lines  []*claimsOfLine
	counts *copula.Transform
	tied   []int // the inputs of the copula
	dim    int
}

func newYear(b Book) (*year, error) {
	if err := checkLines(b.Lines); err != nil {
		return nil, err
	}
	if err := b.StopLoss.check("StopLoss"); err != nil {
		return nil, fmt.Errorf("condmc: %w", err)
	}
	counts, err := copula.New(b.Copula, len(b.Lines))
	if err != nil {
		return nil, fmt.Errorf("condmc: Book.Copula: %w", err)
	}
	y := &year{counts: counts}
	for i, l := range b.Lines {
		c := newClaimsOfLine(l)
		y.names = append(y.names, cmp.Or(l.Name, l.label(i)))
		y.lines = append(y.lines, c)
		y.tied = append(y.tied, y.dim)
		c.first = y.dim + 1
		y.dim += 1 + c.inputs()
	}
	for ; len(y.tied) < counts.Dim(); y.dim++ {
		y.tied = append(y.tied, y.dim)
	}
	y.tied = y.tied[:counts.Dim()]
	return y, nil
}

// spec describes the year, but for its losses. What is noise there cannot make a tail.
func (y *year) spec() sampling.Spec {
	spec, mean := sampling.Spec{Dim: y.dim, Parts: y.names, OwnsNoise: true}, 0.0
	for _, l := range y.lines {
		if l.count.Mean > 0 {
			mean += l.count.Mean * l.mean
		}
		if l.count.Mean > 0 && l.hasRareGiant() { // it may be a small share of the tail, and yet most of ES
			largest := make([]float64, y.dim)
			largest[l.first+1] = 1
			spec.Directions = append(spec.Directions, largest)
		}
	}
	if numeric.Finite(mean) {
		spec.Mean = &mean
	}
	return spec
}

// draw fills in what each line pays and, unless ceded is nil, what its treaties do.
func (y *year) draw(gross, ceded, z []float64, rng *rand.Rand) error {
	tied := make([]float64, len(y.tied))
	for k, i := range y.tied {
		tied[k] = z[i]
	}
	y.counts.Scores(gross, tied)
	for i, l := range y.lines {
		paid, covered, err := l.draw(gross[i], z[l.first:], rng)
		if err != nil {
			return fmt.Errorf("condmc: %s: %w", y.names[i], err)
		}
		gross[i] = paid
		if ceded != nil {
			covered = capped(covered, l.excess.AnnualLimit)
			ceded[i] = covered + l.quotaShare*(paid-covered)
		}
	}
	return nil
}
