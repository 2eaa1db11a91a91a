package compound

import (
	"math"
	"sort"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// A node is a total with the normal score of its CDF. At a step, the score has
// stayed at that of the node before.
type node struct {
	x, z float64
	step bool
}

// farScore stands for a tail of 0.
const farScore = 40

// A Curve is a law whose normal score is straight between nodes.
type Curve struct {
	x, z   []float64
	excess []float64 // E(S - x)⁺ at each node
	far    *farTail  // nil if the last node is the greatest total
	// Discrete says that the claims, and so the totals, lie on a lattice.
	Discrete bool
}

func newCurve(nodes []node, far *farTail, discrete bool) *Curve {
	c := &Curve{far: far, Discrete: discrete}
	for i, n := range nodes {
		if i > 0 {
			x, z := c.x[len(c.x)-1], c.z[len(c.z)-1]
			n.x, n.z = max(n.x, x), max(n.z, z)
			if n.step && n.x > x {
				c.x = append(c.x, n.x)
				c.z = append(c.z, z)
			}
		}
		c.x = append(c.x, n.x)
		c.z = append(c.z, n.z)
		if n.z == farScore {
			c.far = nil
			break
		}
	}
	last := len(c.x) - 1
	c.excess = make([]float64, len(c.x))
	if c.far != nil {
		c.far.logTail = normal.LogTail(c.z[last])
		c.excess[last] = c.far.excess(c.x[last])
	}
	for i := last - 1; i >= 0; i-- {
		c.excess[i] = c.excess[i+1] + tailIntegral(c.x[i+1]-c.x[i], c.z[i], c.z[i+1])
	}
	return c
}

// tailIntegral returns that of the tail over a width in which the score goes from a to b.
func tailIntegral(width, a, b float64) float64 {
	if b-a < 1e-4 {
		return width * normal.Tail((a+b)/2)
	}
	excess := func(z float64) float64 { return normal.Tail(z) * normal.MeanExcess(z) }
	return width * (excess(a) - excess(b)) / (b - a)
}

// segment returns the last node at or below x, or -1.
func (c *Curve) segment(x float64) int {
	return sort.Search(len(c.x), func(i int) bool { return c.x[i] > x }) - 1
}

// Score returns the z with Φ(z) = P(S ≤ x).
func (c *Curve) Score(x float64) float64 {
	switch i := c.segment(x); {
	case math.IsNaN(x):
		return x
	case i < 0 || x == c.x[i] && c.z[i] == -farScore:
		return math.Inf(-1)
	case i < len(c.x)-1:
		return c.z[i] + (c.z[i+1]-c.z[i])*(x-c.x[i])/(c.x[i+1]-c.x[i])
	case c.far == nil || x >= c.far.top:
		return math.Inf(1)
	}
	return normal.LogTailQuantile(c.far.logTailAt(x))
}

// FromNormal returns the least total whose score is at least z.
func (c *Curve) FromNormal(z float64) float64 {
	const rounding = 1e-11 // a level that is a value of the CDF gives that step
	switch i := sort.SearchFloat64s(c.z, z-rounding); {
	case math.IsNaN(z):
		return z
	case i == 0:
		return c.x[0]
	case i < len(c.z):
		return c.x[i-1] + (c.x[i]-c.x[i-1])*min((z-c.z[i-1])/(c.z[i]-c.z[i-1]), 1)
	case c.far == nil:
		return c.x[i-1]
	}
	return c.far.invert(normal.LogTail(z))
}

// Density returns the slope of the CDF.
func (c *Curve) Density(x float64) float64 {
	z := c.Score(x)
	if math.IsInf(z, 0) {
		return 0
	}
	// Over several nodes, since each segment has one slope.
	lo, hi := c.FromNormal(z-0.02), c.FromNormal(z+0.02)
	return normal.Density(z) * 0.04 / (hi - lo)
}

// Excess returns E(S - x)⁺.
func (c *Curve) Excess(x float64) float64 {
	switch i := c.segment(x); {
	case math.IsNaN(x):
		return x
	case i < 0:
		return c.excess[0] + (c.x[0] - x)
	case i < len(c.x)-1:
		return c.excess[i+1] + tailIntegral(c.x[i+1]-x, max(c.Score(x), -farScore), c.z[i+1])
	case c.far == nil || x >= c.far.top:
		return 0
	}
	return c.far.excess(x)
}

// A farTail goes on from the last node: in proportion to the tail of one claim, moved
// up by shift, or if there is none, exponentially.
type farTail struct {
	from, logTail, top float64
	claim              Law
	shift, rate        float64
}

func (f *farTail) logTailAt(x float64) float64 {
	if f.claim == nil {
		return f.logTail - f.rate*(x-f.from)
	}
	return f.logTail + f.claim.LogTailProb(x-f.shift) - f.claim.LogTailProb(f.from-f.shift)
}

func (f *farTail) invert(logTail float64) float64 {
	if f.claim == nil {
		return min(f.from+(f.logTail-logTail)/f.rate, f.top)
	}
	z := normal.LogTailQuantile(logTail - f.logTail + f.claim.LogTailProb(f.from-f.shift))
	return min(max(f.claim.FromNormal(z)+f.shift, f.from), f.top)
}

func (f *farTail) excess(x float64) float64 {
	if f.claim == nil {
		return math.Exp(f.logTailAt(x)) * min(1/f.rate, f.top-x)
	}
	return f.claim.Excess(x-f.shift) * math.Exp(f.logTail-f.claim.LogTailProb(f.from-f.shift))
}
