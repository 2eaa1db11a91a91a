package mixture

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Line cuts the space of inputs into parallel lines, along which a model may
// integrate its loss for itself.
type Line struct {
	Direction []float64 // of unit length
	Centre    float64   // the place on it of the mixture's mean

	mixture *Mixture
	parts   []linePart
}

// A linePart is a normal component as it is seen along the direction.
type linePart struct {
	index           int
	mean, precision float64
	logWidth        float64   // of sqrt(2π/precision)
	onAxis          []float64 // Direction·Axes[j]
}

// Line returns the lines that run toward the mean of the mixture, or of its
// weightiest component if the others pull against that. It returns nil if no
// component is a shifted normal.
func (m *Mixture) Line() *Line {
	l := &Line{mixture: m}
	mean, main := make([]float64, m.dim), &part{}
	var weight, length float64
	for k := range m.parts {
		p := &m.parts[k]
		if p.Tilts != nil || p.Limit > 0 {
			continue
		}
		l.parts = append(l.parts, linePart{index: k})
		if p.Mean == nil {
			continue
		}
		floats.AddScaled(mean, p.Weight, p.Mean)
		weight, length = weight+p.Weight, length+p.Weight*math.Sqrt(p.meanSq)
		if p.Weight > main.Weight {
			main = p
		}
	}
	if main.Mean == nil {
		return nil
	}
	if floats.Norm(mean, 2) < length/3 {
		mean, weight = main.Mean, 1
	}
	l.Direction, l.Centre = Unit(mean), floats.Norm(mean, 2)/weight
	for k := range l.parts {
		seen := &l.parts[k]
		p := &m.parts[seen.index]
		seen.mean, seen.precision = floats.Dot(p.Mean, l.Direction[:len(p.Mean)]), p.precision
		for j, axis := range p.Axes {
			seen.onAxis = append(seen.onAxis, floats.Dot(axis, l.Direction))
			seen.precision += p.excess[j] * seen.onAxis[j] * seen.onAxis[j]
		}
		seen.logWidth = math.Log(2*math.Pi/seen.precision) / 2
	}
	return l
}

// Room returns scratch memory for Ratio.
func (l *Line) Room() []float64 { return make([]float64, 2*l.mixture.Len()) }

// Ratio returns h(t)/φ(t), where t is the place of z on its line and h the density
// there of the normal components, given the line. It turns the weight of a draw
// into that of its whole line.
func (l *Line) Ratio(z, room []float64) float64 {
	m := l.mixture
	terms, whole, t := room[:len(m.parts)], room[len(m.parts):][:len(l.parts)], floats.Dot(l.Direction, z)
	m.Terms(terms, z)
	for k, seen := range l.parts {
		p := &m.parts[seen.index]
		slope := p.precision * (t - seen.mean) // of minus the log density
		for j, axis := range p.Axes {
			slope += p.excess[j] * (floats.Dot(axis, z) - p.onAxis[j]) * seen.onAxis[j]
		}
		terms[k] = terms[seen.index]
		whole[k] = terms[k] + slope*slope/(2*seen.precision) + seen.logWidth
	}
	return math.Exp(numeric.LogSumExp(terms[:len(whole)]) - numeric.LogSumExp(whole) - normal.LogDensity(t))
}
