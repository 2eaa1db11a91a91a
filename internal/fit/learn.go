// Package fit learns a mixture of normal laws from weighted points. [Learn] is the
// way in, for every method that fits a proposal to a tail.
//
// A fit keeps only what stands out from the noise of the points. In d dimensions a
// plain mean adds about d/n to the log variance of the weights that it then gives,
// and a full covariance d²/n. Everything here takes time linear in d.
package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

const (
	mostAxes      = 5    // of a covariance; further ones are mostly noise
	splitVariance = 2.5  // at 2, a unit normal's weights have no variance of their own
	leastHalf     = 0.02 // a smaller half is a few stray points
	fittedTilts   = 0.75 // the share of a law's draws that tilts take from its normal

	// CoreShare is the usual share of a normal's weight that goes to its narrow core.
	CoreShare = 0.6
)

// Options say what [Learn] may fit, and what is known already. The zero value
// fits one normal.
type Options struct {
	// Splits is how many times over a normal may be cut in two.
	Splits int
	// Hints are directions along which the mean is likely to lie. Any may be nil.
	Hints [][]float64
	// Relevant, if set, marks the inputs that are known to matter.
	Relevant []bool
	// Tilts allows a law of independent tilted inputs.
	Tilts bool
	// TiltPenalty is the mean log density by which that must beat the normals.
	TiltPenalty float64
}

// Learn fits a mixture to some points, of which there must be at least one.
//
// It fits one normal, and cuts that across its principal axis wherever it is too wide
// to be a good proposal, as in Boley's (1998) divisive partitioning. Tilts take the
// place of the cuts if they predict held-out points better.
func Learn(p Points, o Options) Mixture {
	whole := o.normal(p, o.Hints)
	// Normals can cover a plane.
	if o.Tilts && len(whole.Mean) > 2 {
		if tilted := whole.withTilts(p); tilted.TiltShare > 0 && o.tiltsValidate(p) {
			return Mixture{tilted}
		}
	}
	return o.split(p, whole, o.Splits)
}

// normal fits one normal. It looks for axes among the inputs that matter, if those are few.
func (o Options) normal(p Points, hints [][]float64) Law {
	l := Normal(p.Mean(hints...))
	var inputs []int
	for j, departs := range p.NonStandard() {
		if departs || o.Relevant != nil && o.Relevant[j] {
			inputs = append(inputs, j)
		}
	}
	if 3*len(inputs) > len(l.Mean) {
		inputs = nil
	}
	l.Covariance = p.covariance(l.Mean, inputs)
	return l
}

// split returns l, which was fitted to p, or else the normals of each side of its
// principal axis, which are split in turn.
func (o Options) split(p Points, l Law, times int) (m Mixture) {
	if times == 0 || l.principalVariance < splitVariance {
		return Mixture{l}
	}
	halves, first := p.halves(l.Mean, l.principal)
	if !(leastHalf < first && first < 1-leastHalf) {
		return Mixture{l}
	}
	hints := append([][]float64{l.Mean, l.principal}, l.axes...)
	for k, share := range []float64{first, 1 - first} {
		half := o.normal(halves[k], hints)
		half.Share = share * l.Share
		m = append(m, o.split(halves[k], half, times-1)...)
	}
	return m
}

// tiltsValidate reports whether tilts that are fitted to two thirds of the points
// predict the rest better than normals do.
func (o Options) tiltsValidate(p Points) bool {
	training, heldOut := p.holdOut(3)
	if len(heldOut.Z) < 3 {
		return false
	}
	one := o.normal(training, o.Hints)
	several := o.split(training, one, o.Splits)
	tilted := Mixture{one.withTilts(training)}
	return tilted.LogLikelihood(heldOut)-o.TiltPenalty > max(several.LogLikelihood(heldOut), Mixture{one}.LogLikelihood(heldOut))
}

// A Mixture is some laws, whose shares add up to 1.
type Mixture []Law

// Components returns the mixture as a proposal's components, whose weights add up to 1.
// See [Law.Components] for core.
func (m Mixture) Components(core float64) (components []proposals.Component) {
	for _, l := range m {
		components = append(components, l.Components(l.Share, core)...)
	}
	return components
}

// LogLikelihood returns the mean over the points of the log of the mixture's
// density over the standard normal's.
func (m Mixture) LogLikelihood(p Points) float64 {
	q, err := mixture.New(len(p.Z[0]), m.Components(CoreShare), nil)
	if err != nil {
		return math.Inf(-1)
	}
	return floats.Dot(p.W, q.LogDensities(p.Z))
}

// A Law is a normal, which may give some of its draws to a law of independent tilted inputs.
type Law struct {
	Share float64   // of its mixture
	Mean  []float64 // of the normal
	Covariance
	Tilted    proposals.Component // the tilted inputs, if TiltShare > 0
	TiltShare float64             // of the law's draws
}

// Normal returns N(mean, I).
func Normal(mean []float64) Law {
	return Law{Share: 1, Mean: mean, Covariance: Covariance{Residual: 1}}
}

// withTilts returns l with tilts fitted to p, if any is significant.
func (l Law) withTilts(p Points) Law {
	l.Tilted = p.tilted(l.Mean)
	if l.Tilted.Tilts != nil {
		l.TiltShare = fittedTilts
	}
	return l
}

// Components returns the law as components of this weight in all.
//
// A tail has a sharp edge, so the best normal is narrow; but one narrower than
// 1/√2 has weights of infinite variance. So the narrow core, which takes the
// share core of the normal's weight, always has a broad twin.
func (l Law) Components(weight, core float64) (out []proposals.Component) {
	if l.TiltShare > 0 {
		tilted := l.Tilted
		tilted.Weight = weight * l.TiltShare
		out = append(out, tilted)
		weight *= 1 - l.TiltShare
	}
	isNarrow := func(variance float64) bool { return variance < 0.5 }
	switch {
	case weight == 0:
		return out
	case core > 0 && (isNarrow(l.Residual) || slices.ContainsFunc(l.variances, isNarrow)):
		return append(out, l.component(weight*core, coreScale), l.component(weight*(1-core), broadScale))
	}
	return append(out, l.component(weight, broadScale))
}

// component returns l's normal, with each deviation passed through scale.
func (l Law) component(weight float64, scale func(sd, dims float64) float64) proposals.Component {
	c := proposals.Component{Weight: weight, Mean: l.Mean, Axes: l.axes}
	c.Scale = scale(math.Sqrt(l.Residual), float64(max(len(l.Mean)-len(l.axes), 1)))
	for _, v := range l.variances {
		c.AxisScales = append(c.AxisScales, scale(math.Sqrt(v), 1))
	}
	return c
}

// coreScale and broadScale widen a deviation that so many dimensions share. The more
// they are, the nearer it must stay to the truth.
func coreScale(sd, dims float64) float64 { return sd * (1 + 0.15/dims) }

func broadScale(sd, dims float64) float64 {
	return max(math.Pow(sd, 1-1/math.Sqrt(dims)), sd*(1+0.25/dims))
}
