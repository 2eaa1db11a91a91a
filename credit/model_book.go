package credit

import (
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/corr"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/matrix"
	"github.com/tailrisk-go/tailrisk/internal/sum"
)

// A book is a portfolio laid out for the kernel. Given the factors x and
// the common shock, an exposure defaults with probability
// Φ(threshold·scale + Σ slope·x).
type book struct {
	dim          int
	root         [][]float64 // the factors in use are root·z
	copula       copula
	chunks       []chunk // all but the last are full
	largest      float64 // the most units that an exposure in the chunks can lose
	perUnit      float64 // losses are counted in units, this many to 1
	certain      float64 // the units lost on exposures already in default
	expectedLoss float64
	defaulted    []facility
}

type facility struct {
	row   int32
	units float64
}

// chunkSize keeps a chunk's probabilities in the first-level cache.
const chunkSize = 1024

// A chunk is up to chunkSize exposures, with padding that loses nothing.
type chunk struct {
	threshold []float32
	loss      []float64 // in units
	row       []int32
	runs      []slopes // cover the chunk, a sector each
	further   []slopes // each over the whole chunk, in the loadings form
}

// slopes are the sensitivities of exposures lo to hi to one factor.
type slopes struct {
	lo, hi int
	factor int // in root; len(root) is a factor that is always 0
	slope  []float32
}

// leastNoise stands in for an own deviation of 0, which cannot be divided by.
const leastNoise = 1e-9

func newBook(p *Portfolio) (*book, error) {
	b := &book{copula: copula(p.DoF)}
	var total, expected sum.Sum
	for i := range p.Exposures {
		total = total.Plus(p.Exposures[i].EAD * p.Exposures[i].LGD)
	}
	b.perUnit = decimalScale(total.Value())

	// Exposures are grouped by sector; those with loadings make one group.
	factors := p.factorCount()
	groups, used := make([][]*Exposure, factors), make([]bool, factors)
	sector := map[string]int{}
	if p.Factors != nil && p.Exposures[0].Loadings == nil {
		for k, name := range p.Factors.Names {
			sector[name] = k
		}
	}
	for i := range p.Exposures {
		e := &p.Exposures[i]
		units := b.units(e)
		expected = expected.Plus(e.PD * units)
		switch {
		case e.PD == 1:
			b.certain += units
			b.defaulted = append(b.defaulted, facility{int32(i), units})
		case e.PD > 0 && units > 0:
			k := sector[e.Sector]
			b.largest = max(b.largest, units)
			groups[k], used[k] = append(groups[k], e), used[k] || e.Rho > 0
			for k, a := range e.Loadings {
				used[k] = used[k] || a != 0
			}
		}
	}
	b.expectedLoss = expected.Value() / b.perUnit

	index, err := b.setRoot(p.Factors, used)
	if err != nil {
		return nil, err
	}
	if b.copula != 0 && b.largest > 0 {
		b.dim++
	}
	rows := map[*Exposure]int32{}
	for i := range p.Exposures {
		rows[&p.Exposures[i]] = int32(i)
	}
	quantile := b.copula.quantiles()
	for k, group := range groups {
		for len(group) > 0 {
			if group, err = b.addRun(p, group, index[k], index, quantile, rows); err != nil {
				return nil, err
			}
		}
	}
	return b, nil
}

// size returns the number of places in the chunks, padding included.
func (b *book) size() (n int) {
	for _, c := range b.chunks {
		n += len(c.loss)
	}
	return n
}

func (p *Portfolio) factorCount() int {
	if p.Factors == nil {
		return 1
	}
	return len(p.Factors.Names)
}

// decimalScale returns the greatest power of ten that keeps total under 15
// digits. Decimal losses are then whole numbers of units, and add exactly: a
// loss of 0.1 + 0.2 does not exceed 0.3.
func decimalScale(total float64) float64 {
	scale := 1.0
	for scale < 1e22 && total*scale < 1e14 {
		scale *= 10
	}
	return scale
}

// units returns the loss of e in default. Only rounding error is rounded
// away, so a loss with more digits than a unit keeps them.
func (b *book) units(e *Exposure) float64 {
	units := e.EAD * e.LGD * b.perUnit
	if whole := math.Round(units); math.Abs(units-whole) <= 0x1p-51*units {
		return whole
	}
	return units
}

// setRoot factors the correlation of the factors in use, and returns where
// each factor of the portfolio is found among them.
func (b *book) setRoot(f *Factors, used []bool) (index []int, err error) {
	var kept []int
	for k := range used {
		if used[k] {
			kept = append(kept, k)
		}
	}
	index = slices.Repeat([]int{len(kept)}, len(used))
	c := matrix.New(len(kept), len(kept))
	for i, k := range kept {
		index[k], c[i][i] = i, 1
		if f != nil && f.Correlation != nil {
			for j, l := range kept {
				c[i][j] = f.Correlation[k][l]
			}
		}
	}
	if len(kept) == 0 {
		return index, nil
	}
	if b.root, err = corr.Root(c); err != nil {
		return nil, fmt.Errorf("credit: Factors: %w", err)
	}
	b.dim = len(b.root[0])
	return index, nil
}

// addRun appends as many of group as fit in the last chunk, or a new one, and
// returns the rest.
func (b *book) addRun(p *Portfolio, group []*Exposure, factor int, index []int, quantile func(pd float64) float64, rows map[*Exposure]int32) (rest []*Exposure, err error) {
	if len(b.chunks) == 0 || len(b.chunks[len(b.chunks)-1].loss) == chunkSize {
		b.chunks = append(b.chunks, chunk{threshold: make([]float32, 0, chunkSize), loss: make([]float64, 0, chunkSize)})
	}
	c := &b.chunks[len(b.chunks)-1]
	lo := len(c.loss)
	n := min(len(group), chunkSize-lo)
	group, rest = group[:n], group[n:]
	padded := (n + kernel.Lanes - 1) / kernel.Lanes * kernel.Lanes

	own := make([]float64, n) // the deviation of each exposure's own noise
	for i, e := range group {
		systematic := e.Rho
		if e.Loadings != nil {
			systematic = p.Factors.variance(e.Loadings)
		}
		own[i] = max(math.Sqrt(max(1-systematic, 0)), leastNoise)
		threshold, err := b.copula.threshold(e.PD, quantile(e.PD), own[i])
		if err != nil {
			return nil, err
		}
		c.threshold, c.loss = append(c.threshold, threshold), append(c.loss, b.units(e))
		c.row = append(c.row, rows[e])
	}
	for range padded - n {
		c.threshold, c.loss = append(c.threshold, -farthest), append(c.loss, 0)
		c.row = append(c.row, 0)
	}
	slopesOf := func(factor int, loading func(*Exposure) float64) slopes {
		s := slopes{lo, lo + padded, factor, make([]float32, padded)}
		for i, e := range group {
			s.slope[i] = float32(-loading(e) / own[i])
		}
		return s
	}
	if group[0].Loadings == nil {
		c.runs = append(c.runs, slopesOf(factor, func(e *Exposure) float64 { return math.Sqrt(e.Rho) }))
		return rest, nil
	}
	for k := range index {
		s := slopesOf(index[k], func(e *Exposure) float64 { return e.Loadings[k] })
		if k == 0 {
			c.runs = append(c.runs, s)
		} else if slices.ContainsFunc(s.slope, func(x float32) bool { return x != 0 }) {
			c.further = append(c.further, s)
		}
	}
	return rest, nil
}
