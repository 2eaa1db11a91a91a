// Package adaptive learns an importance sampler for any [sampling.Model], and
// runs it. There is no shift, step size or intermediate level to choose.
//
// A run spends a share of its calls on tuning, from a tenth to at most half. It
// looks for every region of the tail, among the inputs and in the noise that the
// model draws from its rng, fits a mixture to them, freezes it,
// and draws the rest from it in independent, stratified sections. The main run
// never retunes: if it meets a heavy weight, a region was missed, and it warns.
//
// No method that sees a model only through its values can find a region that
// is small in every direction and that no slope leads to. If you know of one,
// point to it with the Directions of a [sampling.Spec].
package adaptive
