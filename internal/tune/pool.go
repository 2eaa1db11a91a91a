package adaptive

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/gauss"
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
	draws
	// density[t][i] is the log density of rounds[t]'s mixture at draw i, over
	// the standard normal's.
	density [][]float64
}

const poolRounds = 4

func (p *pool) add(d draws) {
	if len(p.rounds) == poolRounds {
		p.rounds = p.rounds[1:]
		for _, r := range p.rounds {
			r.density = r.density[1:]
		}
	}
	fresh := &round{draws: d}
	for _, r := range p.rounds {
		r.density = append(r.density, logDensities(d.from, r.z))
		fresh.density = append(fresh.density, logDensities(r.from, d.z))
	}
	fresh.density = append(fresh.density, logDensities(d.from, d.z))
	p.rounds = append(p.rounds, fresh)

	n := 0
	for _, r := range p.rounds {
		n += len(r.z)
	}
	logShare, terms := make([]float64, len(p.rounds)), make([]float64, len(p.rounds))
	for t, r := range p.rounds {
		logShare[t] = math.Log(float64(len(r.z)) / float64(n))
	}
	p.z, p.loss, p.logWeight, p.weight, p.latest = p.z[:0], p.loss[:0], p.logWeight[:0], p.weight[:0], n-len(d.z)
	for _, r := range p.rounds {
		p.z, p.loss = append(p.z, r.z...), append(p.loss, r.loss...)
		for i := range r.z {
			for t := range terms {
				terms[t] = logShare[t] + r.density[t][i]
			}
			lw := max(r.noise[i]-gauss.LogSumExp(terms), -1e6)
			p.logWeight, p.weight = append(p.logWeight, lw), append(p.weight, weightOf(lw))
		}
	}
}

// weightOf keeps a weight from underflowing, which would drop its draw.
func weightOf(logWeight float64) float64 { return max(math.Exp(logWeight), 1e-320) }

func logDensities(m *gauss.Mixture, points [][]float64) []float64 {
	out, terms := make([]float64, len(points)), make([]float64, m.Len())
	for i, z := range points {
		m.Terms(terms, z)
		out[i] = gauss.LogSumExp(terms)
	}
	return out
}

// A member is a draw of the pool with the share of it that is a region's.
type member struct {
	index int
	share float64
}

// members shares each draw among the regions, in proportion to their densities
// at it. owner gives the region of each of the latest mixture's first components;
// what falls to the others is no region's, and so cannot drag one away.
func (p *pool) members(owner []int, regions int) [][]member {
	latest := p.rounds[len(p.rounds)-1].from
	out, terms, shares := make([][]member, regions), make([]float64, latest.Len()), make([]float64, regions)
	for i, z := range p.z {
		if regions == 1 {
			out[0] = append(out[0], member{i, 1})
			continue
		}
		latest.Terms(terms, z)
		all := gauss.LogSumExp(terms)
		clear(shares)
		for c, t := range terms[:len(owner)] {
			if t-all > -6 {
				shares[owner[c]] += math.Exp(t - all)
			}
		}
		for k, share := range shares {
			if share > 0 {
				out[k] = append(out[k], member{i, share})
			}
		}
	}
	return out
}

// tail returns the draws of importance f above 0, with the logarithms of w·f.
func (p *pool) tail(f []float64) (z [][]float64, logWeight []float64) {
	for i := range f {
		if f[i] > 0 {
			z, logWeight = append(z, p.z[i]), append(logWeight, p.logWeight[i]+math.Log(f[i]))
		}
	}
	return z, logWeight
}
