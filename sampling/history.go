package sampling

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// A history is the losses of a table in the order given, as series that would show
// dependence. They are made from ranks, so that no single loss can decide a test.
type history struct {
	losses []float64
	ranks  []float64 // from -½ to ½, and equal for equal losses
}

func newHistory(losses []float64) history {
	h := history{losses, make([]float64, len(losses))}
	sorted, n := slices.Sorted(slices.Values(losses)), len(losses)
	for i, loss := range losses {
		below := sort.SearchFloat64s(sorted, loss)
		upTo := below + 1
		if upTo < n && sorted[upTo] == loss {
			upTo = sort.Search(n, func(j int) bool { return sorted[j] > loss })
		}
		h.ranks[i] = float64(below+upTo-n) / float64(2*n)
	}
	return h
}

// series returns f of each rank, less the mean.
func (h history) series(f func(rank float64) float64) []float64 {
	y := make([]float64, len(h.ranks))
	for i, rank := range h.ranks {
		y[i] = f(rank)
	}
	floats.AddConst(-stat.Mean(y, nil), y)
	return y
}

// level and size are the series in which a drift and a change of volatility show.
func level(rank float64) float64 { return rank }
func size(rank float64) float64  { return rank * rank * rank * rank }

// excessOver returns the series of what a rank exceeds the top share by, or with flat of whether it does.
func excessOver(share float64, flat bool) func(float64) float64 {
	return func(rank float64) float64 {
		if flat && rank > 0.5-share {
			return 1
		}
		return max(rank-(0.5-share), 0)
	}
}

// dependent reports whether rows are more like their neighbours than chance allows: in
// level, in size, or in a tail of any depth. The order of sorted rows says nothing.
func (h history) dependent() bool {
	const (
		fewestRows, fewestInTail = 50, 5
		// limit is the normal score that about one independent table in a hundred reaches.
		limit = 3.3
	)
	if len(h.losses) < fewestRows || h.sorted() {
		return false
	}
	tests := []func(float64) float64{level, size, excessOver(0.25, false)}
	for share := 0.1; share*float64(len(h.losses)) >= fewestInTail; share /= 4 {
		tests = append(tests, excessOver(share, true))
	}
	return slices.ContainsFunc(tests, func(f func(float64) float64) bool { return clustering(h.series(f)) > limit })
}

// sorted reports whether the rows were sorted: by loss, as a whole or in groups, or by
// something so like the loss or its size that they rise or fall from end to end.
func (h history) sorted() bool {
	if h.inSortedGroups(1) || h.inSortedGroups(-1) {
		return true
	}
	return slices.ContainsFunc([]func(float64) float64{level, math.Abs}, func(f func(float64) float64) bool {
		means := stretchMeans(h.series(f), 12)
		steps := floats.SubTo(make([]float64, len(means)-1), means[1:], means[:len(means)-1])
		return floats.Min(steps) > 0 || floats.Max(steps) < 0
	})
}

// inSortedGroups reports whether the rows are a few runs in one direction, each of which spans
// nearly all the ranks. A loss that decays between shocks has runs too, but most are narrower.
// Many groups may pass for a history, since each stretch then holds several.
func (h history) inSortedGroups(direction float64) bool {
	const leastRows, leastSpan = 20, 0.85
	var span float64
	groups, first, n := 0, 0, len(h.ranks)
	for i, rank := range h.ranks {
		if i+1 == n || direction*(h.ranks[i+1]-rank) < 0 {
			span += math.Abs(rank-h.ranks[first]) * float64(i+1-first) / float64(n)
			groups, first = groups+1, i+1
		}
	}
	return groups <= min(n/leastRows, 2*store.SerialSections) && span >= leastSpan*(floats.Max(h.ranks)-floats.Min(h.ranks))
}

// clustering returns the greatest normal score of Σ yᵢ·yⱼ over the pairs at most b rows
// apart, for b = 1, 3, 9 and so on. It is the variance ratio test of Cochrane (1988), on
// a circle. For a sparse y that sum is skewed, which Wilson and Hilferty's cube root undoes.
func clustering(y []float64) (greatest float64) {
	n := len(y)
	var variance, third float64
	for _, x := range y {
		variance += x * x / float64(n)
		third += x * x * x / float64(n)
	}
	if variance < 1e-20 {
		return 0
	}
	skew := third / math.Pow(variance, 1.5)
	for b := 1; 8*b <= n; b *= 3 {
		sum, ahead := 0.0, floats.Sum(y[:b])
		for i, x := range y {
			j := i + b
			if j >= n {
				j -= n
			}
			ahead += y[j] - x
			sum += x * ahead
		}
		pairs := float64(n) * float64(b)
		z := (sum/variance + float64(b)) / math.Sqrt(pairs)
		γ := skew*skew/math.Sqrt(pairs) + 3*math.Sqrt(float64(b)/float64(n))
		greatest = max(greatest, 6/γ*(math.Cbrt(1+γ*z/2)-1)+γ/6)
	}
	return greatest
}

// stretches returns the number of runs of consecutive rows to take as independent: the
// most that leaves each far longer than the rows' memory, by which an eighth of one
// says little of the next eighth.
func (h history) stretches() int {
	const parts, fewest, mostCorrelation = 8, 6, 0.45
	k := store.SerialSections
	for _, f := range []func(float64) float64{level, size, excessOver(0.1, true)} {
		y := h.series(f)
		for ; k > fewest; k = max(2*k/3, fewest) {
			m := stretchMeans(y, min(parts*k, len(y)))
			if floats.Dot(m[1:], m[:len(m)-1]) <= mostCorrelation*floats.Dot(m, m) {
				break
			}
		}
	}
	return min(k, len(h.losses))
}

// stretchMeans returns the means of k runs of y, of about equal length.
func stretchMeans(y []float64, k int) []float64 {
	means := make([]float64, k)
	for j := range means {
		means[j] = stat.Mean(y[j*len(y)/k:(j+1)*len(y)/k], nil)
	}
	return means
}
