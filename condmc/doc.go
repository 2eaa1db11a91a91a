// Package condmc gives the distribution of a sum, whose terms may differ, depend on
// each other, or be a random number of claims:
//
//	s, err := condmc.Run(ctx, condmc.Compound(lines...), condmc.Settings{Level: 0.999})
//	es, err := s.ES(0.999) // or VaR, EC, TailProb, Density
//
// For reinsurance and the allocation of capital, make the lines a [Book].
//
// The method is conditional Monte Carlo, after Asmussen (2018), "Conditional Monte
// Carlo for sums, with applications to insurance and finance".
// All terms but one are drawn, and the last is integrated out exactly. Each
// draw so gives a whole smooth curve, P(S > x | the rest) = F̄(x - the rest), and
// their average is an unbiased estimate of the tail, the CDF or the density.
package condmc
