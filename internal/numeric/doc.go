// Package numeric holds small numerical tools: compensated sums, arithmetic on
// logarithms, roots and quadrature.
package numeric
