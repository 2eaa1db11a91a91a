package condmc

import (
	"math"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/observed"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// beyondData warns if a sum of x is made by the greatest observations of an
// Empirical law. It judges by the twist that aims at x, and so needs no draws.
func (s *Sample) beyondData(x float64) []ci.Warning {
	var aimed *twistedSum
	var lift float64
	for _, p := range s.structure.parts() {
		if !marginal.IsEmpirical(p.law) {
			continue
		}
		_, above := observed.Ends(p.law)
		from := p.law.TailQuantile(above) - p.deductible
		if above == 0 || from >= p.limit { // a limit hides those observations
			continue
		}
		if aimed == nil {
			aimed = newTwist(s.structure.parts(), x, math.Inf(1))
		}
		t := aimed.terms[p.term]
		for k, point := range t.law {
			if t.cells[k].x > from {
				lift += t.count*t.Probability(point) - p.count.Mean*point.P
			}
		}
	}
	if lift > observed.Lift {
		return []ci.Warning{{Code: ci.BeyondData, Message: observed.Message}}
	}
	return nil
}
