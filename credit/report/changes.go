package report

// A Change holds the figures of a changed portfolio, less those of the report's own.
// Both come from the same scenarios, so most of their errors cancel.
type Change struct {
	Name         string     `json:"name"`
	Kind         string     `json:"kind,omitempty"` // WhatIf, Comparison or Deal; empty for a step
	Exposure     float64    `json:"exposure"`
	ExpectedLoss float64    `json:"expected_loss"` // computed, not simulated
	Levels       []Measures `json:"levels"`

	// Steps add up to a comparison. They are new, repaid, exposure, rating, LGD and
	// correlation, each taken on top of those before it. Maturity, coupon and values
	// come before rating, if they changed.
	Steps []Change `json:"steps,omitempty"`
}

// The kinds of [Change].
const (
	WhatIf     = "what-if"
	Comparison = "comparison"
	Deal       = "deal"
)
