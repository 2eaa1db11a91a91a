package credit

import (
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/corr"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A book is a portfolio laid out for the kernel. Given the factors x and
// the common shock, an exposure defaults with probability
// Φ(threshold·scale + Σ slope·x).
type book struct {
	dim                    int
	root                   [][]float64 // the factors in use are root·z
	copula                 copula
	chunks                 []chunk // all but the last are full
	largest                float64 // the most units that an obligor loses in a usual default
	perUnit                float64 // losses are counted in units, this many to 1
	certain                float64 // the units lost on the defaulted
	expectedLoss, greatest float64

	defaulted  []facility // with a fixed LGD
	workouts   []pool     // in default, with a random LGD
	pools      []pool
	obligors   []obligor
	varied     []uint8 // a mask of the places that belong to obligors
	facilities int     // in workouts, pools and obligors
}

// chunkSize keeps a chunk's probabilities in the first-level cache.
const chunkSize = 1024

// A chunk is up to chunkSize exposures, with padding that loses nothing.
type chunk struct {
	threshold []float32
	loss      []float64 // in units; 0 where varied
	owner     []int32   // the row of each place or, where varied, its obligor
	runs      []slopes  // cover the chunk, a sector each
	further   []slopes  // each over the whole chunk, in the loadings form
}

// slopes are the sensitivities of exposures lo to hi to one factor.
type slopes struct {
	lo, hi int
	factor int // in root; len(root) is a factor that is always 0
	slope  []float32
}

// leastNoise stands in for an own deviation of 0, which cannot be divided by.
const leastNoise = 1e-9

// obligorAt returns the obligor at a place in the chunks, laid end to end, or
// nil if the place holds one exposure with a fixed loss.
func (b *book) obligorAt(at int) *obligor {
	if b.varied[at/8]>>(at%8)&1 == 0 {
		return nil
	}
	return &b.obligors[b.chunks[at/chunkSize].owner[at%chunkSize]]
}

// sizeAt returns the usual loss of a place in default, over the largest.
func (b *book) sizeAt(at int) float64 {
	if o := b.obligorAt(at); o != nil {
		return o.units / b.largest
	}
	return b.chunks[at/chunkSize].loss[at%chunkSize] / b.largest
}

// size returns the number of places in the chunks, padding included.
func (b *book) size() int { return 8 * len(b.varied) }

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
func (b *book) units(e *portfolio.Exposure) float64 {
	units := e.EAD * e.LGD * b.perUnit
	if whole := math.Round(units); math.Abs(units-whole) <= 0x1p-51*units {
		return whole
	}
	return units
}

// setRoot factors the correlation of the factors in use, and returns where
// each factor of the portfolio is found among them.
func (b *book) setRoot(f *portfolio.Factors, used []bool) (index []int, err error) {
	var kept []int
	for k := range used {
		if used[k] {
			kept = append(kept, k)
		}
	}
	index = slices.Repeat([]int{len(kept)}, len(used))
	c := numeric.Matrix(len(kept), len(kept))
	for i, k := range kept {
		index[k], c[i][i] = i, 1
		if f != nil && f.Corr != nil {
			for j, l := range kept {
				c[i][j] = f.Corr[k][l]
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
