package noise

import (
	"math"
	"math/rand/v2"
	"sort"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A contrast is two words for a site that give different losses at one probe.
type contrast struct {
	*surveyor
	at     *Site
	probe  int
	words  [2]uint64 // an extreme one, and a usual one
	losses [2]float64
}

// bitsOf returns how many low bits of its words the model reads at a site, which a source is not
// told, and whether a score can order the values there.
//
// A range that is a power of two can always be ordered. If its bits are 0, the order is one that
// puts the least and the greatest value at the ends, whatever the range is. Plain bits cannot be
// if the last matter as much as the first, as for a seed or a remainder.
func (v *surveyor) bitsOf(at *Site) (bits int, ordered bool) {
	c, ok := v.contrastAt(at)
	if !ok || at.kind == masked && c.words[0] != 1 && c.lossOf(c.words[0]^1) == c.losses[1] {
		return 0, at.kind == masked
	}
	bits = sort.Search(64, func(k int) bool { return c.ignores(math.MaxUint64 << k) })
	lowest, end := spanOf(methodOf(at.Name))
	return bits, at.kind == masked || bits < end || c.ignores(1<<lowest)
}

// contrastAt seeks a probe at which all zeros, all ones or a 1 give another loss than a usual word.
func (v *surveyor) contrastAt(at *Site) (c contrast, ok bool) {
	const calls = 4 + 2*8 // for one probe, and then for the questions of bitsOf
	for i := 0; i < v.Probes && v.Spare >= calls && v.err == nil; i++ {
		c = contrast{surveyor: v, at: at, probe: i}
		c.words[1] = rand.NewPCG(v.Seed, ^uint64(i)).Uint64()
		c.losses[1] = c.lossOf(c.words[1])
		if v.used[at.Index] == 0 {
			continue
		}
		for _, extreme := range []uint64{0, math.MaxUint64, 1} {
			c.words[0], c.losses[0] = extreme, c.lossOf(extreme)
			if gap := c.losses[0] - c.losses[1]; gap != 0 && numeric.Finite(gap) {
				return c, true
			}
		}
	}
	return c, false
}

// lossOf returns the loss when the site's first few draws have this word. If all had, a loop might not end.
func (c contrast) lossOf(word uint64) float64 {
	c.source.word = func(at *Site, own uint64) uint64 {
		if at == c.at && c.used[at.Index] <= 4 {
			return word
		}
		return own
	}
	c.Spare--
	return c.loss(c.probe)
}

// ignores reports whether both losses stay about the same when some bits of the words are turned over.
func (c contrast) ignores(turned uint64) bool {
	stays := func(i int) bool {
		return math.Abs(c.lossOf(c.words[i]^turned)-c.losses[i]) < 1e-3*math.Abs(c.losses[0]-c.losses[1])
	}
	return stays(0) && stays(1)
}
