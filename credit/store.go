package credit

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"

	"github.com/tailrisk-go/tailrisk/sampling"
)

// A label is stored with a sample, and lets [Load] report without the files. It is
// the Note of the model, or in a sample of version 1 its About.
type label struct {
	Version int `json:"credit"`
	Method  Method
	Profile *profile
}

const labelVersion = 1

// Load reports on the sample that a run stored under [Settings.Save], or on
// several shards of one run, given in any order. With all the shards the report
// is that of the run made in one piece. With some missing it is marked as
// partial, and a warning says which.
//
// Of the settings it takes only Level, Levels and Detail; with no level it
// reports at the run's own. A large sample keeps contributions only at those.
func Load(s Settings, paths ...string) (*Report, error) {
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
	s.Method = l.Method
	r, err := newReport(context.Background(), l.Profile, s, sample)
	if r != nil {
		return r, nil // it warns of contributions that the sample did not keep
	}
	return nil, err
}

// drawAndSave is draw, going on from the file of s.Save if there is one, and
// keeping that file up to date.
func (s Settings) drawAndSave(ctx context.Context, l laidOut, f *profile) (*sampling.Sample, error) {
	note, err := json.Marshal(label{labelVersion, s.Method, f})
	if err != nil {
		return nil, err
	}
	spec := l.spec()
	spec.About, spec.Note = s.identity(l.Portfolio), string(note)

	earlier, err := sampling.Load(s.Save)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; to start afresh, remove the file or save to another", err)
	}
	save := func(sample *sampling.Sample) error { return sample.Save(s.Save) }
	sample, err := s.draw(ctx, sampling.New(spec), earlier, save)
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
