package credit

import "math/rand/v2"

// A twist is steered by sizes, which random LGDs and nested facilities make
// uncertain. Given the factors, what an obligor would lose is independent of
// whether it defaults. So the large names are settled first, from the true law,
// and the twist sees their real sizes. The bulk's are scaled by one factor.

// mostProbes bounds the names that stand for the bulk in its severity.
const mostProbes = 48

// setProbes picks names evenly from the bulk, if any LGD in the book is tied.
func (t *tiers) setProbes(b *book, names []largeName) {
	for _, o := range b.obligors {
		for _, f := range o.facilities {
			t.tied = t.tied || f.lgd.tie != 0
		}
	}
	for _, p := range b.pools {
		t.tied = t.tied || p.lgd.tie != 0
	}
	n := min(len(names), mostProbes)
	for k := range n {
		name := names[(2*k+1)*len(names)/(2*n)]
		t.probes = append(t.probes, largeName{name.index, name.size * float64(len(names)) / float64(n)})
	}
}

// severity estimates how much tied LGDs raise the bulk's loss in this scenario.
func (s *scenarios) severity() float64 {
	t, b := s.twist, s.book
	if !t.tied {
		return 1
	}
	var usual, now float64
	add := func(mean float64, r *risk, f *facility) {
		usual, now = usual+mean, now+mean*f.roughUnits(r.systematic(s.x))/f.units
	}
	for _, name := range t.probes {
		mean := name.size * float64(t.p[name.index])
		if o := b.obligorAt(name.index); o != nil {
			add(mean, &o.risk, &o.facilities[0])
		} else {
			usual, now = usual+mean, now+mean
		}
	}
	for i := range b.pools {
		p := &b.pools[i]
		add(p.count*s.poolP[i]*p.units/b.largest, &p.risk, &p.facility)
	}
	if ratio := now / usual; ratio > 1e-3 {
		return min(ratio, 1e3)
	}
	return 1
}

// resize restates the targets and the large names in the bulk's usual sizes,
// once the workouts are known to lose this many units.
func (s *scenarios) resize(workouts float64, rng *rand.Rand) {
	t, b := s.twist, s.book
	perSize := 1 / s.severity()
	for j := range t.aims {
		a := &t.aims[j]
		a.target = max(a.goal-workouts/b.largest, 0) * perSize
	}
	for k, name := range t.tiers.large {
		if o := b.obligorAt(name.index); o != nil {
			t.settled[k] = s.settle(o, rng)
			name.size = t.settled[k] / b.largest
		}
		t.large[k].size = name.size * perSize
	}
}
