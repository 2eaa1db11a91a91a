package condmc

import (
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/gauss"
	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// A cell is a short stretch of a term's normal scores.
type cell struct {
	lo, hi  float64
	logMass float64
	x       float64 // the term's value in the middle
}

func (t *term) tabulate() []cell {
	var cells []cell
	const far = 26
	for lo := -far + 0.0; lo < far; {
		hi := lo + 0.25
		if math.Abs(lo+0.01) < 8 {
			hi = lo + 0.125
		}
		c := cell{lo: lo, hi: hi, x: t.fromNormal((lo + hi) / 2)}
		if lo == -far {
			c.lo = math.Inf(-1)
		} else if hi == far {
			c.hi = math.Inf(1)
		}
		near, outer := c.tails()
		c.logMass, lo = math.Log(near-outer), hi
		cells = append(cells, c)
	}
	return cells
}

// tails returns the probability beyond each end of c, away from 0.
func (c cell) tails() (near, outer float64) {
	if c.lo >= 0 {
		return normal.Tail(c.lo), normal.Tail(c.hi)
	}
	return normal.CDF(c.hi), normal.CDF(c.lo)
}

// A tilt is an exponential change of measure, (3.5) with its sign corrected,
// for any law. The factor exp(θx) is held constant on each cell, so that the
// weights are exact with no need of a moment generating function. It stops
// growing at the size of the target, so heavy tails have one too.
type tilt struct{ tables map[*term]*table }

// A table is one term's tilted law.
type table struct {
	cells      []cell
	cumulative []float64 // the tilted probability up to the end of each cell
	logRatio   []float64 // the true probability of each over the tilted
	logMGF     float64
	mean       float64
}

func newTable(t *term, theta, reach float64) *table {
	cells := t.cells()
	b := &table{cells: cells, cumulative: make([]float64, len(cells)), logRatio: make([]float64, len(cells))}
	held := func(c cell) float64 { return min(max(c.x, -reach), reach) }
	for k, c := range cells {
		b.logRatio[k] = c.logMass + theta*held(c)
	}
	b.logMGF = gauss.LogSumExp(b.logRatio)
	var total float64
	for k, c := range cells {
		p := math.Exp(b.logRatio[k] - b.logMGF)
		total, b.mean = total+p, b.mean+p*held(c)
		b.cumulative[k], b.logRatio[k] = total, b.logMGF-theta*held(c)
	}
	return b
}

// draw returns the tilted normal score at the uniform u, and its log ratio.
func (b *table) draw(u float64) (z, logRatio float64) {
	u *= b.cumulative[len(b.cumulative)-1]
	k, _ := slices.BinarySearch(b.cumulative, u)
	start, c := 0.0, b.cells[k]
	if k > 0 {
		start = b.cumulative[k-1]
	}
	within := (u - start) / (b.cumulative[k] - start)
	near, outer := c.tails()
	if c.lo >= 0 {
		return normal.TailQuantile(max(near+(outer-near)*within, 1e-300)), b.logRatio[k]
	}
	return normal.Quantile(max(outer+(near-outer)*within, 1e-300)), b.logRatio[k]
}

// growth returns the factors by which a tilt multiplies a part's mean count and,
// of that, the mean of its gamma intensity. Past a negative binomial's pole they
// are infinite.
func (p part) growth(b *table) (count, intensity float64) {
	if !p.random {
		return 1, 1
	}
	mgf := math.Exp(b.logMGF)
	intensity = 1 / max(1-p.count*p.dispersion*(mgf-1), 0)
	return mgf * intensity, intensity
}

// newTilt returns the tilt under which the sum has about the mean x.
func newTilt(parts []part, x float64) *tilt {
	var centre, spread float64
	for _, p := range parts {
		centre += p.count * math.Abs(p.fromNormal(0))
		spread = max(spread, p.fromNormal(2)-p.fromNormal(-2), p.fromNormal(7)/1e6-p.fromNormal(-7)/1e6)
	}
	reach := math.Abs(x)
	if slices.ContainsFunc(parts, func(p part) bool { return p.fromNormal(-7) < 0 }) {
		reach += centre + spread // the others may pull the sum back
	}
	at := func(theta float64) (t *tilt, mean float64) {
		t = &tilt{map[*term]*table{}}
		for _, p := range parts {
			b := newTable(p.term, theta, reach)
			growth, _ := p.growth(b)
			t.tables[p.term], mean = b, mean+p.count*growth*b.mean
		}
		return t, mean
	}
	best, mean := at(0)
	if !(spread > 0) {
		return best
	}
	// Bisect on the logarithm of |θ|, keeping the tilt that falls just short.
	sign, lo, hi := math.Copysign(1, x-mean), -math.Log(spread)-25, -math.Log(spread)+20
	for range 18 {
		mid := (lo + hi) / 2
		if t, mean := at(sign * math.Exp(mid)); sign*(x-mean) > 0 {
			best, lo = t, mid
		} else {
			hi = mid
		}
	}
	return best
}
