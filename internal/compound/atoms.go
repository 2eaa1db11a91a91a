package compound

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// An outcome is one value of the total of some atoms.
type outcome struct {
	x, mass float64
	// k is the number of claims that make it. It stays 0 under a Poisson count,
	// where it says nothing of the other claims.
	k int
}

// An atomTotal is the law of the total of the claims that fall on some atoms.
type atomTotal struct {
	count    Count // of all claims
	claims   *claims
	depth    float64
	atoms    []int     // their pieces, the largest first
	share    float64   // the chance that a claim falls on one of them
	other    float64   // and that it does not
	outcomes []outcome // in ascending order
	work     int       // the outcomes that it may yet form
}

const (
	mostAtoms = 96
	mostWork  = 3 << 20
	// atomDepth is the tail to which a total with atoms apart is worked out.
	atomDepth = 1e-20
	// restSize is the size of transform in which the other claims should be resolved.
	// They are worked out for each number of claims on the atoms.
	restSize = 1 << 13
	// mostRests bounds how many such numbers are worked out.
	mostRests = 128
)

// solveByAtoms returns the law of the total as that of two parts: the claims on the largest
// atoms, added up one by one, and the rest. Atoms are taken until transforms resolve the rest.
func (s *solver) solveByAtoms() (*Curve, error) {
	e := effort{depth: max(s.depth, atomDepth), reach: s.reach, mostSize: s.mostSize >> 4, agreement: s.agreement}
	t := &atomTotal{count: s.count, claims: s.claims, depth: e.depth, other: 1, outcomes: []outcome{{0, 1, 0}}, work: mostWork}
	rest, likeliest := s.claims, 0
	var resolved *Curve // the total of the rest, beside the likeliest outcome
	for resolved == nil && t.addLargest() {
		rest = s.without(t.atoms)
		likeliest = slices.MaxFunc(t.outcomes, func(a, b outcome) int { return cmp.Compare(a.mass, b.mass) }).k
		e.reach = 2 * t.outcomes[len(t.outcomes)-1].x
		resolved, _ = newSolver(t.others(likeliest), rest, e).solve()
	}
	groups := t.byCount()
	e.blurs = true
	e.mostSize = max(e.mostSize, s.mostSize>>bits(len(groups)))
	var parts mixture
	for _, k := range slices.Sorted(maps.Keys(groups)) {
		part := newShifted(groups[k])
		parts = append(parts, part)
		if k == likeliest && resolved != nil {
			part.rest = resolved
			continue
		}
		enough := e
		enough.depth = min(e.depth/part.mass(), 1e-3)
		if enough.depth > 1e-6 { // so rare a part matters only beyond the promised tail
			enough.mostSize = min(e.mostSize, restSize)
		}
		var err error
		part.rest, err = newSolver(t.others(k), rest, enough).solve()
		if err != nil {
			return nil, err
		}
	}
	nodes := parts.nodes(s.lattice, e, s.top)
	if last := nodes[len(nodes)-1]; normal.Tail(last.z) > e.depth && last.x >= e.reach*(1-1e-9) {
		// Beyond the atoms' reach, a larger claim has smoothed their steps.
		s.blurs = true
		smooth, err := s.nodes()
		if err != nil {
			return nil, err
		}
		nodes = append(nodes, slices.DeleteFunc(smooth, func(n node) bool { return n.x <= last.x })...)
	}
	return s.curve(nodes), nil
}

// bits returns the logarithm of n to base 2, rounded down.
func bits(n int) int { return math.Ilogb(float64(n)) }

// others returns the count of the other claims, given k on the atoms.
func (t *atomTotal) others(k int) Count { return t.count.given(k, t.share, t.other) }

// addLargest adds the largest atoms that are left, down to a tenth of the first, and
// reports whether it added any. It passes over those that are light beside the larger claims left.
func (t *atomTotal) addLargest() (added bool) {
	var larger, first float64
	for i, p := range slices.Backward(t.claims.pieces) {
		switch {
		case slices.Contains(t.atoms, i):
		case !p.isAtom() || p.mass < 1e-3*larger || len(t.atoms) > 0 && i > t.atoms[len(t.atoms)-1]:
			larger += p.mass
		case p.least < first/10 || len(t.atoms) == mostAtoms || !t.add(i):
			return added
		default:
			first = max(first, p.least)
			added = true
		}
	}
	return added
}

// add adds the claims on the atom that is piece i, unless that is too much work.
func (t *atomTotal) add(i int) bool {
	atom, least := t.claims.pieces[i], 1e-6*t.depth
	other := 0.0 // summed afresh, since a difference would lose a small chance
	for j, p := range t.claims.pieces {
		if j != i && !slices.Contains(t.atoms, j) {
			other += p.mass
		}
	}
	type law struct {
		first  int
		masses []float64
	}
	numbers := map[int]law{} // of claims on this atom, given k on the earlier ones
	var next []outcome
	for _, o := range t.outcomes {
		n, ok := numbers[o.k]
		if !ok {
			count := t.others(o.k)
			count.Mean *= atom.mass / (atom.mass + other)
			n.first, n.masses = count.masses(least, t.work/len(t.outcomes))
			if n.masses == nil {
				return false
			}
			numbers[o.k] = n
		}
		for j, mass := range n.masses {
			sum := outcome{o.x + float64(n.first+j)*atom.least, o.mass * mass, 0}
			if t.count.Contagion != 0 {
				sum.k = o.k + n.first + j
			}
			if sum.mass > least {
				next = append(next, sum)
			}
		}
	}
	t.work -= len(next)
	t.atoms = append(t.atoms, i)
	t.share += atom.mass
	t.other = other
	t.outcomes = merged(next, t.claims.lattice)
	return true
}

// slack returns the share of a tail p that a step may be and yet be smoothed. Beyond the
// promised tail it grows.
func slack(p float64) float64 { return min(5e-4*max(5*promised/p, 1), 0.2) }

// merged sorts the outcomes, and joins neighbours that are equal, or close and light
// beside the tail that they are in. A heavy outcome never moves.
func merged(outcomes []outcome, l lattice) (joined []outcome) {
	ascending := func(a, b outcome) int { return cmp.Compare(a.x, b.x) }
	slices.SortFunc(outcomes, ascending)
	tails := make([]float64, len(outcomes)+1)
	for i, o := range slices.Backward(outcomes) {
		tails[i] = tails[i+1] + o.mass
	}
	type group struct {
		index int
		start float64
	}
	latest := map[int]group{} // for each k
	cdf := 0.0
	for i, o := range outcomes {
		cdf += o.mass
		p := min(cdf, tails[i])
		if g, ok := latest[o.k]; ok {
			sum, share := &joined[g.index], slack(p)
			light := sum.mass+o.mass < share*p && o.x-g.start < 20*share*o.x
			if light || o.x-sum.x <= 1e-15*o.x {
				sum.mass += o.mass
				sum.x += (o.x - sum.x) * o.mass / sum.mass
				continue
			}
		}
		if o.mass > 1e-10*p {
			latest[o.k] = group{len(joined), o.x}
			joined = append(joined, o)
		}
	}
	for i := range joined {
		joined[i].x = l.round(joined[i].x)
	}
	slices.SortFunc(joined, ascending)
	return joined
}

// byCount groups the outcomes by their number of claims. If there are too many numbers,
// an outcome is shared between the two nearest on a grid, which keeps the mean.
func (t *atomTotal) byCount() map[int][]outcome {
	byK := func(a, b outcome) int { return a.k - b.k }
	least, most := slices.MinFunc(t.outcomes, byK).k, slices.MaxFunc(t.outcomes, byK).k
	step := (most-least)/mostRests + 1
	groups := map[int][]outcome{}
	for _, o := range t.outcomes {
		lower := o.k - (o.k-least)%step
		if lower < o.k {
			upper := min(lower+step, most)
			moved := o.mass * float64(o.k-lower) / float64(upper-lower)
			groups[upper] = append(groups[upper], outcome{o.x, moved, upper})
			o.mass -= moved
		}
		if o.mass > 0 {
			groups[lower] = append(groups[lower], o)
		}
	}
	return groups
}
