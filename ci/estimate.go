// Package ci holds an [Estimate] with its confidence interval and warnings,
// and the ways to reach one. It knows nothing of risk.
package ci

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/text"
)

// An Estimate is a simulated figure with its uncertainty.
//
// The interval need not be symmetric about Value. A bound is infinite when
// the data give none.
type Estimate struct {
	Value      float64
	StdErr     float64
	Lo, Hi     float64
	Confidence float64   // the chance that [Lo, Hi] holds the truth
	Warnings   []Warning // reasons to distrust the figure or its interval
}

// RelErr returns half the width of the interval as a fraction of |Value|.
// An interval of no width gives 0, even around 0.
func (e Estimate) RelErr() float64 {
	if e.Hi == e.Lo {
		return 0
	}
	return (e.Hi - e.Lo) / 2 / math.Abs(e.Value)
}

// Plus returns the estimate with an exact amount added.
func (e Estimate) Plus(x float64) Estimate {
	e.Value += x
	e.Lo += x
	e.Hi += x
	return e
}

// String returns "value [lo, hi]" in the digits that the interval supports,
// followed by the codes of any warnings.
func (e Estimate) String() string {
	value, lo, hi := text.Interval(e.Value, e.Lo, e.Hi)
	s := fmt.Sprintf("%s [%s, %s]", value, lo, hi)
	for _, w := range e.Warnings {
		s += fmt.Sprintf(" (warning: %s)", w.Code)
	}
	return s
}

// estimateJSON has null where an Estimate is infinite, which JSON cannot be.
type estimateJSON struct {
	Value      *float64  `json:"value"`
	StdErr     *float64  `json:"stderr"`
	Lo         *float64  `json:"lo"`
	Hi         *float64  `json:"hi"`
	Confidence float64   `json:"confidence"`
	Warnings   []Warning `json:"warnings,omitempty"`
}

// MarshalJSON writes the keys value, stderr, lo, hi, confidence and, if there
// are any, warnings. An infinite bound or standard error is written as null.
func (e Estimate) MarshalJSON() ([]byte, error) {
	orNull := func(x float64) *float64 {
		if math.IsInf(x, 0) {
			return nil
		}
		return &x
	}
	return json.Marshal(estimateJSON{&e.Value, orNull(e.StdErr), orNull(e.Lo), orNull(e.Hi), e.Confidence, e.Warnings})
}

// UnmarshalJSON reads what MarshalJSON writes.
func (e *Estimate) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	var j estimateJSON
	if err := json.Unmarshal(data, &j); err != nil {
		return err
	}
	if j.Value == nil {
		return fmt.Errorf("ci: estimate %s has no value", data)
	}
	orInf := func(x *float64, sign int) float64 {
		if x == nil {
			return math.Inf(sign)
		}
		return *x
	}
	*e = Estimate{*j.Value, orInf(j.StdErr, 1), orInf(j.Lo, -1), orInf(j.Hi, 1), j.Confidence, j.Warnings}
	return nil
}
