// Package credit describes the default loss of a loan portfolio over one
// period, under correlated factors, and reports its value-at-risk, expected
// shortfall and economic capital.
//
// [Read] or [ReadFiles] gives a [Portfolio], and [Run] a [Report].
// [Portfolio.Model] gives the loss as an ordinary model, for any sampler: this
// package holds no estimator of its own.
package credit
