package condmc

import (
	"math"
	"math/rand/v2"
	"sync"

	"github.com/tailrisk-go/tailrisk/internal/compound"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// claimsOfLine draws a year of one line from a few inputs, whatever its number of claims.
//
// Large claims are drawn one by one, the largest first, by Rényi's (1953) spacings. The
// small ones, which no treaty or limit touches, are drawn in bundles of 1, 8, 64 and so
// on, each from the exact law of its sum. One input moves all the bundles together.
type claimsOfLine struct {
	part
	excess     Layer
	quotaShare float64
	first      int // the first of its inputs

	number  func(z float64) float64
	large   float64 // the share of claims that are large
	steered int     // how many of those are inputs
	single  *compound.Table
	bundles [bundleSizes]func() (*compound.Curve, error)
}

const (
	bundleBits, bundleSizes = 3, 8
	// tableEnd is the normal score to which tables go.
	tableEnd = 9
)

func newClaimsOfLine(l Line) *claimsOfLine {
	c := &claimsOfLine{part: l.part(), excess: l.Excess, quotaShare: l.QuotaShare, steered: 3}
	if c.count.Mean == 0 {
		return c
	}
	var count marginal.Law = marginal.Poisson{Lambda: c.count.Mean}
	if c.count.Contagion > 0 {
		count = marginal.NegativeBinomial{Mu: c.count.Mean, Variance: c.count.Mean * (1 + c.count.Mean*c.count.Contagion)}
	}
	c.number = count.FromNormal
	if count.FromNormal(6)-count.FromNormal(-6) < 20_000 {
		c.number = compound.Tabulate(count, -6, 6).FromNormal
	}

	// About one claim a year is large, unless the treaty or the limit reaches lower.
	highest := l.Deductible + c.limit
	if l.Excess != (Layer{}) {
		highest = min(highest, l.Deductible+l.Excess.Retention)
	}
	// The share is rounded up to a grid with no round number on it. Then a small change
	// in a parameter leaves the same claims large, and its sensitivity has little noise.
	share := max(min(1/c.count.Mean, 0.3), l.Severity.TailProb(highest)/c.paid)
	share = math.Exp((math.Ceil(5*math.Log(share)-0.37) + 0.37) / 5)
	edge := min(l.Severity.TailQuantile(c.paid*min(share, 1)), highest)
	c.large = l.Severity.TailProb(edge) / c.paid
	usual := c.count.Mean * c.large
	c.steered = min(max(int(usual+2*math.Sqrt(usual)), c.steered), 24)
	small := marginal.Truncated{Law: l.Severity, Min: math.Nextafter(l.Deductible, math.Inf(1)), Max: edge}
	if small.Check() != nil {
		c.large = math.Inf(1)
		return c
	}
	c.single = compound.Tabulate(small, -tableEnd, tableEnd)
	for k := range c.bundles {
		size := float64(int(1) << (bundleBits * k))
		c.bundles[k] = sync.OnceValues(func() (*compound.Curve, error) {
			return compound.Total(compound.Fixed(size), small, 1e-12)
		})
	}
	return c
}

// inputs returns their number: one for the small claims, then the large ones.
func (c *claimsOfLine) inputs() int { return 1 + c.steered }

// draw returns what is paid in a year whose count has this score, and how much of
// that lies in the layer.
func (c *claimsOfLine) draw(score float64, z []float64, rng *rand.Rand) (paid, covered float64, err error) {
	if c.count.Mean == 0 {
		return 0, 0, nil
	}
	n, logBelow := c.number(score), 0.0
	for j := 0; n > 0; j, n = j+1, n-1 {
		if j < c.steered {
			logBelow += normal.LogTail(-z[1+j]) / n
		} else {
			logBelow -= rng.ExpFloat64() / n
		}
		tail := -math.Expm1(logBelow)
		if tail >= c.large {
			break
		}
		claim := c.fromTail(max(tail, 1e-200))
		paid += claim
		covered += c.excess.of(claim)
	}
	small, err := c.smallClaims(int(n), z[0], rng)
	return paid + small, covered, err
}

// smallClaims returns what is paid on n of them. The bundles' scores are independent
// normals, whose sum with the weights √(size/n) is z.
func (c *claimsOfLine) smallClaims(n int, z float64, rng *rand.Rand) (float64, error) {
	type bundle struct {
		k             int
		weight, noise float64
	}
	list, gap := make([]bundle, 0, 32), z
	for k, left := bundleSizes-1, n; left > 0; k-- {
		for size := 1 << (bundleBits * k); left >= size; left -= size {
			b := bundle{k, math.Sqrt(float64(size) / float64(n)), rng.NormFloat64()}
			list = append(list, b)
			gap -= b.weight * b.noise
		}
	}
	total := 0.0
	for _, b := range list {
		score := b.noise + b.weight*gap
		if b.k == 0 {
			total += c.single.FromNormal(score)
			continue
		}
		law, err := c.bundles[b.k]()
		if err != nil {
			return 0, err
		}
		total += law.FromNormal(score)
	}
	return max(total-float64(n)*c.deductible, 0), nil
}
