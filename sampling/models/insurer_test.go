package models_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// An insurer has regions whose claims are Poisson, with the mean exposure·(offset + z)²,
// and exponential in size. The total has a closed moment generating function.
type insurer struct {
	regions          int
	exposure, offset float64
}

func size(region int) float64 { return 1 + float64(region)/4 }

func (b insurer) claims(z float64) float64 { return b.exposure * (b.offset + z) * (b.offset + z) }

// plain returns the model that says nothing of its moments.
func (b insurer) plain() models.Spec {
	return models.Spec{Dim: b.regions, OwnsNoise: true, Losses: func(out, z []float64, rng *rand.Rand) error {
		for j, x := range z {
			if count := (distuv.Poisson{Lambda: b.claims(x), Src: rng}).Rand(); count > 0 {
				out[0] += distuv.Gamma{Alpha: count, Beta: 1 / size(j), Src: rng}.Rand()
			}
		}
		return nil
	}}
}

func (b insurer) moments(z []float64) (mean, variance float64) {
	for j, x := range z {
		mean += b.claims(x) * size(j)
		variance += b.claims(x) * 2 * size(j) * size(j)
	}
	return mean, variance
}

func (b insurer) conditional() models.Spec {
	spec := b.plain()
	spec.Conditional.Moments = b.moments
	return spec
}

// cumulant returns log E exp(s·L).
func (b insurer) cumulant(s complex128) (k complex128) {
	for j := range b.regions {
		u := complex(b.exposure, 0) * (1/(1-s*complex(size(j), 0)) - 1)
		k += complex(b.offset*b.offset, 0)*u/(1-2*u) - cmplx.Log(1-2*u)/2
	}
	return k
}

// invert returns P(L > x) for the power 1, and E(L - x)⁺ for 2, by Bromwich's integral.
func (b insurer) invert(x float64, power complex128) (total float64) {
	sd := 2 * b.exposure * b.offset * math.Sqrt(float64(b.regions)) * size(b.regions/2)
	abscissa, step := 1/sd, 0.1/sd
	for i := range 400 {
		s := complex(abscissa, (float64(i)+0.5)*step)
		total += real(cmplx.Exp(b.cumulant(s)-s*complex(x, 0))/cmplx.Pow(s, power)) * step / math.Pi
	}
	return total
}

// exact returns VaR and ES at p.
func (b insurer) exact(p float64) (vaR, es float64) {
	mean, _ := b.moments(make([]float64, b.regions))
	vaR = numeric.Least(func(x float64) bool { return b.invert(x, 1) <= 1-p }, mean, 3*mean)
	return vaR, vaR + b.invert(vaR, 2)/(1-p)
}
