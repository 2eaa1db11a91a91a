package condmc

import (
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A cell is a short stretch of a term's normal scores.
type cell struct {
	right       bool    // it lies above 0
	near, outer float64 // the probability beyond each end, away from 0
	logMass     float64
	x           float64 // the term's value in the middle
}

func (t *term) tabulate() []cell {
	const far = 26
	var cells []cell
	var add func(lo, hi, atLo, atHi float64)
	add = func(lo, hi, atLo, atHi float64) {
		// A cell is cut at a jump. Across one, a rare giant would share the tilt
		// of the small claims, and be drawn no more often than they.
		const sliver, lopsided, slight = 1e-8, 0.9, 0.02
		mid := (lo + hi) / 2
		x, rise := t.fromNormal(mid), atHi-atLo
		if hi-lo > sliver && max(x-atLo, atHi-x) > lopsided*rise && rise > slight*max(math.Abs(atLo), math.Abs(atHi)) {
			add(lo, mid, atLo, x)
			add(mid, hi, x, atHi)
			return
		}
		c := cell{right: lo >= 0, near: normal.Tail(max(lo, -hi)), x: x}
		if end := max(hi, -lo); end < far {
			c.outer = normal.Tail(end)
		}
		c.logMass = math.Log(c.near - c.outer)
		cells = append(cells, c)
	}
	for lo := -far + 0.0; lo < far; {
		hi := lo + 0.25
		if math.Abs(lo+0.01) < 8 {
			hi = lo + 0.125
		}
		add(lo, hi, t.fromNormal(lo), t.fromNormal(hi))
		lo = hi
	}
	return cells
}

// A tilt is an exponential change of measure, (3.5) with its sign corrected,
// for any law. The factor exp(θx) is held constant on each cell, so that the
// weights are exact with no need of a moment generating function. It stops
// growing at the size of the target, so heavy tails have one too.
type tilt struct {
	tables map[*term]*table
	theta  float64
	from   float64 // the mean of the sum before the tilt, with its terms capped
}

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
	b.logMGF = numeric.LogSumExp(b.logRatio)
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
	if c.right {
		return normal.TailQuantile(max(c.near+(c.outer-c.near)*within, 1e-300)), b.logRatio[k]
	}
	return normal.Quantile(max(c.outer+(c.near-c.outer)*within, 1e-300)), b.logRatio[k]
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

// newTilt returns the tilt under which the sum has about the mean x, with a
// factor that stops growing at ceiling, if not before. An infinite x gives none.
func newTilt(parts []part, x, ceiling float64) *tilt {
	var centre, spread float64
	for _, p := range parts {
		centre += p.count * math.Abs(p.fromNormal(0))
		spread = max(spread, p.fromNormal(2)-p.fromNormal(-2), p.fromNormal(7)/1e6-p.fromNormal(-7)/1e6)
		if p.random { // even a claim of one size has a count to twist
			spread = max(spread, p.fromNormal(0))
		}
	}
	reach := math.Abs(x)
	if slices.ContainsFunc(parts, func(p part) bool { return p.fromNormal(-7) < 0 }) {
		reach += centre + spread // the others may pull the sum back
	}
	reach = min(reach, ceiling, math.MaxFloat64)
	// A tilt is affordable if its draws do not have vastly more claims than usual.
	at := func(theta float64) (t *tilt, mean float64, affordable bool) {
		t, affordable = &tilt{tables: map[*term]*table{}, theta: theta}, true
		for _, p := range parts {
			b := newTable(p.term, theta, reach)
			growth, _ := p.growth(b)
			t.tables[p.term], mean = b, mean+p.count*growth*b.mean
			affordable = affordable && p.count*growth <= 10*p.count+1000
		}
		return t, mean, affordable
	}
	best, from, _ := at(0)
	if !(spread > 0 && numeric.Finite(x)) {
		return best
	}
	// Bisect on the logarithm of |θ|, keeping the tilt that falls just short.
	sign, lo, hi := math.Copysign(1, x-from), -math.Log(spread)-25, -math.Log(spread)+20
	for range 18 {
		mid := (lo + hi) / 2
		if t, mean, affordable := at(sign * math.Exp(mid)); affordable && sign*(x-mean) > 0 {
			best, lo = t, mid
		} else {
			hi = mid
		}
	}
	best.from = from
	return best
}

// bodyTilt returns a tilt of all terms but the largest, or nil if full will do.
//
// Many heavy-tailed terms reach x partly together and partly by one jump. The
// full tilt spends itself on the jump, and leaves θ too small for the rest.
// Asmussen and Kroese's pieces integrate the jump out, so under them the factor
// can stop growing early, and the aim can leave room for it.
func bodyTilt(parts []part, x float64, full *tilt) *tilt {
	var count, largest float64
	for _, p := range parts {
		count += p.count
	}
	if count < 20 || !(full.theta > 0) {
		return nil
	}
	for _, p := range parts {
		largest = max(largest, p.fromNormal(normal.TailQuantile(1/max(p.count, 2))))
	}
	if body := newTilt(parts, x-2*largest, max(0.4*(x-full.from), largest)); body.theta > 1.1*full.theta {
		return body
	}
	return nil
}
