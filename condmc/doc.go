// Package condmc gives the distribution of a sum by conditional Monte Carlo,
// after Asmussen (2018), "Conditional Monte Carlo for sums, with applications
// to insurance and finance". The terms may differ, depend on each other, or be
// a random number of claims.
//
// All terms but one are drawn, and the last is integrated out exactly. Each
// draw so gives a whole smooth curve, P(S > x | the rest) = F̄(x - the rest), and
// their average is an unbiased estimate of the tail, the CDF or the density.
package condmc
