package compound

import (
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/twist"
)

// checkMoments returns an error unless a total has the mean and variance
//
//	E S = E N·E X,   Var S = E N·Var X + Var N·(E X)².
//
// It skips a moment that rests on claims beyond the curve's nodes, as an infinite one does.
func checkMoments(total *Curve, count Count, c *claims) error {
	const meanTolerance, varianceTolerance, unseen = 5e-4, 4e-3, 1e-5
	var points twist.Discrete
	for k := range c.pieces {
		points = c.pieces[k].points(points, 1)
	}
	claim := points.At(0)
	mean := count.Mean * claim.Mean
	countVariance := max(count.Mean*(1+count.Contagion*count.Mean), 0)
	variance := count.Mean*claim.Variance + countVariance*claim.Mean*claim.Mean

	var farMean, farSquare float64
	if math.IsInf(c.greatest, 1) {
		end := min(total.x[len(total.x)-1], points[len(points)-1].X) / 2
		for _, p := range points {
			if p.X > end {
				farMean += count.Mean * p.P * p.X
				farSquare += count.Mean * p.P * p.X * p.X
			}
		}
	}
	gotMean, gotVariance := total.Excess(0), total.squareAbout(mean)
	if farMean <= unseen*mean && !(math.Abs(gotMean-mean) <= meanTolerance*mean) {
		return fmt.Errorf("its mean comes to %.6g, and should be %.6g", gotMean, mean)
	}
	if farSquare <= unseen*variance && !(math.Abs(gotVariance-variance) <= varianceTolerance*variance+1e-14*mean*mean) {
		return fmt.Errorf("its variance comes to %.6g, and should be %.6g", gotVariance, variance)
	}
	return nil
}

// squareAbout returns E(S - centre)², with totals beyond the last node counted there.
func (c *Curve) squareAbout(centre float64) float64 {
	last := len(c.x) - 1
	square := func(x float64) float64 { return (x - centre) * (x - centre) }
	sum := normal.CDF(c.z[0])*square(c.x[0]) + normal.Tail(c.z[last])*square(c.x[last])
	for i := range last {
		width, rise := c.x[i+1]-c.x[i], c.z[i+1]-c.z[i]
		parts := 1.0
		if width > 0 {
			parts = math.Ceil(rise / 0.02)
		}
		for j := range int(parts) {
			from, to := float64(j)/parts, float64(j+1)/parts
			mass := normal.Mass(c.z[i]+from*rise, c.z[i]+to*rise)
			sum += mass * (square(c.x[i]+width*(from+to)/2) + width*width/(12*parts*parts))
		}
	}
	return sum
}
