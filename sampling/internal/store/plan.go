package store

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Plan is all that is fixed about a run before its blocks are drawn. It is
// the run's fingerprint: blocks of equal plans belong together.
type Plan struct {
	// Of the model.
	About, Note         string
	Dim, BatchSize      int
	Parts               []string
	KnownMean, Greatest *float64
	Control             bool
	Outputs             []string    // nil if the model has one loss
	Means               []float64   // of each of those, if they are known
	PartsOfFirst        bool        // the others have no parts
	Surprises           bool        // its parts are conditional means, where they are summed about targets
	Knots               [][]float64 // of its tail control, for each target; nil if it has none
	Probe               []byte      // a hash of the first batch's losses; nil until they are seen

	Platform string // empty in a sample of version 1
	Seed     uint64
	Source   uint64 // the generator's first output

	Proposal       []byte      // as JSON; nil for crude draws, or imported ones
	Targets        []float64   // the proposal's
	FurtherTargets [][]float64 // and those of the other outputs, if it has them
	OwnDraw        bool        // the proposal had a Draw, which cannot be stored

	N, Spent, BlockCount int // as the settings gave them
	RelErrOf             int // ES, VaR or EC
	FirstBlock           int // under RelErr, if it is not the usual
	RelErr, MeanShare    float64
	Levels, Thresholds   []float64
	Confidence           float64
	Aimed                bool // the levels were asked for, and are not just the default

	Period     int  // block b belongs to section b % period
	Doubtful   bool // imported weights look like probabilities
	Imported   bool
	Collected  bool     // the first blocks were drawn or screened by another package, without which they cannot be replayed
	Excerpt    bool     // the record is one output of a run
	OneStream  bool     // the model draws its noise from the proposal's stream, as in version 1
	Dependent  bool     // imported rows seem to depend on their neighbours, but are taken as independent
	CutAt      *float64 // the least imported loss, if the table seems to hold only its worst rows
	Tilted     bool     // the weights are likelihood ratios aimed at the tail
	Normalized bool     // the weights are known up to a constant, and scaled to mean 1
}

// Layout returns the layout of the plan before its first block.
func (p Plan) Layout() *layout {
	return &layout{Sections: p.Period, meanShare: p.MeanShare, Next: Span{First: p.Spent}}
}

// Spans returns the blocks of a run of fixed size.
func (p Plan) Spans() []Span { return p.Layout().Rounds(p.N-p.Spent, p.BlockCount, p.AllParts()) }

// AllParts returns the number of parts of all the outputs together.
func (p Plan) AllParts() int {
	if p.PartsOfFirst {
		return len(p.Parts)
	}
	return len(p.Parts) * max(len(p.Outputs), 1)
}

// FirstRound returns the draws of the first round under RelErr.
func (p Plan) FirstRound() int {
	size := cmp.Or(p.FirstBlock, firstBlock)
	if n := p.N - p.Spent; n < p.Period*(size+2) {
		return n
	}
	return p.Period * size
}

func (p Plan) FirstSpan() Span {
	if p.RelErr > 0 {
		return p.Layout().Round(p.FirstRound())[0]
	}
	return p.Spans()[0]
}

const earlierBuild = "one of them was stored by an earlier build of this library"

// Conflict says why blocks of q cannot join those of p, if they cannot.
func (p Plan) Conflict(q Plan) error {
	same := func(a, b *float64) bool { return a == b || a != nil && b != nil && *a == *b }
	elsewhere := difference(q.Platform, p.Platform)
	if (p.Platform == "") != (q.Platform == "") {
		elsewhere = earlierBuild
	}
	switch {
	case p.Imported || q.Imported:
		return errors.New("it is an imported table, or the other is")
	case p.About != q.About:
		return errors.New(cmp.Or(difference(q.About, p.About), elsewhere, "it comes from another model"))
	case p.Dim != q.Dim || p.BatchSize != q.BatchSize || p.Control != q.Control || p.Surprises != q.Surprises || !same(p.KnownMean, q.KnownMean) || !same(p.Greatest, q.Greatest):
		return errors.New(cmp.Or(elsewhere, "it comes from another model"))
	case !slices.Equal(p.Outputs, q.Outputs) || !slices.Equal(p.Means, q.Means) || p.Excerpt != q.Excerpt:
		return errors.New("it has other outputs")
	case p.OneStream != q.OneStream:
		return errors.New(earlierBuild)
	case !slices.Equal(p.Parts, q.Parts) || p.PartsOfFirst != q.PartsOfFirst:
		return errors.New("its loss is split into other parts")
	case p.Seed != q.Seed:
		return fmt.Errorf("it has the seed %d, not %d", q.Seed, p.Seed)
	case p.Source != q.Source:
		return errors.New("it comes from another generator")
	case p.N != q.N || p.RelErr != q.RelErr:
		return fmt.Errorf("it has N %d and RelErr %v, not %d and %v", q.N, q.RelErr, p.N, p.RelErr)
	case p.RelErrOf != q.RelErrOf:
		return errors.New("its RelErr is of another measure")
	case !slices.Equal(p.Levels, q.Levels) || !slices.Equal(p.Thresholds, q.Thresholds) || p.Confidence != q.Confidence:
		return fmt.Errorf("it has the levels %v, thresholds %v and confidence %v, not %v, %v and %v", q.Levels, q.Thresholds, q.Confidence, p.Levels, p.Thresholds, p.Confidence)
	case p.OwnDraw != q.OwnDraw || !bytes.Equal(p.Proposal, q.Proposal):
		return errors.New(cmp.Or(elsewhere, "it comes from another proposal: tuning repeats itself only for one model, build and kind of CPU"))
	case !slices.EqualFunc(p.Knots, q.Knots, slices.Equal):
		return errors.New(cmp.Or(elsewhere, "it comes from another model"))
	case p.BlockCount != q.BlockCount:
		return fmt.Errorf("it has Blocks %d, not %d", q.BlockCount, p.BlockCount)
	case p.Spent != q.Spent || p.MeanShare != q.MeanShare || p.Period != q.Period || p.FirstBlock != q.FirstBlock:
		return errors.New("its draws are cut into blocks another way")
	case p.Probe != nil && q.Probe != nil && !bytes.Equal(p.Probe, q.Probe):
		return errors.New(cmp.Or(elsewhere, "it comes from another model, build or kind of CPU") + ": the same inputs gave other losses")
	}
	return nil
}

// TargetsOf returns the losses of output k at which the run is aimed.
func (p Plan) TargetsOf(k int) []float64 {
	switch {
	case k == 0:
		return p.Targets
	case k <= len(p.FurtherTargets):
		return p.FurtherTargets[k-1]
	}
	return nil
}

// KnotCount returns the number of knots of all the targets together.
func (p Plan) KnotCount() (n int) {
	for _, knots := range p.Knots {
		n += len(knots)
	}
	return n
}

// KnotsAreSound reports whether there are none, or a rising list for each target.
func (p Plan) KnotsAreSound() bool {
	return p.Knots == nil || len(p.Knots) == len(p.Targets) && !slices.ContainsFunc(p.Knots, func(knots []float64) bool {
		return len(knots) < 2 || !numeric.AllFinite(knots) || !slices.IsSorted(knots) || len(slices.Compact(slices.Clone(knots))) < len(knots)
	})
}
