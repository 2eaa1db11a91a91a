package reduce

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
)

// A stress is a scenario that is typical of a book's tail. Losses are in units.
type stress struct {
	z        []float64
	mean, sd float64 // of the loss, given the factors
	// scale is the rise in loss over which the factors thin the tail by a factor e.
	scale float64
}

// stressDepth is how far out a stress lies: the normal score of 99.9%.
const stressDepth = 3.1

// worstStress returns the stress with the greatest mean loss among the first
// of directions, which have unit length.
func worstStress(b *book.Book, directions [][]float64) stress {
	const tried, step = 16, 0.25
	var points [][]float64
	for _, d := range slices.Concat(directions[:min(len(directions), tried)], [][]float64{make([]float64, b.Dim)}) {
		for _, depth := range []float64{stressDepth, stressDepth + step} {
			points = append(points, floats.ScaleTo(make([]float64, b.Dim), depth, d))
		}
	}
	m, worst := momentsAt(b, points), 0
	for i := 0; i < len(points); i += 2 {
		if m.Mean[i] > m.Mean[worst] {
			worst = i
		}
	}
	return stress{points[worst], m.Mean[worst], m.SD[worst], (m.Mean[worst+1] - m.Mean[worst]) / step / stressDepth}
}

func momentsAt(b *book.Book, points [][]float64) *book.Moments {
	s, m := b.NewScenarios(), new(book.Moments)
	s.Set(points)
	b.NewDrawer().Moments(s, m)
	return m
}

// moments returns those of another book with the same factors.
func (s stress) moments(b *book.Book) (mean, sd float64) {
	m := momentsAt(b, [][]float64{s.z})
	return m.Mean[0], m.SD[0]
}

// probabilities returns that of each name's default.
func (s stress) probabilities(b *book.Book) (p []float64) {
	scenarios := b.NewScenarios()
	scenarios.Set([][]float64{s.z})
	all, stride := b.NewDrawer().Probabilities(scenarios, nil)
	p = make([]float64, len(all)/stride)
	for k := range p {
		p[k] = float64(all[k*stride])
	}
	return p
}

// dwarfs reports whether the factors make the tail beside noise with this
// deviation and largest name. A twist of it would cost more time than it saved.
func (s stress) dwarfs(sd, largest float64) bool { return max(sd, largest) <= 0.75*s.scale }

// Lumpy reports whether a book's own noise makes its tail, so that a run would twist it.
func Lumpy(b *book.Book) bool {
	if b.Largest == 0 {
		return false
	}
	at := worstStress(b, b.Directions())
	return !at.dwarfs(at.sd, b.Largest)
}

// StressLoss returns a book's mean loss where the factors are at their worst.
func StressLoss(b *book.Book) float64 {
	return (worstStress(b, b.Directions()).mean - b.Certain) / b.PerUnit
}
