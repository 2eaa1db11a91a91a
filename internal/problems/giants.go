package problems

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// Giants asks for ES of a Poisson number of claims, each of one of three sizes:
// 1, a few, or a rare giant.
type Giants struct {
	Name           string
	Frequency      float64
	Sizes, Chances []float64
	Level, Truth   float64
}

// RareGiant returns a year in which VaR is one giant, and much of the excess two.
func RareGiant() Giants {
	return Giants{"rare giant", 30, []float64{1, 5, 5000}, []float64{0.9, 0.0999, 0.0001}, 0.999, 0}.solved()
}

// GenerateGiants returns such a problem, the same for the same seed. VaR holds
// from none to several giants.
func GenerateGiants(seed uint64) Giants {
	g := generator{Rand: rand.New(rand.NewPCG(seed, 0x6769616e7473))}
	p := Giants{Frequency: g.logUniform(2, 60), Level: 1 - math.Pow(10, -float64(g.size(2, 6)))}
	giant, few := g.logUniform(1e-5, 0.1)/p.Frequency, g.logUniform(0.02, 0.3)
	p.Sizes, p.Chances = []float64{1, float64(g.size(2, 20)), float64(g.size(200, 100_000))}, []float64{1 - few - giant, few, giant}
	p.Name = fmt.Sprintf("%d: %.3g claims of %v, %.2g giants, at %v", seed, p.Frequency, p.Sizes, giant*p.Frequency, p.Level)
	return p.solved()
}

// solved fills in the truth. The counts of each size are independent.
func (p Giants) solved() Giants {
	type atom struct{ loss, mass float64 }
	atoms := []atom{{0, 1}}
	for k, size := range p.Sizes {
		var next []atom
		count := distuv.Poisson{Lambda: p.Frequency * p.Chances[k]}
		for n := 0.0; n < count.Lambda || count.Prob(n) > 1e-25; n++ {
			mass := count.Prob(n)
			for _, a := range atoms {
				next = append(next, atom{a.loss + n*size, a.mass * mass})
			}
		}
		atoms = next
	}
	beyond := func(x float64) (tail, excess float64) {
		for _, a := range atoms {
			if a.loss > x {
				tail, excess = tail+a.mass, excess+a.mass*(a.loss-x)
			}
		}
		return tail, excess
	}
	v := math.Round(solve(func(x float64) float64 { tail, _ := beyond(x); return tail }, 1-p.Level, -1, 1e7))
	_, excess := beyond(v)
	p.Truth = v + excess/(1-p.Level)
	return p
}
