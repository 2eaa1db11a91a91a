package condmc

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/compound"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// A Line is a random number of independent claims: a line of insurance, or a cell of
// operational risk.
type Line struct {
	// Frequency is the mean number of claims, those under the deductible included.
	Frequency float64
	// Variance is that of the number. If it is above Frequency, the number is
	// negative binomial; 0 means Poisson.
	Variance float64
	// Severity is the law of a claim X, of which min(max(X - Deductible, 0), Limit)
	// is paid. A Limit of 0 means none.
	Severity          marginal.Law
	Deductible, Limit float64

	// Name is that of the line's part of the loss. "" means "line 0" and so on.
	Name string
	// Excess and QuotaShare are the line's treaties in a [Book]. The first covers a
	// layer of each claim as paid. The second cedes this share of what is left.
	Excess     Layer
	QuotaShare float64
}

// A Layer covers what a loss exceeds Retention by, up to Limit, and up to AnnualLimit
// for all the losses of a year. A limit of 0 means none. The zero Layer covers nothing.
type Layer struct{ Retention, Limit, AnnualLimit float64 }

// of returns what the layer covers of one loss.
func (l Layer) of(loss float64) float64 {
	if l == (Layer{}) {
		return 0
	}
	return capped(max(loss-l.Retention, 0), l.Limit)
}

func capped(x, limit float64) float64 {
	if limit > 0 {
		return min(x, limit)
	}
	return x
}

func (l Layer) check(field string) error {
	if !(l.Retention >= 0 && numeric.Finite(l.Retention) && l.Limit >= 0 && l.AnnualLimit >= 0) {
		return fmt.Errorf("the %s is %+v, want a finite Retention and limits, each at least 0", field, l)
	}
	return nil
}

// EventTable returns the line of an event loss table, whose event i comes at the
// Poisson rate rates[i] a year, and costs losses[i].
func EventTable(name string, rates, losses []float64) (Line, error) {
	if len(rates) != len(losses) {
		return Line{}, fmt.Errorf("condmc: event table %q has %d rates and %d losses, want one of each for every event", name, len(rates), len(losses))
	}
	for i, rate := range rates {
		if !(rate >= 0 && losses[i] >= 0 && numeric.Finite(rate+losses[i])) {
			return Line{}, fmt.Errorf("condmc: event %d of table %q has the rate %v and the loss %v, want finite numbers of at least 0", i, name, rate, losses[i])
		}
	}
	if !(numeric.SumOf(rates) > 0) {
		return Line{}, fmt.Errorf("condmc: event table %q has no event with a rate above 0", name)
	}
	severity, err := marginal.NewEmpirical(losses, rates)
	return Line{Name: name, Frequency: numeric.SumOf(rates), Severity: severity}, err
}

func checkLines(lines []Line) error {
	if len(lines) == 0 {
		return errors.New("condmc: there are no lines, want at least one")
	}
	for i, l := range lines {
		if err := l.check(); err != nil {
			return fmt.Errorf("condmc: %s: %w", l.label(i), err)
		}
		if l.Name != "" && slices.ContainsFunc(lines[:i], func(k Line) bool { return k.Name == l.Name }) {
			return fmt.Errorf("condmc: two lines are named %q, want each to have its own name", l.Name)
		}
	}
	return nil
}

// label names line i in a message.
func (l Line) label(i int) string {
	if l.Name != "" {
		return fmt.Sprintf("line %q", l.Name)
	}
	return fmt.Sprint("line ", i)
}

func (l Line) check() error {
	switch {
	case !(0 <= l.Frequency && l.Frequency <= maxTerms):
		return fmt.Errorf("the Frequency is %v, want from 0 to %d", l.Frequency, maxTerms)
	case l.Variance != 0 && !(l.Frequency <= l.Variance && l.Variance <= 1e5*l.Frequency):
		return fmt.Errorf("the Variance is %v, want 0 for Poisson, or from 1 to 100,000 times the Frequency of %v", l.Variance, l.Frequency)
	case !(0 <= l.Deductible && numeric.Finite(l.Deductible)):
		return fmt.Errorf("the Deductible is %v, want a finite amount of at least 0", l.Deductible)
	case !(l.Limit >= 0):
		return fmt.Errorf("the Limit is %v, want a positive amount, or 0 for none", l.Limit)
	case !(0 <= l.QuotaShare && l.QuotaShare <= 1):
		return fmt.Errorf("the QuotaShare is %v, want a share from 0 to 1", l.QuotaShare)
	case isNil(l.Severity):
		return errors.New("the Severity is nil")
	}
	return errors.Join(l.Excess.check("Excess"), l.Severity.Check())
}

// part returns the claims that pass the deductible. Their count is 0 if there are none.
func (l Line) part() part {
	if !(l.Frequency*l.Severity.TailProb(l.Deductible) > 0) {
		return part{}
	}
	t := newClaim(l)
	contagion := max(l.Variance-l.Frequency, 0) / l.Frequency / l.Frequency
	return part{t, compound.Count{Mean: l.Frequency * t.paid, Contagion: contagion}}
}
