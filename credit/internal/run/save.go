package run

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A label is stored with a sample. It is the Note of the model, or in a sample of version 1
// its About. From version 3 on, it may lack the results of further runs.
type label struct {
	Version int `json:"credit"`
	Method  report.Method
	Record  *record.Record `json:"Profile"`
}

const labelVersion = 3

// drawAndSave makes the main run. It goes on from the file of Save if there is one, and
// keeps that file up to date.
func (r *runner) drawAndSave(ctx context.Context) error {
	s, path := r.settings, r.settings.Save
	earlier, err := sampling.Load(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w; to start afresh, remove the file or save to another", err)
	}
	if earlier != nil { // draw refuses it unless it is of this run
		if old, err := labelOf(earlier, path); err == nil && old.Version == labelVersion {
			r.Record.Adopt(old.Record.Further)
		}
	}
	k := &saver{path: path, spec: r.Plan.Model.Spec(), label: label{labelVersion, s.Method, r.Record}}
	k.spec.About = identity(r.Plan, s.Method)
	if err := k.relabel(); err != nil {
		return err
	}
	s.Resume = earlier
	s.Checkpoint = func(sample *sampling.Sample) error { return sample.Save(path) }
	r.Sample, err = s.draw(ctx, k.spec)
	switch {
	case r.Sample == nil && earlier != nil && ctx.Err() == nil:
		return fmt.Errorf("credit: cannot go on from %s: %w; Load (-merge) still reports on it; to start afresh, remove the file or save to another", path, err)
	case r.Sample == nil:
		return err
	case earlier != nil && r.Sample.N() < earlier.N(): // stopped before it caught up
		r.Sample = earlier
		return err
	}
	// A failure to save matters more than an interruption.
	if err := cmp.Or(r.Sample.Save(path), err); err != nil {
		return err
	}
	k.sample = r.Sample
	r.saver = k
	return nil
}

// A saver stores a finished sample again as further runs add to its label. A nil one does nothing.
type saver struct {
	path   string
	spec   sampling.Spec
	label  label
	sample *sampling.Sample

	behind bool      // the file lacks some results
	next   time.Time // until which it may
}

func (k *saver) relabel() error {
	note, err := json.Marshal(k.label)
	k.spec.Note = string(note)
	return err
}

// note is told that the label has a further result.
func (k *saver) note(ctx context.Context) error {
	if k == nil {
		return nil
	}
	k.behind = true
	if time.Now().Before(k.next) {
		return nil
	}
	return k.flush(ctx)
}

// flush brings the file up to date, even if ctx has ended.
func (k *saver) flush(ctx context.Context) error {
	const pause = 10 // times what a save takes
	if k == nil || !k.behind {
		return nil
	}
	start := time.Now()
	if err := k.relabel(); err != nil {
		return err
	}
	labelled, err := k.sample.Extend(context.WithoutCancel(ctx), sampling.New(k.spec), 0)
	if err == nil {
		err = labelled.Save(k.path)
	}
	k.behind = err != nil
	k.next = time.Now().Add(pause * time.Since(start))
	return err
}
