// Package sampling draws a weighted sample of a model's losses, and reads risk
// measures from it, each with an interval:
//
//	model → proposal → weighted sample → weighted CDF → estimate
//
// [Run] samples crudely, or from a [Proposal] that it is given. To have the
// proposal learnt, call package adaptive, which returns the same [Sample]. So do
// [RunSum] for sums of independent terms, [RunFunc] for a scheme of your own,
// and [Import] for a table of losses. [Joint] builds a model from marginals and
// a copula.
//
// Losses are positive and the tail is on the right. For the left tail of a
// profit, or the failure g < 0 of a limit state, let the model return the
// negative: its VaR at 0.99 is minus the profit's 0.01 quantile.
package sampling
