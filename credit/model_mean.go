package credit

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A tiedDefault is all that the mean of a tied share, given default, depends on.
type tiedDefault struct {
	law      *lgdLaw
	quantile float64 // of the PD
	r        float64 // the correlation of the share's score with minus the return
}

// A shock is a node of the quadrature over the t copula's common shock.
type shock struct{ scale, weight float64 }

func (nu copula) shocks() (nodes []shock) {
	if nu == 0 {
		return []shock{{1, 1}}
	}
	h := min(max(float64(nu)/16, 1.0/64), 0.25)
	for z := -9.0; z <= 7; z += h {
		nodes = append(nodes, shock{float64(nu.scale([]float64{z})), normal.Density(z)})
	}
	return nodes
}

// meanShare returns the mean share lost, given default. The share's score S and
// the return are jointly normal, so given a shock w and S = s, the probability
// of default is Φ((quantile·w + r·s)/sqrt(1 - r²)). That leaves an integral over s,
// however many factors there are.
func (d tiedDefault) meanShare(shocks []shock) float64 {
	sigma := math.Sqrt(max(1-d.r*d.r, leastNoise*leastNoise))
	var lost, defaults float64
	if h := min(d.law.step(), 0.7*sigma); h > 1.0/64 {
		for s := float64(-farthestScore); s <= farthestScore; s += h {
			var p float64
			for _, w := range shocks {
				p += w.weight * normal.CDF((d.quantile*w.scale+d.r*s)/sigma)
			}
			p *= normal.Density(s)
			lost, defaults = lost+p*d.law.share(s), defaults+p
		}
	} else { // the integrand is nearly a step, which no even grid resolves
		for _, w := range shocks {
			c := d.quantile * w.scale
			within := func(s float64) float64 { return min(max(s, -farthestScore), farthestScore) }
			value, _ := numeric.Integrate(func(s float64) float64 {
				return d.law.share(s) * normal.Density(s) * normal.CDF((c+d.r*s)/sigma)
			}, 1e-7, -farthestScore, within((-c-8*sigma)/d.r), within((-c+8*sigma)/d.r), farthestScore)
			lost, defaults = lost+w.weight*value, defaults+w.weight*normal.CDF(c)
		}
	}
	if !(defaults > 0) {
		return d.law.mean
	}
	return lost / defaults
}
