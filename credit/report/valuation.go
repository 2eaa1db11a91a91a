package report

// A Valuation holds the exact figures of a book that is marked to market.
type Valuation struct {
	Value     float64 `json:"value"`      // at the horizon, if no rating changes
	MeanValue float64 `json:"mean_value"` // that less the expected loss
	// These add up to the expected loss: on the rows that default, and on the others.
	DefaultLoss   float64 `json:"default_loss"`
	MigrationLoss float64 `json:"migration_loss"`
}

func (r *Report) valuationTables(levelFormat) []Table {
	v := r.Valuation
	if v == nil {
		return nil
	}
	t := Table{Title: "Value at the horizon"}
	t.add("With no change of rating", exact(v.Value))
	t.addStep("expected loss on defaults", exact(v.DefaultLoss))
	t.addStep("expected loss on migration", exact(v.MigrationLoss))
	t.add("Mean", exact(v.MeanValue))
	return []Table{t}
}

func (r *Report) valuationCSV() []csvRow {
	v := r.Valuation
	if v == nil {
		return nil
	}
	return []csvRow{
		{table: "valuation", name: "value", value: exactly(v.Value)},
		{table: "valuation", name: "mean value", value: exactly(v.MeanValue)},
		{table: "valuation", name: "defaults", expectedLoss: &v.DefaultLoss},
		{table: "valuation", name: "migration", expectedLoss: &v.MigrationLoss},
	}
}
