package credit

import "github.com/tailrisk-go/tailrisk/credit/portfolio"

// A Portfolio is a book of exposures. Build one in code, or with [Read]. Its fields are
// defined and documented in [portfolio.Portfolio]; this type adds the methods that need
// the simulator. A pointer to either converts to the other.
type Portfolio portfolio.Portfolio

// The parts of a portfolio. Package [portfolio] documents their fields.
type (
	Exposure    = portfolio.Exposure    // a loan, a bond or a pool
	Factors     = portfolio.Factors     // the normal variables that make exposures default together
	Ratings     = portfolio.Ratings     // the PD of each grade
	Transitions = portfolio.Transitions // the chances of one year's moves between ratings
	Curves      = portfolio.Curves      // forward zero rates, by rating
	WhatIfs     = portfolio.WhatIfs     // named changes, for [Settings.WhatIfs]
	Edit        = portfolio.Edit        // one row of those
	File        = portfolio.File        // the name and the hash of an input

	ReadSettings   = portfolio.ReadSettings   // adjust [Read] and the other readers
	Reconciliation = portfolio.Reconciliation // is what [Check] finds
)
