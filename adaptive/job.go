package adaptive

import (
	"fmt"
	"time"

	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/internal/surrogate"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A job is a checked model and settings, with the pilot that tunes for them.
type job struct {
	spec     sampling.Spec
	sketch   *sampling.Spec // or nil
	settings Settings
	pilot    *pilot.Pilot
	open     bool              // it has no given size or precision, and may go on until it is settled
	standIn  *surrogate.Result // once one has been learnt, if it is used

	size int // of the whole run, as it is now planned
}

func newJob(model sampling.Model, s Settings) (*job, error) {
	spec, err := sampling.SpecOf(model)
	if err != nil {
		return nil, err
	}
	open := s.N == 0 && s.RelErr == 0
	if s, err = s.resolve(spec.Dim); err != nil {
		return nil, err
	}
	switch n := spec.Tails(); {
	case n > 1 && s.Method != Mixture:
		return nil, fmt.Errorf("adaptive: the model has %d Outputs, but the methods Shift and Pooled aim at one tail: leave Method unset", n)
	case n > 1 && s.N < n*tune.LeastN:
		return nil, fmt.Errorf("adaptive: N is %d, want at least %d for %d Outputs", s.N, n*tune.LeastN, n)
	}
	sketch, err := sketchOf(spec)
	if err != nil {
		return nil, err
	}
	if spec.Conditional.Lines && !spec.OwnsNoise {
		sketch = nil // only the model can show whether steering its noise does better than its controls
	}
	j := &job{spec: spec, sketch: sketch, size: s.N, open: open}
	p := &pilot.Pilot{Spec: spec, Streams: stream.Family{Seed: s.Seed, Source: s.Source}, Workers: s.Workers, Strict: s.Method == Pooled}
	if show := s.Progress; show != nil {
		var clock setting.Clock // one for tuning and the main run
		s.Progress = func(now sampling.Progress) {
			now.Left = clock.Left(time.Now(), now.Done, now.Total)
			show(now)
		}
		p.Progress = func(calls int) error {
			return setting.Call("adaptive: Progress", func() { s.Progress(sampling.Progress{Done: calls, Total: j.expected(calls)}) })
		}
	}
	j.settings, j.pilot = s, p
	return j, nil
}
