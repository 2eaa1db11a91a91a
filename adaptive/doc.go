// Package adaptive learns an importance sampler for any [sampling.Model], and
// runs it. There is no shift, step size or intermediate level to choose.
//
// A run spends a small share of its calls on tuning, freezes the proposal, and
// draws the rest from it in independent, stratified sections.
package adaptive
