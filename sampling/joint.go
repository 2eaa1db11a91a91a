package sampling

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/observed"
	"github.com/tailrisk-go/tailrisk/internal/special"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// A Joint describes a loss as a function of risk factors x, each with a law of
// its own and tied together by a copula. [Joint.Model] turns it into a model.
//
// Set one of Loss, PartLosses and OutputLosses. The function is called
// concurrently, and may change x but must not keep its arguments. For a loss
// that can fail, use a [Spec], whose evaluator applies the marginals itself.
//
// Package adaptive samples the model's tail. For a plain sum of the factors,
// package condmc is another way.
type Joint struct {
	// Marginals holds the law of each factor.
	Marginals []marginal.Law
	// Copula is their dependence. Nil means none.
	Copula copula.Copula
	// Loss returns the loss at x.
	Loss func(x []float64) float64

	// Parts names the parts of a loss that is their sum, such as desks or
	// lines of business, for [Sample.Contributions].
	Parts []string
	// PartLosses fills in the loss of each part at x. They start at 0.
	PartLosses func(parts, x []float64)

	// Outputs names several losses, such as gross and net, for [Sample.Output].
	Outputs []string
	// OutputLosses fills in each of them at x, or with Parts, the parts of each in
	// turn. They start at 0.
	OutputLosses func(out, x []float64)
}

// Model checks j and returns its model, whose inputs are those of the copula.
func (j Joint) Model() (Model, error) {
	if err := j.check(); err != nil {
		return nil, err
	}
	dependence, err := copula.New(j.Copula, len(j.Marginals))
	if err != nil {
		return nil, fmt.Errorf("sampling: Joint.Copula: %w", err)
	}
	j.Marginals = slices.Clone(j.Marginals)
	factors := j.factors(dependence)
	spec := Spec{Dim: dependence.Dim(), Parts: j.Parts, Outputs: j.Outputs, Extremes: j.extremes(dependence)}
	spec.Units = func(z []float64) (values, scores []float64) {
		values, scores = make([]float64, len(j.Marginals)), make([]float64, len(j.Marginals))
		factors(values, z)
		dependence.Scores(scores, z)
		return values, scores
	}
	spec.NewEvaluator = func() (Evaluator, error) {
		x := make([]float64, len(j.Marginals))
		return spec.EachDraw(func(out, z []float64, _ *rand.Rand) error {
			factors(x, z)
			switch {
			case j.Loss != nil:
				out[0] = j.Loss(x)
			case j.OutputLosses != nil:
				j.OutputLosses(out, x)
			default:
				j.PartLosses(out, x)
			}
			return nil
		}), nil
	}
	model := New(spec)
	if _, err := SpecOf(model); err != nil {
		return nil, err
	}
	return model, nil
}

func (j *Joint) check() error {
	switch {
	case len(j.Marginals) == 0:
		return errors.New("sampling: Joint.Marginals is empty, want a law for each risk factor")
	case (j.OutputLosses == nil) != (len(j.Outputs) == 0):
		return errors.New("sampling: only one of Joint.Outputs and OutputLosses is set, want both or neither")
	case j.OutputLosses != nil && (j.Loss != nil || j.PartLosses != nil):
		return errors.New("sampling: Joint.OutputLosses is set beside Loss or PartLosses, want only one of them")
	case j.Loss == nil && j.PartLosses == nil && j.OutputLosses == nil:
		return errors.New("sampling: Joint.Loss and PartLosses are both nil, want one of them, or OutputLosses")
	case j.Loss != nil && j.PartLosses != nil:
		return errors.New("sampling: Joint.Loss and PartLosses are both set, want only one of them")
	case j.PartLosses != nil && len(j.Parts) == 0:
		return errors.New("sampling: Joint.Parts is empty, want a name for each part that PartLosses fills in")
	case j.Loss != nil && len(j.Parts) > 0:
		return fmt.Errorf("sampling: Joint.Parts is %q, so want PartLosses in place of Loss", j.Parts)
	}
	for i, law := range j.Marginals {
		if v := reflect.ValueOf(law); law == nil || v.Kind() == reflect.Pointer && v.IsNil() {
			return fmt.Errorf("sampling: Joint.Marginals[%d] is nil, want a law", i)
		}
		if err := law.Check(); err != nil {
			return fmt.Errorf("sampling: Joint.Marginals[%d]: %w", i, err)
		}
	}
	return nil
}

// factors returns the function that fills in x from the inputs z.
func (j *Joint) factors(dependence *copula.Transform) func(x, z []float64) {
	general := func(x, z []float64) {
		dependence.Scores(x, z)
		for k, law := range j.Marginals {
			x[k] = law.FromNormal(x[k])
		}
	}
	t, ok := j.Copula.(copula.StudentT)
	if !ok || t.Nu < 0.5 { // with fewer, t itself may overflow
		return general
	}
	// A t marginal with the copula's own degrees of freedom needs no way there and back.
	normals, _ := copula.New(copula.Gaussian{Rho: t.Rho, Corr: t.Corr}, len(j.Marginals)) // checked as t
	student, logHalfNu := special.NewStudent(t.Nu), math.Log(t.Nu/2)
	return func(x, z []float64) {
		scale := math.Exp((logHalfNu - special.LogGammaFromNormal(t.Nu/2, -z[0])) / 2)
		if scale > 1e80 {
			general(x, z)
			return
		}
		normals.Scores(x, z[1:])
		for k, law := range j.Marginals {
			if m, ok := law.(marginal.StudentT); ok && m.Nu == t.Nu {
				x[k] = m.Mu + m.Sigma*x[k]*scale
			} else {
				x[k] = law.FromNormal(student.ToNormal(x[k] * scale))
			}
		}
	}
}

// extremes returns Spec.Extremes, or nil if no marginal is made from data.
func (j *Joint) extremes(dependence *copula.Transform) func() func(z []float64) float64 {
	n := len(j.Marginals)
	lo, hi, usual := slices.Repeat([]float64{math.Inf(-1)}, n), slices.Repeat([]float64{math.Inf(1)}, n), 0.0
	for i, law := range j.Marginals {
		if marginal.IsEmpirical(law) {
			below, above := observed.Ends(law)
			lo[i], hi[i], usual = normal.Quantile(below), normal.TailQuantile(above), usual+below+above
		}
	}
	if usual == 0 {
		return nil
	}
	return func() func(z []float64) float64 {
		scores := make([]float64, n)
		return func(z []float64) float64 {
			dependence.Scores(scores, z)
			count := -usual
			for i, score := range scores {
				if score < lo[i] || score > hi[i] {
					count++
				}
			}
			return count
		}
	}
}
