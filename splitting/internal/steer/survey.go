package steer

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// ErrContinuous says that a step has too many outcomes to list.
var ErrContinuous = errors.New("the step has too many outcomes")

// A Step makes the step that is surveyed, and names its outcome. Typical says that the draws are
// from the middle of those that give it. An error ends the survey.
type Step func(rng *rand.Rand, typical bool) (outcome uint64, err error)

// A result is what a probe shows.
type result struct {
	outcome uint64
	draws   int
}

// A region is a box of draws around a point, in which the step mostly has one result.
type region struct {
	result
	point   []float64
	spans   []span // only the thin ones
	scanned int    // the draw along which it was found
}

func (r *region) volume() float64 {
	v := 1.0
	for _, s := range r.spans {
		v *= s.width()
	}
	return v
}

const (
	// thin is the width under which a span is steered to. A wider one is drawn often enough.
	thin = 0.25
	// gridProbes are spread over the first scans, to see outcomes that have like neighbours.
	gridProbes = 12
	// After mostProbes, no further region is searched from.
	mostProbes = 2500
)

// Settings control a survey.
type Settings struct {
	// Resolution is the chance under which an outcome may be missed.
	Resolution float64
	// Shared says that the law will serve other states too, whose edges lie elsewhere.
	Shared bool
	// Grid is the number of probes that are spread evenly over the draws, if more than a few.
	Grid int
	// Known are slits that were found before.
	Known []Slit
}

// A survey is one in progress.
type survey struct {
	*Rand
	Settings
	step Step

	regions []*region
	edges   map[int][]float64 // by draw, the probes beside the edges of its latest scan
	scores  []float64         // of the point that was probed last
	held    []float64         // and its uniforms
	probes  int
	draws   int // the most of any probe
	err     error
}

// Survey returns the law of a step.
//
// From a central point it scans each draw in turn. Each region that this finds is searched from
// in the same way, the largest first, which finds outcomes that need several rare draws.
func (r *Rand) Survey(step Step, settings Settings) (Law, error) {
	r.widths = widths{}
	for {
		s := &survey{Rand: r, Settings: settings, step: step, edges: map[int][]float64{}}
		law, err := s.law()
		if !errors.Is(err, errReordered) {
			return law, err
		}
	}
}

func (s *survey) law() (Law, error) {
	centre := &region{scanned: -1}
	centre.result = s.probe(nil, 0, central(0), true)
	s.regions = []*region{centre}
	for j := 0; j < centre.draws && s.err == nil; j++ {
		s.order(nil, j)
		cells := s.scan(nil, j, s.grid(centre, j))
		if s.draws == 1 && !s.Shared {
			return s.exactly(cells), s.err
		}
		s.add(centre, j, cells)
	}
	for next := 1; next < len(s.regions) && s.probes < s.Grid+mostProbes && s.err == nil; next++ {
		slices.SortStableFunc(s.regions[next:], func(a, b *region) int { return cmp.Compare(b.volume(), a.volume()) })
		if s.regions[next].volume() < s.Resolution {
			break
		}
		s.searchFrom(s.regions[next])
	}
	return s.measure(), s.err
}

// central returns draw j of the central point. The values differ, so that like clocks do not tie.
func central(j int) float64 { return 0.52 + 0.06*math.Mod(float64(j+1)*math.Phi, 1) }

// coordinate returns draw j of a point, which lists only as many as it needs to.
func coordinate(point []float64, j int) float64 {
	if j < len(point) {
		return point[j]
	}
	return central(j)
}

// moved returns a copy of a point with draw j at u.
func moved(point []float64, j int, u float64) []float64 {
	copied := make([]float64, max(len(point), j+1))
	for i := range copied {
		copied[i] = coordinate(point, i)
	}
	copied[j] = u
	return copied
}

// probe makes the step at a point whose draw j is moved to u.
func (s *survey) probe(point []float64, j int, u float64, typical bool) result {
	for {
		// Central scores are given for a few more draws than were seen, and then for more if need be.
		given := min(2*s.draws+2, mostDraws)
		s.begin()
		for i := range given {
			if i == len(s.held) {
				s.held, s.scores = append(s.held, math.NaN()), append(s.scores, 0)
			}
			wanted := u
			if i != j {
				wanted = coordinate(point, i)
			}
			if wanted != s.held[i] {
				s.held[i], s.scores[i] = wanted, normal.Quantile(wanted)
			}
			s.set(i, s.scores[i])
		}
		if r := s.run(typical); r.draws <= given {
			return r
		}
	}
}

// run makes the step with the scores that are set.
func (s *survey) run(typical bool) (r result) {
	if s.err != nil {
		return r
	}
	r.outcome, s.err = s.step(s.rng, typical)
	r.draws = len(s.used)
	s.probes++
	s.draws = max(s.draws, r.draws)
	return r
}

// ends returns the probes at both ends of draw j, and the region's own.
func (s *survey) ends(r *region, j int) []cell {
	u := coordinate(r.point, j)
	return []cell{s.probeAt(r.point, j, finest), s.probeAt(r.point, j, 1-finest), {r.result, u, u}}
}

// grid returns those and some between.
func (s *survey) grid(r *region, j int) []cell {
	var cells []cell
	n := max(s.Grid, gridProbes) / r.draws
	for i := 0; i < n && s.err == nil; i++ {
		c := s.probeAt(r.point, j, (float64(i)+central(i))/float64(n))
		if last := len(cells) - 1; last > 0 && cells[last].result == c.result && cells[last-1].result == c.result {
			cells = cells[:last] // only the ends of a run matter
		}
		cells = append(cells, c)
	}
	cells = append(cells, s.ends(r, j)...)
	for _, slit := range s.Known {
		if slit.draw == j {
			cells = append(cells, s.probeAt(r.point, j, (slit.lo+slit.hi)/2))
		}
	}
	return cells
}

// searchFrom corrects the spans that a region took from the one that led to it, and scans those
// of its draws at whose ends there is something new.
func (s *survey) searchFrom(r *region) {
	for _, at := range slices.Clone(r.spans) {
		if at.draw == r.scanned || s.holds(r, at) {
			continue
		}
		cells, u := s.scan(r.point, at.draw, s.ends(r, at.draw)), r.point[at.draw]
		own := max(slices.IndexFunc(cells, func(c cell) bool { return u <= c.hi }), 0)
		r.spans = replaced(r.spans, spanOf(cells, own, at.draw))
		s.add(r, at.draw, cells)
	}
	for j := range r.draws {
		if j == r.scanned || slices.ContainsFunc(r.spans, func(at span) bool { return at.draw == j }) {
			continue
		}
		s.order(r.point, j)
		cells := s.ends(r, j)
		if !s.known(cells[0].result, r.point, j, finest) || !s.known(cells[1].result, r.point, j, 1-finest) {
			s.add(r, j, s.scan(r.point, j, cells))
		}
	}
}

// holds reports whether a span is right for a region, to a factor of about 2.
func (s *survey) holds(r *region, at span) bool {
	inside := func(u float64) bool { return 0 < u && u < 1 && s.probeAt(r.point, at.draw, u).result == r.result }
	return inside((at.lo+at.hi)/2) && !inside(at.lo-at.width()/2) && !inside(at.hi+at.width()/2)
}

// replaced returns spans with another for its draw, or with none if that is not thin.
func replaced(spans []span, at span) []span {
	spans = slices.DeleteFunc(slices.Clone(spans), func(old span) bool { return old.draw == at.draw })
	if at.width() < thin {
		spans = append(spans, at)
	}
	return spans
}

// known reports whether a region accounts for the result at a point whose draw j is moved to u.
func (s *survey) known(got result, point []float64, j int, u float64) bool {
	outside := func(at span) bool {
		x := u
		if at.draw != j {
			x = coordinate(point, at.draw)
		}
		return x < at.lo || x > at.hi
	}
	return slices.ContainsFunc(s.regions, func(r *region) bool { return r.result == got && !slices.ContainsFunc(r.spans, outside) })
}

// add makes a region of each new cell of a scan along draw j from a region.
func (s *survey) add(from *region, j int, cells []cell) {
	for i, c := range cells {
		u := (c.lo + c.hi) / 2
		if s.known(c.result, from.point, j, u) {
			continue
		}
		s.probe(from.point, j, u, true)
		// From the very end of a draw, outcomes are seen that need a still rarer value of it.
		at := spanOf(cells, i, j)
		switch {
		case at.width() < thin && i == 0:
			u = c.lo
		case at.width() < thin && i == len(cells)-1:
			u = c.hi
		}
		s.regions = append(s.regions, &region{c.result, moved(from.point, j, u), replaced(from.spans, at), j})
	}
}
