package sampling

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/quantile"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// A Table is losses from another system, one draw a row. Independent rows may come
// in any order; a history must be in order of time. If the rows were
// stratified, the intervals will be too wide. A law given by its probabilities
// has no sampling error: use package quantile for that.
type Table struct {
	Losses []float64
	// Weights, if not nil, needs a Weighting: quantile.FromTop for likelihood
	// ratios, or quantile.Normalized for weights known up to a constant. A
	// weight is never read as a number of repeats.
	Weights    []float64
	Weighting  quantile.Weighting
	LogWeights bool // Weights holds logarithms
	// Count is the number of draws, if it is more than the rows. Each omitted
	// draw is a loss of 0 with weight 1, like an empty year in a year-loss table.
	Count int
	// Serial takes the rows as a history, even if Import sees no dependence in them.
	Serial bool
	// Mean is the exact mean loss, if it is known. EC needs it under FromTop.
	Mean *float64
	// Confidence is that of the intervals. 0 means 0.95.
	Confidence float64
}

// maxOmitted bounds the rows that Count may add, since each is held in memory.
const maxOmitted = 50_000_000

// Import returns a sample of the table's rows, which it copies.
//
// It tests whether rows depend on their neighbours, as returns do whose volatility
// clusters or whose periods overlap. If so, intervals come from up to 24 stretches of
// consecutive rows, and from fewer where the memory is long.
func Import(t Table) (*Sample, error) {
	confidence, err := setting.Confidence("sampling", t.Confidence)
	if err != nil {
		return nil, err
	}
	rows, err := t.rows()
	if err != nil {
		return nil, err
	}
	var s contents
	s.record.Imported, s.record.N, s.record.Confidence, s.record.KnownMean = true, len(rows), confidence, numeric.Copy(t.Mean)
	s.record.Tilted = t.Weights != nil && t.Weighting == quantile.FromTop
	s.record.Normalized = t.Weights != nil && !s.record.Tilted
	if s.record.Normalized {
		normalize(rows)
	}
	s.record.Doubtful = s.record.Tilted && !t.LogWeights && len(rows) > 10 && math.Abs(numeric.SumOf(t.Weights)-1) < 1e-3
	s.record.CutAt = t.cut()
	var n int
	if h := newHistory(t.Losses); t.Serial || h.dependent() {
		spread(rows, len(t.Losses))
		n = h.stretches()
	} else {
		// Tables often come sorted, and dealing such rows out in turn would make the
		// sections too alike. Sorting first makes the given order irrelevant.
		slices.SortFunc(rows, func(a, b row) int { return cmp.Or(cmp.Compare(a.loss, b.loss), cmp.Compare(a.logWeight, b.logWeight)) })
		stream.Family{}.Rand(stream.Tail, 0).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		n = min(len(rows), store.MostSections)
	}
	for j := range n {
		b := &store.Block{}
		for _, r := range rows[j*len(rows)/n : (j+1)*len(rows)/n] {
			b.Loss, b.LogWeight = append(b.Loss, r.loss), append(b.LogWeight, r.logWeight)
		}
		b.Number, b.Tail = j, len(b.Loss)
		s.record.Blocks = append(s.record.Blocks, b)
	}
	s.record.Period, s.record.LaidOut.Number = n, n
	return s.index(), nil
}

// spread moves the omitted rows, which come last, to random places among the given ones.
func spread(rows []row, given int) {
	rng := stream.Family{}.Rand(stream.Tail, 0)
	for i := len(rows) - 1; given > 0 && i >= given; i-- {
		if rng.IntN(i+1) < given {
			given--
			rows[i], rows[given] = rows[given], rows[i]
		}
	}
}

// cut returns the least loss, if rows are omitted and the losses stop far short
// of 0. The table may then hold only the worst draws, not all that lost anything.
func (t Table) cut() *float64 {
	const lowest = 10 // rows, which show how closely the losses lie
	if t.Count <= len(t.Losses) || len(t.Losses) < 2 {
		return nil
	}
	sorted := slices.Sorted(slices.Values(t.Losses))
	if spacing := sorted[min(lowest, len(sorted)-1)] - sorted[0]; sorted[0] > spacing && spacing > 0 {
		return &sorted[0]
	}
	return nil
}

type row struct{ loss, logWeight float64 }

// rows checks t, and returns its rows with the omitted ones.
func (t Table) rows() ([]row, error) {
	n := cmp.Or(t.Count, len(t.Losses))
	switch {
	case n < len(t.Losses) || n-len(t.Losses) > maxOmitted:
		return nil, fmt.Errorf("sampling: Count is %d, want from the %d rows to %d more", t.Count, len(t.Losses), maxOmitted)
	case t.Serial && n > len(t.Losses):
		return nil, fmt.Errorf("sampling: Count is %d beside Serial, which needs every row in its place: add the omitted rows", t.Count)
	case n < 2:
		return nil, fmt.Errorf("sampling: Losses has %d values, want at least 2 for an interval", n)
	case t.Weights != nil && len(t.Weights) != len(t.Losses):
		return nil, fmt.Errorf("sampling: there are %d Losses but %d Weights", len(t.Losses), len(t.Weights))
	case t.Weights != nil && t.Weighting != quantile.FromTop && t.Weighting != quantile.Normalized:
		return nil, fmt.Errorf("sampling: Weighting is %v, want quantile.FromTop for likelihood ratios or quantile.Normalized for relative weights; for a left tail, negate the losses", t.Weighting)
	case t.Weights != nil && t.Weighting == quantile.Normalized && n > len(t.Losses):
		return nil, fmt.Errorf("sampling: Count is %d with Normalized weights, which leaves the omitted draws' weight unknown: add their rows", t.Count)
	case t.Mean != nil && !numeric.Finite(*t.Mean):
		return nil, fmt.Errorf("sampling: Mean is %v, want a finite number or nil", *t.Mean)
	}
	rows := make([]row, n)
	for i, loss := range t.Losses {
		rows[i].loss = loss
		if math.IsNaN(loss) {
			return nil, fmt.Errorf("sampling: Losses[%d] is NaN", i)
		}
	}
	for i, w := range t.Weights {
		logWeight := w
		if !t.LogWeights {
			fraction, exponent := math.Frexp(w) // math.Log is wrong for subnormals
			logWeight = math.Log(2*fraction) + float64(exponent-1)*math.Ln2
		}
		if !(logWeight < math.Inf(1)) {
			return nil, fmt.Errorf("sampling: Weights[%d] is %v, want a finite weight of at least 0", i, w)
		}
		if t.Weighting == quantile.FromTop && logWeight > numeric.MaxLogRatio {
			return nil, fmt.Errorf("sampling: Weights[%d] is %v, too large for a likelihood ratio: for relative weights use quantile.Normalized", i, w)
		}
		rows[i].logWeight = logWeight
	}
	if !slices.ContainsFunc(rows, func(r row) bool { return numeric.Finite(r.logWeight) }) {
		return nil, errors.New("sampling: every weight is 0")
	}
	return rows, nil
}

// normalize scales the weights to a mean of 1.
func normalize(rows []row) {
	top := slices.MaxFunc(rows, func(a, b row) int { return cmp.Compare(a.logWeight, b.logWeight) }).logWeight
	var total numeric.Sum
	for _, r := range rows {
		total = total.Plus(math.Exp(r.logWeight - top))
	}
	logMean := math.Log(total.Value() / float64(len(rows)))
	for i := range rows {
		rows[i].logWeight = rows[i].logWeight - top - logMean
	}
}
