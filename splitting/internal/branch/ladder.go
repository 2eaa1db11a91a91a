package branch

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/splitting/internal/steer"
)

// A level holds the paths whose greatest score has reached its own, but not the next one's.
type level struct {
	score  float64
	weight float64 // the chance of getting here, which is the weight that a path should have
	// halvings are descending scores. At each, the chance of climbing on has halved again.
	halvings []float64
	jumps    *steer.Proposal // nil if its steps are not steered
}

// weightAt returns the weight that a path of this level should have at a score.
func (l *level) weightAt(score float64) float64 {
	w := l.weight
	for _, halving := range l.halvings {
		if score > halving {
			break
		}
		w *= 2
	}
	return w
}

// A trial is a path of the pilot, from a level to its end.
type trial[S any] struct {
	records []record[S] // the start, and each greater score
	least   float64
}

type record[S any] struct {
	point[S]
	least   float64 // the least score before it
	stopped bool
}

func (t trial[S]) best() float64 { return t.records[len(t.records)-1].score }

// Bounds on the pilot.
const (
	leastTrials, mostTrials = 30, 2000
	leastClimbs             = 10  // trials that must rise above a level
	levelsPerRun            = 150 // a level takes about this fraction of the steps
)

// A pilot finds the levels.
type pilot[S any] struct {
	*Task[S]
	rng     *rand.Rand
	steps   int
	entries map[int]point[S] // by level, a state there from which paths go on
}

// climb returns the levels, and whether they lead to the threshold. Each is placed so
// that a Share of the trials from the one before reach it. It takes at most half the steps.
func (p *pilot[S]) climb(ctx context.Context, start point[S]) (levels []level, complete bool, err error) {
	defer recovered(&err)
	goal := math.Nextafter(p.Threshold, math.Inf(1))
	levels, entries := []level{{score: start.score, weight: 1}}, []record[S]{{point: start}}
	for {
		l := &levels[len(levels)-1]
		if k := slices.IndexFunc(entries, func(r record[S]) bool { return !r.stopped && r.score <= p.Threshold }); k >= 0 {
			p.entries[len(levels)-1] = entries[k].point
		}
		wanted := l.score
		if p.Ladder != nil {
			wanted = p.Threshold
			if k := slices.IndexFunc(p.Ladder, func(x float64) bool { return x >= l.score }); k >= 0 {
				wanted = p.Ladder[k]
			}
		}
		trials, bests, err := p.stage(ctx, entries, wanted)
		if err != nil || len(bests) < 2 {
			return levels, false, cmp.Or(err, p.Progress(p.steps))
		}
		next := math.Nextafter(wanted, math.Inf(1))
		if p.Ladder == nil {
			slices.Sort(bests)
			next = min(bests[max(len(bests)-int(math.Ceil(p.Share*float64(len(trials)))), 0)], goal)
		}
		entries = learn(l, trials, next)
		weight := l.weight * float64(len(entries)) / float64(len(trials))
		if err := p.Progress(p.steps); err != nil || next == goal || weight < 1e-290 {
			return levels, next == goal, err
		}
		levels = append(levels, level{score: next, weight: weight})
		entries = withoutHighest(entries)
	}
}

// withoutHighest drops the entry of the greatest score, unless they are few. If it came by a rare
// jump, its trials would take over the levels above, and the jump would seem common.
func withoutHighest[S any](entries []record[S]) []record[S] {
	if len(entries) < leastClimbs/2 {
		return entries
	}
	highest := 0
	for i, e := range entries {
		if e.score > entries[highest].score {
			highest = i
		}
	}
	return slices.Delete(entries, highest, highest+1)
}

// stage runs trials from the entries, and returns the greatest scores of those that
// rose above a score.
func (p *pilot[S]) stage(ctx context.Context, entries []record[S], above float64) (trials []trial[S], bests []float64, err error) {
	for until := p.steps + p.Steps/levelsPerRun; p.steps < p.Steps/2; {
		if len(bests) >= leastClimbs && len(trials) >= leastTrials && (p.steps > until || len(bests) >= mostTrials/2) {
			break
		}
		t, finished, err := p.try(ctx, entries[len(trials)%len(entries)])
		if err != nil || !finished {
			return trials, bests, err
		}
		if t.best() > above {
			bests = append(bests, t.best())
		} else {
			t.records = nil
		}
		trials = append(trials, t)
		if len(trials) > 1000*mostTrials {
			break
		}
	}
	return trials, bests, nil
}

// try runs one trial, unless the pilot's steps run out first.
func (p *pilot[S]) try(ctx context.Context, from record[S]) (t trial[S], finished bool, err error) {
	t.records, t.least = []record[S]{{from.point, from.score, from.stopped}}, from.score
	now, err := p.fork(from.point)
	first, done := p.steps, ctx.Done()
	for stopped := from.stopped; err == nil && !stopped && now.score <= p.Threshold; p.steps++ {
		if ended(done) {
			return t, false, ctx.Err()
		}
		if p.steps >= p.Steps/2 {
			if long := p.steps - first; long > p.Steps/4 {
				err = fmt.Errorf("a path took %d steps and neither stopped nor passed the threshold: make Stop end every path, or raise N", long)
			}
			return t, false, err
		}
		if now, err = p.at(p.Step(now.state, p.rng)); err != nil {
			break
		}
		stopped = p.Stop(now.state)
		if now.score > t.best() {
			t.records = thinned(append(t.records, record[S]{now, t.least, stopped}))
			now, err = p.fork(now)
		}
		t.least = min(t.least, now.score)
	}
	return t, true, err
}

// thinned drops every other record of a path that has very many.
func thinned[S any](records []record[S]) []record[S] {
	const most = 257
	if len(records) < most {
		return records
	}
	for i := range most/2 + 1 {
		records[i] = records[2*i]
	}
	return records[:most/2+1]
}

// learn sets the level's halvings from the trials, and returns where they first reached
// the next level.
func learn[S any](l *level, trials []trial[S], next float64) (entries []record[S]) {
	type dip struct {
		least   float64 // before the trial climbed or ended
		climbed float64
	}
	var dips []dip
	climbs := 0.0
	for _, t := range trials {
		k := slices.IndexFunc(t.records, func(r record[S]) bool { return r.score >= next })
		if k < 0 {
			dips = append(dips, dip{t.least, 0})
			continue
		}
		entries = append(entries, t.records[k])
		if k > 0 {
			dips = append(dips, dip{t.records[k].least, 1})
			climbs++
		}
	}
	slices.SortFunc(dips, func(a, b dip) int { return cmp.Compare(b.least, a.least) })
	// Two climbs more than were seen keep a halving from resting on none.
	chance := climbs / float64(len(dips))
	for i, d := range dips {
		if i > 0 && d.least < dips[i-1].least {
			for ; (climbs+2)/float64(len(dips)-i) < chance/2; chance /= 2 {
				l.halvings = append(l.halvings, d.least)
			}
		}
		climbs -= d.climbed
	}
	return entries
}
