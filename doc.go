// Package tailrisk is the root of a library that estimates value at risk,
// expected shortfall and economic capital by Monte Carlo, each with a
// confidence interval. It holds no code.
//
// Data takes one way through the library:
//
//	model -> proposal -> weighted sample -> weighted CDF -> estimate with an interval
//
// A model is a function from independent standard normals to a loss. Losses
// are positive and the tail is on the right. At a level p such as 0.999,
//
//	VaR = inf{x : F(x) >= p}
//	ES  = VaR + E[(L - VaR)+] / (1 - p)
//	EC  = VaR - E[L]
//
// # Where to start
//
//   - [github.com/tailrisk-go/tailrisk/credit] reads a loan portfolio and
//     reports its risk. The program in examples/credit calls it.
//   - [github.com/tailrisk-go/tailrisk/adaptive] learns an importance sampler
//     for a model of your own, and runs it.
//   - [github.com/tailrisk-go/tailrisk/condmc] is for a loss that is a sum, and
//     for an insurer's lines.
//   - [github.com/tailrisk-go/tailrisk/splitting] is for a path with thousands
//     of inputs, and for a process that runs until it stops.
//   - [github.com/tailrisk-go/tailrisk/sampling] defines a model, and the
//     weighted sample that gives its risk measures.
//   - [github.com/tailrisk-go/tailrisk/quantile] inverts weighted empirical
//     distribution functions.
//   - [github.com/tailrisk-go/tailrisk/ci] holds an estimate with its interval
//     and warnings.
//
// With one build on one kind of CPU, a result depends only on the inputs and
// the seed, whatever the number of workers.
package tailrisk
