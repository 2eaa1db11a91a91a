package report

import "github.com/tailrisk-go/tailrisk/ci"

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
	// obligors that have most to lose. They need the portfolio, so a stored run alone has none.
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
