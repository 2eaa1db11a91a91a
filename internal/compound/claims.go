package compound

import (
	"math"
	"slices"
	"sort"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// claims are a law's claims above 0, less any atoms that are added up apart.
type claims struct {
	law    Law
	share  float64 // the chance under law of being one of them
	pieces []piece
	beyond []float64 // the mass of piece k and all later ones
	apart  []piece   // the atoms left out, the largest first, with their masses under law

	least, greatest float64
	lattice         lattice
}

// newClaims tabulates the claims above 0, whose chance is positive, until their tail is below depth.
func newClaims(law Law, positive, depth float64) *claims {
	c := &claims{law: law, share: positive, least: max(law.Quantile(0), 0), greatest: law.TailQuantile(0)}
	reach := min(normal.TailQuantile(depth*positive), 37)
	for _, p := range Tabulate(law, -min(reach, 12), reach).pieces {
		p.least = max(p.least, 0)
		p.most = max(p.most, 0)
		p.mass /= positive
		if p.mass > 0 && (p.most > 0 || positive == 1) { // 0 may be an underflow
			c.pieces = append(c.pieces, p)
		}
	}
	if len(c.pieces) > 0 {
		last := c.pieces[len(c.pieces)-1]
		c.normalize(min(law.TailProb(last.most), normal.Tail(last.hi)) / positive)
	}
	return c
}

// normalize scales the masses to add up to 1 with that beyond the last piece, and returns
// their sum before. Mass that is lost to rounding would count once for each claim.
func (c *claims) normalize(untabulated float64) (sum float64) {
	c.beyond = make([]float64, len(c.pieces)+1)
	c.beyond[len(c.pieces)] = untabulated
	for k, p := range slices.Backward(c.pieces) {
		c.beyond[k] = c.beyond[k+1] + p.mass
	}
	sum = c.beyond[0]
	for k := range c.pieces {
		c.pieces[k].mass /= sum
		c.beyond[k+1] /= sum
	}
	c.beyond[0] = 1
	c.lattice = latticeOf(c.pieces)
	return sum
}

// without returns the claims other than the atoms with these indices, which descend.
func (c *claims) without(atoms []int) *claims {
	rest := &claims{law: c.law, pieces: slices.Clone(c.pieces), greatest: c.greatest}
	for _, k := range atoms {
		atom := c.pieces[k]
		atom.mass *= c.share
		rest.apart = append(rest.apart, atom)
		rest.pieces = slices.Delete(rest.pieces, k, k+1)
	}
	if len(rest.pieces) == 0 {
		return rest
	}
	rest.least = rest.pieces[0].least
	untabulated := c.beyond[len(c.pieces)]
	if !math.IsInf(c.greatest, 1) {
		rest.greatest = rest.pieces[len(rest.pieces)-1].most
		untabulated = 0
	}
	rest.share = c.share * rest.normalize(untabulated)
	return rest
}

// atomsStandOut reports whether there are atoms whose steps are worth keeping: a few, or
// some that dwarf the usual claim. Many atoms of like size add up to a nearly smooth law.
func (c *claims) atomsStandOut() bool {
	const few, dwarfs = 8, 1000
	var atoms int
	var largest float64
	for _, p := range c.pieces {
		if p.isAtom() {
			atoms++
			largest = p.most
		}
	}
	return atoms > 0 && (atoms <= few || largest > dwarfs*c.exceededBy(0.75))
}

// tail returns the chance that one of the claims exceeds x.
func (c *claims) tail(x float64) float64 {
	if len(c.apart) == 0 {
		return c.law.TailProb(x) / c.share
	}
	k := c.upTo(x)
	if k == 0 || x >= c.pieces[k-1].most {
		return c.beyond[k]
	}
	p := c.pieces[k-1]
	return c.beyond[k] + min(max(c.law.TailProb(x)-normal.Tail(p.hi), 0)/c.share, p.mass)
}

// exceededBy returns about the size that a share q of the claims exceed.
func (c *claims) exceededBy(q float64) float64 {
	return c.pieces[sort.Search(len(c.pieces)-1, func(k int) bool { return c.beyond[k+1] <= q })].most
}

// upTo returns the number of pieces that start at or below x.
func (c *claims) upTo(x float64) int {
	return sort.Search(len(c.pieces), func(k int) bool { return c.pieces[k].least > x })
}
