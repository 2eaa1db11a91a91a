package book

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// A Drawer is the scratch memory with which one goroutine uses a book.
type Drawer struct {
	*Book
	// Coupling, unless it is nil, decides the names that it has, where no outcomes are given.
	Coupling *Coupling
	// Earlier, unless it is nil, has added to it the loss by the end of each year before
	// the horizon: as drawn by Draw, or its mean by Moments.
	Earlier [][kernel.Width]float64

	y, x                   kernel.Row
	stepMean, stepVariance kernel.Row
	taken, open            []uint64
	p                      []float32

	// The defaults whose random LGDs are yet to be drawn, and what became of them.
	pending        kernel.Defaults
	lanes          []uint8 // of each scenario in pending
	owed           []owed
	places, shares [][kernel.Lanes]float32

	losses []Loss
	pool   poolDrawer

	forward forward
	walk    walk
}

// An owed is a facility whose n losses, from one task on, are to be listed or are
// too steep for the kernel.
type owed struct {
	*facility
	name, task, n int32
}

// About the most steps, and the most vectors of LGDs, that are drawn at once. They
// keep the work within the first-level cache.
const chunkSize, mostTasks = 256, 64

// NewDrawer returns a drawer of the book.
func (b *Book) NewDrawer() *Drawer {
	return &Drawer{Book: b, p: make([]float32, momentSteps*kernel.Width)}
}

// Outcomes are defaults that are given, not drawn. An obligor's further steps and
// its LGDs are still drawn, from their law given that.
type Outcomes struct {
	Defaults []uint64                // for each name, a bit for each scenario; unused for a pool
	Counts   [][kernel.Width]float64 // for each pooled name in turn
	// Ratings, unless nil, has an entry for each name. Unless that is nil, it has the ratings
	// that the name may end in if it survives: in each scenario, a bit for each.
	Ratings []*[kernel.Width]uint64
}

func (o *Outcomes) ratingsOf(name int) *[kernel.Width]uint64 {
	if o.Ratings == nil {
		return nil
	}
	return o.Ratings[name]
}

// A Loss is what one row loses in one scenario. A row may have several.
type Loss struct {
	Units     float64
	Row, Name int32 // the name is -1 for a certain loss
	Lane      uint8
}

// Draw returns the units lost in each scenario. Unless it is nil, given fixes
// the defaults. Unless it is nil, visit is shown every loss, a few whole names at a time.
func (d *Drawer) Draw(s *Scenarios, given *Outcomes, visit func([]Loss)) (total [kernel.Width]float64) {
	if visit != nil {
		d.losses = slices.Grow(d.losses, 16*chunkSize)
	}
	// Each kind of loss has its own sum, whose order does not depend on the chunks.
	var random [2 * kernel.Width]float64
	var pooled [kernel.Width]float64
	var name, pools int32
	if d.Migrates() {
		d.walk.start(d.Book, s)
	}
	flush := func() {
		d.settle(&random, visit != nil)
		if visit != nil {
			visit(d.losses)
			d.losses = d.losses[:0]
		}
	}
	for k := range d.runs {
		r := &d.runs[k]
		y := s.systematic(r, &d.y)
		if d.Migrates() {
			d.forward.enter(d.Book, s, r, y)
		}
		for lo, hi := r.lo, int32(0); lo < r.hi; lo = hi {
			if r.pooled {
				var counts *[kernel.Width]float64
				if given != nil {
					counts = &given.Counts[pools]
				}
				if d.Migrates() {
					d.walkPool(s, lo, name, counts, visit != nil)
				} else {
					d.drawPool(s, y, lo, name, counts, &pooled, visit != nil)
				}
				hi, name, pools = lo+1, name+1, pools+1
			} else if d.Migrates() {
				hi = d.nameEnd(lo+chunkSize/8, *r)
				name = d.walkNames(s, lo, hi, name, given, visit != nil)
			} else {
				hi = lo + chunkSize
				if r.random {
					hi = lo + chunkSize/8
				}
				hi = d.nameEnd(hi, *r)
				taken := d.take(s, y, lo, hi, name, given)
				kernel.AddTaken(&total, d.fixed[lo:hi], taken, s.N)
				if r.random || visit != nil || given != nil {
					name = d.note(s, y, lo, name, taken, visit != nil)
				}
			}
			if len(d.pending.Tasks) >= mostTasks || len(d.losses) >= 16*chunkSize {
				flush()
			}
		}
	}
	for i := range s.N {
		for k := 0; k < len(d.defaulted) && visit != nil; k++ {
			d.losses = append(d.losses, Loss{d.defaulted[k].Units, d.defaulted[k].row, -1, uint8(i)})
		}
		if len(d.losses) >= 16*chunkSize {
			flush()
		}
	}
	flush()
	if d.Migrates() {
		total = d.walk.total(d.Earlier, d.Certain)
	}
	for i := range s.N {
		total[i] += random[i] + pooled[i] + d.Certain
	}
	return total
}

// take returns the scenarios in which each of the steps from lo to hi is taken.
// The first is that of this name.
func (d *Drawer) take(s *Scenarios, y *kernel.Row, lo, hi, name int32, given *Outcomes) []uint64 {
	steps := d.steps[lo:hi]
	if len(d.taken) < len(steps) {
		d.taken, d.open = make([]uint64, 2*len(steps)), make([]uint64, 2*len(steps))
	}
	taken := d.taken[:len(steps)]
	if given == nil {
		s.Take(taken, d.open, steps, &s.scale, y, s.N)
		if d.Coupling != nil {
			d.Coupling.retake(taken, steps, s, y)
		}
		return taken
	}
	lead := 0
	for j := range steps {
		if !d.details[int(lo)+j].nested {
			lead, taken[j], name = j, given.Defaults[name], name+1
			continue
		}
		// Given default, the uniform is spread evenly below the first step's probability.
		taken[j] = 0
		for m := taken[lead]; m != 0; m &= m - 1 {
			i := bits.TrailingZeros64(m)
			if s.Uniform(steps[j].Key, i)*float64(steps[lead].Probability(s.scale[i], y[i])) < float64(steps[j].Probability(s.scale[i], y[i])) {
				taken[j] |= 1 << i
			}
		}
	}
	return taken
}

// note queues the random LGDs of the steps from lo on, lists their fixed losses if
// asked to, and returns the name that follows them.
func (d *Drawer) note(s *Scenarios, y *kernel.Row, lo, name int32, taken []uint64, list bool) int32 {
	name--
	for j, mask := range taken {
		step := &d.details[int(lo)+j]
		if !step.nested {
			name++
		}
		if mask == 0 {
			continue
		}
		for k := step.lo; k < step.random && list; k++ {
			for m := mask; m != 0; m &= m - 1 {
				d.losses = append(d.losses, Loss{d.facilities[k].Units, d.facilities[k].row, name, uint8(bits.TrailingZeros64(m))})
			}
		}
		if step.random < step.hi {
			n := bits.OnesCount64(mask)
			at := d.reserve(n)
			lanes, salts, ys := d.lanes[at:][:n], d.pending.Salts[at:][:n], d.pending.Y[at:][:n]
			for k := range lanes {
				i := uint(bits.TrailingZeros64(mask)) % kernel.Width
				lanes[k], salts[k], ys[k] = uint8(i), uint32(s.Of(int(i))>>16), y[i]
				mask &= mask - 1
			}
			d.queue(d.facilities[step.random:step.hi], name, at, n, list)
		}
	}
	return name + 1
}

// reserve makes room for n more pending scenarios, in whole vectors, and returns
// the place of the first.
func (d *Drawer) reserve(n int) (at int) {
	at = len(d.lanes)
	end := at + (n+kernel.Lanes-1)&^(kernel.Lanes-1)
	if end > len(d.pending.Y) {
		d.grow(max(end, 16*chunkSize))
	}
	d.lanes = d.lanes[:end]
	const padding = 0x4746454443424140 // the lanes from kernel.Width on
	binary.LittleEndian.PutUint64(d.lanes[end-kernel.Lanes:], padding)
	return at
}

func (d *Drawer) grow(n int) {
	p := &d.pending
	d.lanes, p.Tasks, d.owed = slices.Grow(d.lanes, len(p.Y)+n), slices.Grow(p.Tasks, n/4), slices.Grow(d.owed, n/4)
	p.Salts, p.Y, p.Lost = append(p.Salts, make([]uint32, n)...), append(p.Y, make([]float32, n)...), append(p.Lost, make([]float64, n)...)
}

// queue asks for the losses on facilities in the n pending scenarios from at on.
func (d *Drawer) queue(facilities []facility, name int32, at, n int, list bool) {
	tasks := d.pending.Tasks
	for k := range facilities {
		f := &facilities[k]
		if list || f.Curve == noCurve {
			d.owed = append(d.owed, owed{f, name, int32(len(tasks)), int32(n)})
		}
		first := 0
		for ; first+kernel.Lanes < n; first += kernel.Lanes {
			tasks = append(tasks, kernel.Task{Severity: &f.Severity, At: uint32(at + first), N: kernel.Lanes})
		}
		tasks = append(tasks, kernel.Task{Severity: &f.Severity, At: uint32(at + first), N: uint32(n - first)})
	}
	d.pending.Tasks = tasks
}

// settle draws the pending LGDs and adds their losses to total, whose further
// lanes take those of the padding.
func (d *Drawer) settle(total *[2 * kernel.Width]float64, list bool) {
	p := &d.pending
	if len(p.Tasks) > len(d.shares) {
		d.places, d.shares = make([][kernel.Lanes]float32, cap(p.Tasks)), make([][kernel.Lanes]float32, cap(p.Tasks))
	}
	p.Shares(d.places, d.shares)
	for _, f := range d.owed {
		at := int32(p.Tasks[f.task].At)
		for k := range f.n {
			task, lane := f.task+k/kernel.Lanes, k%kernel.Lanes
			units := f.Units * float64(d.shares[task][lane])
			if f.Curve == noCurve {
				units = f.Units * f.law.at(d.places[task][lane])
				p.Lost[at+k] += units
			}
			if list {
				d.losses = append(d.losses, Loss{units, f.row, f.name, d.lanes[at+k]})
			}
		}
	}
	lost := p.Lost[:len(d.lanes)]
	for k, i := range d.lanes {
		total[i%(2*kernel.Width)] += lost[k]
	}
	clear(lost)
	p.Tasks, d.owed, d.lanes = p.Tasks[:0], d.owed[:0], d.lanes[:0]
}

// Probabilities returns those of default, with stride values for each name: one
// for each scenario, then padding.
func (d *Drawer) Probabilities(s *Scenarios, room []float32) (p []float32, stride int) {
	stride = s.padded()
	p = slices.Grow(room[:0], stride*len(d.steps))
	for k := range d.runs {
		y := s.systematic(&d.runs[k], &d.y)
		if d.Migrates() {
			d.forward.enter(d.Book, s, &d.runs[k], y)
		}
		for lo := range d.namesOf(d.runs[k]) {
			p = p[:len(p)+stride]
			if d.Migrates() {
				d.forward.everDefaults(p[len(p)-stride:], lo)
			} else {
				kernel.Affine(p[len(p)-stride:], s.scale[:stride], y[:stride], d.steps[lo].Threshold, d.steps[lo].Slope)
			}
		}
	}
	if !d.Migrates() {
		kernel.Phi(p)
	}
	return p, stride
}
