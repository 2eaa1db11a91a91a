package surrogate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// search calls the model at n wide draws that the stand-in holds safe. It returns how
// many are outliers, and lets the process know the nearest of those and of any others
// that lie in the tail.
func (l *learner) search(ctx context.Context, v view, n int) (found int, err error) {
	if n <= 0 {
		return 0, nil
	}
	r, edge := l.reader(ctx), l.process.Warp(l.targets[0])
	var z [][]float64
	var means, sds []float64
	for tries := 0; len(z) < n; tries++ {
		point := l.wide(v, tries)
		if mean, sd := r.atInputs(point); mean < edge || tries > 50*n {
			z = append(z, point)
			means = append(means, mean)
			sds = append(sds, sd)
		}
	}
	losses, err := l.Pilot.Evaluate(ctx, z)
	if err != nil {
		return 0, err
	}
	moved, err := l.Pilot.Retreat(ctx, z, losses, hugeAmong(l.losses, l.Thresholds), l.reach, l.left())
	if err != nil {
		return 0, err
	}
	for _, i := range moved {
		means[i], sds[i] = r.atInputs(z[i])
	}
	var outliers []int
	for i, loss := range l.untied(losses) {
		rise, gap := l.process.Warp(loss)-means[i], edge-means[i]
		if gap > 0 && rise > gap/2 && rise > outlierSDs*sds[i] {
			found++
		} else if !(gap > 0 && rise > gap) {
			continue
		}
		outliers = append(outliers, i)
	}
	if outliers == nil {
		return 0, nil
	}
	if l.reduced && found > 0 {
		l.doubt, l.useless = "the loss rises in directions that its gradients do not show", true
	}
	slices.SortStableFunc(outliers, func(i, j int) int { return cmp.Compare(floats.Norm(z[i], 2), floats.Norm(z[j], 2)) })
	for _, i := range outliers[:min(len(outliers), l.batch())] {
		l.z = append(l.z, z[i])
		l.losses = append(l.losses, losses[i])
	}
	return found, l.fit(ctx)
}

// wide returns the kth draw of a search. A third are normal. The others are corners of a
// cube, where several inputs are large at once, and half of those lean to one sign. All
// are turned away from the weightiest region, which would hide any other.
func (l *learner) wide(v view, k int) []float64 {
	const leaning = 0.88
	size := v.depth * (0.4 + 0.5*l.rng.Float64())
	z := l.normal(l.inputs, size)
	if k%3 > 0 {
		up := [...]float64{0.5, leaning, 0.5, 1 - leaning}[(k/3*2+k%3-1)%4]
		for i := range z {
			z[i] = math.Copysign(size, up-l.rng.Float64())
		}
	}
	if len(v.centres) > 0 {
		centre := l.lift(v.centres[0], nil)
		if toward := floats.Dot(z, centre) / floats.Dot(centre, centre); toward > 0.5 {
			floats.AddScaled(z, 0.5*l.rng.Float64()-toward, centre)
		}
	}
	// With few inputs that is too near. A region a little beyond the known ones still counts.
	floats.Scale(max((v.depth+0.5+2*l.rng.Float64())/floats.Norm(z, 2), 1), z)
	l.limit(z)
	return z
}
