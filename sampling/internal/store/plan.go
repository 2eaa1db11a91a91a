package store

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// A Plan is all that is fixed about a run before its blocks are drawn. It is
// the run's fingerprint: blocks of equal plans belong together.
type Plan struct {
	Model
	Generator
	Law
	Goal
	Size
	Table
}

// Model is what a plan knows of the model.
type Model struct {
	About, Note         string
	Dim, BatchSize      int
	KnownMean, Greatest *float64
	Probe               []byte // a hash of the first batch's losses; nil until they are seen

	Columns
	Controls
}

// Columns are the outputs of a model, and their parts.
type Columns struct {
	Parts        []string
	Outputs      []string  // nil if the model has one loss
	Means        []float64 // of each of those, if they are known
	PartsOfFirst bool      // the others have no parts
	Excerpt      bool      // the record is one output of a run
}

// Controls say which control variates the blocks hold.
type Controls struct {
	Control   bool        // for the excess over each target
	Knots     [][]float64 // of those for the tail probability, for each target; nil if there are none
	PartMeans bool        // parts are conditional means, where they are summed about targets
}

// Generator fixes the random numbers.
type Generator struct {
	Platform  string // empty in a sample of version 1
	Seed      uint64
	Source    uint64 // the generator's first output
	OneStream bool   // the model draws its noise from the proposal's stream, as in version 1
}

// Law is where the draws come from.
type Law struct {
	Proposal       []byte      // as JSON; nil for crude draws, or imported ones
	Targets        []float64   // the proposal's
	FurtherTargets [][]float64 // and those of the other outputs, if it has them
	OwnDraw        bool        // the proposal had a Draw, which cannot be stored
	Collected      bool        // another package drew or screened the first blocks, and is needed to replay them
	Tilted         bool        // the weights are likelihood ratios aimed at the tail
}

// Goal is what the run is to estimate, and how well.
type Goal struct {
	Levels, Thresholds []float64
	Aimed              bool // the levels were asked for, and are not just the default
	Confidence, RelErr float64
	RelErrOf           int // ES, VaR or EC
}

// Size says how the calls are cut into blocks.
type Size struct {
	N, Spent, BlockCount int // as the settings gave them
	MeanShare            float64
	ClimbShare           float64 // that of all the proposal's ladders
	FirstBlock           int     // under RelErr, if it is not the usual
	Period               int     // block b belongs to section b % Period
}

// Table describes rows from another system. It is zero for a run.
type Table struct {
	Imported   bool
	Normalized bool     // the weights are known up to a constant, and scaled to mean 1
	Doubtful   bool     // the weights look like probabilities
	Dependent  bool     // in older files: rows depend on their neighbours, but were taken as independent
	CutAt      *float64 // the least loss, if the table seems to hold only its worst rows
}

// ModelOf returns what a plan knows of a model before it has a proposal.
func ModelOf(spec models.Spec) Model {
	return Model{
		About: spec.About, Note: spec.Note, Dim: spec.Dim, BatchSize: spec.BatchSize, KnownMean: spec.Mean, Greatest: spec.Max,
		Columns:  Columns{Parts: spec.Parts, Outputs: spec.Outputs, Means: spec.Means, PartsOfFirst: spec.PartsOfFirst},
		Controls: Controls{Control: spec.Control},
	}
}

// Layout returns the layout of the plan before its first block.
func (p Plan) Layout() *Layout {
	return &Layout{Sections: p.Period, meanShare: p.MeanShare, climbShare: p.ClimbShare, Next: Span{First: p.Spent}}
}

// Spans returns the blocks of a run of fixed size.
func (p Plan) Spans() []Span { return p.Layout().Rounds(p.N-p.Spent, p.BlockCount, p.AllParts()) }

// AllParts returns the number of parts of all the outputs together.
func (c Columns) AllParts() int {
	if c.PartsOfFirst {
		return len(c.Parts)
	}
	return len(c.Parts) * max(len(c.Outputs), 1)
}

// FirstRound returns the draws of the first round under RelErr.
func (p Plan) FirstRound() int {
	size := cmp.Or(p.FirstBlock, firstBlock)
	if p.ClimbShare > 0 { // a small population may miss a region
		size = p.Layout().rawSize()
	}
	if n := p.N - p.Spent; n < p.Period*(size+2) {
		return n
	}
	return p.Period * size
}

// FirstSpan returns the span of block 0.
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
	case p.Dim != q.Dim || p.BatchSize != q.BatchSize || p.Control != q.Control || p.PartMeans != q.PartMeans || !same(p.KnownMean, q.KnownMean) || !same(p.Greatest, q.Greatest):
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

// MeanCap returns the loss of output k above which the tail draws know more than the
// unshifted ones: its least target, if it has one.
func (p Plan) MeanCap(k int) float64 {
	if targets := p.TargetsOf(k); len(targets) > 0 {
		return targets[0]
	}
	return math.Inf(1)
}

// KnotCount returns the number of knots of all the targets together.
func (p Plan) KnotCount() (n int) {
	for _, knots := range p.Knots {
		n += len(knots)
	}
	return n
}

// Ascending reports whether each list of knots has at least two finite losses, and rises.
func Ascending(knots [][]float64) bool {
	return !slices.ContainsFunc(knots, func(losses []float64) bool {
		distinct := slices.Compact(slices.Clone(losses))
		return len(losses) < 2 || !numeric.AllFinite(losses) || !slices.IsSorted(losses) || len(distinct) < len(losses)
	})
}
