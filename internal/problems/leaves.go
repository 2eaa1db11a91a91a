package problems

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"
)

// leaf returns a simple event of about the chance p.
func (g generator) leaf(p float64) event {
	kinds := []func(float64) event{
		g.sum, g.sum, g.sum, g.twoSided, g.allOf, g.allOf, g.maximum, g.count, g.orderStatistic,
		g.shell, g.parabola, g.saddle, g.exponentials, g.passage,
		g.uniformNoise, g.uniformNoise, g.normalNoise, g.claims,
	}
	*g.leaves++
	return kinds[g.IntN(len(kinds))](p)
}

// plain returns an event that draws no noise.
func plain(name string, dim int, chance float64, margin func(z []float64) float64) event {
	return event{fmt.Sprintf("%s %d", name, dim), dim, func(z []float64, _ *rand.Rand) float64 { return margin(z) }, chance}
}

// direction returns a unit vector with entries that are equal, positive or of any sign.
func (g generator) direction(dim int) []float64 {
	u, kind := make([]float64, dim), g.IntN(3)
	for j := range u {
		u[j] = [...]float64{1, g.ExpFloat64(), g.NormFloat64()}[kind]
	}
	floats.Scale(1/floats.Norm(u, 2), u)
	return u
}

func (g generator) sum(p float64) event {
	u, x := g.direction(g.size(1, 40)*g.size(1, 30)), normal.TailQuantile(p)
	return plain("sum", len(u), p, func(z []float64) float64 { return floats.Dot(u, z) - x })
}

func (g generator) twoSided(p float64) event {
	share := g.logUniform(0.05, 0.5)
	u, up, down := g.direction(g.size(1, 100)), normal.TailQuantile(p*(1-share)), normal.TailQuantile(p*share)
	steepness := g.logUniform(0.3, 10)
	return plain("two-sided", len(u), p, func(z []float64) float64 {
		y := floats.Dot(u, z)
		return max(y-up, steepness*(-y-down))
	})
}

// thresholds returns n thresholds, alike or not, and the chance that at least k
// inputs exceed theirs, which is about p.
func (g generator) thresholds(k, n int, p float64) ([]float64, float64) {
	t, spread := make([]float64, n), 0.3*float64(g.IntN(2))
	for j := range t {
		t[j] = spread * g.NormFloat64()
	}
	chance := func(shift float64) float64 {
		chances := make([]float64, n)
		for j := range t {
			chances[j] = normal.Tail(t[j] + shift)
		}
		return atLeast(k, chances)
	}
	floats.AddConst(solve(chance, p, -5, 10), t)
	return t, chance(0)
}

// kthExcess returns the event that at least k of n inputs exceed their thresholds.
func (g generator) kthExcess(name string, k, n int, p float64) event {
	t, chance := g.thresholds(k, n, p)
	return plain(name, n, chance, func(z []float64) float64 {
		top := slices.Repeat([]float64{math.Inf(-1)}, k) // descending
		for j, x := range z {
			for i := k - 1; i >= 0 && x-t[j] > top[i]; i-- {
				copy(top[i+1:], top[i:i+1])
				top[i] = x - t[j]
			}
		}
		return top[k-1]
	})
}

func (g generator) allOf(p float64) event {
	n := g.size(2, 6)
	return g.kthExcess("all of", n, n, p)
}

func (g generator) maximum(p float64) event { return g.kthExcess("maximum", 1, g.size(2, 500), p) }

func (g generator) orderStatistic(p float64) event {
	k := g.size(2, 6)
	return g.kthExcess(fmt.Sprintf("rank %d of", k), k, k+g.size(1, 50), p)
}

func (g generator) count(p float64) event {
	k := g.size(2, 12)
	t, chance := g.thresholds(k, k*g.size(2, 20), p)
	return plain(fmt.Sprintf("count %d of", k), len(t), chance, func(z []float64) float64 {
		margin := 0.5 - float64(k)
		for j, x := range z {
			margin += step(x > t[j])
		}
		return margin
	})
}

func (g generator) shell(p float64) event {
	law := distuv.ChiSquared{K: float64(g.size(2, 100))}
	x := solve(law.Survival, p, 0, 1000)
	return plain("shell", int(law.K), p, func(z []float64) float64 { return (floats.Dot(z, z) - x) / math.Sqrt(2*law.K+4) })
}

// parabola bends toward the origin, or away from it.
func (g generator) parabola(p float64) event {
	law, bend := distuv.ChiSquared{K: float64(g.size(1, 30))}, g.logUniform(0.02, 0.3)
	tail := law.Survival
	if g.chance(0.5) {
		bend, tail = -bend, law.CDF
	}
	chance := func(x float64) float64 {
		return over(func(z float64) float64 { return tail(max((x-z)/bend, 0)) })
	}
	x := solve(chance, p, -30, 60)
	return plain(fmt.Sprintf("parabola %.2g", bend), int(law.K)+1, chance(x), func(z []float64) float64 {
		return z[0] + bend*floats.Dot(z[1:], z[1:]) - x
	})
}

// saddle is the sum of two products, which has Laplace's law.
func (g generator) saddle(p float64) event {
	x := -math.Log(2 * min(p, 0.5))
	return plain("saddle", 4, math.Exp(-x)/2, func(z []float64) float64 { return (z[0]*z[1] + z[2]*z[3] - x) / 2 })
}

func (g generator) exponentials(p float64) event {
	law := distuv.Gamma{Alpha: float64(g.size(2, 50)), Beta: 1}
	x := solve(law.Survival, p, 0, 1000)
	return plain("exponentials", int(law.Alpha), p, func(z []float64) float64 { return (-rp54(z) - x) / math.Sqrt(law.Alpha+4) })
}

// passage is the first passage of an autoregression, from 0.
func (g generator) passage(p float64) event {
	steps, memory := g.size(10, 300), 1-g.logUniform(0.05, 0.7)
	sd := math.Sqrt(1 - memory*memory)
	x := normal.TailQuantile(p / (1 + float64(steps)*(1-memory)))
	// Nyström's method carries the density of the paths that have not yet passed.
	const nodes = 160
	at, weight, density := make([]float64, nodes), make([]float64, nodes), make([]float64, nodes)
	quad.Legendre{}.FixedLocations(at, weight, -7, x)
	kernel, escape := make([][]float64, nodes), make([]float64, nodes)
	for i, to := range at {
		density[i], escape[i] = normal.Density(to/sd)/sd, weight[i]*normal.Tail((x-memory*to)/sd)
		for j, from := range at {
			kernel[i] = append(kernel[i], weight[j]*normal.Density((to-memory*from)/sd)/sd)
		}
	}
	chance := normal.Tail(x / sd)
	for range steps - 1 {
		chance, density = chance+floats.Dot(escape, density), project(kernel, density)
	}
	return plain(fmt.Sprintf("passage %.2g", memory), steps, chance, func(z []float64) float64 {
		y, peak := 0.0, math.Inf(-1)
		for _, shock := range z {
			y = memory*y + sd*shock
			peak = max(peak, y)
		}
		return peak - x
	})
}

// uniformNoise is one of a few catastrophes, written in one of the usual ways.
func (g generator) uniformNoise(p float64) event {
	n, way := g.size(1, 8), g.IntN(4)
	odds := max(math.Round(float64(n)/p), 3)
	if way == 3 && odds > 1e8 { // ExpFloat64 has no such fine steps
		way = 0
	}
	return event{fmt.Sprintf("catastrophe %d way %d", n, way), 0, func(_ []float64, rng *rand.Rand) float64 {
		struck := false
		for range n {
			switch way {
			case 0:
				struck = rng.Float64() < 1/odds || struck
			case 1:
				struck = rng.Float64() >= 1-1/odds || struck
			case 2:
				struck = rng.Int64N(int64(odds)) == 0 || struck
			default:
				struck = rng.ExpFloat64() < -math.Log1p(-1/odds) || struck
			}
		}
		return 2*step(struck) - 1
	}, either(slices.Repeat([]float64{1 / odds}, n)...)}
}

func (g generator) normalNoise(p float64) event {
	u, x, sd := g.direction(g.size(1, 10)), normal.TailQuantile(p), g.logUniform(0.1, 0.9)
	return event{fmt.Sprintf("sum %d with noise %.2g", len(u), sd), len(u), func(z []float64, rng *rand.Rand) float64 {
		return math.Sqrt(1-sd*sd)*floats.Dot(u, z) + sd*rng.NormFloat64() - x
	}, p}
}

// claims is a Poisson number of exponential claims, of which a rare one is a
// giant that exceeds the threshold by itself.
func (g generator) claims(p float64) event {
	count := distuv.Poisson{Lambda: g.logUniform(0.5, 10)}
	giant := p * g.logUniform(0.05, 0.9) / count.Lambda
	ordinary := func(x float64) (tail float64) {
		for n := 1.0; n < 150; n++ {
			tail += count.Prob(n) * math.Pow(1-giant, n) * distuv.Gamma{Alpha: n, Beta: 1}.Survival(x)
		}
		return tail
	}
	x := solve(ordinary, p-giant*count.Lambda, 0, 200)
	return event{fmt.Sprintf("claims %.2g", count.Lambda), 0, func(_ []float64, rng *rand.Rand) float64 {
		total := 0.0
		for t := rng.ExpFloat64(); t < count.Lambda; t += rng.ExpFloat64() {
			total += rng.ExpFloat64()
			if rng.Float64() < giant {
				total += 1000
			}
		}
		return (total - x) / math.Sqrt(2*count.Lambda+4)
	}, ordinary(x) - math.Expm1(-giant*count.Lambda)}
}
