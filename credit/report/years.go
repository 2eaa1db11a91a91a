package report

// A Horizon is the portfolio's. The report's ExpectedLoss and Levels are those of its last year.
type Horizon struct {
	Years        int     `json:"years,omitempty"`
	Persistence  float64 `json:"persistence,omitempty"`
	EarlierYears []Year  `json:"earlier_years,omitempty"`
}

// A Year holds the figures of the loss by the end of a year before the horizon.
type Year struct {
	Year         int        `json:"year"`
	ExpectedLoss float64    `json:"expected_loss"` // computed, not simulated
	Levels       []Measures `json:"levels"`
}
