package condmc

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/special"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// A compoundSum is a sum of a random number of claims. Claims under the deductible
// are left out of the count, which stays Poisson or negative binomial.
//
// A negative binomial count is Poisson given a gamma intensity Λ. By Mecke's
// formula, the sum over a Poisson number of claims of anything is Λ times its
// mean for one more claim beside them all. So that claim is the one integrated
// out, and the count adds no noise to a far tail.
type compoundSum struct {
	given []Line
	lines []part // those on which something is ever paid
}

func newCompound(lines []Line) (*compoundSum, error) {
	if err := checkLines(lines); err != nil {
		return nil, err
	}
	c := &compoundSum{given: slices.Clone(lines)}
	for i, l := range lines {
		if l.Excess != (Layer{}) || l.QuotaShare != 0 {
			return nil, fmt.Errorf("condmc: %s has a treaty, but a Compound is gross of them: use a Book", l.label(i))
		}
		if p := l.part(); p.count.Mean > 0 {
			c.lines = append(c.lines, p)
		}
	}
	return c, nil
}

func (c *compoundSum) parts() []part { return c.lines }
func (c *compoundSum) link() link    { return nil }

func (c *compoundSum) zero() float64 { return math.Exp(c.logZero()) }

func (c *compoundSum) logZero() (logp float64) {
	for _, l := range c.lines {
		logp += l.count.LogPGF(-1)
	}
	return logp
}

func (c *compoundSum) designs(bool) []design {
	return []design{{estimator: AsmussenKroese, stratified: true, strata: onLargest}, {estimator: Averaged, stratified: true}}
}

// intensity returns the line's Poisson mean at the normal score z.
func (p part) intensity(z float64) float64 {
	if p.count.Contagion == 0 {
		return p.count.Mean
	}
	return p.count.Mean * p.count.Contagion * special.GammaFromNormal(1/p.count.Contagion, z)
}

// claims are the claims of one draw.
type claims struct {
	total   float64
	count   int
	largest topTwo
}

func (c *claims) add(x float64) {
	c.total += x
	c.count++
	c.largest.add(x)
}

func (c *compoundSum) drawer(d design, src *source) func([]piece) []piece {
	intensities, counts := make([]float64, len(c.lines)), make([]int, len(c.lines))
	return func(pieces []piece) []piece {
		// With the claims in order of their normal scores, the largest has the tail
		// probability rarest, and the others are a Poisson process below it.
		q, weight, logRatio, all := 0.0, 1.0, 0.0, 0.0
		if d.strata == onLargest {
			q, weight = src.stratum()
		}
		for i, l := range c.lines {
			intensities[i] = l.count.Mean
			if l.count.Contagion > 0 {
				intensities[i] = l.intensity(src.unbounded())
			}
			if l.count.Contagion > 0 && d.twist != nil {
				scale := d.twist.terms[l.term].intensity
				logRatio += (math.Log(scale) - (scale-1)*intensities[i]/l.count.Mean) / l.count.Contagion
				intensities[i] *= scale
			}
			all += intensities[i]
		}
		drawn, rarest := claims{largest: newTopTwo()}, 0.0
		if q > 0 {
			rarest = min(-math.Log1p(-q)/all, 1)
		}
		top := normal.TailQuantile(rarest)
		if 0 < rarest && rarest < 1 {
			i := 0
			for u := all * src.uniform(); i < len(c.lines)-1 && u > intensities[i]; i++ {
				u -= intensities[i]
			}
			drawn.add(c.lines[i].fromNormal(top))
		}
		for i, l := range c.lines {
			mean := intensities[i] * (1 - rarest)
			if d.twist != nil {
				mean *= math.Exp(d.twist.terms[l.term].K)
			}
			counts[i] = poisson(mean, src.unbounded())
			if d.twist != nil {
				logRatio += mean - intensities[i] - float64(counts[i])*d.twist.terms[l.term].K
			}
		}
		for i, l := range c.lines {
			if d.twist == nil {
				for range counts[i] {
					drawn.add(l.fromNormal(src.normal(top, 1-rarest)))
				}
				continue
			}
			b := d.twist.terms[l.term]
			for range counts[i] {
				z, r := b.draw(src.uniform())
				logRatio += r
				drawn.add(l.fromNormal(z))
			}
		}
		for i, l := range c.lines {
			p := piece{term: l.term, weight: weight * math.Exp(logRatio) * intensities[i], rest: drawn.total, floor: math.Inf(-1)}
			if d.estimator == AsmussenKroese {
				p.floor, p.tie = drawn.largest.without(math.NaN())
			} else {
				p.weight /= float64(drawn.count + 1) // any claim may be the one
			}
			pieces = append(pieces, p)
		}
		return pieces
	}
}

// poisson returns the count of this mean whose normal score is z. For a small count,
// adding up the masses is quicker than the law's own search.
func poisson(mean, z float64) int {
	if mean >= 30 || z >= 5 {
		return int(marginal.Poisson{Lambda: mean}.FromNormal(z))
	}
	u, k, mass := normal.CDF(z), 0, math.Exp(-mean)
	for below := mass; below < u; below += mass {
		k++
		mass *= mean / float64(k)
	}
	return k
}

func (c *compoundSum) model() (sampling.Model, error) {
	y, err := newYear(Book{Lines: c.given})
	if err != nil {
		return nil, err
	}
	spec := y.spec()
	spec.Losses = func(parts, z []float64, rng *rand.Rand) error { return y.draw(parts, nil, z, rng) }
	return sampling.New(spec), nil
}
