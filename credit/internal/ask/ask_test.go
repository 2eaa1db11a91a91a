package ask

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/compile"
	"github.com/tailrisk-go/tailrisk/credit/internal/run"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// options are the settings of all the stages that these tests vary.
type options struct {
	Method   report.Method
	By       string
	N        int
	Level    float64
	Detail   bool
	Progress func(sampling.Progress)
}

func simulate(ctx context.Context, p *portfolio.Portfolio, o options) (*report.Report, error) {
	plan, err := compile.New(p, compile.Request{Breakdowns: strings.Fields(o.By)})
	if err != nil {
		return nil, err
	}
	levels := []float64{cmp.Or(o.Level, 0.999)}
	result, runErr := run.Simulate(ctx, plan, run.Settings{Method: o.Method, Settings: adaptive.Settings{N: o.N, Levels: levels, Progress: o.Progress}})
	if result == nil {
		return nil, runErr
	}
	r, err := Report(ctx, result, Settings{Levels: levels, Detail: o.Detail, Workers: 1})
	return r, errors.Join(runErr, err)
}

func reportOf(t *testing.T, p *portfolio.Portfolio, o options) *report.Report {
	t.Helper()
	r, err := simulate(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestStepsShareTheirGapByVariance(t *testing.T) {
	step := func(value, stdErr float64) report.Change {
		return report.Change{Levels: []report.Measures{{ES: ci.Estimate{Value: value, StdErr: stdErr, Lo: value - stdErr, Hi: value + stdErr}}}}
	}
	c := step(35, 1)
	c.Steps = []report.Change{step(10, 1), step(20, 2), step(0, 0)}
	reconcile(&c, 0, func(m *report.Measures) *ci.Estimate { return &m.ES })
	for k, want := range [][3]float64{{11, 9, 12}, {24, 18, 26}, {0, 0, 0}} {
		if e := c.Steps[k].Levels[0].ES; !floats.EqualApprox([]float64{e.Value, e.Lo, e.Hi}, want[:], 1e-12) {
			t.Errorf("step %d is %+v, want the value and the bounds %v", k, e, want)
		}
	}
}
