package estimate

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// An average estimates E[g(L)] by the mean of the terms w·g(L).
type average struct {
	ci.Figure
	totals   []float64 // of each section
	draws    float64   // all of them
	count    int       // of terms other than 0
	sections int       // that have any
	largest  float64   // the greatest |term|/draws
	rest     float64   // the root of the sum of the other (term/draws)²
	absolute float64   // the mean |term|

	controlled bool // the Figure is less a control, which the terms are not
}

// beyond averages g(L)·1{L > x}.
func (s *Sample) beyond(x float64, g func(loss float64) float64) average {
	return s.from(math.Nextafter(x, math.Inf(1)), func(loss float64) float64 {
		if loss == x { // both are +Inf
			return 0
		}
		return g(loss)
	})
}

// from averages g(L)·1{L ≥ x}.
func (s *Sample) from(x float64, g func(loss float64) float64) average {
	a := average{draws: s.draws}
	totals := make([]float64, len(s.sections))
	var squares float64 // of the terms but the largest, over the largest
	var count float64
	for j, c := range s.sections {
		var total numeric.Sum
		raw := len(c.loss) - len(c.count)
		for i, loss := range c.loss {
			if loss < x || c.weight[i] == 0 {
				continue
			}
			term := c.weight[i] * g(loss)
			if term == 0 {
				continue
			}
			total = total.Plus(term)
			term = math.Abs(term)
			a.absolute += term
			n := 1.0 // the draws that share the term
			if i >= raw {
				n = c.count[i-raw]
				term /= max(n, 1)
			}
			count += n
			if term > a.largest {
				r := a.largest / term
				squares, a.largest = (squares+1)*r*r+max(n-1, 0), term
			} else {
				r := term / a.largest
				squares += max(n, 1) * r * r
			}
		}
		totals[j] = total.Value()
		if totals[j] != 0 {
			a.sections++
		}
	}
	a.count = int(math.Round(count))
	a.largest, a.absolute = a.largest/a.draws, a.absolute/a.draws
	a.rest = a.largest * math.Sqrt(squares)
	a.Figure, a.totals = ci.Average(totals, s.sizes), totals
	if a.count > 0 && s.record.Collected && s.screened {
		a.allowForUnseen()
	}
	return a
}

// allowForUnseen widens the error of screened draws. Their sections agree closely when
// every draw falls as foreseen, though a few in as many again might not have. So two
// terms of the usual size count as one standard error.
func (a *average) allowForUnseen() {
	stdErr, usual := a.StdErr(), a.absolute/a.effective()
	if stdErr == 0 {
		a.Errors[0] = 2 * usual
		return
	}
	floats.Scale(math.Hypot(stdErr, 2*usual)/stdErr, a.Errors)
}

func one(float64) float64 { return 1 }

// effective returns Kish's effective number of terms, (Σ|term|)²/Σ term².
func (a average) effective() float64 {
	if a.count == 0 {
		return 0
	}
	r := a.absolute / math.Hypot(a.largest, a.rest)
	return r * r
}

// blurAt returns the bin that x lies in, if it is one that does not say where
// its draws are.
func (s *Sample) blurAt(x float64) (b store.Bin, ok bool) {
	i, _ := slices.BinarySearchFunc(s.bins, x, func(b store.Bin, x float64) int { return cmp.Compare(b.Hi, x) })
	if i < len(s.bins) && s.bins[i].Lo <= x && s.bins[i].Lo < s.bins[i].Hi {
		return s.bins[i], true
	}
	return b, false
}

// summed returns the average of something that each block holds the sum of.
func (s *Sample) summed(sum func(*store.Block) float64, sizes []float64) ci.Figure {
	totals := make([]float64, len(s.sections))
	for i, c := range s.sections {
		for _, b := range c.blocks {
			totals[i] += sum(b)
		}
	}
	return ci.Average(totals, sizes)
}
