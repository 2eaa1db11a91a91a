package report

// A Detail holds what the charts of a report show.
type Detail struct {
	// Exceedance holds P(loss > At) for rising At. It covers the range about the
	// levels in which that estimate has no warning of its own and its interval
	// is within a factor of two.
	Exceedance []Point `json:"exceedance"`

	// Body holds P(loss > At) at even steps across the body of the loss. It is empty if
	// the scenarios there are too few to show its shape.
	Body []Point `json:"body"`

	// Typical says how a loss of at least VaR at the highest level comes about. It is
	// nil if the scenarios are too few, or were stored by another build.
	Typical *Tail `json:"typical,omitempty"`

	// Convergence holds ES at the highest level after At scenarios.
	Convergence []Point `json:"convergence"`

	// Scenarios are the centres of the regions of the tail that the adaptive
	// method found, the weightiest first. They are fitted while tuning, have no
	// intervals, and with several levels may belong to any. Crude runs have none.
	Scenarios []Scenario `json:"scenarios"`
	Factors   []string   `json:"factors"` // the names of their values
}

// A Scenario is a state of the factors that is typical of a region of the tail.
type Scenario struct {
	Factors []float64 `json:"factors"` // in standard deviations; a positive loading loses on low values

	// Shock is what the t copula multiplies every return by; 1 under the Gaussian.
	Shock float64 `json:"shock"`
}
