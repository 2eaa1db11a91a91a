package credit

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/tailrisk-go/tailrisk/sampling"
)

// A label is stored with a sample, and lets [Load] report without the files. It is
// the Note of the model, or in a sample of version 1 its About. From version 3 on, it
// may lack the results of side runs.
type label struct {
	Version int `json:"credit"`
	Method  Method
	Profile *profile
}

const labelVersion = 3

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

// labelOf returns that of a sample that came from path.
func labelOf(sample *sampling.Sample, path string) (l label, err error) {
	origin := sample.Origin()
	err = json.Unmarshal([]byte(cmp.Or(origin.Note, origin.About)), &l)
	if l.Version > labelVersion {
		return l, fmt.Errorf("credit: %s is of version %d, and this library reads up to %d: upgrade it", path, l.Version, labelVersion)
	}
	if err != nil || l.Version < 1 || !l.Profile.fits(origin) {
		return l, fmt.Errorf("credit: %s was not stored by a credit run: read it with sampling.Load", path)
	}
	return l, nil
}

// load is Load, with the run's portfolio unless that is nil.
func (s Settings) load(ctx context.Context, portfolio *Portfolio, paths []string) (*Report, error) {
	sample, err := sampling.Load(paths...)
	if err != nil {
		return nil, err
	}
	l, err := labelOf(sample, paths[0])
	if err != nil {
		return nil, err
	}
	for k := 1; k < len(paths) && l.Profile.pending(); k++ { // each shard has side runs of its own
		shard, err := sampling.Load(paths[k])
		if err != nil {
			return nil, err
		}
		other, err := labelOf(shard, paths[k])
		if err != nil {
			return nil, err
		}
		l.Profile.adopt(other.Profile)
	}
	if s, err = s.withLevels(sample.Origin().Levels); err != nil {
		return nil, err
	}
	var p *laidOut
	if portfolio != nil {
		if p, err = l.layOut(*portfolio, s.Deals, sample.Origin().About); err != nil {
			return nil, fmt.Errorf("credit: the run in %s: %w", paths[0], err)
		}
	}
	s.Method = l.Method
	r, err := newReport(ctx, l.Profile, p, s, sample)
	if r != nil && (p == nil || err == nil) {
		return r, nil // it warns of what the sample did not keep
	}
	return r, err
}

// layOut lays out the portfolio of a stored run, which has this identity. The run's model
// of LGDs stands in for the default one.
func (l label) layOut(portfolio Portfolio, deals *Portfolio, identity string) (*laidOut, error) {
	if l.Version == 1 {
		return nil, errors.New("an earlier release stored it without a record of its portfolio, so it gives only its own figures: for deals or defaulters, make the run again")
	}
	stored := map[string]string{}
	for line := range strings.SplitSeq(identity, "\n") {
		name, value, _ := strings.Cut(line, ": ")
		stored[name] = value
	}
	portfolio.UnconditionalLGD = portfolio.UnconditionalLGD || stored[givenDefaultLine] == "false"
	portfolio.SeparateLGDs = portfolio.SeparateLGDs || stored[sharedLine] == "false"
	p, err := layOut(&portfolio, Settings{Deals: deals}, l.Profile.Changes != nil)
	if err != nil {
		return nil, err
	}
	for _, line := range append(modelLines(p.Portfolio), fmt.Sprintf("DoF (-dof): %v", p.DoF)) {
		switch name, value, _ := strings.Cut(line, ": "); {
		case stored[name] == value:
		case strings.HasPrefix(name, "portfolio") || stored[name] == "":
			return nil, errors.New("it differs in its portfolio: give the same files, read with the same settings")
		default:
			return nil, fmt.Errorf("its %s is %.100s, not %.100s: give the same", name, stored[name], value)
		}
	}
	if len(l.Profile.Factors.Root) != len(p.book.Root) {
		return nil, errors.New("its changes lean on further factors: repeat its command, which goes on from the file")
	}
	return p, nil
}

// drawAndSave is draw, going on from the file of s.Save if there is one, and
// keeping that file up to date.
func (s Settings) drawAndSave(ctx context.Context, l *laidOut, f *profile) (*sampling.Sample, error) {
	k := &saver{path: s.Save, spec: l.model.Spec(), label: label{labelVersion, s.Method, f}}
	k.spec.About = s.identity(l.Portfolio)
	earlier, err := sampling.Load(s.Save)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; to start afresh, remove the file or save to another", err)
	}
	if earlier != nil { // draw refuses it unless it is of this run
		if old, err := labelOf(earlier, s.Save); err == nil && old.Version == labelVersion {
			f.adopt(old.Profile)
		}
	}
	if err := k.relabel(); err != nil {
		return nil, err
	}
	save := func(sample *sampling.Sample) error { return sample.Save(s.Save) }
	sample, err := s.draw(ctx, k.spec, earlier, save)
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
	if err == nil {
		k.sample, l.saver = sample, k
	}
	return sample, err
}

// A saver stores a finished sample again as side runs add to its label. A nil one does nothing.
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
	if k.behind = true; time.Now().Before(k.next) {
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
	k.behind, k.next = err != nil, time.Now().Add(pause*time.Since(start))
	return err
}
