package tune

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/broken"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// A searcher looks for regions that no slope leads to.
type searcher struct {
	*tuner
	dropped    knownTail // of the regions that were dropped
	known      knownTail // that and the living regions', in the current pass
	passes     int
	lastRound  int    // the number of rounds at the last pass
	relevant   []bool // the inputs that some region from the search depends on
	unresolved bool   // a part of the tail was met that no region could be fitted to
	rng        *rand.Rand
}

// A candidate is a point of the tail that the regions may not account for.
type candidate struct {
	z     []float64
	rank  float64 // the lowest are the likeliest, and are followed first
	heavy bool    // it is a draw of the pool with a heavy weight, not a wide one
}

// depth returns about how far out the tail lies.
func (s *searcher) depth() float64 {
	if !s.regions[0].inTail && !s.Goal.hasLevel() {
		return unknownDepth
	}
	return max(s.Goal.depth(), leastDepth)
}

// pass makes wide draws outside the known tail, and follows those that land in
// the tail down to new regions.
func (s *searcher) pass(ctx context.Context, spare int) (found []*region, err error) {
	s.rng, s.known = s.Pilot.Rand(), s.dropped.clone()
	for _, r := range s.regions {
		if r.inTail {
			s.known.addRegion(r)
		}
	}
	end := s.Pilot.Calls + spare + 3*s.budget.pass
	candidates, err := s.draw(ctx, s.budget.pass+spare)
	if err != nil {
		return nil, err
	}
	s.passes++
	q, err := mixture.New(s.Pilot.Dim, s.components(), nil)
	if err != nil {
		return nil, err
	}
	room := func() bool {
		return s.Pilot.Calls < end && s.left() > 2*s.roundSize() && len(s.regions)+len(found) < s.budget.regions
	}
	known := 0
	for _, c := range candidates {
		if known == mostKnown || !room() {
			break
		}
		d := &descent{searcher: s, ctx: ctx, threshold: s.Goal.leastLoss(), x: c.z, end: s.Pilot.Calls + s.left()/2}
		// The known tail may have grown since the candidate was drawn.
		stillFails := c.heavy || !s.known.moveOutside(c.z, s.rng) || d.fails(s.clip(c.z))
		var r *region
		if stillFails {
			r = d.region(q)
		}
		switch {
		case d.err != nil:
			return nil, d.err
		case r != nil:
			r.fromSearch = true
			r.pass = s.passes
			found = append(found, r)
			for j, x := range d.x {
				s.relevant[j] = s.relevant[j] || math.Abs(x) > 1
			}
			s.known.addRegion(r)
		case stillFails:
			known++
			s.known.addBeyond(d.x)
		}
	}
	return found, nil
}

// clip keeps z to the inputs at which the model may be tried.
func (s *searcher) clip(z []float64) []float64 {
	limit := s.limit()
	if !s.regions[0].inTail {
		limit = SafeInput
	}
	for j, x := range z {
		z[j] = min(max(x, -limit), limit)
	}
	return z
}

// draw makes the wide draws of one pass, and returns the candidates, the likeliest first.
func (s *searcher) draw(ctx context.Context, n int) (candidates []candidate, err error) {
	var points [][]float64
	var ranks []float64
	if s.passes == 0 {
		for _, direction := range s.Directions[:min(len(s.Directions), s.budget.pass/2)] {
			points = append(points, mixture.Scaled(s.depth()+2, padded(mixture.Unit(direction), s.Pilot.Dim)))
			ranks = append(ranks, -1)
		}
	}
	for len(points) < n {
		z, rank := s.wide()
		points = append(points, z)
		ranks = append(ranks, rank)
	}
	loss, err := s.Pilot.Evaluate(ctx, points)
	if err != nil {
		return nil, err
	}
	if err := s.retreat(ctx, points, loss); err != nil {
		return nil, err
	}
	sketched, err := s.sketchAt(ctx, points)
	if err != nil {
		return nil, err
	}
	threshold := s.Goal.leastLoss()
	near := threshold - sketchError*(threshold-floats.Min(loss))
	for i, z := range points {
		if loss[i] > threshold && !(sketched[i] > threshold || sketched[i] > near+loss[i]-threshold) {
			candidates = append(candidates, candidate{z: z, rank: ranks[i]})
		}
	}
	if s.regions[0].inTail && s.lastRound != len(s.steps) {
		s.lastRound = len(s.steps)
		if _, _, i := s.terms(); s.term(i) > heavyWeight && s.pool.loss[i] > threshold && !s.weightsAreEven() {
			candidates = append(candidates, candidate{z: slices.Clone(s.pool.z[i]), rank: -0.5, heavy: true})
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.rank, b.rank) })
	return candidates, nil
}

// retreat brings in the points at which the model broke down, once the tail's mass is known.
func (s *searcher) retreat(ctx context.Context, points [][]float64, loss []float64) error {
	if !s.regions[0].inTail || s.Goal.depth() == 0 {
		return nil
	}
	reach := broken.Reach(normal.Tail(s.Goal.depth()), s.Pilot.Dim)
	_, err := s.Pilot.Retreat(ctx, points, loss, broken.Huge(s.Goal.leastLoss()), reach, s.left()-2*s.roundSize())
	return err
}

// sketchAt returns the sketch's losses at the points while the mixture that was
// tuned on it stands alone, and else -Inf.
func (s *searcher) sketchAt(ctx context.Context, points [][]float64) ([]float64, error) {
	if s.Sketch == nil || !s.auditing() {
		return slices.Repeat([]float64{math.Inf(-1)}, len(points)), nil
	}
	inputs := make([][]float64, len(points))
	for i, z := range points {
		inputs[i] = z[:s.Sketch.Dim:s.Sketch.Dim]
	}
	return s.Sketch.Evaluate(ctx, inputs)
}

// wide returns a point outside the known tail that is wide in some of its
// inputs, at any scale from a little above 1 to a little above the tail's depth.
func (s *searcher) wide() (z []float64, rank float64) {
	const least, most = 1.2, 1.3
	rng, dim := s.rng, s.Pilot.Dim
	z, rank = make([]float64, dim), rng.Float64()
	lo, hi, offset, scale := 0, dim, 0.0, least*math.Pow(most*s.depth()/least, math.Sqrt(rank))
	if rng.Float64() < blockShare {
		length := int(math.Pow(float64(dim+1), math.Sqrt(rng.Float64())))
		lo = rng.IntN(dim+length-1) - length + 1
		// Many conditions that must all hold are met by inputs that are all offset one way.
		hi = lo + length
		if rng.IntN(2) == 0 {
			offset, scale = math.Copysign(0.8*scale, rng.NormFloat64()), 0.4*scale
		}
	}
	// Half the draws spare the inputs in use, so a failure must have another cause.
	spare := rng.IntN(2) == 0 && slices.Contains(s.known.used, false)
	for j := range z {
		z[j] = rng.NormFloat64()
		if lo <= j && j < hi && !(spare && s.known.used[j]) {
			z[j] = offset + scale*z[j]
		}
	}
	if spare {
		// A jump may reach the tail only with some help from a known region.
		rank -= 0.5
		if len(s.known.means) > 0 && rng.IntN(2) == 0 {
			floats.AddScaled(z, rng.Float64(), s.known.means[rng.IntN(len(s.known.means))])
		}
	}
	s.known.moveOutside(s.clip(z), rng)
	return s.clip(z), rank
}
