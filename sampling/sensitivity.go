package sampling

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/internal/noise"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/internal/estimate"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// A Parameter is a number that a model is built from.
type Parameter struct {
	Name  string
	Value float64
	// Step is how far it is moved each way. 0 means a thousandth of Value, or 0.001
	// if that is 0. Where the loss jumps with the parameter, as a count does with its
	// mean, a larger step is more precise.
	Step float64
}

// Vary returns the model that build gives for the parameters' values, with what
// [Sample.Sensitivity] needs. Each draw also evaluates, on the same inputs and noise,
// the models with one parameter a step lower and a step higher.
func Vary(build func(values []float64) (Model, error), parameters ...Parameter) (Model, error) {
	if build == nil || len(parameters) == 0 {
		return nil, errors.New("sampling: Vary has no function or no parameters, want both")
	}
	var values []float64
	for i, p := range parameters {
		switch {
		case p.Name == "" || slices.ContainsFunc(parameters[:i], func(q Parameter) bool { return q.Name == p.Name }):
			return nil, fmt.Errorf("sampling: parameter %d is named %q, want a name of its own", i, p.Name)
		case !numeric.Finite(p.Value+p.Step) || p.Step < 0 || p.Step > 0 && p.Value+p.Step == p.Value:
			return nil, fmt.Errorf("sampling: parameter %q has the Value %v and the Step %v, want a finite value, and 0 or a step that raises it", p.Name, p.Value, p.Step)
		}
		values = append(values, p.Value)
	}
	specAt := func(values []float64) (Spec, error) {
		m, err := build(values)
		if err != nil {
			return Spec{}, err
		}
		return SpecOf(m)
	}
	base, err := specAt(slices.Clone(values))
	if err != nil {
		return nil, err
	}
	own := base.Outputs
	if len(own) == 0 {
		own = []string{"loss"}
	}
	whole, specs := base, []Spec{base}
	whole.Outputs, whole.Means, whole.Control = slices.Clone(own), nil, false
	whole.Conditional = models.Conditional{}
	whole.PartsOfFirst = len(own) == 1 || base.PartsOfFirst
	for i, p := range parameters {
		step := cmp.Or(p.Step, 1e-3*math.Abs(p.Value), 1e-3)
		for _, value := range []float64{p.Value - step, p.Value + step} {
			moved := slices.Clone(values)
			moved[i] = value
			spec, err := specAt(moved)
			if err != nil {
				return nil, fmt.Errorf("sampling: with %s at %v, a step from its value: %w", p.Name, value, err)
			}
			if spec.Dim != base.Dim || !slices.Equal(spec.Outputs, base.Outputs) || !slices.Equal(spec.Parts, base.Parts) {
				return nil, fmt.Errorf("sampling: with %s at %v the model has other inputs, Outputs or Parts, want the same as at %v", p.Name, value, p.Value)
			}
			specs = append(specs, spec)
			for _, output := range own {
				whole.Outputs = append(whole.Outputs, variantPrefix(output, p.Name)+strconv.FormatFloat(value, 'g', -1, 64))
			}
		}
	}
	whole.Followers = len(whole.Outputs) - len(own) + base.Followers
	whole.NewEvaluator = func() (Evaluator, error) { return sideBySide(specs) }
	return New(whole), nil
}

// variantPrefix starts the name of an output with a parameter moved. The value
// follows, so that a stored sample knows its steps.
func variantPrefix(output, parameter string) string { return output + " at " + parameter + " = " }

// sideBySide returns an evaluator with the outputs of each of the specs in turn.
func sideBySide(specs []Spec) (Evaluator, error) {
	each := make([]Evaluator, len(specs))
	for k, spec := range specs {
		var err error
		if each[k], err = spec.NewEvaluator(); err != nil {
			return nil, err
		}
	}
	shared, n := new(noise.Shared), max(len(specs[0].Outputs), 1)
	one := &Batch{Rand: rand.New(shared), Loss: make([]float64, 1), LogRatio: make([]float64, 1)}
	outputs, parts := make([][]float64, 1), make([][]float64, 1)
	width := store.ModelOf(specs[0]).AllParts()
	return func(ctx context.Context, b *Batch) error {
		for i := range b.Z {
			one.First, one.Z = b.First+i, b.Z[i:i+1]
			shared.Reset(b.Rand)
			for k, evaluate := range each {
				one.Outputs, one.Parts = nil, nil
				shared.Rewind()
				outputs[0] = b.Outputs[i][k*n:][:n]
				if len(specs[0].Outputs) > 0 {
					one.Outputs = outputs
				}
				if b.Parts != nil && len(b.Parts[i]) > k*width {
					parts[0], one.Parts = b.Parts[i][k*width:][:width], parts
				}
				if err := evaluate(ctx, one); err != nil {
					return err
				}
				outputs[0][0] = one.Loss[0]
				if k == 0 {
					b.LogRatio[i] = one.LogRatio[0]
				} else if one.LogRatio[0] != b.LogRatio[i] {
					return b.ErrorAt(i, errors.New("the model's LogRatio depends on a parameter that is varied"))
				}
			}
		}
		return nil
	}, nil
}

// Sensitivity returns the derivatives of the sample's figures in a parameter that was
// given to [Vary]. They are central differences on common draws, so the loss need not
// be smooth, and their bias is of the order of the step squared.
func (s *Sample) Sensitivity(parameter string) (Change, error) {
	if s.empty() {
		return Change{}, estimate.ErrEmpty
	}
	var names []string
	var values []float64
	outputs := cmp.Or(s.whole, s).record.Outputs
	for _, name := range outputs {
		rest, ok := strings.CutPrefix(name, variantPrefix(outputs[s.output], parameter))
		if value, err := strconv.ParseFloat(rest, 64); ok && err == nil {
			names, values = append(names, name), append(values, value)
		}
	}
	if len(names) != 2 {
		return Change{}, fmt.Errorf("sampling: no parameter %q was varied: give it to Vary, and run the model that it returns", parameter)
	}
	c, err := s.Change(names[0], names[1])
	c.change.Step = values[1] - values[0]
	return c, err
}
