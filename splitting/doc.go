// Package splitting estimates very small probabilities as a product of larger ones.
// It suits a path with thousands of inputs, and a process that runs until it stops:
//
//	r, err := splitting.Probability(ctx, model, threshold, splitting.Settings{})
//	c, err := splitting.Reach(ctx, chain, threshold, splitting.Settings{N: 10_000_000})
//
// [Run] gives VaR and ES at extreme levels. It and [Probability] follow Agarwal, De
// Marco, Gobet and Liu (2017), "Rare event simulation related to financial risks:
// efficient estimation and sensitivity analysis".
//
// A ladder of thresholds cuts the way to the tail into stages. In each, Markov
// chains move by the reversible Gaussian shaker
//
//	z → ρ·z + √(1 - ρ²)·z',
//
// refuse any move that leaves the stage, and count how often they are in the
// next. A short pilot run finds the ladder and each stage's ρ; the ladder is then
// frozen, and so is ρ after one correction in the first steps of each stage.
//
// A ladder follows the slope of the loss, and would miss a region that no slope
// leads to. So the run first searches for such regions as package adaptive does,
// and its chains also leap between them. The two packages share that search, so
// their agreement does not show that nothing was missed.
//
// Where the loss is flat, or such regions are too many, the run lowers the scale of the
// inputs from rung to rung instead, as package adaptive does.
//
// Noise that a model draws from its rng is shaken too, where it can be steered.
package splitting
