package book

import (
	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// sharedLGDs finds the covariance, given y, of facilities whose LGDs have one draw
// of noise between them.
type sharedLGDs struct {
	points, weights []float64
	// The units lost beyond their mean on the name's facilities so far, over unit,
	// at each point of the noise.
	earlier, own []kernel.Row
	unit         float64
}

// start turns to another name, whose facilities hold about so many units.
func (c *sharedLGDs) start(units float64) {
	if c.points == nil {
		c.points, c.weights = normalRule(0.25)
		c.earlier, c.own = make([]kernel.Row, len(c.points)), make([]kernel.Row, len(c.points))
	}
	clear(c.earlier)
	c.unit = units
}

// add takes in a facility whose law has curves. It adds to variance twice its
// covariance with the earlier ones, over the square of these units.
func (c *sharedLGDs) add(f *facility, variance *kernel.Row, units float64) {
	var places, mean kernel.Row
	for k, eta := range c.points {
		shares := &c.own[k]
		kernel.Affine(places[:], ones[:], nodeScores[:], 4+f.Own*float32(eta), f.Tie)
		if len(f.law.curves) == 1 {
			f.Curve.Map(shares[:], places[:])
		} else {
			for i, place := range places {
				shares[i] = float32(f.law.at(place))
			}
		}
		kernel.AddScaled(mean[:], shares[:], float32(c.weights[k]))
	}
	size, scale := float32(f.Units/c.unit), min(2*c.unit/units*c.unit/units, 1e30)
	for k, weight := range c.weights {
		kernel.Affine(c.own[k][:], c.own[k][:], mean[:], size, -size)
		kernel.AddProduct(variance[:], c.own[k][:], c.earlier[k][:], float32(weight*scale))
		kernel.AddScaled(c.earlier[k][:], c.own[k][:], 1)
	}
}
