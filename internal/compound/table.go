package compound

import (
	"math"
	"sort"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/twist"
)

// A Law is what this package needs of a marginal.
type Law interface {
	FromNormal(z float64) float64
	CDF(x float64) float64
	TailProb(x float64) float64
	LogTailProb(x float64) float64
	Quantile(p float64) float64
	TailQuantile(q float64) float64
	Excess(x float64) float64
}

// A Table is a law's quantile as a function of the normal score, in pieces: its
// atoms, and polynomials between them. It is good to about ten digits.
type Table struct {
	law    Law
	pieces []piece
	ends   []float64 // the score at which each piece ends
}

// A piece covers the scores from lo to hi, over which the value goes from least to most.
type piece struct {
	lo, hi      float64
	least, most float64
	mass        float64
	newton      [len(knots)]float64 // divided differences at the knots
}

// knots are Chebyshev's points on [0, 1].
var knots = [...]float64{0, 0.0954915028125263, 0.3454915028125263, 0.6545084971874737, 0.9045084971874737, 1}

// mostPieces ends the refining of a law that is noisy, or has too many atoms.
const mostPieces = 1 << 20

// Tabulate returns the table of a law for the scores from lo to hi.
func Tabulate(law Law, lo, hi float64) *Table {
	for hi > lo+1 && !(math.Abs(law.FromNormal(hi)) < 1e100) {
		hi -= 0.25
	}
	t := &Table{law: law}
	t.cover(lo, hi, 0)
	for _, p := range t.pieces {
		t.ends = append(t.ends, p.hi)
	}
	return t
}

// FromNormal returns the quantile at Φ(z).
func (t *Table) FromNormal(z float64) float64 {
	k := sort.SearchFloat64s(t.ends, z)
	if k == len(t.ends) || z < t.pieces[0].lo {
		return t.law.FromNormal(z)
	}
	return t.pieces[k].at(z)
}

func (p piece) isAtom() bool { return p.least == p.most }

func (p *piece) at(z float64) float64 {
	if p.least == p.most {
		return p.least
	}
	u, x := (z-p.lo)/(p.hi-p.lo), 0.0
	for j := len(knots) - 1; j >= 0; j-- {
		x = x*(u-knots[j]) + p.newton[j]
	}
	return min(max(x, p.least), p.most)
}

// cover appends the pieces from lo to hi. A fit that has failed many times is asked
// for fewer digits, since the law itself may have no more.
func (t *Table) cover(lo, hi float64, failures int) {
	const narrowest, widest = 1e-12, 0.125
	if hi-lo < narrowest {
		return
	}
	mid, room := (lo+hi)/2, len(t.pieces) < mostPieces
	x := t.law.FromNormal(mid)
	if from, to, ok := t.atom(x, mid); ok && room {
		from, to = min(max(from, lo), mid), max(min(to, hi), mid)
		t.cover(lo, from, failures)
		t.pieces = append(t.pieces, piece{lo: from, hi: to, least: x, most: x, mass: normal.Mass(from, to)})
		t.cover(to, hi, failures)
		return
	}
	if hi-lo <= widest {
		p := t.fit(lo, hi)
		tolerance := 1e-10 * math.Pow(4, float64(max(failures-3, 0)))
		if math.Abs(mid) > 5 {
			tolerance *= 1000
		}
		// Claims are capped at the end of a piece, so a heavy tail needs short ones.
		long := 2 < mid && mid < 12 && p.least > 0 && p.most > 1.05*p.least
		fits := math.Abs(p.at(mid)-x) <= tolerance*math.Abs(x)+1e-200 && !long
		// A piece across a gap would put claims where there are none.
		gap := failures > 8 && p.most > max(2*p.least, 1e-200) && p.least >= 0
		if !room || !gap && (fits || hi-lo < 1e-8) {
			t.pieces = append(t.pieces, p)
			return
		}
		failures++
	}
	t.cover(lo, mid, failures)
	t.cover(mid, hi, failures)
}

// atom returns the scores between which the law stays at x, if x is an atom: if the
// least step below it loses more mass than a thousand further ones.
func (t *Table) atom(x, z float64) (from, to float64, ok bool) {
	side, sign := t.law.TailProb, 1.0
	if z < 0 {
		side, sign = t.law.CDF, -1
	}
	step := max(1e-13*math.Abs(x), 1e-300)
	at, before := side(x), side(x-step)
	mass := math.Abs(before - at)
	if !(mass > 1e-9*at && mass > math.Abs(side(x-1000*step)-before)) {
		return 0, 0, false
	}
	score := func(x, near float64) float64 {
		if near <= 0.5 {
			return sign * normal.TailQuantile(near)
		}
		return normal.Score(math.Log(t.law.CDF(x)), t.law.LogTailProb(x))
	}
	return score(x-step, before), score(x, at), true
}

func (t *Table) fit(lo, hi float64) piece {
	p := piece{lo: lo, hi: hi, mass: normal.Mass(lo, hi)}
	for j, u := range knots {
		// The ends are drawn in, since a gap or an atom may start there.
		p.newton[j] = t.law.FromNormal(lo + min(max(u, 1e-10), 1-1e-10)*(hi-lo))
	}
	p.least, p.most = p.newton[0], max(p.newton[0], p.newton[len(knots)-1])
	for order := 1; order < len(knots); order++ {
		for j := len(knots) - 1; j >= order; j-- {
			p.newton[j] = (p.newton[j] - p.newton[j-1]) / (knots[j] - knots[j-order])
		}
	}
	return p
}

// points appends a quadrature of the piece: Gauss's three points in each of n parts.
func (p *piece) points(list twist.Discrete, n int) twist.Discrete {
	if p.least == p.most {
		return append(list, twist.Point{X: p.least, P: p.mass})
	}
	const offset = 0.3872983346207417 // √0.15
	gauss := [...]struct{ at, weight float64 }{{0.5 - offset, 5}, {0.5, 8}, {0.5 + offset, 5}}
	first, width := len(list), (p.hi-p.lo)/float64(n)
	total := 0.0
	for i := range n {
		for _, g := range gauss {
			z := p.lo + (float64(i)+g.at)*width
			mass := g.weight * math.Exp((p.lo-z)*(p.lo+z)/2)
			list = append(list, twist.Point{X: p.at(z), P: mass})
			total += mass
		}
	}
	for i := first; i < len(list); i++ {
		list[i].P *= p.mass / total
	}
	return list
}
