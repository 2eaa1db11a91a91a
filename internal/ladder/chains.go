package ladder

import (
	"context"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A chain moves within a rung, from a state that also lies in the rung before.
type chain struct {
	head    State
	records []State // a random few of the states that it has recorded
	seen    int     // all of those
	returns int     // and the ones that lie in the rung before
}

// A walk is the work of the chains on one rung.
type walk struct {
	rung   proposals.Rung
	gap    int  // the moves from one record to the next
	nested bool // the rung lies within the one before
}

// recordCalls returns the calls that a chain takes for each record.
func (k walk) recordCalls() int {
	if k.nested {
		return k.gap
	}
	return k.gap + 1
}

// enter moves the population to the next rung, by chains that start from the states that lie in
// both. It aims to make so many calls, of which it leaves some to try the states on a further
// rung if that has another scale, and never makes more than most.
//
// Where the scale changes, the next rung need not lie within this one. So each chain goes on
// until a fixed number of its records lie in both, and all its records have the weight that
// those do. By Kac's (1947) formula for return times that has no bias, however slowly it mixes.
func (p *population) enter(ctx context.Context, r proposals.Rung, both []State, calls, most int) error {
	k := walk{rung: r, nested: r.Scale == p.rung.Scale}
	count := p.plan(&k, calls)
	starts := Resample(both, count, p.rng)
	room := p.spare(len(starts) * (recorded + 1))
	chains := make([]*chain, len(starts))
	for i, s := range starts {
		chains[i] = &chain{head: room[len(starts)*recorded+i], records: room[i*recorded:][:recorded]}
		chains[i].head.set(s)
	}
	if r.Scale > 1 {
		most -= len(starts) * recorded
	}
	p.tried, p.accepted = [moves]int{}, [moves]int{}
	end := int(p.calls.Load()) + most
	for active := slices.Clone(chains); len(active) > 0; {
		records := min((end-int(p.calls.Load()))/len(active)/k.recordCalls(), recorded)
		if records <= 0 {
			break
		}
		err := p.each(ctx, len(active), p.rng, func(ctx context.Context, w *worker, lo, hi int) error {
			return p.walk(ctx, w, k, slices.Clone(active[lo:hi]), records)
		})
		if err != nil {
			return err
		}
		active = slices.DeleteFunc(active, (*chain).done)
	}

	var states []State
	for _, c := range chains {
		for _, s := range c.records[:min(c.seen, recorded)] {
			s.Weight *= float64(max(c.seen, recorded)) / recorded / float64(min(c.seen, recorded))
			states = append(states, s)
		}
	}
	if !k.nested && len(states) > 0 {
		p.overlap = Mass(starts) / Mass(states)
	}
	return p.adopt(r, states)
}

func (c *chain) done() bool { return c.returns == recorded }

// plan sets the gap of a walk that has so many calls, and returns the number of its chains.
func (p *population) plan(k *walk, calls int) (chains int) {
	const leastGap, usualGap = 2, 4
	perRecord, further := float64(calls)/recorded, 0.0
	if k.rung.Scale > 1 {
		further = 1
	}
	if !k.nested { // chains run longer by chance, and must have room to
		perRecord *= max(p.overlap*p.overlap, 0.25)
	}
	k.gap = int(min(max(math.Cbrt(float64(calls))/4, leastGap), usualGap))
	each := float64(k.recordCalls()) + further
	chains = max(min(int(perRecord/each), capacity(p.Dim)/recorded), 1)
	k.gap += max(int(perRecord/float64(chains)-each), 0)
	return chains
}

// walk takes the chains, all in step, through up to so many records.
func (p *population) walk(ctx context.Context, w *worker, k walk, chains []*chain, records int) error {
	var tried, accepted [moves]int
	var kinds [mostInGroup]move
	var heads [mostInGroup]State
	for ; records > 0 && len(chains) > 0; records-- {
		trials := w.trials[:len(chains)]
		for range k.gap {
			for i, c := range chains {
				kinds[i] = w.propose(&trials[i], c.head, k.rung)
			}
			if err := w.call(ctx, trials, k.rung.Scale); err != nil {
				return err
			}
			for i, t := range trials {
				tried[kinds[i]]++
				if head := &chains[i].head; t.Loss > k.rung.Loss {
					accepted[kinds[i]]++
					copy(head.Z, t.Z)
					head.Noise, head.Loss = t.Noise, t.Loss
				}
			}
		}
		for i, c := range chains {
			heads[i] = c.head
		}
		if !k.nested {
			if err := w.call(ctx, heads[:len(chains)], p.rung.Scale); err != nil {
				return err
			}
		}
		for i, c := range chains {
			c.record(w, heads[i].Loss > p.rung.Loss)
		}
		chains = slices.DeleteFunc(chains, (*chain).done)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for m := range moves {
		p.tried[m] += tried[m]
		p.accepted[m] += accepted[m]
	}
	return nil
}

// record counts the chain's head, and keeps it as a reservoir does.
func (c *chain) record(w *worker, returned bool) {
	place := c.seen
	if place >= recorded {
		place = w.rng.IntN(c.seen + 1)
	}
	if place < recorded {
		c.records[place].set(c.head)
	}
	c.seen++
	if returned {
		c.returns++
	}
}
