package report

import "github.com/tailrisk-go/tailrisk/ci"

// A Body describes the body of the loss. The quantiles are those at 50%, 75%, 90%, 95%
// and 99% that the run can vouch for.
type Body struct {
	StdDev    ci.Estimate `json:"std_dev,omitzero"`
	Quantiles []Point     `json:"quantiles,omitempty"`
}

// A Point is one estimate of a curve.
type Point struct {
	At       float64     `json:"at"`
	Estimate ci.Estimate `json:"estimate"`
}
