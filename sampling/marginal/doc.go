// Package marginal holds laws of one variable that stay accurate in both
// tails, down to probabilities of 1e-300; a [Compound] reaches less far.
//
// A law is a plain value, such as LogNormal{Mu: 0, Sigma: 1}. Its FromNormal
// method turns one of a model's standard normal inputs into a draw; the other
// methods of [Law] give its tails, quantiles and stop-loss transform.
//
// Call Check once on parameters that come from outside: the other methods
// answer bad parameters with NaN.
package marginal
