package credit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/text"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Tail says how likely a loss above some amount is, and how it comes about.
type Tail struct {
	Loss        float64     `json:"loss"`
	Probability ci.Estimate `json:"probability"` // of losing more

	// Factors has the mean of each factor in use, given that, in standard deviations.
	// Over several years it is that of the factor's average.
	Factors []FactorMean `json:"factors"`
	// Shock is the geometric mean of what the t copula multiplies every return by.
	Shock ci.Estimate `json:"shock,omitzero"`
	// Defaulters are the ten likeliest to default, given that, among the fifty
	// obligors that have most to lose. They need the portfolio, so [Load] has none.
	Defaulters []Defaulter `json:"defaulters"`
}

// A FactorMean is that of one factor in a [Tail].
type FactorMean struct {
	Name string      `json:"name"`
	Mean ci.Estimate `json:"mean"`
}

// A Defaulter is an obligor in a [Tail].
type Defaulter struct {
	Name        string      `json:"name"`
	Exposure    float64     `json:"exposure"`
	Probability ci.Estimate `json:"probability"`
}

// newTail returns the tail beyond x, without its defaulters. If only its factors
// fail, it returns the rest beside the error.
func newTail(ctx context.Context, f *profile, sample *sampling.Sample, x, confidence float64) (*Tail, error) {
	t := &Tail{Loss: x, Probability: ci.Estimate{Confidence: confidence}, Factors: []FactorMean{}, Defaulters: []Defaulter{}}
	if f.Greatest > 0 && x >= f.Greatest {
		return t, nil
	}
	var err error
	if t.Probability, err = sample.TailProb(x); err != nil {
		return nil, err
	}
	means, shock, err := revisit.Factors(ctx, sample, f.Factors, book.Copula(f.DoF), x, confidence)
	for k, mean := range means {
		mean.Warnings = t.Probability.Warnings
		t.Factors = append(t.Factors, FactorMean{f.Factors.Names[k], mean})
	}
	t.Shock = shock
	return t, err
}

// addTail adds the tail beyond x. Its defaulters need l.
func (r *Report) addTail(ctx context.Context, f *profile, l *laidOut, sample *sampling.Sample, s Settings, x float64) (err error) {
	if r.Loss, err = newTail(ctx, f, sample, x, r.Confidence); r.Loss == nil {
		return err
	}
	r.addWarnings(r.Loss.Probability.Warnings)
	switch {
	case err != nil || r.Loss.Probability.Hi == 0:
	case l == nil:
		r.Assumptions = append(r.Assumptions, "The likeliest defaulters need the portfolio, which a stored run does not hold: give it too.")
	default:
		r.Loss.Defaulters, err = l.defaulters(ctx, l.revisiting(sample, s, r.Confidence), x)
	}
	if errors.Is(err, revisit.ErrEmptyTail) {
		r.addWarnings([]ci.Warning{{Code: ci.FewTailPoints, Message: fmt.Sprintf("too few scenarios lost more than %s to say how that comes about: raise N", text.Exact(x))}})
		return nil
	}
	return err
}

func (l *laidOut) defaulters(ctx context.Context, run revisit.Run, x float64) ([]Defaulter, error) {
	const tried, listed = 50, 10
	obligors, err := l.Partition("obligor")
	if err != nil {
		return nil, err
	}
	type candidate struct {
		Defaulter
		atStake float64
		rows    []portfolio.Exposure
	}
	all := make([]candidate, len(obligors.Names))
	for i, k := range obligors.Of {
		if e, c := &l.Exposures[i], &all[k]; e.Loans() == 1 && e.EAD > 0 && 0 < e.PD && e.PD < 1 {
			c.Name, c.Exposure, c.atStake, c.rows = obligors.Names[k], c.Exposure+e.EAD, c.atStake+e.EAD*e.LGD, append(c.rows, *e)
		}
	}
	all = slices.DeleteFunc(all, func(c candidate) bool { return c.atStake == 0 })
	slices.SortStableFunc(all, func(c, d candidate) int { return cmp.Compare(d.atStake, c.atStake) })
	all = all[:min(len(all), tried)]
	var rows []portfolio.Exposure
	var obligorOf []int
	for k, c := range all {
		rows, obligorOf = append(rows, c.rows...), append(obligorOf, slices.Repeat([]int{k}, len(c.rows))...)
	}
	defaulters := []Defaulter{}
	b, _, err := l.family.Book(book.DefaultsOnly(l.With(rows)))
	if err != nil || len(all) == 0 {
		return defaulters, err
	}
	chances, err := run.Defaulters(ctx, b, obligorOf, len(all), x)
	for k, chance := range chances {
		defaulters = append(defaulters, Defaulter{all[k].Name, all[k].Exposure, chance})
	}
	slices.SortStableFunc(defaulters, func(c, d Defaulter) int { return cmp.Compare(d.Probability.Value, c.Probability.Value) })
	return defaulters[:min(len(defaulters), listed)], err
}
