package book

import (
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// Holdings are what each obligor of a book has in each part of a partition. Pools
// and loans in default have none.
type Holdings struct {
	Parts []int32 // of each holding
	// Those of name k are First[k] up to First[k+1].
	First []int32

	pieces     []piece
	firstPiece []int32 // of each step, and after the last
}

// A piece is what one step loses in one holding.
type piece struct {
	holding int32
	size    float32       // over the book's Largest
	mean    *kernel.Curve // over size; nil if that is 1
	marks   []float64     // at the horizon, or nil
}

// Holdings returns those of the partition that puts each row in a part.
func (b *Book) Holdings(partOf []int32) *Holdings {
	h, lgds := &Holdings{First: []int32{0}}, new(lgdLaws)
	for _, r := range b.runs {
		for lo, hi := range b.namesOf(r) {
			held := map[int32]int32{}
			holdingOf := func(f *facility) int32 {
				k, ok := held[partOf[f.row]]
				if !ok {
					k, h.Parts = int32(len(h.Parts)), append(h.Parts, partOf[f.row])
					held[partOf[f.row]] = k
				}
				return k
			}
			for j := lo; j < hi; j++ {
				h.firstPiece = append(h.firstPiece, int32(len(h.pieces)))
				if !r.pooled && b.steps[lo].Threshold <= math.MaxFloat32 {
					h.pieces = b.appendPieces(h.pieces, &b.details[j], holdingOf, lgds)
				}
			}
			h.First = append(h.First, int32(len(h.Parts)))
		}
	}
	h.firstPiece = append(h.firstPiece, int32(len(h.pieces)))
	return h
}

// appendPieces adds one piece for a step that lies in one holding, and otherwise
// one for each of its facilities.
func (b *Book) appendPieces(pieces []piece, s *step, holdingOf func(*facility) int32, lgds *lgdLaws) []piece {
	facilities := b.facilities[s.lo:s.hi]
	whole := piece{holding: holdingOf(&facilities[0]), size: float32(s.units / b.Largest)}
	if !slices.ContainsFunc(facilities, func(f facility) bool { return holdingOf(&f) != whole.holding }) {
		if s.curves != nil {
			whole.mean = &s.curves.mean
		}
		if s.life != nil && s.life.marks != nil {
			whole.marks = s.life.marks[b.Years-1]
		}
		return append(pieces, whole)
	}
	for k := range facilities {
		f := &facilities[k]
		p := piece{holding: holdingOf(f), size: float32(f.Units / b.Largest)}
		if s.life != nil && s.life.marks != nil {
			p.marks = s.life.rowMarks[k]
		}
		if f.law != nil {
			var mean, variance kernel.Row
			lgds.given(f, &mean, &variance)
			kernel.AddScaled(mean[:], ones[:], float32(f.law.mean))
			p.mean = new(kernel.Curve)
			p.mean.Fit(&mean)
		}
		pieces = append(pieces, p)
	}
	return pieces
}

// Exact reports whether the means of the book's steps are.
func (b *Book) Exact() bool { return b.misfit <= mostMisfit }

// Means returns the mean loss of each holding given the factors, over the book's
// Largest, with stride values for each: one for each scenario, then padding.
func (d *Drawer) Means(s *Scenarios, h *Holdings, room []float32) (means []float32, stride int) {
	stride = s.padded()
	means = slices.Grow(room[:0], len(h.Parts)*stride)[:len(h.Parts)*stride]
	clear(means)
	for k := range d.runs {
		r := &d.runs[k]
		y := s.systematic(r, &d.y)
		if d.Migrates() {
			d.addTrackMeans(means, s, r, y, h)
			continue
		}
		x := s.places(&d.x, y)
		for lo := r.lo; lo < r.hi && !r.pooled; lo += momentSteps {
			hi := min(lo+momentSteps, r.hi)
			p := s.probabilities(d.p, d.steps[lo:hi], y)
			for j := lo; j < hi; j++ {
				for _, piece := range h.pieces[h.firstPiece[j]:h.firstPiece[j+1]] {
					mean := ones[:stride]
					if piece.mean != nil {
						mean = d.stepMean[:stride]
						piece.mean.Map(mean, x)
					}
					kernel.AddProduct(means[int(piece.holding)*stride:][:stride], p[int(j-lo)*stride:][:stride], mean, piece.size)
				}
			}
		}
	}
	return means, stride
}

// addTrackMeans adds those of a run in which ratings migrate.
func (d *Drawer) addTrackMeans(means []float32, s *Scenarios, r *run, y *kernel.Row, h *Holdings) {
	f, n, moved := &d.forward, s.padded(), false
	f.enter(d.Book, s, r, y)
	for j := r.lo; j < r.hi && !r.pooled; j++ {
		l, pieces := d.details[j].life, h.pieces[h.firstPiece[j]:h.firstPiece[j+1]]
		if l.leads {
			f.follow(j)
			moved = l.movesUntil == d.Years
		}
		for t := range l.years {
			p := f.defaults(&d.stepVariance, j, t)
			for _, piece := range pieces {
				held, mean := means[int(piece.holding)*n:][:n], ones[:n]
				if piece.mean != nil {
					mean = d.stepMean[:n]
					piece.mean.Map(mean, f.places[t][:n])
				}
				kernel.AddProduct(held, p, mean, piece.size)
				if piece.marks != nil {
					kernel.AddScaled(held, p, float32(piece.marks[d.ratings]/d.Largest))
				}
			}
		}
		for _, piece := range pieces {
			for k := 0; k < d.ratings && moved && piece.marks != nil; k++ {
				kernel.AddScaled(means[int(piece.holding)*n:][:n], f.ratingsAt(d.Years)[k][:n], float32(piece.marks[k]/d.Largest))
			}
		}
	}
}
