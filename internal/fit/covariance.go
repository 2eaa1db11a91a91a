package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Covariance is spiked: it has one variance along each of a few orthonormal axes,
// and a common one across them.
type Covariance struct {
	axes      [][]float64
	variances []float64
	Residual  float64 // the variance across the axes

	// principal is the direction of greatest variance, if that is more than noise
	// would give points of variance 1.
	principal         []float64
	principalVariance float64
}

// leastMean is the length below which a mean has no direction to speak of.
const leastMean = 0.3

// covariance returns that of the points about mean. The first axis is the direction of
// mean, unless that is about 0. Others are added where an eigenvalue lies outside
// Marchenko and Pastur's (1967) range for pure noise. They are sought first among the
// given inputs, if any, where they are found with far less noise.
func (p Points) covariance(mean []float64, inputs []int) Covariance {
	d, n := len(mean), p.Size()
	var c Covariance
	var trace float64 // across the axes so far
	for i, z := range p.Z {
		trace += p.W[i] * (floats.Dot(z, z) - 2*floats.Dot(z, mean))
	}
	trace += floats.Dot(mean, mean)
	add := func(axis []float64, variance float64) {
		c.axes = append(c.axes, axis)
		c.variances = append(c.variances, variance)
		trace -= variance
	}
	if floats.Norm(mean, 2) > leastMean {
		u := mixture.Unit(mean)
		add(u, floats.Dot(u, p.covarianceTimes(mean, u)))
		c.principal, c.principalVariance = u, c.variances[0]
	}

	edge := math.Sqrt(float64(len(inputs))/n) + 2/math.Sqrt(n)
	for _, u := range p.eigenvectorsWithin(mean, inputs) {
		if len(c.axes) >= mostAxes || !mixture.Orthonormalize(u, c.axes) {
			continue
		}
		if v := floats.Dot(u, p.covarianceTimes(mean, u)); math.Abs(math.Sqrt(v)-1) > 1.2*edge {
			add(u, v)
			if v > c.principalVariance {
				c.principal, c.principalVariance = u, v
			}
		}
	}

	values, vectors := p.lanczos(mean, c.axes)
	free := func() float64 { return float64(d - len(c.axes)) }
	others := func(k int) float64 { return (trace - values[k]) / (free() - 1) } // their mean
	root := math.Sqrt(free()/n) + 1/math.Sqrt(n)
	lower := math.Pow(max(1-1.3*root, 0), 2)
	upper := (1+root)*(1+root) + free()*floats.Max(p.W)/2 // one heavy point adds an eigenvalue of its own
	upper *= 1 + 0.4*min(free()/n, 1)                     // uneven weights widen the range
	if top := len(values) - 1; top >= 0 && values[top] > max(c.principalVariance, upper) {
		// In many dimensions, points that are wide every way have no principal axis.
		if d <= 4 || values[top] > upper*others(top) {
			c.principal, c.principalVariance = vectors[top], values[top]
		}
	}
	for len(values) > 0 && free() > 1 && len(c.axes) < mostAxes {
		if top := len(values) - 1; values[top] > 1.15*upper*others(top) {
			add(vectors[top], values[top])
			values, vectors = values[:top], vectors[:top]
		} else if values[0] < 0.8*lower*others(0) {
			add(vectors[0], values[0])
			values, vectors = values[1:], vectors[1:]
		} else {
			break
		}
	}

	for j, v := range c.variances {
		c.variances[j] = shrunk(v, n)
	}
	c.Residual = 1
	if free() > 0 && n >= 3 {
		c.Residual = shrunk(max(trace, 0)/free()*n/(n-1), n*free())
	}
	return c
}

// shrunk draws a variance from n points toward 1, on the scale of logarithms.
func shrunk(variance, n float64) float64 { return math.Pow(max(variance, 1e-12), n/(n+4)) }

// covarianceTimes returns Σ w·(z - mean)(z - mean)'·v.
func (p Points) covarianceTimes(mean, v []float64) []float64 {
	out := make([]float64, len(v))
	offset, sum := floats.Dot(mean, v), 0.0
	for i, z := range p.Z {
		along := p.W[i] * (floats.Dot(z, v) - offset)
		floats.AddScaled(out, along, z)
		sum += along
	}
	floats.AddScaled(out, -sum, mean)
	return out
}

// lanczos returns eigenvalues of the covariance across the given axes, in ascending
// order, with their vectors. Lanczos's method finds those at the two ends first.
func (p Points) lanczos(mean []float64, axes [][]float64) (values []float64, vectors [][]float64) {
	const steps = mostAxes + 7 // a few more settle them
	next := make([]float64, len(mean))
	for j := range next {
		next[j] = math.Sin(float64(1 + j*j)) // any start of no special direction
	}
	basis := slices.Clone(axes)
	var images [][]float64
	for len(images) < steps && len(basis) < len(mean) && mixture.Orthonormalize(next, basis) {
		image := p.covarianceTimes(mean, next)
		basis = append(basis, next)
		images = append(images, image)
		next = slices.Clone(image)
	}
	basis = basis[len(axes):]
	m := len(basis)
	if m == 0 {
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
	vectors = numeric.Matrix(m, len(mean))
	for k, v := range vectors {
		for i, b := range basis {
			floats.AddScaled(v, u.At(i, k), b)
		}
	}
	return eigen.Values(nil), vectors
}

// eigenvectorsWithin returns those of the covariance of some inputs alone, across the
// mean, from the two ends of the spectrum in turn.
func (p Points) eigenvectorsWithin(mean []float64, inputs []int) [][]float64 {
	if inputs == nil {
		return nil
	}
	pick := func(z []float64) []float64 {
		v := make([]float64, len(inputs))
		for k, j := range inputs {
			v[k] = z[j]
		}
		return v
	}
	within := Points{W: p.W}
	for _, z := range p.Z {
		within.Z = append(within.Z, pick(z))
	}
	centre := pick(mean)
	var axes [][]float64
	if floats.Norm(centre, 2) > leastMean {
		axes = append(axes, mixture.Unit(centre))
	}
	_, vectors := within.lanczos(centre, axes)
	whole := numeric.Matrix(len(vectors), len(mean))
	for i := range whole {
		v := vectors[i/2]
		if i%2 == 0 {
			v = vectors[len(vectors)-1-i/2]
		}
		for k, j := range inputs {
			whole[i][j] = v[k]
		}
	}
	return whole
}
