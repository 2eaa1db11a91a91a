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
	// mostSteered is the most large claims that are inputs.
	mostSteered = 24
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

	// A claim that the treaty or the limit reaches is always large.
	highest := l.Deductible + c.limit
	if l.Excess != (Layer{}) {
		highest = min(highest, l.Deductible+l.Excess.Retention)
	}
	// The share is rounded up to a grid with no round number on it. Then a small change
	// in a parameter leaves the same claims large, and its sensitivity has little noise.
	share := max(c.largeShare(), l.Severity.TailProb(highest)/c.paid)
	share = math.Exp((math.Ceil(5*math.Log(share)-0.37) + 0.37) / 5)
	edge := min(l.Severity.TailQuantile(c.paid*min(share, 1)), highest)
	c.large = l.Severity.TailProb(edge) / c.paid
	usual := c.count.Mean * c.large
	c.steered = min(max(int(usual+2*math.Sqrt(usual)), c.steered), mostSteered)
	small := marginal.Truncated{Law: l.Severity, Min: math.Nextafter(l.Deductible, math.Inf(1)), Max: edge}
	if small.Check() != nil {
		c.large = math.Inf(1)
		c.steered = max(c.steered, c.mostGiants(0))
		return c
	}
	c.single = compound.Tabulate(small, -tableEnd, tableEnd)
	var square float64 // the mean square of a small claim
	for z := -4.0; z <= 4; z += 0.25 {
		x := c.single.FromNormal(z) - l.Deductible
		square += x * x * normal.Density(z) * 0.25
	}
	c.steered = max(c.steered, c.mostGiants(math.Sqrt(c.count.Mean*square)))
	for k := range c.bundles {
		size := float64(int(1) << (bundleBits * k))
		c.bundles[k] = sync.OnceValues(func() (*compound.Curve, error) {
			return compound.Total(compound.Fixed(size), small, 1e-12)
		})
	}
	return c
}

// largeShare returns the share of claims to draw one by one: about one a year, or a
// few if those dwarf the rest. In bundles, their number would be noise that makes the tail.
func (c *claimsOfLine) largeShare() float64 {
	const few, dwarfs = 10, 30
	share := min(1/c.count.Mean, 0.3)
	size := c.fromTail(share)
	for more := share; more < min(few/c.count.Mean, 1); more *= 1.2 {
		if dwarfs*c.fromTail(more) < size && c.fromTail(more/1.2) > size/3 {
			return more
		}
	}
	return share
}

// hasRareGiant reports whether some rare claim dwarfs those ten times as common, as
// it would in no power tail that has a mean.
func (c *claimsOfLine) hasRareGiant() bool {
	for share := min(0.1/c.count.Mean, 0.1); share*c.count.Mean > 1e-12; share /= 3 {
		if c.fromTail(share/10) > 12*c.fromTail(share) {
			return true
		}
	}
	return false
}

// mostGiants returns how many large claims may share in making a far year. If claims have
// a power tail, one does. If the largest are of about one size, it takes many. Claims below
// the spread of the small ones' total do not count.
func (c *claimsOfLine) mostGiants(spread float64) (most int) {
	for _, far := range []float64{1e-4, 1e-8} {
		var reach float64
		for k := 1; k <= mostSteered; k++ {
			// About once in 1/far years, k claims are as rare as this.
			logFactorial, _ := math.Lgamma(float64(k + 1))
			rate := math.Exp((math.Log(far) + logFactorial) / float64(k))
			share := rate / c.count.Mean
			if share >= min(c.large, 1) || c.fromTail(share) < spread {
				break
			}
			total := float64(k) * c.fromTail(share)
			if total > 0.9*reach {
				most = max(most, k+1)
			}
			reach = max(reach, total)
		}
	}
	return min(most, mostSteered)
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
