package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A Shape is a covariance: one variance along each of a few orthonormal axes,
// and a common one across them.
type Shape struct {
	Axes      [][]float64
	Variances []float64
	Bulk      float64

	// Widest is the direction of greatest variance, if that is more than noise
	// would give a cloud of variance 1, and Width is that variance.
	Widest []float64
	Width  float64
}

// Shape returns the covariance of the cloud about mean. The first axis is the
// direction of mean, unless that is about 0. Others, up to mostAxes, are added where an
// eigenvalue lies outside Marchenko and Pastur's (1967) range for pure noise.
func (c Cloud) Shape(mean []float64, mostAxes int) Shape { return c.shape(mean, mostAxes, nil, 0) }

// shape tries the hints as axes first. They were chosen among so many dimensions.
func (c Cloud) shape(mean []float64, mostAxes int, hints [][]float64, among int) Shape {
	d, n := len(mean), c.Size()
	var s Shape
	var trace float64
	for i, z := range c.Z {
		trace += c.W[i] * (floats.Dot(z, z) - 2*floats.Dot(z, mean))
	}
	trace += floats.Dot(mean, mean)
	add := func(axis []float64, variance float64) {
		s.Axes, s.Variances, trace = append(s.Axes, axis), append(s.Variances, variance), trace-variance
	}
	if length := floats.Norm(mean, 2); length > 0.3 {
		u := floats.ScaleTo(make([]float64, d), 1/length, mean)
		add(u, floats.Dot(u, c.covarianceTimes(mean, u)))
		s.Widest, s.Width = u, s.Variances[0]
	}

	edge := math.Sqrt(float64(among)/n) + 2/math.Sqrt(n)
	for i := range hints {
		hint := hints[i/2] // from both ends in turn
		if i%2 == 0 {
			hint = hints[len(hints)-1-i/2]
		}
		if len(s.Axes) >= mostAxes || !Orthonormalize(hint, s.Axes) {
			continue
		}
		if v := floats.Dot(hint, c.covarianceTimes(mean, hint)); math.Abs(math.Sqrt(v)-1) > 1.2*edge {
			if add(hint, v); v > s.Width {
				s.Widest, s.Width = hint, v
			}
		}
	}

	values, vectors := c.extremes(mean, s.Axes, mostAxes+7) // a few steps more settle them
	free := func() float64 { return float64(d - len(s.Axes)) }
	root := math.Sqrt(free()/n) + 1/math.Sqrt(n)
	// One heavy point adds an eigenvalue of its own.
	upper, lower := (1+root)*(1+root)+free()*floats.Max(c.W)/2, math.Pow(max(1-1.3*root, 0), 2)
	upper *= 1 + 0.4*min(free()/n, 1) // uneven weights widen the range
	if top := len(values) - 1; top >= 0 && values[top] > max(s.Width, upper) {
		// In many dimensions a cloud that is wide every way has no widest way.
		if d <= 4 || values[top] > upper*(trace-values[top])/(free()-1) {
			s.Widest, s.Width = vectors[top], values[top]
		}
	}
	for len(values) > 0 && free() > 1 && len(s.Axes) < mostAxes {
		top := len(values) - 1
		if others := (trace - values[top]) / (free() - 1); values[top] > 1.15*upper*others {
			add(vectors[top], values[top])
			values, vectors = values[:top], vectors[:top]
		} else if others := (trace - values[0]) / (free() - 1); values[0] < 0.8*lower*others {
			add(vectors[0], values[0])
			values, vectors = values[1:], vectors[1:]
		} else {
			break
		}
	}

	for j, v := range s.Variances {
		s.Variances[j] = steady(v, n)
	}
	if s.Bulk = 1; free() > 0 {
		s.Bulk = steady(max(trace, 0)/free()*n/max(n-1, 1), n*free())
		if n < 3 {
			s.Bulk = 1
		}
	}
	return s
}

// steady draws a variance from n points toward 1, on the scale of logarithms.
func steady(variance, n float64) float64 { return math.Pow(max(variance, 1e-12), n/(n+4)) }

// covarianceTimes returns Σ w·(z - mean)(z - mean)'·v.
func (c Cloud) covarianceTimes(mean, v []float64) []float64 {
	out, offset, sum := make([]float64, len(v)), floats.Dot(mean, v), 0.0
	for i, z := range c.Z {
		along := c.W[i] * (floats.Dot(z, v) - offset)
		floats.AddScaled(out, along, z)
		sum += along
	}
	floats.AddScaled(out, -sum, mean)
	return out
}

// extremes returns eigenvalues of the covariance across the given axes, in
// ascending order, with their vectors. It uses Lanczos's method, which finds
// those at the two ends first.
func (c Cloud) extremes(mean []float64, axes [][]float64, steps int) (values []float64, vectors [][]float64) {
	basis, next := slices.Clone(axes), make([]float64, len(mean))
	for j := range next {
		next[j] = math.Sin(float64(1 + j*j)) // any start of no special direction
	}
	var images [][]float64
	for len(images) < steps && len(basis) < len(mean) && Orthonormalize(next, basis) {
		basis, images = append(basis, next), append(images, c.covarianceTimes(mean, next))
		next = slices.Clone(images[len(images)-1])
	}
	m := len(images)
	if basis = basis[len(axes):]; m == 0 {
		return nil, nil
	}
	t := mat.NewSymDense(m, nil)
	for i := range m {
		for j := i; j < m; j++ {
			t.SetSym(i, j, floats.Dot(basis[i], images[j]))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(t, true) {
		return nil, nil
	}
	var u mat.Dense
	eigen.VectorsTo(&u)
	for k := range m {
		v := make([]float64, len(mean))
		for i, b := range basis {
			floats.AddScaled(v, u.At(i, k), b)
		}
		vectors = append(vectors, v)
	}
	return eigen.Values(nil), vectors
}

// Strays reports, for each input, whether its mean or its mean square is
// clearly not that of a standard normal.
func (c Cloud) Strays() []bool {
	d := len(c.Z[0])
	first, second := make([]float64, d), make([]float64, d)
	for i, z := range c.Z {
		for j, x := range z {
			first[j], second[j] = first[j]+c.W[i]*x, second[j]+c.W[i]*x*x
		}
	}
	strays, n, price := make([]bool, d), c.Size(), 2*math.Log(float64(d))+6
	for j := range strays {
		strays[j] = n*(second[j]-1-math.Log(second[j]-first[j]*first[j]+1e-3)) > price
	}
	return strays
}

// ShapeWithin is Shape with all axes but the first among the given inputs, where
// they are found with far less noise.
func (c Cloud) ShapeWithin(mean []float64, mostAxes int, inputs []int) Shape {
	pick := func(z []float64) []float64 {
		v := make([]float64, len(inputs))
		for k, j := range inputs {
			v[k] = z[j]
		}
		return v
	}
	small := Cloud{W: c.W}
	for _, z := range c.Z {
		small.Z = append(small.Z, pick(z))
	}
	var first [][]float64
	if centre := pick(mean); floats.Norm(centre, 2) > 0.3 {
		first = append(first, floats.ScaleTo(centre, 1/floats.Norm(centre, 2), centre))
	}
	_, vectors := small.extremes(pick(mean), first, mostAxes+7)
	var hints [][]float64
	for _, v := range vectors {
		hint := make([]float64, len(mean))
		for k, j := range inputs {
			hint[j] = v[k]
		}
		hints = append(hints, hint)
	}
	return c.shape(mean, mostAxes, hints, len(inputs))
}
