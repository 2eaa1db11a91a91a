package splitting

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/shape"
	"github.com/tailrisk-go/tailrisk/quantile"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Sample holds the losses that the chains of every stage met, and so the
// whole tail curve down to the run's aim. It is safe for concurrent use.
type Sample struct {
	stages     []*stage
	scaled     *sampling.Sample // in their place, if the run climbed by scale
	calls      int
	spent      int // of those, before a climb by scale
	confidence float64
	widest     float64
	warnings   []ci.Warning // that bear on every estimate
	cdf        func() (*quantile.CDF, error)
}

var errEmpty = errors.New("splitting: the Sample is empty: get one from Run")

func newSample(stages []*stage, calls int, settings Settings, warnings []ci.Warning) *Sample {
	s := &Sample{stages: stages, calls: calls, confidence: settings.Confidence, widest: widest, warnings: slices.Clone(warnings)}
	if settings.Method == IPS {
		s.widest = widestIPS
	}
	for _, st := range stages {
		if st.moved < 0.03 {
			s.warn(ci.Stalled, fmt.Sprintf("above %.6g only %.1f%% of moves were accepted, so the chains explored little: leave Rho unset, raise N, or make any noise of the model's own into inputs", st.Threshold, 100*st.moved))
		}
	}
	s.cdf = sync.OnceValues(func() (*quantile.CDF, error) {
		var losses, masses []float64
		for k, st := range stages {
			for _, loss := range slices.Concat(st.losses...) {
				if k+1 == len(stages) || loss <= stages[k+1].Threshold {
					losses = append(losses, loss)
					masses = append(masses, st.Probability/st.size())
				}
			}
		}
		return quantile.New(losses, masses, quantile.Normalized)
	})
	return s
}

func (s *Sample) empty() bool { return s == nil || len(s.stages) == 0 && s.scaled == nil }

// warn adds a warning, unless there is one of its kind.
func (s *Sample) warn(code, message string) {
	if !slices.ContainsFunc(s.warnings, func(w ci.Warning) bool { return w.Code == code }) {
		s.warnings = append(s.warnings, ci.Warning{Code: code, Message: message})
	}
}

// N returns the number of model calls behind the sample, the pilot's included.
func (s *Sample) N() int {
	if s.empty() {
		return 0
	}
	return s.calls
}

// Stages returns the record of each stage.
func (s *Sample) Stages() []Stage {
	if s.empty() {
		return nil
	}
	if s.scaled != nil {
		return s.rungs()
	}
	out := make([]Stage, len(s.stages))
	for k, st := range s.stages {
		out[k] = st.Stage
	}
	return out
}

const (
	fewStates = 20
	// widest is the relative standard error past which an estimate is too skewed
	// for its variance to be trusted. Under IPS a few families carry it sooner.
	widest, widestIPS = 0.5, 0.2
)

// lognormal returns the estimate, with a lognormal interval, of a figure that is
// at least 0 and rests on so many distinct states.
func (s *Sample) lognormal(f figure, states int) ci.Estimate {
	stdErr, rule := s.stdErr(f)
	e := ci.Estimate{Value: f.value, StdErr: stdErr, Confidence: s.confidence, Warnings: slices.Clone(s.warnings)}
	e.Lo, e.Hi = bounds(f.value, stdErr, rule.T)
	if states < fewStates || stdErr > s.widest*math.Abs(f.value) {
		e.Warnings = append(e.Warnings, ci.Warning{Code: ci.FewTailPoints, Message: fmt.Sprintf(
			"too few independent states reached the tail (%d distinct ones): raise N, or aim the run here; if the loss is flat on the way, give it a slope or use package adaptive", states)})
	}
	return e
}

func one(float64) float64 { return 1 }

// TailProb estimates P(L > x). The inequality is strict. If no chain went beyond
// x, the estimate is 0 with a warning, and Hi is what the sample can still say.
func (s *Sample) TailProb(x float64) (ci.Estimate, error) {
	switch {
	case s.empty():
		return ci.Estimate{}, errEmpty
	case math.IsNaN(x):
		return ci.Estimate{}, errors.New("splitting: x is NaN, want a loss")
	case s.scaled != nil:
		return s.scaled.TailProb(x)
	}
	e := s.lognormal(s.beyond(x, one))
	// The rule of three, with a chain, or an independent draw, as a trial.
	unseen := -math.Log((1 - s.confidence) / 2)
	last := s.stages[len(s.stages)-1]
	switch {
	case e.Value == 0 && len(s.stages) == 1:
		e.Hi = unseen / last.size()
	case e.Value == 0:
		e.Hi = s.lognormal(s.beyond(last.Threshold, one)).Hi * min(unseen/float64(len(last.parents)), 1)
	case s.stages[0].shareAbove(x) == 1:
		e.Value, e.StdErr, e.Lo, e.Hi = 1, 0, max(1-unseen/s.stages[0].size(), 0), 1
	}
	e.Hi = min(e.Hi, 1)
	return e, nil
}

// VaR estimates the value-at-risk inf{x : F(x) ≥ p}. Its interval is that of the
// tail probability there, inverted.
func (s *Sample) VaR(p float64) (ci.Estimate, error) {
	if s.empty() {
		return ci.Estimate{}, errEmpty
	}
	if err := setting.CheckLevel("splitting", "p", p); err != nil {
		return ci.Estimate{}, err
	}
	if s.scaled != nil {
		return s.scaled.VaR(p)
	}
	f, err := s.cdf()
	if err != nil {
		return ci.Estimate{}, err
	}
	v, err := f.Quantile(p)
	if err != nil {
		return ci.Estimate{}, err
	}
	if math.IsInf(v, 0) {
		return ci.Estimate{}, fmt.Errorf("splitting: VaR at %v is %v: that much of the loss is infinite", p, v)
	}
	alpha := setting.TailMass(p)
	at := func(tail float64) float64 {
		x, _ := f.TailQuantile(min(tail, 1)) // the tail is in range
		return x
	}
	// A true tail of alpha would be estimated within these factors, from below
	// the value and at it. They differ at an atom.
	e := s.lognormal(s.beyond(math.Nextafter(v, math.Inf(-1)), one))
	above := s.lognormal(s.beyond(v, one))
	if above.Value == 0 {
		above = e
	}
	rule := ci.Rule{Confidence: s.confidence, T: math.Log(e.Hi/e.Lo) / (2 * e.StdErr / e.Value)}
	if !(rule.T > 0) {
		rule.T = 2
	}
	q := rule.Woodruff(v, alpha*above.Value/above.Hi, alpha*e.Value/e.Lo, at)
	q.Warnings = e.Warnings
	if q.Hi == at(0) && slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool { return w.Code == ci.FewTailPoints }) {
		q.Hi = math.Inf(1)
	}
	return q, nil
}

// ES estimates the expected shortfall VaR + E[(L - VaR)⁺]/(1 - p).
func (s *Sample) ES(p float64) (ci.Estimate, error) {
	v, err := s.VaR(p)
	if err != nil {
		return ci.Estimate{}, err
	}
	if s.scaled != nil {
		return s.scaled.ES(p)
	}
	excess, states := s.beyond(v.Value, func(loss float64) float64 { return loss - v.Value })
	if states == 0 {
		v.Warnings = append(v.Warnings, ci.Warning{Code: ci.NothingBeyond, Message: fmt.Sprintf(
			"no chain went beyond VaR at %v, so ES is right only if no greater loss is possible: if one is, raise N", p)})
		return v, nil
	}
	if !(excess.value < math.Inf(1)) {
		return ci.Estimate{}, fmt.Errorf("splitting: ES at %v is infinite, because losses in its tail are", p)
	}
	e, alpha := s.lognormal(excess, states), setting.TailMass(p)
	// Where the excess errs by a large factor, VaR has moved with it, and ES lies
	// about as far off as VaR does: on a scale of logarithms, not of ratios.
	if v.Lo != v.Hi {
		e.Lo, e.Hi = e.Value*(1+math.Log(e.Lo/e.Value)), e.Value*(1+math.Log(e.Hi/e.Value))
	}
	last := slices.Concat(s.stages[len(s.stages)-1].losses...)
	e.Warnings = append(e.Warnings, shape.Fit(last, slices.Repeat([]float64{1}, len(last))).Warnings(false, false)...)
	return ci.TailMean(v, e, alpha), nil
}
