package report

import "github.com/tailrisk-go/tailrisk/ci"

// A Stress says which factors the report's figures are conditional on.
type Stress struct {
	Given map[string]float64 `json:"given,omitempty"` // the factors that are held fixed
	Base  *Base              `json:"base,omitempty"`  // the figures without that
}

// A Base holds the figures of a stressed portfolio with no factor given. They come from
// a second run, with the same settings.
type Base struct {
	ExpectedLoss float64     `json:"expected_loss"` // computed, not simulated
	Levels       []BaseLevel `json:"levels"`        // those of the report
}

// A BaseLevel holds the base's figures at one level.
type BaseLevel struct {
	Measures
	// StressedCapital is the stressed VaR less the base's expected loss, which is all
	// that has been provided for.
	StressedCapital ci.Estimate `json:"stressed_capital"`
}
