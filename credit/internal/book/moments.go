package book

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// Moments are the mean and the standard deviation of the units lost in each
// scenario, given its factors.
type Moments struct {
	Mean, SD [kernel.Width]float64
	// Exact marks the scenarios whose moments are good enough for a control, in
	// which an error would be a bias. The others' are still good enough to steer by.
	Exact uint64
	// ExactSD is false if that holds for their means alone.
	ExactSD bool
}

const (
	// mostMisfit is the greatest roughness of an exact mean, relative to it. The
	// error that is left once its signs cancel is about a hundred times smaller.
	mostMisfit = 1e-4
	// momentSteps is the most steps that are summed in float32.
	momentSteps = 32
	// lift keeps the squares of small losses clear of denormals, which are slow.
	lift = 0x1p20
)

// Moments sets m to those of the scenarios.
func (d *Drawer) Moments(s *Scenarios, m *Moments) {
	var t momentSums
	n, exact := s.padded(), ^uint64(0)
	if !d.Exact() {
		exact = 0
	}
	if d.Earlier != nil {
		t.earlier = make([]kernel.Row, d.Years-1)
	}
	for k := range d.runs {
		r := &d.runs[k]
		y := s.systematic(r, &d.y)
		if r.table == nil {
			d.sum(s, r, y, &t)
			continue
		}
		var value kernel.Row
		x := s.places(&d.x, y)
		r.table.mean.Map(value[:n], x)
		kernel.AddScaled(t.Mean[:n], value[:n], 1)
		r.table.variance.Map(value[:n], x)
		kernel.AddScaled(t.Variance[:n], value[:n], 1)
		t.added(1)
		for i, x := range x {
			if !(0 <= x && x <= 8) {
				exact &^= 1 << i
			}
		}
	}
	t.added(momentSteps)
	for i := range s.N {
		m.Mean[i], m.SD[i] = d.Certain+t.mean[i]/lift*d.Largest, math.Sqrt(max(t.variance[i], 0))/lift*d.Largest
	}
	m.Exact, m.ExactSD = exact, !d.entangled
	for year, means := range t.earlier {
		for i, mean := range means[:s.N] {
			d.Earlier[year][i] += d.Certain + float64(mean)/lift*d.Largest
		}
	}
}

// momentSums carry the kernel's sums over into float64 before they lose digits.
type momentSums struct {
	kernel.Moments
	terms          int
	mean, variance [kernel.Width]float64
	earlier        []kernel.Row // the means in earlier years, if they are wanted
}

func (t *momentSums) added(terms int) {
	if t.terms += terms; t.terms < momentSteps {
		return
	}
	for i := range t.mean {
		t.mean[i], t.variance[i] = t.mean[i]+float64(t.Mean[i]), t.variance[i]+float64(t.Variance[i])
	}
	t.Mean, t.Variance, t.terms = zeros, zeros, 0
}

// sum adds the moments of a run to t, step by step.
func (d *Drawer) sum(s *Scenarios, r *run, y *kernel.Row, t *momentSums) {
	if d.Migrates() {
		d.sumTracks(s, r, y, t)
		return
	}
	n := s.padded()
	var x []float32
	if r.random {
		x = s.places(&d.x, y)
	}
	for lo := r.lo; lo < r.hi; lo += momentSteps {
		hi := min(lo+momentSteps, r.hi)
		p := s.probabilities(d.p, d.steps[lo:hi], y)
		for j := range int(hi - lo) {
			step, mean, variance := &d.details[int(lo)+j], &ones, &zeros
			if step.curves != nil {
				mean, variance = &d.stepMean, &d.stepVariance
				step.curves.mean.Map(mean[:n], x)
				step.curves.variance.Map(variance[:n], x)
			}
			w := kernel.Weight{Size: float32(step.units / d.Largest * lift), Count: float32(step.count)}
			if step.nested {
				w.Nested = 1
			}
			t.Add(p[j*n:][:n], mean, variance, &w)
		}
		t.added(int(hi - lo))
	}
}

// tabulate gives a table to each run whose moments are a smooth function of y alone.
func (b *Book) tabulate() {
	const leastSteps = 3
	if len(b.steps) < leastSteps || b.Years > 1 || b.Largest == 0 {
		for k := range b.runs {
			b.runs[k].table = nil
		}
		return
	}
	d, s := b.NewDrawer(), &Scenarios{N: kernel.Width, scale: ones}
	for k := range b.runs {
		r := &b.runs[k]
		if r.table = nil; b.Copula != 0 || r.hi-r.lo < leastSteps {
			continue
		}
		var t momentSums
		d.sum(s, r, &nodeScores, &t)
		t.added(momentSteps)
		for i := range t.mean {
			t.Mean[i], t.Variance[i] = float32(t.mean[i]), float32(t.variance[i])
		}
		table := new(curves)
		table.mean.Fit(&t.Mean)
		table.variance.Fit(&t.Variance)
		if smooth(&table.mean, mostMisfit/4) && smooth(&table.variance, 10*mostMisfit) {
			r.table = table
		}
	}
}

// smooth reports whether each piece of a table is that smooth beside its own
// value, or else that in a mild downturn.
func smooth(c *kernel.Curve, tolerance float64) bool {
	for piece := range kernel.Lanes {
		if !(c.Roughness(piece) <= tolerance*max(math.Abs(float64(c[piece])), math.Abs(float64(c[3])))) {
			return false
		}
	}
	return true
}

// Cost returns the work of Moments for a scenario, in steps.
func (b *Book) Cost() (steps int) {
	for _, r := range b.runs {
		if r.table != nil {
			steps++
		}
		for j := r.lo; j < r.hi && r.table == nil; j++ {
			if l := b.details[j].life; l != nil && j > r.lo && b.steps[j].Slope == b.steps[j-1].Slope && l.ladders[l.start] == b.details[j-1].life.ladders[l.start] {
				steps += l.years // it shares its neighbour's work
			} else {
				steps += b.drawCost(&b.details[j])
			}
		}
	}
	return steps
}
