// Package report defines the report of a credit run, and writes it as text and as CSV.
// For JSON, use encoding/json. Package credit makes reports, and credit/html draws them.
package report

import (
	"errors"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// A Report holds the figures of a run, and what is needed to audit and repeat it. It holds
// no time and no count of workers, so equal runs give equal reports. The fields of the
// embedded structs are its own, in Go and in JSON.
type Report struct {
	Heading
	Totals
	Levels []LevelReport `json:"levels"` // in the order asked for; none for a shard of one block

	Body
	Valuation *Valuation `json:"valuation,omitempty"` // nil unless the portfolio has Curves or Values
	Horizon
	Stress
	Basel
	Allocation
	Changes []Change `json:"changes,omitempty"` // the what-ifs, then the comparison, then the deals
	Loss    *Tail    `json:"loss,omitempty"`    // beyond the Loss of the settings
	Detail  *Detail  `json:"detail,omitempty"`  // nil unless the settings ask for it

	// Warnings gathers those of the portfolio and of every estimate, each once.
	Warnings []ci.Warning `json:"warnings"`
	Partial  bool         `json:"partial"` // the run was cut short, or shards are missing
	Audit
}

// A Heading is as the settings gave it.
type Heading struct {
	Title string `json:"title,omitempty"`
	Date  string `json:"date,omitempty"`
	Unit  string `json:"unit,omitempty"`
}

// Totals are the exact sums over the portfolio.
type Totals struct {
	Obligors     int       `json:"obligors"`      // each loan of a pool is one; the facilities of an Obligor are one
	Loans        int       `json:"loans"`         // rows, with a pool counted in full
	Exposure     float64   `json:"exposure"`      // the sum of EAD over the loans
	ExpectedLoss float64   `json:"expected_loss"` // computed, not simulated
	Defaulted    Defaulted `json:"defaulted"`     // these count in the totals, and in VaR and ES

	// UntiedLoss is the sum of EAD·PD·LGD, if tied, unconditional LGDs raise the expected loss above it.
	UntiedLoss float64 `json:"untied_loss,omitempty"`
}

// Defaulted sums up the loans that are already in default, with a PD of 1.
type Defaulted struct {
	Loans        int     `json:"loans"`
	Exposure     float64 `json:"exposure"`
	ExpectedLoss float64 `json:"expected_loss"` // the sum of EAD·LGD, unless the book is valued
}

// An Audit says how the figures were made.
type Audit struct {
	Scenarios   int      `json:"scenarios"`     // tuning included
	DoF         float64  `json:"dof,omitempty"` // of the t copula; 0 for the Gaussian
	Method      Method   `json:"method"`
	Seed        uint64   `json:"seed"`
	Confidence  float64  `json:"confidence"`
	Version     string   `json:"version"` // of this library, as the build recorded it
	Inputs      []Input  `json:"inputs"`
	Assumptions []string `json:"assumptions"` // what stood in for missing inputs, and the t copula
}

// An Input identifies a file that a [Report] rests on.
type Input struct {
	Role string `json:"role"` // "portfolio", "factors", "ratings", "transitions", "curves", "what-if", "compare" or "deals"
	portfolio.File
}

var errNilReport = errors.New("credit: the Report is nil, want one from Run or Load")
