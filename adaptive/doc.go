// Package adaptive estimates the tail of any [sampling.Model], with nothing to tune:
//
//	s, err := adaptive.Run(ctx, model, adaptive.Settings{Level: 0.999})
//	es, err := s.ES(0.999) // or VaR, EC, TailProb, Contributions
//
// For the chance of a failure, call [Probability].
//
// A run first tunes, on up to half its calls or 70% of very few. It looks for every region of the tail,
// among the inputs and in the noise that the model draws from its rng, fits a mixture
// to them, and draws the rest from that in independent sections. With few calls, from
// 50, it does so on a stand-in for the model, and the model checks the draws that matter.
//
// No method that sees a model only through its values can find a region that
// is small in every direction and that no slope leads to. If you know of one,
// point to it with the Directions of a [sampling.Spec].
package adaptive
