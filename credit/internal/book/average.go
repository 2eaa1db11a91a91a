package book

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// An averager finds the law of a step's fate over all paths of the factors. Since every
// factor has the same persistence, a name's systematic part y is an autoregression by
// itself. So the joint law of y and the rating is carried from year to year on a grid.
type averager struct {
	key averageKey // of law
	law *fateLaw

	grids map[gridKey]*yearGrid
	// below holds a ladder's cuts at each node of a grid, for returns with key's systematic part.
	below map[belowKey][][]float64
}

type averageKey struct {
	chain                *chain
	last                 *ladder
	years                int
	mean, sd, systematic float64
}

type belowKey struct {
	*ladder
	*yearGrid
}

// A fateLaw has, for each year, the chance that a step defaults in it, and that its
// track ends it in each rating.
type fateLaw struct {
	defaults []float64
	ratings  [][]float64
	atNodes  [][]float64 // the defaults, by the node of that year's y
	grids    []*yearGrid
}

// A yearGrid is nodes of one year's y, whose law is normal.
type yearGrid struct {
	gridKey
	y, places []float32
	mass      []float64
	from      [][]float64 // the law of the node, given that of the year before
}

type gridKey struct {
	mean, sd, correlation float64 // the last with the year before
	curves                int     // it has their nodes
}

func (a *averager) gridOf(key gridKey) *yearGrid {
	if g := a.grids[key]; g != nil {
		return g
	}
	g, scores := &yearGrid{gridKey: key}, []float64(nil)
	for c, masses := range nodeMasses(key.curves) {
		for i, x := range kernel.Nodes {
			score := scoreAt((float64(8*c) + x) / float64(key.curves))
			y := key.mean + key.sd*score
			scores, g.mass, g.y, g.places = append(scores, score), append(g.mass, masses[i]), append(g.y, float32(y)), append(g.places, float32(place(y)))
		}
	}
	floats.Scale(1/floats.Sum(g.mass), g.mass)
	if r := key.correlation; r != 0 {
		g.from = numeric.Matrix(len(scores), len(scores))
		for i, row := range g.from {
			for j, score := range scores {
				gap := score - r*scores[i]
				row[j] = math.Log(g.mass[j]) + score*score/2 - gap*gap/(2*max(1-r*r, 1e-12))
			}
			total := floats.LogSumExp(row)
			for j := range row {
				row[j] = math.Exp(max(row[j]-total, -200))
			}
		}
	}
	if a.grids == nil || len(a.grids) > 4*portfolio.MaxYears {
		a.grids = map[gridKey]*yearGrid{}
	}
	a.grids[key] = g
	return g
}

// lawOf returns that of a step's fate.
func (a *averager) lawOf(b *builder, l *life, r *risk, systematic float64) *fateLaw {
	key := averageKey{l.chain, l.last, l.years, 0, 1, systematic}
	if b.Mean != nil && r.loadings != nil {
		key.mean, key.sd = r.mean, r.sd
	}
	if key == a.key {
		return a.law
	}
	if a.below == nil || key.systematic != a.key.systematic || len(a.below) > 1<<10 {
		a.below = map[belowKey][][]float64{}
	}
	a.key, a.law = key, new(fateLaw)

	// The nodes must resolve both a threshold and a year's move of y.
	width := min(l.own/math.Sqrt(systematic), 1)
	if b.Years > 1 {
		width = min(width, b.freshness())
	}
	grid := gridKey{mean: key.mean, sd: key.sd, curves: int(min(math.Ceil(0.8/width), mostCurves))}
	var at [][]float64 // the mass of each rating at each node
	for t := range b.Years {
		g := a.gridOf(grid)
		at = g.carry(at, b.ratings, l.start)
		at = a.addYear(b, l, t, g, at)
		sd := math.Hypot(b.persistence*grid.sd, b.freshness())
		grid = gridKey{b.persistence * grid.mean, sd, b.persistence * grid.sd / max(sd, leastNoise), grid.curves}
	}
	return a.law
}

// carry returns the masses at the start of a year, from those at the end of the last.
func (g *yearGrid) carry(last [][]float64, ratings, start int) [][]float64 {
	at := numeric.Matrix(ratings, len(g.mass))
	if last == nil {
		copy(at[start], g.mass)
	}
	for k, masses := range last {
		if g.from == nil {
			floats.ScaleTo(at[k], floats.Sum(masses), g.mass)
		}
		for i := 0; i < len(g.from); i++ {
			if masses[i] > 1e-30 {
				floats.AddScaled(at[k], masses[i], g.from[i])
			}
		}
	}
	return at
}

// addYear adds year t to the law, and returns the masses at its end.
func (a *averager) addYear(b *builder, l *life, t int, g *yearGrid, at [][]float64) [][]float64 {
	next, defaults := numeric.Matrix(b.ratings, len(g.mass)), make([]float64, len(g.mass))
	for from, masses := range at {
		if t >= l.years || floats.Sum(masses) == 0 {
			continue
		}
		below := a.cutsOf(b, l.ladders[from], g)
		pds := below[b.ratings-1]
		if l.endsWithin(t) {
			pds = a.cutsOf(b, l.last, g)[from]
		}
		for i, mass := range masses {
			above := 1.0
			for to, cut := range below {
				next[to][i], above = next[to][i]+mass*(above-cut[i]), cut[i]
			}
			defaults[i] += mass * pds[i]
		}
	}
	law, ratings := a.law, make([]float64, b.ratings)
	for k := range next {
		ratings[k] = floats.Sum(next[k])
	}
	law.defaults, law.ratings = append(law.defaults, floats.Sum(defaults)), append(law.ratings, ratings)
	law.atNodes, law.grids = append(law.atNodes, defaults), append(law.grids, g)
	return next
}

// cutsOf returns the probability of each cut of a ladder at each node. They are scaled
// to have their exact means, which takes out the rounding of single precision.
func (a *averager) cutsOf(b *builder, l *ladder, g *yearGrid) [][]float64 {
	if cuts := a.below[belowKey{l, g}]; cuts != nil {
		return cuts
	}
	loading, own := math.Sqrt(a.key.systematic), ownNoise(a.key.systematic)
	spread := max(math.Hypot(own, loading*g.sd), leastNoise)
	cuts, p := numeric.Matrix(len(l.below), len(g.y)), make([]float32, len(g.y))
	for k, cut := range cuts {
		side, mean, total := -math.Copysign(1, l.quantiles[k]), 0.0, 0.0 // the lesser of the two tails is summed
		for _, w := range b.means.shocks {
			threshold := min(max(side*l.quantiles[k]*w.scale/own, -farthest), farthest)
			for lo := 0; lo < len(p); lo += kernel.Width {
				kernel.Affine(p[lo:][:kernel.Width], ones[:], g.y[lo:][:kernel.Width], float32(threshold), float32(-side*loading/own))
			}
			kernel.Phi(p)
			for i, x := range p {
				cut[i] += w.weight * float64(x)
			}
			mean, total = mean+w.weight*normal.CDF(side*(l.quantiles[k]*w.scale-loading*g.mean)/spread), total+w.weight
		}
		mean /= total
		if b.Mean == nil {
			mean = min(l.below[k], 1-l.below[k])
		}
		if sum := floats.Dot(cut, g.mass); sum > 0 {
			floats.Scale(mean/sum, cut)
		} else {
			floats.AddConst(mean, cut)
		}
		for i := 0; i < len(cut) && side < 0; i++ {
			cut[i] = 1 - cut[i]
		}
	}
	a.below[belowKey{l, g}] = cuts
	return cuts
}

// lost returns the mean share of a facility's Units that is lost in year t.
func (law *fateLaw) lost(t int, f *facility, lgds *lgdLaws) float64 {
	switch {
	case f.law == nil:
		return law.defaults[t]
	case f.Tie == 0 || law.defaults[t] == 0:
		return law.defaults[t] * f.law.mean
	}
	rise, sum := lgds.riseOf(f), law.defaults[t]*f.law.mean
	for lo, places := 0, law.grids[t].places; lo < len(places); lo += kernel.Width {
		var rises kernel.Row
		rise.Map(rises[:], places[lo:][:kernel.Width])
		for i, x := range rises {
			sum += law.atNodes[t][lo+i] * float64(x)
		}
	}
	return sum
}
