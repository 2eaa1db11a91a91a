package models_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

var long = flag.Bool("long", false, "count coverage over many seeds")

const level = 0.995

var book = insurer{regions: 8, exposure: 200, offset: 5}

func run(t *testing.T, spec models.Spec, s adaptive.Settings) *sampling.Sample {
	t.Helper()
	if s.Levels == nil {
		s.Level = level
	}
	sample, err := adaptive.Run(t.Context(), models.New(spec), s)
	must(t, err)
	return sample
}

func figures(t *testing.T, s *sampling.Sample, p float64) (vaR, es ci.Estimate) {
	t.Helper()
	vaR, err := s.VaR(p)
	es, esErr := s.ES(p)
	must(t, errors.Join(err, esErr))
	return vaR, es
}

// agrees checks VaR and ES against the book's, times a factor, and returns VaR.
func agrees(t *testing.T, s *sampling.Sample, factor float64) ci.Estimate {
	t.Helper()
	vaR, es := figures(t, s, level)
	wantVaR, wantES := book.exact(level)
	wantVaR, wantES = factor*wantVaR, factor*wantES
	if err := errors.Join(trial.Agrees(vaR.Value, vaR.StdErr, wantVaR, 0.003*wantVaR), trial.Agrees(es.Value, es.StdErr, wantES, 0.003*wantES)); err != nil {
		t.Error(err)
	}
	return vaR
}

var small = adaptive.Settings{N: 10_000}

func TestMomentsTightenVaR(t *testing.T) {
	plain := agrees(t, run(t, book.plain(), small), 1)
	controlled := agrees(t, run(t, book.conditional(), small), 1)
	if gain := math.Pow(plain.StdErr/controlled.StdErr, 2); !(gain >= 5) {
		t.Errorf("the variance of VaR falls %.1f times, want at least 5", gain)
	}
}

// One normal draw of noise can be steered, which does far better than the controls.
func TestMomentsDoNotDisplaceSteering(t *testing.T) {
	spec := models.Spec{Dim: 1, Losses: func(out, z []float64, rng *rand.Rand) error {
		out[0] = z[0] + rng.NormFloat64()/2
		return nil
	}}
	_, plain := figures(t, run(t, spec, small), level)
	spec.Conditional.Moments = func(z []float64) (_, _ float64) { return z[0], 0.25 }
	_, es := figures(t, run(t, spec, small), level)
	want := math.Sqrt(1.25) * distuv.UnitNormal.Prob(distuv.UnitNormal.Quantile(level)) / (1 - level)
	must(t, trial.Agrees(es.Value, es.StdErr, want, 1.5*plain.StdErr))
}

func TestWrongMomentsAreNotUsed(t *testing.T) {
	for name, spoil := range map[string]func(mean, variance float64) (_, _ float64){
		"mean":     func(mean, variance float64) (_, _ float64) { return mean * 1.005, variance },
		"variance": func(mean, variance float64) (_, _ float64) { return mean, variance * 4 },
	} {
		t.Run(name, func(t *testing.T) {
			spec := book.plain()
			spec.Conditional.Moments = func(z []float64) (_, _ float64) { return spoil(book.moments(z)) }
			path := filepath.Join(t.TempDir(), "sample")
			must(t, run(t, spec, small).Save(path))
			stored, err := sampling.Load(path)
			must(t, err)
			agrees(t, stored, 1)
		})
	}
}

// The file is a run of the book, with a mean that is 0.5% too high.
func TestSampleVersion3Opens(t *testing.T) {
	s, err := sampling.Load("../../testdata/formats/sample-v3.bin")
	must(t, err)
	agrees(t, s, 1)
}

func TestBadMoments(t *testing.T) {
	for text, moments := range map[string]func([]float64) (_, _ float64){
		"Moments are NaN and 1": func([]float64) (_, _ float64) { return math.NaN(), 1 },
		"Moments are 0 and -1":  func([]float64) (_, _ float64) { return 0, -1 },
		"panicked: boom":        func([]float64) (_, _ float64) { panic("boom") },
	} {
		spec := book.plain()
		spec.Conditional.Moments = moments
		_, err := adaptive.Run(t.Context(), models.New(spec), small)
		wantError(t, err, text)
	}
	spec := book.conditional()
	spec.Control = true
	_, err := models.SpecOf(models.New(spec))
	wantError(t, err, "beside Control")
}

// wrapped returns the book's model, with each batch passed through call.
func wrapped(t *testing.T, call func(b *models.Batch, inner func(*models.Batch) error) error) models.Spec {
	spec, err := models.SpecOf(models.New(book.conditional()))
	must(t, err)
	newInner := spec.NewEvaluator
	spec.NewEvaluator = func() (models.Evaluator, error) {
		inner, err := newInner()
		return func(ctx context.Context, b *models.Batch) error {
			return call(b, func(b *models.Batch) error { return inner(ctx, b) })
		}, err
	}
	return spec
}

func TestWrappersKeepTheControls(t *testing.T) {
	want, _ := figures(t, run(t, book.conditional(), small), level)
	described, err := models.SpecOf(models.New(book.conditional()))
	must(t, err)
	idle := wrapped(t, func(b *models.Batch, inner func(*models.Batch) error) error { return inner(b) })
	for name, spec := range map[string]models.Spec{"SpecOf": described, "a wrapper that changes nothing": idle} {
		if got, _ := figures(t, run(t, spec, small), level); !reflect.DeepEqual(got, want) {
			t.Errorf("%s gives VaR %v, want %v", name, got, want)
		}
	}
}

func TestWrappersThatChangeTheModelStayRight(t *testing.T) {
	const dearer = 1.004 // so little that the knots still span VaR
	agrees(t, run(t, wrapped(t, func(b *models.Batch, inner func(*models.Batch) error) error {
		err := inner(b)
		for i := range b.Loss {
			b.Loss[i] *= dearer
		}
		return err
	}), small), dearer)

	// Turning two inputs keeps their law, but not the draws' places on their lines.
	agrees(t, run(t, wrapped(t, func(b *models.Batch, inner func(*models.Batch) error) error {
		const sin, cos = 0.28, 0.96
		turned := *b
		turned.Z = nil
		for _, z := range b.Z {
			turned.Z = append(turned.Z, append([]float64{cos*z[0] + sin*z[1], cos*z[1] - sin*z[0]}, z[2:]...))
		}
		if err := inner(&turned); err != nil {
			return err
		}
		for _, row := range b.TailControl {
			if row[0] != 0 {
				return errors.New("the model gave a control for other inputs")
			}
		}
		return nil
	}), small), 1)
}

func TestMomentsKeepIntervalsHonest(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	var all []*trial.Tally
	for _, c := range []struct {
		book     insurer
		settings adaptive.Settings
		gain     float64 // the least, in the variance of VaR
	}{
		{book, adaptive.Settings{Levels: []float64{level}, N: 10_000}, 5},
		{book, adaptive.Settings{Levels: []float64{0.99, 0.9999}, N: 30_000}, 5},
		{book, adaptive.Settings{Levels: []float64{level}, RelErr: 0.0003, RelErrOf: sampling.OfVaR}, 0},
		{insurer{30, 50, 4}, adaptive.Settings{Levels: []float64{0.999}, N: 20_000}, 5},
		{insurer{8, 5, 5}, adaptive.Settings{Levels: []float64{level}, N: 10_000}, 1},
	} {
		p := c.settings.Levels[0]
		vaR, es := c.book.exact(p)
		name := fmt.Sprint(c.book, c.settings.Levels, c.settings.N)
		plain := &trial.Tally{Truth: vaR}
		tallies := []*trial.Tally{{Name: name + " VaR", Truth: vaR}, {Name: name + " ES", Truth: es}}
		for seed := range uint64(200) {
			c.settings.Seed = seed
			v, e := figures(t, run(t, c.book.conditional(), c.settings), p)
			for k, e := range []ci.Estimate{v, e} {
				tallies[k].Add(e.Value, e.StdErr, e.Lo, e.Hi, e.Warnings != nil)
			}
			if c.gain > 0 {
				v, _ = figures(t, run(t, c.book.plain(), c.settings), p)
				plain.Add(v.Value, v.StdErr, v.Lo, v.Hi, v.Warnings != nil)
			}
		}
		t.Logf("%v\n%v", tallies[0], tallies[1])
		if c.gain > 0 {
			gain := math.Pow(plain.RMSE()/tallies[0].RMSE(), 2)
			t.Logf("VaR's variance falls %.1f times", gain)
			if !(gain >= c.gain) {
				t.Errorf("%s: want a gain of at least %v", name, c.gain)
			}
		}
		all = append(all, tallies...)
	}
	must(t, trial.Hold(all...))
}
