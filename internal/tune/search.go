package adaptive

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/fit"
	"github.com/tailrisk-go/tailrisk/internal/gauss"
	"gonum.org/v1/gonum/floats"
)

// An explorer looks for regions that climbing from the origin does not lead
// to. It follows no slope: it draws widely, and walks out along rays.
//
// Wide draws have useless weights in many dimensions, but they still land in
// every region. Those in the tail that no known region covers are witnesses
// to another.
type explorer struct {
	pilot *pilot
	wide  []draws // by rising scale
	// sites are where the plain rays enter the tail. A region lost since can be
	// found there again.
	sites [][]float64
	// uncovered is the number of witnesses at the last search, or -1 before it.
	uncovered int
}

// safeInput is how far out exploring takes an input, unless the tail is
// further still. Beyond 8.2 the normal CDF rounds to 1, and many models break.
const safeInput = 8

// irrelevance is the excess of a region's squared distance from the origin,
// over that of the whole tail, at which its share falls to about 1e-5.
const irrelevance = 22

// draw makes about n wide draws: some at each scale until the tail is common,
// and the rest at the scale that is likeliest to show new regions.
func (e *explorer) draw(ctx context.Context, g goal, n int) error {
	const common = 0.08
	at := func(scale float64, n int) (share float64, err error) {
		d, err := e.pilot.draw(ctx, []gauss.Component{{Weight: 1, Scale: scale}}, n, nil, max(safeInput, 2.4*scale))
		e.wide = append(e.wide, d)
		for _, loss := range d.loss {
			share += indicator(g.beyond(loss)) / float64(n)
		}
		return share, err
	}
	_, beta := g.depths()
	left, scale, share := n, 1.0, 0.0
	for _, scale = range []float64{1.4, 1.8, 2.4, 3.2, 4.5, 7, 12} {
		var err error
		if share, err = at(scale, n/8); err != nil {
			return err
		}
		// A level's tail is at a known depth, even if its loss is a plateau.
		if left -= n / 8; share > common || scale > 2 && share > common/4 || scale > 3 && (share > 0 || 0 < beta && beta < 2*scale) {
			break
		}
	}
	if share == 0 {
		// Wider draws found nothing, so the tail may be near but small.
		scale = 2.4
	}
	_, err := at(scale, left)
	return err
}

// A ray is a direction in which a region may lie.
type ray struct {
	direction []float64
	// seen is the distance at which witnesses lie around the ray, or 0. A
	// region that the ray itself misses is looked for there.
	seen float64
}

// search returns new regions, the nearest first, spending at most budget calls.
// Tail draws of the tuning rounds that are given may be witnesses too.
func (e *explorer) search(ctx context.Context, g goal, regions []*region, given [][]float64, budget int) ([]*region, error) {
	mildest, deepest := g.depths()
	if !regions[0].arrived {
		mildest, deepest = 0, 0 // so few draws give no depth to go by
	}
	covered := func(z []float64) bool {
		return slices.ContainsFunc(regions, func(r *region) bool { return r.arrived && r.covers(z, mildest) })
	}
	wide, _ := e.witnesses(g, covered)
	// Go on only while searching explains some of them.
	first := e.uncovered < 0
	if !first && (len(wide) == 0 || 10*len(wide) > 9*e.uncovered) {
		return e.lost(covered, mildest), nil
	}
	e.uncovered = len(wide)
	witnesses := append(slices.DeleteFunc(slices.Clone(given), covered), wide...)

	far := math.Sqrt(deepest*deepest + irrelevance)
	if deepest == 0 {
		far = safeInput
	}
	rays := raysThrough(witnesses, e.pilot.spec.Dim)
	if first {
		rays = append(rays, e.plainRays(budget/2-len(rays))...)
	}
	rays = rays[:min(len(rays), budget/2)]
	edges, err := e.edges(ctx, g, rays, far, budget)
	if err != nil {
		return nil, err
	}

	var points [][]float64
	for i, r := range rays {
		// Where the tail lies all around, any few witnesses look like a cluster.
		if edges[i] == 0 && (r.seen < far || deepest == 0) && !(regions[0].arrived && regions[0].shape.Bulk > 1.5) {
			edges[i] = r.seen
		}
		if edges[i] <= 1 { // the tail holds the origin, and rays say nothing
			continue
		}
		point := floats.ScaleTo(make([]float64, len(r.direction)), edges[i], r.direction)
		if points = append(points, point); r.seen == 0 {
			e.sites = append(e.sites, point)
		}
	}
	if !first {
		return append(distinct(points, covered, mildest), e.lost(covered, mildest)...), nil
	}
	return distinct(points, covered, mildest), nil
}

// witnesses returns the wide draws in the tail that are not covered, and the
// number of all those in the tail.
func (e *explorer) witnesses(g goal, covered func([]float64) bool) (wide [][]float64, hits int) {
	for _, d := range e.wide {
		for i, z := range d.z {
			if !g.beyond(d.loss[i]) {
				continue
			}
			if hits++; !covered(z) {
				wide = append(wide, z)
			}
		}
	}
	return wide, hits
}

// unexplained returns regions that start at a few of the witnesses, if many are
// left when the search has come to rest. In tens of dimensions the ray through a
// cluster can miss its region, while a climb starts inside it.
func (e *explorer) unexplained(g goal, regions []*region) []*region {
	beta, _ := g.depths()
	covered := func(z []float64) bool {
		return slices.ContainsFunc(regions, func(r *region) bool { return r.covers(z, beta) })
	}
	wide, hits := e.witnesses(g, covered)
	many := hits / 16
	if len(regions) == 1 { // a curved edge leaves some
		many = hits / 6
	}
	// In few dimensions rays are enough. If most are left, the tail lies all around.
	if e.pilot.spec.Dim <= 10 || len(wide) < max(5, many) || 3*len(wide) > 2*hits || regions[0].shape.Bulk > 1.5 {
		return nil
	}
	var found []*region
	for _, z := range wide[:4] {
		found = append(found, newRegion(slices.Clone(z)))
	}
	return found
}

// lost returns regions for the sites that matter most and that none covers.
// Each site gets this second chance once.
func (e *explorer) lost(covered func([]float64) bool, beta float64) []*region {
	var points [][]float64
	e.sites = slices.DeleteFunc(e.sites, func(z []float64) bool {
		lost := floats.Dot(z, z) < beta*beta+irrelevance/2 && !covered(z)
		if lost {
			points = append(points, z)
		}
		return lost
	})
	return distinct(points, covered, beta)
}

// distinct returns a region at each of the points, nearest first, that neither
// a known region nor a nearer point covers.
func distinct(points [][]float64, covered func([]float64) bool, beta float64) []*region {
	var kept []*region
	for _, z := range slices.SortedStableFunc(slices.Values(points), func(a, b []float64) int { return cmp.Compare(floats.Norm(a, 2), floats.Norm(b, 2)) }) {
		if !covered(z) && !slices.ContainsFunc(kept, func(k *region) bool { return k.covers(z, beta) }) {
			kept = append(kept, newRegion(slices.Clone(z)))
		}
	}
	return kept
}

// raysThrough returns a ray through each cluster of witnesses.
func raysThrough(witnesses [][]float64, dim int) []ray {
	if len(witnesses) == 0 {
		return nil
	}
	var rays []ray
	// In many dimensions a cluster needs many points to show a direction.
	for _, group := range fit.Clusters(witnesses, min(max(len(witnesses)/max(dim/3, 1), 2), 32)) {
		mean := fit.Even(group).Mean()
		if length := floats.Norm(mean, 2); length > 1 {
			u := gauss.Unit(mean)
			nearest := math.Inf(1)
			for _, z := range group {
				nearest = min(nearest, floats.Dot(z, u))
			}
			rays = append(rays, ray{u, min(max(nearest, length/2)+0.3, length)})
		}
	}
	return rays
}

// plainRays returns the model's own directions and, if room allows, both ways
// along every input: where one input alone can reach the tail, it is a region.
func (e *explorer) plainRays(room int) []ray {
	var rays []ray
	for _, direction := range e.pilot.spec.Directions {
		rays = append(rays, ray{direction: gauss.Unit(direction)})
	}
	if dim := e.pilot.spec.Dim; len(rays)+2*dim <= room {
		for j := range 2 * dim {
			u := make([]float64, dim)
			u[j/2] = float64(1 - 2*(j%2))
			rays = append(rays, ray{direction: u})
		}
	}
	return rays
}

// edges returns, by bisection, the distance at which each ray enters the tail,
// or 0 for a ray that is not in the tail at the distance far.
func (e *explorer) edges(ctx context.Context, g goal, rays []ray, far float64, budget int) ([]float64, error) {
	edges, open := make([]float64, len(rays)), make([]int, len(rays))
	for i := range open {
		open[i] = i
	}
	// An edge lies between edges[i] - 2·step and edges[i].
	for step := 0.0; len(open) > 0 && len(open) <= budget && (step == 0 || step > 0.15); step = cmp.Or(step, far) / 2 {
		points := make([][]float64, len(open))
		for k, i := range open {
			points[k] = floats.ScaleTo(make([]float64, len(rays[i].direction)), cmp.Or(edges[i], far)-step, rays[i].direction)
		}
		loss, err := e.pilot.evaluate(ctx, points)
		if err != nil {
			return nil, err
		}
		budget -= len(open)
		for k, i := range open {
			if g.beyond(loss[k]) {
				edges[i] = cmp.Or(edges[i], far) - step
			}
		}
		open = slices.DeleteFunc(open, func(i int) bool { return edges[i] == 0 })
	}
	return edges, nil
}
