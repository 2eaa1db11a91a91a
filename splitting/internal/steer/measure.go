package steer

import (
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// exactly returns the law of a step that makes one draw, from the cells of its scan.
func (s *survey) exactly(cells []cell) Law {
	law := Law{moves: []move{nil}, widths: s.widths}
	for i, c := range cells {
		at := spanOf(cells, i, 0)
		law.Parts = append(law.Parts, Part{c.outcome, (at.width() + c.hi - c.lo) / 2, len(law.moves)})
		law.moves = append(law.moves, move{{bandOf(at, 1)}})
		if at.width() < thin {
			law.Slits = append(law.Slits, Slit{c.outcome, at, s.widths})
		}
		s.probe(nil, 0, (c.lo+c.hi)/2, true)
	}
	return law
}

const (
	// The steps that are sampled from the step's own law, and from each other move.
	ownSamples, moveSamples = 60, 20
	// leastFill is the share of its volume that a region is taken to have, if its samples show less.
	leastFill = 0.02
)

// measure returns the law of a step that makes several draws. It samples a move for each region,
// and weighs the samples by the balance heuristic of Veach and Guibas (1995).
func (s *survey) measure() Law {
	law := Law{moves: []move{nil}, widths: s.widths}
	var least []Part
	for _, r := range s.regions {
		k := 0
		if len(r.spans) > 0 {
			var m move
			for _, at := range r.spans {
				m = append(m, widened(at))
			}
			k = len(law.moves)
			law.moves = append(law.moves, m)
		}
		if len(r.spans) == 1 {
			law.Slits = append(law.Slits, Slit{r.outcome, r.spans[0], s.widths})
		}
		least = append(least, Part{r.outcome, leastFill * r.volume(), k})
	}
	for k := range law.moves {
		s.sample(&law, k)
	}
	for _, p := range least {
		part := law.part(p.Outcome, p.move)
		part.Chance = max(part.Chance, p.Chance)
	}
	total := 0.0
	for _, p := range law.Parts {
		total += p.Chance
	}
	for i := range law.Parts {
		law.Parts[i].Chance /= total
	}
	return law
}

func samplesOf(k int) int {
	if k == 0 {
		return ownSamples
	}
	return moveSamples
}

// sample adds the parts of move k, from a Latin hypercube.
func (s *survey) sample(law *Law, k int) {
	n, rest := samplesOf(k), s.source.Rest
	strata := make([][]int, s.draws)
	for j := range strata {
		strata[j] = rest.Perm(n)
	}
	for i := 0; i < n && s.err == nil; i++ {
		uniform := func(j int) float64 { return max((float64(strata[j][i])+rest.Float64())/float64(n), finest) }
		s.begin()
		for j := range strata {
			s.set(j, normal.Quantile(min(uniform(j), 1-finest)))
		}
		for _, t := range law.moves[k] {
			s.set(t[0].draw, t.score(uniform(t[0].draw)))
		}
		outcome, density := s.run(false).outcome, 0.0
		for l, m := range law.moves {
			density += float64(samplesOf(l)) * m.density(s.used)
		}
		law.part(outcome, k).Chance += 1 / density
	}
}

// part returns that of an outcome and a move, which it adds if there is none.
func (l *Law) part(outcome uint64, move int) *Part {
	i := slices.IndexFunc(l.Parts, func(p Part) bool { return p.Outcome == outcome && p.move == move })
	if i < 0 {
		i = len(l.Parts)
		l.Parts = append(l.Parts, Part{Outcome: outcome, move: move})
	}
	return &l.Parts[i]
}
