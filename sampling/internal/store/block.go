package store

import (
	"crypto/sha256"
	"math"
)

// A Block is the result of the draws of one span. It never changes, and a sample
// is a set of blocks; that is why samples merge exactly.
type Block struct {
	Span
	// The tail draws: one by one, or if they are more than RawBlock, in bins.
	Loss, LogWeight []float64
	Bins            []Bin
	Extremes        []float64 // Spec.extremes of each, if they are kept one by one

	Bands       bands      // their parts, if those are kept
	Control     []float64  // the weighted sum of their control for each target
	TailControl []float64  // and of that for each knot
	Residuals   [2]float64 // the sums that test those controls
	MeanTotal   float64    // the sum of the mean draws' losses, each capped at Plan.MeanCap
	MeanTop     float64    // the greatest of those

	Climbed int  // the calls that its ladders made
	Lost    bool // one of their populations died on its way to the tail

	Breaks     Breaks  // not stored: a run judges them before it hands out its blocks
	PassedOver float64 // the weight of the draws at which the model broke down, whose losses are unknown

	// Further holds the model's other outputs. They share this block's Span,
	// LogWeight and Extremes.
	Further []*Block
}

// Breaks are the tail draws for which the model gave NaN. The block gives them no weight.
type Breaks struct {
	Weight, Heaviest float64 // what they would have had in all, and the most of any one
	Err              error   // of that one; nil if none had any
}

// Add takes in further breaks.
func (b *Breaks) Add(more Breaks) {
	b.Weight += more.Weight
	if more.Heaviest > b.Heaviest {
		b.Heaviest, b.Err = more.Heaviest, more.Err
	}
}

// WeightOf keeps a possible draw from underflowing to an impossible one.
func WeightOf(logWeight float64) float64 {
	w := math.Exp(logWeight)
	if w == 0 && !math.IsInf(logWeight, -1) {
		return math.SmallestNonzeroFloat64
	}
	return w
}

// Calls returns the number of model calls behind the block.
func (b *Block) Calls() int { return b.Tail + b.Mean + b.Climbed }

// Output returns the block of output k.
func (b *Block) Output(k int) *Block {
	if k == 0 {
		return b
	}
	return b.Further[k-1]
}

// Share gives the further outputs what they have in common with the first.
func (b *Block) Share() {
	for _, f := range b.Further {
		f.Span, f.Climbed, f.Lost, f.LogWeight, f.Extremes = b.Span, b.Climbed, b.Lost, b.LogWeight, b.Extremes
	}
}

// Hash tells apart the first n draws of raw blocks.
func (b *Block) Hash(n int) []byte {
	var e encoder
	for k := range 1 + len(b.Further) {
		e.floats(b.Output(k).Loss[:min(n, len(b.Loss))])
	}
	sum := sha256.Sum256(e.data)
	return sum[:]
}
