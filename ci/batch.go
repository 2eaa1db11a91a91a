package ci

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
)

// A Batch is one of several equal, consecutive shares of the data. It cuts
// data of any length, so a statistic may draw on several samples. Where a
// length does not divide, the shares differ by one row, and none is dropped.
// The zero value is the whole.
type Batch struct {
	index, count int
	short        *int // set to a length that cannot fill every batch
}

// Range returns the batch's rows lo ≤ i < hi out of n.
func (b Batch) Range(n int) (lo, hi int) {
	count := max(b.count, 1)
	if 0 < n && n < count {
		*b.short = n
		return 0, n // spares the statistic an empty batch; its result is not used
	}
	edge := func(j int) int { return n/count*j + min(j, n%count) }
	return edge(b.index), edge(b.index + 1)
}

// Of returns the batch's share of data, without copying. That of nil is nil.
func (b Batch) Of(data []float64) []float64 {
	lo, hi := b.Range(len(data))
	return data[lo:hi:hi]
}

// Batching estimates a statistic by its mean over independent batches, with
// Student's interval: (12) and (13) of Kaplan, Li and Nakayama (2018), "Monte
// Carlo estimation of economic capital". The rows must be independent, and in
// the order drawn. Batches of 0 means 10, and a confidence of 0 means 0.95.
//
// The estimate has the bias of one small batch. [Sectioning] does not, and is
// the better choice for a quantile.
func Batching(statistic func(Batch) (float64, error), batches int, confidence float64) (Estimate, error) {
	values, err := perBatch(statistic, batches)
	if err != nil {
		return Estimate{}, err
	}
	e, err := Mean(values, confidence)
	if err != nil {
		return Estimate{}, err
	}
	e.Warnings = warnIfAllEqual(values)
	return e, nil
}

// Sectioning is [Batching] with the statistic of the whole data as both the
// estimate and the centre of the batches' spread: (14) and (15) of the same
// paper, after Asmussen and Glynn (2007).
func Sectioning(statistic func(Batch) (float64, error), batches int, confidence float64) (Estimate, error) {
	confidence, err := setting.Confidence("ci", confidence)
	if err != nil {
		return Estimate{}, err
	}
	// The batches go first, in case the statistic sorts its rows in place.
	values, err := perBatch(statistic, batches)
	if err != nil {
		return Estimate{}, err
	}
	whole, err := finiteResult(statistic(Batch{}))
	if err != nil {
		return Estimate{}, fmt.Errorf("ci: the statistic of the whole data: %w", err)
	}
	floats.AddConst(-whole, values)
	b := float64(len(values))
	e := Student(confidence, len(values)-1).Symmetric(whole, floats.Norm(values, 2)/math.Sqrt(b*(b-1)))
	e.Warnings = warnIfAllEqual(values)
	return e, nil
}

// perBatch returns the statistic of each batch.
func perBatch(statistic func(Batch) (float64, error), batches int) ([]float64, error) {
	batches = cmp.Or(batches, 10)
	switch {
	case statistic == nil:
		return nil, errors.New("ci: statistic is nil")
	case batches < 2:
		return nil, fmt.Errorf("ci: batches is %d, want at least 2, or 0 for 10", batches)
	}
	var values []float64
	var short int
	for j := range batches {
		x, err := finiteResult(statistic(Batch{j, batches, &short}))
		if short > 0 {
			return nil, fmt.Errorf("ci: batches is %d, want at most the %d rows of the data", batches, short)
		}
		if err != nil {
			return nil, fmt.Errorf("ci: the statistic of batch %d of %d: %w", j+1, batches, err)
		}
		values = append(values, x)
	}
	return values, nil
}

func finiteResult(x float64, err error) (float64, error) {
	if err == nil && !numeric.Finite(x) {
		err = fmt.Errorf("the result is %v, want a finite number", x)
	}
	return x, err
}

// warnIfAllEqual warns if the batches have no spread to make an interval from.
func warnIfAllEqual(values []float64) []Warning {
	if floats.Min(values) < floats.Max(values) {
		return nil
	}
	return []Warning{{DoubtfulInput, "every batch gives the same figure, so the interval may be too narrow: check that the statistic uses its Batch, and that it is not a quantile of data with many ties"}}
}
