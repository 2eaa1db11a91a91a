package tune

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
)

// A pool holds the latest rounds of tuning. It weighs every draw against all
// of their mixtures together, as in Cornuet, Marin, Mira and Robert (2012),
// "Adaptive multiple importance sampling", so that an early, poor round adds
// points but no wild weights.
type pool struct {
	rounds []*round

	z                       [][]float64
	loss, logWeight, weight []float64
	latest                  int // the index of the latest round's first draw
}

type round struct {
	pilot.Draws
	// density[t][i] is the log density of rounds[t]'s mixture at draw i, over
	// the standard normal's.
	density [][]float64
}

// A member is a draw of the pool with the share of it that is a region's.
type member struct {
	index int
	share float64
	// others is the log density of the other regions over the normal's, or +Inf
	// unless the draw is mostly this one's.
	others float64
}

// add takes in a round, and shares every draw among the regions in proportion
// to their densities at it. owner gives the region of each component, and
// logBoosts the log of a factor on each region's density.
func (p *pool) add(d pilot.Draws, owner []int, logBoosts []float64) [][]member {
	regions, logLeast := len(logBoosts), math.Log(leastShare)
	if len(p.rounds) == poolRounds {
		p.rounds = p.rounds[1:]
		for _, r := range p.rounds {
			r.density = r.density[1:]
		}
	}
	fresh := &round{Draws: d}
	for _, r := range p.rounds {
		fresh.density = append(fresh.density, r.From.LogDensities(d.Z))
	}
	p.rounds = append(p.rounds, fresh)

	members, terms, shares := make([][]member, regions), make([]float64, d.From.Len()), make([]float64, regions)
	p.z, p.loss = p.z[:0], p.loss[:0]
	for _, r := range p.rounds {
		density := make([]float64, len(r.Z))
		for i, z := range r.Z {
			d.From.Terms(terms, z)
			density[i] = numeric.LogSumExp(terms)
			clear(shares)
			for c, k := range owner {
				terms[c] += logBoosts[k]
			}
			all := numeric.LogSumExp(terms)
			for c, k := range owner {
				if terms[c]-all > logLeast {
					shares[k] += math.Exp(terms[c] - all)
				}
			}
			for k, share := range shares {
				if share > 0 {
					m := member{len(p.z) + i, share, math.Inf(1)}
					if share > 0.5 {
						for c := range owner {
							if owner[c] == k {
								terms[c] = -1e300
							}
						}
						m.others = numeric.LogSumExp(terms)
					}
					members[k] = append(members[k], m)
				}
			}
		}
		r.density = append(r.density, density)
		p.z = append(p.z, r.Z...)
		p.loss = append(p.loss, r.Loss...)
	}
	p.latest = len(p.z) - len(d.Z)
	p.weigh()
	return members
}

func (p *pool) weigh() {
	logShare, terms := make([]float64, len(p.rounds)), make([]float64, len(p.rounds))
	for t, r := range p.rounds {
		logShare[t] = math.Log(float64(len(r.Z)) / float64(len(p.z)))
	}
	p.logWeight, p.weight = p.logWeight[:0], p.weight[:0]
	for _, r := range p.rounds {
		for i := range r.Z {
			for t := range terms {
				terms[t] = logShare[t] + r.density[t][i]
			}
			lw := max(r.Noise[i]-numeric.LogSumExp(terms), -1e6)
			p.logWeight = append(p.logWeight, lw)
			p.weight = append(p.weight, WeightOf(lw))
		}
	}
}

// WeightOf keeps a weight from underflowing, which would drop its draw.
func WeightOf(logWeight float64) float64 { return max(math.Exp(logWeight), 1e-320) }

// overlap returns Bhattacharyya's coefficient of two regions' laws, from their
// members in the latest round.
func (p *pool) overlap(a, b []member) float64 {
	var both, first, second float64
	for i, j := len(a)-1, len(b)-1; ; {
		inA, inB := i >= 0 && a[i].index >= p.latest, j >= 0 && b[j].index >= p.latest
		switch {
		case inA && inB && a[i].index == b[j].index:
			both, first, second = both+math.Sqrt(a[i].share*b[j].share), first+a[i].share, second+b[j].share
			i, j = i-1, j-1
		case inA && (!inB || a[i].index > b[j].index):
			first, i = first+a[i].share, i-1
		case inB:
			second, j = second+b[j].share, j-1
		default:
			return both / math.Sqrt(first*second+1e-300)
		}
	}
}

// union returns the members of two regions as those of one.
func union(a, b []member) (both []member) {
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0].index < b[0].index:
			both = append(both, a[0])
			a = a[1:]
		case a[0].index > b[0].index:
			both = append(both, b[0])
			b = b[1:]
		default:
			both = append(both, member{a[0].index, a[0].share + b[0].share, min(a[0].others, b[0].others)})
			a = a[1:]
			b = b[1:]
		}
	}
	return append(append(both, a...), b...)
}
