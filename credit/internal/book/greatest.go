package book

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A position is some rows whose fate is always the same, so that the long and the short net.
type position struct {
	copies    float64
	random    bool      // their LGD, of which they have one draw
	inDefault float64   // the units lost on LGDs, if a random one is 1
	marks     []float64 // in each rating and then in default, or nil
}

// worst returns the most units that one copy can lose.
func (p *position) worst(canSurvive bool) float64 {
	inDefault := p.inDefault
	if p.random {
		inDefault = max(inDefault, 0)
	}
	switch last := len(p.marks) - 1; {
	case p.marks != nil:
		return max(inDefault+p.marks[last], slices.Max(p.marks[:last]))
	case canSurvive:
		return max(inDefault, 0)
	}
	return inDefault
}

// greatest bounds the loss, in units. ES is exact where VaR reaches the bound, so a
// hedge must lower it.
func (b *builder) greatest() float64 {
	type key struct {
		obligor, rating string
		pd, life        float64
		law             [3]float64 // of a random LGD
	}
	var total numeric.Sum
	var joined []position
	index := map[key]int{}
	for i := range b.p.Exposures {
		e, m := &b.p.Exposures[i], b.migration
		if fateOf(b.p, e) == safe {
			continue
		}
		own, k := position{copies: float64(e.Loans()), random: e.LGDStdDev > 0, inDefault: b.units(e)}, key{obligor: e.Obligor, rating: e.Rating, pd: e.PD}
		if own.random {
			own.inDefault, k.law = e.EAD*b.PerUnit, [3]float64{e.LGD, e.LGDStdDev, e.LGDRho}
		}
		if m != nil {
			own.marks, k.life = m.rowMarks[i], m.lives[i]
		}
		if m == nil || e.Obligor == "" || own.random && b.p.SeparateLGDs {
			total = total.Plus(own.copies * own.worst(e.PD < 1))
			continue
		}
		if _, ok := index[k]; !ok {
			index[k], joined = len(joined), append(joined, position{copies: 1, random: own.random, marks: make([]float64, b.ratings+1)})
		}
		all := &joined[index[k]]
		all.inDefault += own.inDefault
		if own.marks != nil {
			floats.Add(all.marks, own.marks)
		}
	}
	for k := range joined {
		total = total.Plus(joined[k].worst(true))
	}
	return total.Value()
}
