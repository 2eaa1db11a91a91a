// Package student gives the multiplier of a two-sided interval.
package student

import "gonum.org/v1/gonum/stat/distuv"

// Critical returns t such that Student's law with df degrees of freedom puts
// the mass confidence on [-t, t].
func Critical(confidence float64, df int) float64 {
	tail, nu := (1-confidence)/2, float64(df)
	if df < 100 {
		return -distuv.StudentsT{Sigma: 1, Nu: nu}.Quantile(tail)
	}
	// gonum's quantile drifts here, and Fisher's expansion is good to 1e-6.
	z := -distuv.UnitNormal.Quantile(tail)
	z2 := z * z
	return z * (1 + ((z2+1)/4+((5*z2*z2+16*z2+3)/96+(((3*z2+19)*z2+17)*z2-15)/384/nu)/nu)/nu)
}
