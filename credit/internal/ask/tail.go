package ask

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// tail asks how likely a loss above some amount is, and how it comes about.
func (q *inquiry) tail(ctx context.Context) error {
	if x := cmp.Or(q.settings.Loss, q.Record.Loss); x != nil {
		q.lackOn(q.addTail(ctx, *x), "figures given the loss")
	}
	return nil
}

func (q *inquiry) addTail(ctx context.Context, x float64) error {
	t, err := q.tailBeyond(ctx, x)
	if t == nil {
		return err
	}
	q.report.Loss = t
	q.warn(t.Probability.Warnings...)
	switch {
	case err != nil || t.Probability.Hi == 0:
	case q.Plan == nil:
		q.assume("The likeliest defaulters need the portfolio, which a stored run does not hold: give it too.")
	default:
		err = q.addDefaulters(ctx, t)
	}
	if errors.Is(err, revisit.ErrEmptyTail) {
		q.warn(ci.Warning{Code: ci.FewTailPoints, Message: fmt.Sprintf("too few scenarios lost more than %s to say how that comes about: raise N", text.Exact(x))})
		return nil
	}
	return err
}

// tailBeyond returns the tail beyond x, without its defaulters. If only its factors
// fail, it returns the rest beside the error.
func (q *inquiry) tailBeyond(ctx context.Context, x float64) (_ *report.Tail, err error) {
	f, confidence := q.Record, q.report.Confidence
	t := &report.Tail{Loss: x, Probability: ci.Estimate{Confidence: confidence}, Factors: []report.FactorMean{}, Defaulters: []report.Defaulter{}}
	if f.Greatest > 0 && x >= f.Greatest {
		return t, nil
	}
	if t.Probability, err = q.Sample.TailProb(x); err != nil {
		return nil, err
	}
	means, shock, err := revisit.Factors(ctx, q.Sample, f.Factors, book.Copula(f.DoF), x, confidence)
	for k, mean := range means {
		mean.Warnings = t.Probability.Warnings
		t.Factors = append(t.Factors, report.FactorMean{Name: f.Factors.Names[k], Mean: mean})
	}
	t.Shock = shock
	return t, err
}

// addDefaulters lists the likeliest, among the obligors that have most to lose.
func (q *inquiry) addDefaulters(ctx context.Context, t *report.Tail) error {
	const tried, listed = 50, 10
	w, err := q.Plan.Watchlist(tried)
	if err != nil || w.Obligors == nil {
		return err
	}
	main := revisit.Run{Sample: q.Sample, Model: q.Plan.Model, Confidence: q.report.Confidence}
	chances, err := main.Defaulters(ctx, w.Book, w.ObligorOf, len(w.Obligors), t.Loss)
	if err != nil {
		return err
	}
	for k, chance := range chances {
		w.Obligors[k].Probability = chance
	}
	slices.SortStableFunc(w.Obligors, func(a, b report.Defaulter) int { return cmp.Compare(b.Probability.Value, a.Probability.Value) })
	t.Defaulters = w.Obligors[:min(len(w.Obligors), listed)]
	return nil
}
