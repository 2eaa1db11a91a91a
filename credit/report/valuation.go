package report

// A Valuation holds the exact figures of a book that is marked to market.
type Valuation struct {
	Value     float64 `json:"value"`      // at the horizon, if no rating changes
	MeanValue float64 `json:"mean_value"` // that less the expected loss
	// These add up to the expected loss: on the rows that default, and on the others.
	DefaultLoss   float64 `json:"default_loss"`
	MigrationLoss float64 `json:"migration_loss"`
}
