package compound

import "math"

// A lattice is the multiples of units/scale. Kept apart, those give a decimal value
// as a user would write it. The zero value is no lattice.
type lattice struct{ units, scale float64 }

// latticeOf returns the widest lattice that holds every claim, if there is one.
func latticeOf(pieces []piece) lattice {
scales:
	for _, scale := range []float64{1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1 / pieces[0].least} {
		var divisor int64
		for _, p := range pieces {
			whole := math.Round(p.least * scale)
			if p.least != p.most || !(math.Abs(p.least*scale-whole) <= 1e-14*whole && whole < 1e12) {
				continue scales
			}
			for n := int64(whole); n != 0; {
				divisor, n = n, divisor%n
			}
		}
		return lattice{float64(divisor), scale}
	}
	return lattice{}
}

func (l lattice) span() float64 {
	if l.units == 0 {
		return 0
	}
	return l.at(1)
}

func (l lattice) at(k float64) float64 { return k * l.units / l.scale }

// round returns the point nearest x, or x if there is no lattice.
func (l lattice) round(x float64) float64 {
	if l.units == 0 {
		return x
	}
	return l.at(math.Round(x / l.span()))
}
