package ci

import (
	"fmt"
	"math"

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
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return Estimate{}, fmt.Errorf("ci: values[%d] is %v, want a finite number", i, x)
		}
	}
	mean, stdErr := spread.Mean(values, nil)
	half := student.Critical(confidence, len(values)-1) * stdErr
	return Estimate{Value: mean, StdErr: stdErr, Lo: mean - half, Hi: mean + half, Confidence: confidence}, nil
}
