package ci

import (
	"fmt"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/spread"
	"github.com/tailrisk-go/tailrisk/internal/student"
)

// Mean estimates the mean of independent values, with Student's interval.
// A confidence of 0 means 0.95.
func Mean(values []float64, confidence float64) (Estimate, error) {
	confidence, err := setting.Confidence("ci", confidence)
	if err != nil {
		return Estimate{}, err
	}
	if len(values) < 2 {
		return Estimate{}, fmt.Errorf("ci: there are %d values, want at least 2 for an interval", len(values))
	}
	for i, x := range values {
		if !numeric.Finite(x) {
			return Estimate{}, fmt.Errorf("ci: values[%d] is %v, want a finite number", i, x)
		}
	}
	mean, stdErr := spread.Mean(values, nil)
	return symmetric(mean, stdErr, confidence, len(values)-1), nil
}

// symmetric returns Student's interval.
func symmetric(value, stdErr, confidence float64, df int) Estimate {
	half := student.Critical(confidence, df) * stdErr
	return Estimate{Value: value, StdErr: stdErr, Lo: value - half, Hi: value + half, Confidence: confidence}
}
