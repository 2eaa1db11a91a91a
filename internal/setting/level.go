package setting

import (
	"fmt"
	"math"
)

// CheckLevel returns an error, which names the package and the field, unless
// 0 < p < 1.
func CheckLevel(pkg, field string, p float64) error {
	switch {
	case 0 < p && p < 1:
		return nil
	case 50 <= p && p < 100:
		return fmt.Errorf("%s: %s is %v, want a fraction: for %v%% write %.12g", pkg, field, p, p, p/100)
	}
	return fmt.Errorf("%s: %s is %v, want a value strictly between 0 and 1", pkg, field, p)
}

// TailMass returns 1 - p. If p is a decimal of at most 15 places, the subtraction
// is done in decimal: in binary, 1 - 0.999999999 is wrong in its eighth digit.
func TailMass(p float64) float64 {
	tail, _ := TailMassAndSlack(p)
	return tail
}

// TailMassAndSlack returns TailMass(p), and how far the rounding of p may have moved it.
func TailMassAndSlack(p float64) (tail, slack float64) {
	const places = 1e15
	if units := math.Round(p * places); units/places == p {
		return (places - units) / places, 0
	}
	return 1 - p, 0x1p-53
}
