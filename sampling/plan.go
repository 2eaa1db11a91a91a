package sampling

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/stream"
)

// A plan is all that is fixed about a run before its blocks are drawn. It is
// the run's fingerprint: blocks of equal plans belong together.
type plan struct {
	// Of the model.
	about, note         string
	dim, batchSize      int
	parts               []string
	knownMean, greatest *float64
	control             bool
	probe               []byte // a hash of the first batch's losses; nil until they are seen

	platform string // empty in a sample of version 1
	seed     uint64
	source   uint64 // the generator's first output

	proposal *Proposal // nil for crude draws, or imported ones
	ownDraw  bool      // the proposal had a Draw, which cannot be stored

	n, spent, blockCount int // as the settings gave them
	relErr, meanShare    float64
	levels, thresholds   []float64
	confidence           float64
	aimed                bool // the levels were asked for, and are not just the default

	period     int  // block b belongs to section b % period
	doubtful   bool // imported weights look like probabilities
	imported   bool
	dependent  bool     // imported rows seem to depend on their neighbours, but are taken as independent
	cutAt      *float64 // the least imported loss, if the table seems to hold only its worst rows
	tilted     bool     // the weights are likelihood ratios aimed at the tail
	normalized bool     // the weights are known up to a constant, and scaled to mean 1
}

func newPlan(spec Spec, s Settings, aimed bool) plan {
	p := plan{
		platform: platform(), seed: s.Seed, source: sourceMark(s), proposal: s.Proposal.clone(), ownDraw: s.Proposal != nil && s.Proposal.Draw != nil,
		n: s.N, spent: s.Spent, blockCount: s.Blocks, relErr: s.RelErr, meanShare: s.MeanShare,
		levels: s.Levels, thresholds: slices.Clone(s.Thresholds), confidence: s.Confidence, aimed: aimed,
		period: min(maxSections, (s.N-s.Spent)/2), tilted: s.Proposal.tilted(),
	}
	return p.withModel(spec)
}

func (p plan) withModel(spec Spec) plan {
	p.about, p.dim, p.batchSize, p.parts, p.knownMean, p.greatest, p.control = spec.About, spec.Dim, spec.BatchSize, spec.Parts, spec.Mean, spec.Max, spec.Control
	p.note = spec.Note
	return p
}

func sourceMark(s Settings) uint64 {
	return stream.Family{Seed: s.Seed, Source: s.Source}.Rand(stream.Tail, 0).Uint64()
}

func (p plan) targets() []float64 {
	if p.proposal == nil {
		return nil
	}
	return p.proposal.Targets
}

// layout returns the layout of the plan before its first block.
func (p plan) layout() *layout {
	return &layout{sections: p.period, meanShare: p.meanShare, next: span{first: p.spent}}
}

// spans returns the blocks of a run of fixed size.
func (p plan) spans() []span { return p.layout().rounds(p.n-p.spent, p.blockCount, len(p.parts)) }

// firstRound returns the draws of the first round under RelErr.
func (p plan) firstRound() int {
	if n := p.n - p.spent; n < p.period*(firstBlock+2) {
		return n
	}
	return p.period * firstBlock
}

func (p plan) firstSpan() span {
	if p.relErr > 0 {
		return p.layout().round(p.firstRound())[0]
	}
	return p.spans()[0]
}

// conflict says why blocks of q cannot join those of p, if they cannot.
func (p plan) conflict(q plan) error {
	same := func(a, b *float64) bool { return a == b || a != nil && b != nil && *a == *b }
	elsewhere := difference(q.platform, p.platform)
	if (p.platform == "") != (q.platform == "") {
		elsewhere = "one of them was stored by an earlier build of this library"
	}
	switch {
	case p.imported || q.imported:
		return errors.New("it is an imported table, or the other is")
	case p.about != q.about:
		return errors.New(cmp.Or(difference(q.about, p.about), elsewhere, "it comes from another model"))
	case p.dim != q.dim || p.batchSize != q.batchSize || p.control != q.control || !same(p.knownMean, q.knownMean) || !same(p.greatest, q.greatest):
		return errors.New(cmp.Or(elsewhere, "it comes from another model"))
	case !slices.Equal(p.parts, q.parts):
		return errors.New("its loss is split into other parts")
	case p.seed != q.seed:
		return fmt.Errorf("it has the seed %d, not %d", q.seed, p.seed)
	case p.source != q.source:
		return errors.New("it comes from another generator")
	case p.n != q.n || p.relErr != q.relErr:
		return fmt.Errorf("it has N %d and RelErr %v, not %d and %v", q.n, q.relErr, p.n, p.relErr)
	case !slices.Equal(p.levels, q.levels) || !slices.Equal(p.thresholds, q.thresholds) || p.confidence != q.confidence:
		return fmt.Errorf("it has the levels %v, thresholds %v and confidence %v, not %v, %v and %v", q.levels, q.thresholds, q.confidence, p.levels, p.thresholds, p.confidence)
	case p.ownDraw != q.ownDraw || !bytes.Equal(p.storedProposal(), q.storedProposal()):
		return errors.New(cmp.Or(elsewhere, "it comes from another proposal: tuning repeats itself only for one model, build and kind of CPU"))
	case p.blockCount != q.blockCount:
		return fmt.Errorf("it has Blocks %d, not %d", q.blockCount, p.blockCount)
	case p.spent != q.spent || p.meanShare != q.meanShare || p.period != q.period:
		return errors.New("its draws are cut into blocks another way")
	case p.probe != nil && q.probe != nil && !bytes.Equal(p.probe, q.probe):
		return errors.New(cmp.Or(elsewhere, "it comes from another model, build or kind of CPU") + ": the same inputs gave other losses")
	}
	return nil
}

// storedProposal returns the JSON of the proposal, less its Draw, or nil.
func (p plan) storedProposal() []byte {
	if p.proposal == nil {
		return nil
	}
	storable := *p.proposal
	storable.Draw = nil
	data, _ := json.Marshal(storable) // a run has checked its numbers
	return data
}

func hashOf(losses []float64) []byte {
	var e encoder
	e.floats(losses)
	sum := sha256.Sum256(e.data)
	return sum[:]
}
