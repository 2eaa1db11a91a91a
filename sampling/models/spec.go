package models

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Spec describes a model more fully than the [Model] interface can. [New]
// turns it into one. Only Dim is needed, and one of Losses and NewEvaluator.
type Spec struct {
	// Dim is the number of standard normal inputs.
	Dim int
	// Losses evaluates one draw, and is called as [Model.Loss] is. It fills in out,
	// which starts at 0, with the loss; or with each of the Parts, whose sum that is.
	// With Outputs it does so for each in turn. An error ends the run.
	Losses func(out, z []float64, rng *rand.Rand) error
	// NewEvaluator is for a model that works in batches or keeps scratch memory.
	// It is called by each worker before its first batch in each
	// stage of a run, perhaps concurrently. An evaluator is never called
	// concurrently, so it may keep scratch memory; but its results must depend
	// on the batch alone.
	NewEvaluator func() (Evaluator, error)
	// BatchSize is the most draws in a batch. 0 means 64.
	BatchSize int
	// Mean is the exact mean loss, if it is known. It saves the draws that
	// economic capital would spend on it.
	Mean *float64
	// Max is the greatest possible loss, if it is known. When no draw exceeds
	// VaR, it bounds ES, which otherwise must warn.
	Max *float64
	// Parts names the pieces that add up to the loss, such as desks, for
	// sampling.Sample.Contributions.
	Parts []string
	// Outputs, if set, names several losses that the evaluator gives for each
	// draw, in Batch.Outputs. The first is the model's own, which Mean, Max and
	// Control describe.
	Outputs []string
	OutputTraits
	// Directions, each of Dim values, are ways from the origin that may lead to
	// large losses. Tuning tries them first; a useless one costs a few calls.
	Directions [][]float64
	// Control says that the evaluator fills in Batch.Control.
	Control bool
	// Conditional says what is known of the loss given the inputs, such as its mean and variance.
	Conditional Conditional
	// Sketch, if set, is a much cheaper model of the same inputs, whose tail is
	// about this one's. Tuning calls it instead, and does not count those calls.
	// What it learns is then tried against this model, with calls that count.
	Sketch Model
	// OwnsNoise says that no rare value of the model's rng can matter, or that the
	// model bends its noise itself. Tuning then neither steers it nor warns of it.
	OwnsNoise bool
	// About describes the model and its data, in any form. It is stored with a
	// sample, and samples merge only if theirs agree. If it is lines of the form
	// "name: value", a refusal names the line that differs.
	About string
	// Note is stored likewise, but is not compared. Merged samples keep the first's.
	Note string

	// Units, if set, returns what the inputs z stand for: the model's own variables,
	// and the normal score of each. Design points are then given in those.
	Units func(z []float64) (values, scores []float64)

	// Extremes, if set, makes a function that counts the variables of a draw that lie on
	// the last observations of a law made from data, less the usual count. A figure that
	// rests on those warns. Each worker makes its own.
	Extremes func() func(z []float64) float64

	described uintptr // the code of the NewEvaluator that SpecOf gave, or 0
}

// OutputTraits say more of a model's Outputs. The zero value is always right.
type OutputTraits struct {
	// Means, if they are known, are the exact means of them all.
	Means []float64
	// PartsOfFirst says that only the first is cut into Parts.
	PartsOfFirst bool
	// Followers is the number of them, at the end, that lie so close to earlier
	// ones that they need no tuning of their own.
	Followers int
}

// Tails returns the number of losses that a run must aim at.
func (spec Spec) Tails() int { return max(len(spec.Outputs)-spec.Followers, 1) }

// New returns the model that spec describes. A run reports any fault in spec.
//
// Its Loss method serves callers outside this library: it evaluates a batch of
// one, and returns NaN if that fails. To wrap the model and keep its errors,
// start from [SpecOf].
func New(spec Spec) Model {
	spec.Mean, spec.Max = numeric.Copy(spec.Mean), numeric.Copy(spec.Max)
	spec.Parts, spec.Outputs, spec.Means = slices.Clone(spec.Parts), slices.Clone(spec.Outputs), slices.Clone(spec.Means)
	if spec.described != 0 && spec.described != codeOf(spec.NewEvaluator) {
		spec.Conditional.PartMeans, spec.Conditional.SketchSuffices = false, false
	}
	return &specModel{spec: spec}
}

// codeOf tells a wrapper's function from the one that it wraps.
func codeOf(f func() (Evaluator, error)) uintptr { return reflect.ValueOf(f).Pointer() }

// specModel is what New returns.
type specModel struct {
	spec Spec
	idle sync.Pool // of evaluators for Loss
}

func (m *specModel) Dim() int { return m.spec.Dim }

func (m *specModel) Loss(z []float64, rng *rand.Rand) float64 {
	b := &Batch{Z: [][]float64{z}, Rand: rng, Loss: make([]float64, 1), LogRatio: make([]float64, 1)}
	evaluate, ok := m.idle.Get().(Evaluator)
	if !ok {
		var err error
		if evaluate, err = guard(m.spec)(); err != nil {
			return math.NaN()
		}
	}
	if evaluate(context.Background(), b) != nil {
		return math.NaN()
	}
	m.idle.Put(evaluate)
	return b.Loss[0]
}

// SpecOf returns the checked description of any model, for a sampler to run or
// a wrapper to build on. Its evaluators preset the outputs, and turn an error,
// a panic or a NaN into a [*DrawError].
//
// New of it is the same model, to the bit. A wrapper that replaces NewEvaluator keeps the
// model's controls, which stay unbiased whatever it does to the loss. It loses PartMeans
// and SketchSuffices, which hold only for the loss as it was.
//
// A type that embeds a model made by [New] is known by its two methods alone,
// so a Loss method of its own is never bypassed.
func SpecOf(m Model) (spec Spec, err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("sampling: Dim: %w", panicked(r))
		}
	}()
	switch m := m.(type) {
	case nil:
		return spec, errors.New("sampling: the model is nil")
	case *specModel:
		spec = m.spec
	default:
		spec = Spec{Dim: m.Dim(), NewEvaluator: func() (Evaluator, error) { return oneByOne(m), nil }}
	}
	switch {
	case spec.Dim < 0 || spec.Dim > maxDim:
		return spec, fmt.Errorf("sampling: Dim is %d, want from 0 to %d inputs", spec.Dim, maxDim)
	case spec.NewEvaluator == nil && spec.Losses == nil:
		return spec, errors.New("sampling: NewEvaluator is nil, and so is Losses, want one of them")
	case spec.NewEvaluator != nil && spec.Losses != nil:
		return spec, errors.New("sampling: NewEvaluator and Losses are both set, want only one of them")
	case spec.BatchSize < 0:
		return spec, fmt.Errorf("sampling: BatchSize is %d, want a positive number", spec.BatchSize)
	case spec.Conditional.Moments != nil && (spec.Control || spec.Conditional.TailControl):
		return spec, errors.New("sampling: Conditional.Moments is set beside Control or TailControl, want the moments or controls of your own")
	case spec.Max != nil && math.IsNaN(*spec.Max):
		return spec, errors.New("sampling: Max is NaN, want a number or nil")
	case spec.Mean != nil && !numeric.Finite(*spec.Mean):
		return spec, fmt.Errorf("sampling: Mean is %v, want a finite number or nil", *spec.Mean)
	}
	for i, d := range spec.Directions {
		if len(d) != spec.Dim || !numeric.AllFinite(d) || !slices.ContainsFunc(d, func(x float64) bool { return x != 0 }) {
			return spec, fmt.Errorf("sampling: Directions[%d] is %v, want %d finite values, not all 0", i, d, spec.Dim)
		}
	}
	if err := spec.checkOutputs(); err != nil {
		return spec, err
	}
	if spec.Means != nil {
		spec.Mean = &spec.Means[0]
	}
	if spec.Conditional.Moments != nil {
		spec = spec.withMoments()
	}
	spec.BatchSize = cmp.Or(spec.BatchSize, 64)
	spec.NewEvaluator, spec.Losses = guard(spec), nil
	spec.described = codeOf(spec.NewEvaluator)
	return spec, nil
}

// maxDim keeps a mistyped Dim from exhausting memory.
const maxDim = 1 << 24

func (spec Spec) checkOutputs() error {
	for k, name := range spec.Outputs {
		if slices.Contains(spec.Outputs[:k], name) {
			return fmt.Errorf("sampling: two Outputs are named %q, want each to have its own name", name)
		}
	}
	if spec.Followers < 0 || spec.Followers >= max(len(spec.Outputs), 1) {
		return fmt.Errorf("sampling: Followers is %d, want from 0 to fewer than the %d Outputs", spec.Followers, len(spec.Outputs))
	}
	if spec.Means != nil && (len(spec.Means) != len(spec.Outputs) || len(spec.Means) == 0 || !numeric.AllFinite(spec.Means)) {
		return fmt.Errorf("sampling: Means is %v, want nil or a finite number for each of the %d Outputs", spec.Means, len(spec.Outputs))
	}
	return nil
}
