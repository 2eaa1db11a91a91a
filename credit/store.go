package credit

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/sampling"
)

// A label is stored with a sample, and lets [Load] report without the files. It is
// the Note of the model, or in a sample of version 1 its About.
type label struct {
	Version int `json:"credit"`
	Method  Method
	Profile *profile
}

const labelVersion = 2

// Load reports on the sample that a run stored under [Settings.Save], or on
// several shards of one run, given in any order. With all the shards the report
// is that of the run made in one piece. With some missing it is marked as
// partial, and a warning says which.
//
// Of the settings it takes Level, Levels, Loss, Detail, AllocateByES and the
// heading; with no level it reports at the run's own. A large sample keeps
// contributions only at those. For Deals, see [Settings.Stored].
func Load(s Settings, paths ...string) (*Report, error) {
	if s.Deals != nil || s.WhatIfs != nil || s.Compare != nil {
		return nil, errors.New("credit: Load has no portfolio to change: for Deals, give Run the files in Settings.Stored")
	}
	s, err := s.checked()
	if err != nil {
		return nil, err
	}
	return s.load(context.Background(), nil, paths)
}

// load is Load, with the run's portfolio unless that is nil.
func (s Settings) load(ctx context.Context, portfolio *Portfolio, paths []string) (*Report, error) {
	sample, err := sampling.Load(paths...)
	if err != nil {
		return nil, err
	}
	origin := sample.Origin()
	var l label
	err = json.Unmarshal([]byte(cmp.Or(origin.Note, origin.About)), &l)
	if l.Version > labelVersion {
		return nil, fmt.Errorf("credit: %s is of version %d, and this library reads up to %d: upgrade it", paths[0], l.Version, labelVersion)
	}
	if err != nil || l.Version < 1 || !l.Profile.fits(origin) {
		return nil, fmt.Errorf("credit: %s was not stored by a credit run: read it with sampling.Load", paths[0])
	}
	if s, err = s.withLevels(origin.Levels); err != nil {
		return nil, err
	}
	var p *laidOut
	if portfolio != nil {
		if p, err = layOut(portfolio, Settings{Deals: s.Deals}, l.Profile.Changes != nil); err != nil {
			return nil, err
		}
		lines := strings.Split(origin.About, "\n")
		for _, line := range append(modelLines(p.Portfolio), fmt.Sprintf("DoF (-dof): %v", p.DoF)) {
			if name, _, _ := strings.Cut(line, ": "); !slices.Contains(lines, line) {
				return nil, fmt.Errorf("credit: the run in %s differs in its %s, or an earlier build stored it: give the files and settings of that run", paths[0], name)
			}
		}
		if len(l.Profile.Factors.Root) != len(p.book.Root) {
			return nil, fmt.Errorf("credit: the changes of the run in %s lean on further factors: repeat its command, which goes on from the file", paths[0])
		}
	}
	s.Method = l.Method
	r, err := newReport(ctx, l.Profile, p, s, sample)
	if r != nil && (p == nil || err == nil) {
		return r, nil // it warns of what the sample did not keep
	}
	return r, err
}

// drawAndSave is draw, going on from the file of s.Save if there is one, and
// keeping that file up to date.
func (s Settings) drawAndSave(ctx context.Context, l *laidOut, f *profile) (*sampling.Sample, error) {
	note, err := json.Marshal(label{labelVersion, s.Method, f})
	if err != nil {
		return nil, err
	}
	spec := l.model.Spec()
	spec.About, spec.Note = s.identity(l.Portfolio), string(note)

	earlier, err := sampling.Load(s.Save)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; to start afresh, remove the file or save to another", err)
	}
	save := func(sample *sampling.Sample) error { return sample.Save(s.Save) }
	sample, err := s.draw(ctx, spec, earlier, save)
	switch {
	case sample == nil && earlier != nil && ctx.Err() == nil:
		return nil, fmt.Errorf("credit: cannot go on from %s: %w; Load (-merge) still reports on it; to start afresh, remove the file or save to another", s.Save, err)
	case sample == nil:
		return nil, err
	case earlier != nil && sample.N() < earlier.N(): // stopped before it caught up
		return earlier, err
	}
	if saveErr := save(sample); saveErr != nil {
		return sample, saveErr // which matters more than an interruption
	}
	return sample, err
}
