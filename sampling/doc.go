// Package sampling defines a model, and the weighted sample that gives its risk
// measures, each with an interval. Most programs make a model here, and give it to
// package adaptive:
//
//	model := sampling.Func(dim, loss) // or a Joint of marginals and a copula, or a Spec
//	s, err := adaptive.Run(ctx, model, adaptive.Settings{})
//	es, err := s.ES(0.999)
//
// [Run] samples crudely, or from a [Proposal] that it is given. The same [Sample] comes
// from [RunSum] for sums of independent terms, [RunFunc] for a scheme of your own, and
// [Import] for a table of losses.
//
// The types of a model are defined in package models, and those of a proposal in package
// proposals, where their fields are listed.
//
// Losses are positive and the tail is on the right. For the left tail of a
// profit, or the failure g < 0 of a limit state, let the model return the
// negative: its VaR at 0.99 is minus the profit's 0.01 quantile.
package sampling
