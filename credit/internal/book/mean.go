package book

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A defaultLaw says how a step is taken.
type defaultLaw struct {
	kernel.Step
	pd, quantile, systematic float64
}

// tiedMeans finds the mean share lost, given default, where the LGD is tied to
// the factors. The worse they are, the likelier both default and a high LGD.
type tiedMeans struct {
	shocks []shock
	masses [kernel.Width]float64
	known  map[tiedDefault]float64

	defaultLaw
	weights [kernel.Width]float64 // the law of y at the nodes, given default
	total   float64               // of the weights; NaN until they are needed
}

// start turns to the facilities of another step.
func (m *tiedMeans) start(nu Copula, d defaultLaw) {
	if m.shocks == nil {
		m.shocks, m.masses, m.known = nu.shocks(), nodeMasses(1)[0], map[tiedDefault]float64{}
	}
	m.defaultLaw, m.total = d, math.NaN()
}

// share returns the mean for a facility whose share rises so much at the nodes of y.
func (m *tiedMeans) share(f *facility, rho float64, rise *kernel.Row) float64 {
	if f.Tie == 0 || m.systematic == 0 || m.pd == 0 || m.pd == 1 {
		return f.law.mean
	}
	if math.IsNaN(m.total) {
		m.weigh()
	}
	// The nodes serve unless default is too steep in y, or lies beyond their reach.
	if len(f.law.curves) == 1 && m.Slope > -1.2 && math.Abs(m.total/m.pd-1) < 1e-5 {
		var sum float64
		for i, w := range m.weights {
			sum += w * float64(rise[i])
		}
		return f.law.mean + sum/m.total
	}
	return m.meanOf(tiedDefault{law: f.law, quantile: m.quantile, r: math.Sqrt(min(rho*m.systematic, 1)), spread: 1})
}

// returnGiven returns the mean and the deviation of the return, given the fixed factors.
func (m *tiedMeans) returnGiven(r *risk) (mean, sd float64) {
	return math.Sqrt(m.systematic) * r.mean, max(math.Sqrt(max(1-m.systematic*(1-r.sd*r.sd), 0)), leastNoise)
}

// stressedPD returns the probability of default given the fixed factors.
func (m *tiedMeans) stressedPD(r *risk) float64 {
	mean, sd := m.returnGiven(r)
	var p, total float64
	for _, w := range m.shocks {
		p, total = p+w.weight*normal.CDF((m.quantile*w.scale-mean)/sd), total+w.weight
	}
	return p / total
}

// stressedShare is share, given the fixed factors.
func (m *tiedMeans) stressedShare(f *facility, rho float64, r *risk) float64 {
	if f.Tie == 0 {
		return f.law.mean
	}
	mean, sd := m.returnGiven(r)
	spread := max(math.Sqrt(max(1-rho*(1-r.sd*r.sd), 0)), leastNoise)
	return m.meanOf(tiedDefault{f.law, m.quantile / sd, mean / sd, min(math.Sqrt(rho*m.systematic)*r.sd*r.sd/(spread*sd), 1), -math.Sqrt(rho) * r.mean, spread})
}

func (m *tiedMeans) meanOf(d tiedDefault) float64 {
	mean, known := m.known[d]
	if !known {
		mean = d.meanShare(m.shocks)
		m.known[d] = mean
	}
	return mean
}

func (m *tiedMeans) weigh() {
	var p, mixed kernel.Row
	var shocks float64
	for _, s := range m.shocks {
		kernel.Affine(p[:], ones[:], nodeScores[:], m.Threshold*float32(s.scale), m.Slope)
		kernel.Phi(p[:])
		kernel.AddScaled(mixed[:], p[:], float32(s.weight))
		shocks += s.weight
	}
	m.total = 0
	for i, p := range mixed {
		m.weights[i] = float64(p) * m.masses[i] / shocks
		m.total += m.weights[i]
	}
}

// nodeScores are the y at the nodes.
var nodeScores = func() (scores kernel.Row) {
	for i, x := range kernel.Nodes {
		scores[i] = float32(scoreAt(x))
	}
	return scores
}()

// A tiedDefault is all that the mean of a tied share, given default, depends on.
type tiedDefault struct {
	law              *lgdLaw
	quantile, offset float64 // of the PD, and the return's mean, in its deviations
	r                float64 // the correlation of the share's score with minus the return
	centre, spread   float64 // of that score
}

// A shock is a node of the quadrature over the t copula's common shock.
type shock struct{ scale, weight float64 }

func (nu Copula) shocks() (nodes []shock) {
	if nu == 0 {
		return []shock{{1, 1}}
	}
	h := min(max(float64(nu)/16, 1.0/64), 0.25)
	for z := -9.0; z <= 7; z += h {
		nodes = append(nodes, shock{float64(nu.Scale([]float64{z})), normal.Density(z)})
	}
	return nodes
}

// meanShare returns the mean share lost, given default. The share's score S and
// the return are jointly normal, so given a shock w and S = s, the probability
// of default is Φ((quantile·w - offset + r·s)/sqrt(1 - r²)). That leaves an integral over s,
// however many factors there are.
func (d tiedDefault) meanShare(shocks []shock) float64 {
	sigma := math.Sqrt(max(1-d.r*d.r, leastNoise*leastNoise))
	var lost, defaults float64
	if h := min(d.law.step(), 0.7*sigma); h > 1.0/64 {
		for s := float64(-reach); s <= reach; s += h {
			var p float64
			for _, w := range shocks {
				p += w.weight * normal.CDF((d.quantile*w.scale-d.offset+d.r*s)/sigma)
			}
			p *= normal.Density(s)
			lost, defaults = lost+p*d.law.at(float32(place(d.centre+d.spread*s))), defaults+p
		}
	} else { // the integrand is nearly a step, which no even grid resolves
		for _, w := range shocks {
			c := d.quantile*w.scale - d.offset
			within := func(s float64) float64 { return min(max(s/max(d.r, leastNoise), -reach), reach) }
			value, _ := numeric.Integrate(func(s float64) float64 {
				return d.law.at(float32(place(d.centre+d.spread*s))) * normal.Density(s) * normal.CDF((c+d.r*s)/sigma)
			}, 1e-7, -reach, within(-c-8*sigma), within(-c+8*sigma), reach)
			lost, defaults = lost+w.weight*value, defaults+w.weight*normal.CDF(c)
		}
	}
	if !(defaults > 0) {
		return d.law.mean
	}
	return lost / defaults
}
