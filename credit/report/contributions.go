package report

import "github.com/tailrisk-go/tailrisk/ci"

// An Allocation says how the risk is shared out among the Contributions of each level.
type Allocation struct {
	By            string `json:"by,omitempty"`              // the column that makes the parts
	AllocatedByES bool   `json:"allocated_by_es,omitempty"` // capital follows the share of ES, and not of VaR
}

// A Contribution is the share of the risk that falls to one part of the
// portfolio, by Euler's allocation: see sampling.Contribution. Over all parts,
// each figure adds up to the report's.
//
// Its estimates carry only warnings of their own. Those of the total apply too.
type Contribution struct {
	Name         string      `json:"name"`
	Exposure     float64     `json:"exposure"`
	ExpectedLoss float64     `json:"expected_loss"` // computed, not simulated
	ES           ci.Estimate `json:"es"`
	VaR          ci.Estimate `json:"var"`
	EC           ci.Estimate `json:"ec"`             // the share of VaR less the expected loss, unless AllocatedByES
	Pool         int         `json:"pool,omitempty"` // its loans, if the part is one pool
}

// A Breakdown holds the contributions by one column, by falling share of ES.
type Breakdown struct {
	By            string         `json:"by"`
	Contributions []Contribution `json:"contributions"`
}

// breakdownsAt returns all that l has, be they one or several.
func (r *Report) breakdownsAt(l LevelReport) []Breakdown {
	if l.Breakdowns == nil && len(l.Contributions) > 0 {
		return []Breakdown{{r.By, l.Contributions}}
	}
	return l.Breakdowns
}
