package credit

import (
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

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

// The report and its main parts. Package [report] documents their fields, and has the rest.
type (
	Report       = report.Report       // the figures of a [Run]
	LevelReport  = report.LevelReport  // those at one level
	Measures     = report.Measures     // VaR, ES and economic capital
	Contribution = report.Contribution // one part's share of those
	Breakdown    = report.Breakdown    // the contributions by one column
	Change       = report.Change       // what a what-if, a comparison or a deal adds
	Input        = report.Input        // a file that the report rests on
	Method       = report.Method       // a way to draw scenarios
)

// The methods.
const (
	Adaptive = report.Adaptive // importance sampling, learnt by [adaptive.Run]
	Crude    = report.Crude    // plain Monte Carlo, by [sampling.Run]
)
