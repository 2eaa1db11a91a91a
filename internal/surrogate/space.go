package surrogate

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A space has the coordinates in which a loss is learnt. With few inputs they are the
// inputs. With many they are the places along some directions, and then the normal
// score of the distance from the span of those.
type space struct {
	inputs  int
	reduced bool
	basis   [][]float64 // orthonormal
}

func (s *space) dim() int {
	if s.reduced {
		return len(s.basis) + 1
	}
	return s.inputs
}

// extend adds what is new of a direction, and reports whether anything was.
func (s *space) extend(direction []float64) bool {
	const leastNew = 0.02
	if !(floats.Norm(direction, 2) > 0) || len(s.basis) >= min(mostDirections, s.inputs-1) {
		return false
	}
	rest := s.across(mixture.Unit(direction))
	if !(floats.Norm(rest, 2) > leastNew) {
		return false
	}
	s.basis = append(s.basis, mixture.Unit(s.across(rest)))
	return true
}

// across takes from z, in place, all that lies along the basis.
func (s *space) across(z []float64) []float64 {
	for _, b := range s.basis {
		floats.AddScaled(z, -floats.Dot(z, b), b)
	}
	return z
}

// chi returns the mean and deviation of the cube root of the mean square of the inputs
// across the basis, which is close to normal: Wilson and Hilferty (1931).
func (s *space) chi() (mean, sd, df float64) {
	df = float64(s.inputs - len(s.basis))
	return 1 - 2/(9*df), math.Sqrt(2 / (9 * df)), df
}

// spread returns the root mean square of those inputs, at a score of their distance.
func (s *space) spread(score float64) float64 {
	mean, sd, _ := s.chi()
	return math.Pow(max(mean+sd*score, 0.01), 1.5)
}

// project appends the coordinates of z.
func (s *space) project(u, z []float64) []float64 {
	if !s.reduced {
		return append(u, z...)
	}
	square := floats.Dot(z, z)
	for _, b := range s.basis {
		along := floats.Dot(z, b)
		u = append(u, along)
		square = square - along*along
	}
	mean, sd, df := s.chi()
	return append(u, (math.Cbrt(max(square, 0)/df)-mean)/sd)
}

// lift returns inputs with the coordinates u. With no rng they lie in the basis's span.
func (s *space) lift(u []float64, rng *rand.Rand) []float64 {
	if !s.reduced {
		return slices.Clone(u[:s.inputs])
	}
	z := make([]float64, s.inputs)
	if rng != nil {
		for i := range z {
			z[i] = rng.NormFloat64()
		}
		_, _, df := s.chi()
		s.across(z)
		floats.Scale(s.spread(u[len(s.basis)])*math.Sqrt(df)/floats.Norm(z, 2), z)
	}
	for k, b := range s.basis {
		floats.AddScaled(z, u[k], b)
	}
	return z
}

// liftComponent returns the normal law of the inputs that is most like c.
func (s *space) liftComponent(c proposals.Component) proposals.Component {
	if !s.reduced {
		return c
	}
	k, scale := len(s.basis), c.Scale
	if scale == 0 {
		scale = 1
	}
	lifted := proposals.Component{Weight: c.Weight, Limit: c.Limit}
	if c.Mean != nil {
		lifted.Mean, lifted.Scale = s.lift(c.Mean, nil), s.spread(c.Mean[k])
	}
	if k == 0 {
		return lifted
	}
	covariance := mat.NewSymDense(k, nil)
	for i := range k {
		covariance.SetSym(i, i, scale*scale)
	}
	for j, axis := range c.Axes {
		covariance.SymRankOne(covariance, c.AxisScales[j]*c.AxisScales[j]-scale*scale, mat.NewVecDense(k, axis[:k]))
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	if eigen.Factorize(covariance, true) {
		eigen.VectorsTo(&vectors)
		for j, variance := range eigen.Values(nil) {
			lifted.Axes = append(lifted.Axes, s.lift(mat.Col(nil, j, &vectors), nil))
			lifted.AxisScales = append(lifted.AxisScales, math.Sqrt(max(variance, 1e-4)))
		}
	}
	return lifted
}
