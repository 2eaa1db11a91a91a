// Package adaptive estimates the tail of any [sampling.Model], with nothing to tune:
//
//	s, err := adaptive.Run(ctx, model, adaptive.Settings{Level: 0.999})
//	es, err := s.ES(0.999) // or VaR, EC, TailProb, Contributions
//
// For the chance of a failure, call [Probability].
//
// A run first tunes. It looks for every region of the tail, among the inputs and in the
// noise that the model draws from its rng, and fits a mixture to them. Where that misses
// part of the tail, as it does when events combine, a ladder supplies the rest: populations
// of Markov chains that start where the inputs are scaled up until the tail is common. With
// no N the run goes on until it is settled. With few calls, from 50, it tunes on a stand-in
// for the model, and the model checks the draws that matter.
//
// No method that sees a model only through its values can find a region that
// is small in every direction and that no slope leads to. If you know of one,
// point to it with the Directions of a [sampling.Spec].
package adaptive
