package credit

import (
	"context"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// moments gives the mean m and the variance s² of a book's loss given the
// factors, in units of its largest name. Once the factors are stratified, the
// loss's noise about m is most of the error left, and these remove it.
type moments struct {
	sizes [][]float32 // each chunk's losses
	// tables[k] is the share of the exposures on factor k, as a function of it. It
	// is nil if some exposure depends on more, or too steeply for a table.
	tables []curve
}

// A curve is a table of m and s² at equal steps of a factor.
type curve [nodes][2]float64

const (
	tableReach = 8.0
	tableStep  = 0.125
	nodes      = 129 // 2·tableReach/tableStep + 1
	// tableError is the relative error allowed. An error in m is a bias in ES.
	tableError = 2e-6
)

// newMoments returns nil if the book has losses that the kernel does not add up.
func newMoments(b *book) *moments {
	if b.facilities > 0 || len(b.chunks) == 0 {
		return nil
	}
	m := &moments{}
	for _, c := range b.chunks {
		sizes := make([]float32, len(c.loss))
		for i, units := range c.loss {
			sizes[i] = float32(units / b.largest)
		}
		m.sizes = append(m.sizes, sizes)
	}
	if b.copula != 0 || slices.ContainsFunc(b.chunks, func(c chunk) bool { return c.further != nil }) {
		return m
	}
	tables, p := make([]curve, len(b.root)+1), make([]float32, chunkSize)
	const checkEvery = 8
	checks := make([][nodes / checkEvery][2]float64, len(tables))
	for k, c := range b.chunks {
		for _, r := range c.runs {
			add := func(to *[2]float64, x float64) {
				p := p[:r.hi-r.lo]
				kernel.Affine(p, c.threshold[r.lo:r.hi], r.slope, 1, float32(x))
				kernel.Phi(p)
				mean, variance := kernel.Moments(p, m.sizes[k][r.lo:r.hi])
				to[0], to[1] = to[0]+mean, to[1]+variance
			}
			for i := range tables[r.factor] {
				add(&tables[r.factor][i], float64(i)*tableStep-tableReach)
			}
			for i := range checks[r.factor] {
				add(&checks[r.factor][i], (float64(i*checkEvery)+3.5)*tableStep-tableReach)
			}
		}
	}
	for k := range tables {
		for i, want := range checks[k] {
			got, _ := tables[k].at((float64(i*checkEvery)+3.5)*tableStep - tableReach)
			for j := range got {
				if !(math.Abs(got[j]-want[j]) <= tableError*max(want[j], tables[k][nodes/2][j])*float64(1+9*j)) {
					return m
				}
			}
		}
	}
	m.tables = tables
	return m
}

// at interpolates through the six nearest nodes, by Lagrange's formula. Beyond
// its reach it gives the value at the end, and false.
func (t *curve) at(x float64) (value [2]float64, ok bool) {
	const first, last = 2, nodes - 4
	place := (x + tableReach) / tableStep
	if !(first <= place && place <= last) {
		return t[int(min(max(place, 0), nodes-1))], false
	}
	i := int(place)
	f := place - float64(i)
	a, b, c := (f+2)*(f+1), f*(f-1), (f-2)*(f-3)
	bc, ac, ab := b*c*(1.0/120), a*c*(1.0/12), a*b*(1.0/120)
	var mean, variance float64
	for j, w := range [6]float64{-(f + 1) * bc, 5 * (f + 2) * bc, (1 - f) * ac, f * ac, 5 * (3 - f) * ab, (f - 2) * ab} {
		mean, variance = mean+w*t[i-2+j][0], variance+w*t[i-2+j][1]
	}
	return [2]float64{mean, variance}, true
}

// lookUp returns the moments at the factors x, and whether they are exact.
func (m *moments) lookUp(x []float32) (mean, variance float64, ok bool) {
	ok = m.tables != nil
	for k := range m.tables {
		value, within := m.tables[k].at(float64(x[k]))
		mean, variance, ok = mean+value[0], variance+value[1], ok && within
	}
	return mean, variance, ok
}

// startMoments looks up the scenario's moments, or else leaves them to be summed.
func (s *scenarios) startMoments() {
	var ok bool
	if s.mean, s.variance, ok = s.moments.lookUp(s.x); !ok {
		s.mean, s.variance, s.summing = 0, 0, true
	}
}

// control fills in, for each target v, the first two terms of (L - v)⁺ in
// Hermite polynomials of L,
//
//	Φ(d)·(L - m) + φ(d)/2s·((L - m)² - s²),  d = (m - v)/s.
//
// Both have mean 0 given the factors, whatever the law of L.
func (s *scenarios) control(targets, control []float64) {
	b, mean, variance := s.book, s.mean, s.variance
	// The floor changes only the terms' factors, and so not their means.
	noise, sd := s.units/b.largest-mean, math.Sqrt(max(variance, 1e-6))
	for j, target := range targets {
		d := (mean - (target*b.perUnit-b.certain)/b.largest) / sd
		control[j] = (normal.CDF(d)*noise + normal.Density(d)/(2*sd)*(noise*noise-variance)) * b.largest / b.perUnit
	}
}

// sketch returns the loss as normal given the factors, for tuning, or nil if
// that would be no cheaper than the loss itself.
func (m *moments) sketch(b *book) sampling.Model {
	if m == nil || m.tables == nil {
		return nil
	}
	return sampling.New(sampling.Spec{Dim: b.dim, OwnsNoise: true, NewEvaluator: func() (sampling.Evaluator, error) {
		s := &scenarios{book: b, x: make([]float32, len(b.root)+1)}
		return func(_ context.Context, batch *sampling.Batch) error {
			for i, z := range batch.Z {
				s.condition(z)
				mean, variance, _ := m.lookUp(s.x)
				batch.Loss[i] = (b.certain + b.largest*(mean+math.Sqrt(max(variance, 0))*batch.Rand.NormFloat64())) / b.perUnit
			}
			return nil
		}, nil
	}})
}
