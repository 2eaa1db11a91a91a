package twist

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/sum"
)

// A Mixture draws a sum from several twists in equal shares. It is safe for
// concurrent use.
type Mixture struct {
	sum   *Sum
	parts []part
}

// A part twists the fine and the coarse laws, as a rule by the same θ.
type part struct{ fine, coarse tilt }

func (s *Sum) part(fine, coarse float64) part {
	return part{s.fine.tilt(fine), s.coarse.tilt(coarse)}
}

func (p part) entropy() float64 { return p.fine.entropy() + p.coarse.entropy() }

// Toward returns a mixture that serves the tail beyond each of the finite
// targets. With none it is the sum's own law.
func (s *Sum) Toward(targets []float64) *Mixture {
	m := &Mixture{sum: s}
	for _, x := range targets {
		theta := s.Theta(x)
		for _, p := range append(s.routes(x), s.part(theta, theta)) {
			if !slices.ContainsFunc(m.parts, func(q part) bool { return p.fine.theta == q.fine.theta && p.coarse.theta == q.coarse.theta }) {
				m.parts = append(m.parts, p)
			}
		}
	}
	if m.parts == nil {
		m.parts = []part{s.part(0, 0)}
	}
	return m
}

// routes returns the twists for an x between two clusters. S passes it either
// from the cluster below, by the tail of the fine laws, or by one more coarse
// step. A single θ would draw only the second way, and miss the first with no
// sign of it in the sample.
func (s *Sum) routes(x float64) []part {
	if len(s.coarse) == 0 {
		return nil
	}
	step, usual := s.coarse.step(), s.coarse.at(0).anchor.Value()
	below := usual + step*math.Floor((x-s.fine.at(0).mean().Value()-usual)/step)
	if !finite(below) || below < usual {
		return nil
	}
	routes := []part{
		s.part(s.fine.solve(x-below, maxEntropy), s.coarse.solve(below, maxEntropy)),
		s.part(0, s.coarse.solve(below+step, maxEntropy)),
	}
	// The first way is not worth its draws if it is e^25 times the rarer, unless
	// there is no step left to take.
	top, bounded := s.coarse.top()
	if routes[0].entropy() > routes[1].entropy()+25 && (!bounded || top.Value() > below+step/2) {
		return routes[1:]
	}
	return routes
}

// Fill draws a sum into each entry of loss, and into logRatio its log
// likelihood ratio against the whole mixture of m twists,
//
//	log w = -log( Σⱼ exp(θⱼ·S - K(θⱼ)) / m ),
//
// which is at most m times the ratio of any one. The twists take turns from a
// random start, so each draw has the mixture's law.
func (m *Mixture) Fill(rng *rand.Rand, loss, logRatio []float64) {
	start := rng.IntN(len(m.parts))
	for i := range loss {
		p := &m.parts[(start+i)%len(m.parts)]
		fine, fineSize := m.sum.fine.draw(rng, &p.fine)
		coarse, coarseSize := m.sum.coarse.draw(rng, &p.coarse)
		loss[i], logRatio[i] = add(fine, 1, coarse).Value(), m.logRatio(fine, coarse)
		if math.Abs(loss[i]) < 0x1p-96*(fineSize+coarseSize) {
			loss[i] = 0 // all that is left of 0.1 + 0.2 - 0.3
		}
	}
}

func (m *Mixture) logRatio(fine, coarse sum.Sum) float64 {
	top, total := -math.MaxFloat64, 0.0 // Σ exp is total·exp(top)
	for j := range m.parts {
		p := &m.parts[j]
		d := p.fine.logDensity(fine) + p.coarse.logDensity(coarse)
		switch {
		case len(m.parts) == 1:
			return -d
		case d > top:
			top, total = d, total*math.Exp(top-d)+1
		default:
			total += math.Exp(d - top)
		}
	}
	return -top - math.Log(total/float64(len(m.parts)))
}
