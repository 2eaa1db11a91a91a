package report

import "github.com/tailrisk-go/tailrisk/ci"

// Measures are VaR, ES and economic capital at one level, or the changes in them.
type Measures struct {
	Level float64     `json:"level"`
	VaR   ci.Estimate `json:"var"`
	ES    ci.Estimate `json:"es"`
	EC    ci.Estimate `json:"ec"` // economic capital: VaR less the expected loss
}

// A LevelReport holds the risk measures at one level.
type LevelReport struct {
	Measures

	// LargePool is Vasicek's VaR: the expected loss given one Gaussian factor at
	// this quantile, with each LGD at its mean. It is left out where the bridge is.
	LargePool float64 `json:"large_pool,omitzero"`

	// Bridge has steps that add up to EC less the Basel capital. There is none where
	// factors are given, or where a stored run is asked for a new level.
	Bridge []BridgeStep `json:"bridge,omitempty"`

	// Contributions has every part under [Allocation.By], by falling share of ES. If
	// there are several Breakdowns, it is that of the last.
	Contributions []Contribution `json:"contributions,omitempty"`
	Breakdowns    []Breakdown    `json:"breakdowns,omitempty"` // nil unless there are several

	// CrudeScenarios estimates how many crude scenarios would give ES as
	// tightly. It is 0 if the run shows no variance in ES to compare.
	CrudeScenarios float64 `json:"crude_scenarios,omitempty"`
}

// cellsAfter returns the given cells, and then ES, VaR and EC.
func (m Measures) cellsAfter(first ...Cell) []Cell {
	return append(first, CellOf(m.ES), CellOf(m.VaR), CellOf(m.EC))
}

func (m Measures) csv(table, name string, exposure, expectedLoss *float64) csvRow {
	return csvRow{level: m.Level, table: table, name: name, exposure: exposure, expectedLoss: expectedLoss, es: &m.ES, vaR: &m.VaR, ec: &m.EC}
}
