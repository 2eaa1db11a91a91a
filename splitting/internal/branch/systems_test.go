package branch_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/splitting/markov"
)

// counts are the failed components of each kind.
type counts [4]int

// A system has kinds of component, each with one repairer. It is down when a count reaches its limit.
type system struct {
	sizes, limits []int
	fail, repair  []float64
	common        float64 // the rate at which all of the first kind fail at once
	order         []int   // of the events; nil means as listed
}

// An event leads to some counts at a rate, which may be 0.
type event struct {
	to   counts
	rate float64
}

// events appends the failures, the repairs and the common cause, in the system's order.
func (s system) events(list []event, c counts) []event {
	kinds := len(s.sizes)
	for i := range 2*kinds + 1 {
		if s.order != nil {
			i = s.order[i]
		}
		e, k := event{to: c}, i%kinds
		switch {
		case i < kinds:
			e.to[k], e.rate = c[k]+1, float64(s.sizes[k]-c[k])*s.fail[k]
		case i < 2*kinds:
			e.to[k], e.rate = max(c[k]-1, 0), float64(min(c[k], 1))*s.repair[k]
		default:
			e.to[0], e.rate = s.sizes[0], s.common
		}
		list = append(list, e)
	}
	return list
}

func totalOf(events []event) (total float64) {
	for _, e := range events {
		total += e.rate
	}
	return total
}

// pick returns the event whose running sum of rates first passes x.
func pick(events []event, x float64) counts {
	sum := 0.0
	for _, e := range events {
		sum += e.rate
		if x < sum {
			return e.to
		}
	}
	panic("no event")
}

func (s system) score(c counts) (score float64) {
	for k, limit := range s.limits {
		score = max(score, float64(c[k])/float64(limit))
	}
	return score
}

// down is the threshold of the score.
const down = 0.999

// states returns those in which the system is up, the first with no failure.
func (s system) states() []counts {
	states := []counts{{}}
	for k, limit := range s.limits {
		for _, c := range states {
			for c[k] = 1; c[k] < limit; c[k]++ {
				states = append(states, c)
			}
		}
	}
	return states
}

// backward sets the chance of each state to the mean over its events, at a total rate of at
// least pace, and returns the greatest relative change.
func (s system) backward(to, from map[counts]float64, states []counts, pace float64) (change float64) {
	for _, c := range states {
		events := s.events(make([]event, 0, 9), c)
		total := max(totalOf(events), pace)
		sum := (total - totalOf(events)) * from[c]
		for _, e := range events {
			if s.score(e.to) > down {
				sum += e.rate
			} else {
				sum += e.rate * from[e.to]
			}
		}
		change = max(change, 1-(from[c]+1e-300)/(sum/total+1e-300))
		to[c] = sum / total
	}
	return change
}

// truth solves the linear system for the chance of going down before all is repaired.
func (s system) truth() float64 {
	chance, states := map[counts]float64{}, s.states()[1:]
	for s.backward(chance, chance, states, 0) > 1e-10 {
	}
	return chance[counts{1}]
}

// unreliability returns the chance of going down within a time, by uniformisation.
func (s system) unreliability(time float64) (p float64) {
	const pace = 4
	chance, jumps := map[counts]float64{}, distuv.Poisson{Lambda: pace * time}
	for n := 1.0; n < 2*jumps.Lambda+50; n++ {
		next := map[counts]float64{}
		s.backward(next, chance, s.states(), pace)
		chance = next
		p += jumps.Prob(n) * chance[counts{}]
	}
	return p
}

// chainOf returns the chain of a system whose states have these counts.
func chainOf[S any](s system, start S, countsOf func(S) counts, step func(S, *rand.Rand) S) markov.Chain[S] {
	return markov.Chain[S]{
		Start: start, Step: step,
		Score: func(x S) float64 { return s.score(countsOf(x)) },
		Stop:  func(x S) bool { return countsOf(x) == counts{} },
	}
}

// plain returns the chain whose state is the counts.
func (s system) plain(choose func(events []event, rng *rand.Rand) counts) markov.Chain[counts] {
	return chainOf(s, counts{1}, func(c counts) counts { return c }, func(c counts, rng *rand.Rand) counts {
		return choose(s.events(make([]event, 0, 9), c), rng)
	})
}

func bySums(events []event, rng *rand.Rand) counts {
	return pick(events, rng.Float64()*totalOf(events))
}

// race returns the event whose clock rings first, and when.
func race(events []event, wait func() float64) (first counts, when float64) {
	when = math.Inf(1)
	for _, e := range events {
		if e.rate == 0 {
			continue
		}
		if t := wait() / e.rate; t < when {
			first, when = e.to, t
		}
	}
	return first, when
}

// timed is a state with a clock.
type timed struct {
	failed counts
	hours  float64
}

func (s system) timed(racing bool) markov.Chain[timed] {
	return chainOf(s, timed{failed: counts{1}}, func(x timed) counts { return x.failed }, func(x timed, rng *rand.Rand) timed {
		events := s.events(make([]event, 0, 9), x.failed)
		if racing {
			first, when := race(events, rng.ExpFloat64)
			return timed{first, x.hours + when}
		}
		x.hours += rng.ExpFloat64() / totalOf(events)
		return timed{bySums(events, rng), x.hours}
	})
}

// mission returns the chain that starts with no failure, and stops after so many hours.
func (s system) mission(hours float64, racing bool) markov.Chain[timed] {
	chain := s.timed(racing)
	chain.Start = timed{}
	chain.Stop = func(x timed) bool { return x.hours > hours }
	chain.Score = func(x timed) float64 {
		if x.hours > hours {
			return 0
		}
		return s.score(x.failed)
	}
	return chain
}

// byComponent returns the chain whose state has a bit for each component, so that states are many.
func (s system) byComponent() markov.Chain[[4]uint] {
	countsOf := func(x [4]uint) (c counts) {
		for k, word := range x {
			for ; word != 0; word &= word - 1 {
				c[k]++
			}
		}
		return c
	}
	return chainOf(s, [4]uint{1}, countsOf, func(x [4]uint, rng *rand.Rand) [4]uint {
		u := rng.Float64() * totalOf(s.events(make([]event, 0, 9), countsOf(x)))
		for k, size := range s.sizes {
			for i := range size {
				switch bit := uint(1) << i; {
				case x[k]&bit == 0:
					u -= s.fail[k]
				case x[k]&(bit-1) == 0:
					u -= s.repair[k]
				}
				if u < 0 {
					x[k] ^= 1 << i
					return x
				}
			}
		}
		x[0] = 1<<s.sizes[0] - 1
		return x
	})
}

// A spelling is a way to write the chain of a system.
type spelling struct {
	name string
	run  func(t *testing.T, s system, with settings) (markov.Result, error)
}

func spell[S any](name string, chain func(system) markov.Chain[S]) spelling {
	return spelling{name, func(t *testing.T, s system, with settings) (markov.Result, error) {
		return run(t, chain(s), down, with)
	}}
}

func choosing(name string, choose func([]event, *rand.Rand) counts) spelling {
	return spell(name, func(s system) markov.Chain[counts] { return s.plain(choose) })
}

var spellings = []spelling{
	choosing("sums", bySums),
	choosing("clocks", func(events []event, rng *rand.Rand) counts {
		first, _ := race(events, rng.ExpFloat64)
		return first
	}),
	spell("common cause first", func(s system) markov.Chain[counts] {
		others := s
		others.common = 0
		return chainOf(s, counts{1}, func(c counts) counts { return c }, func(c counts, rng *rand.Rand) counts {
			events := others.events(make([]event, 0, 9), c)
			if rng.Float64() < s.common/(s.common+totalOf(events)) {
				c[0] = s.sizes[0]
				return c
			}
			return bySums(events, rng)
		})
	}),
	spell("Categorical on a slice", func(s system) markov.Chain[[]int] {
		chain := chainOf(s, []int{1, 0, 0, 0}, func(x []int) counts { return counts(x) }, func(x []int, rng *rand.Rand) []int {
			events := s.events(make([]event, 0, 9), counts(x))
			rates := make([]float64, len(events))
			for i, e := range events {
				rates[i] = e.rate
			}
			copy(x, events[int(distuv.NewCategorical(rates, rng).Rand())].to[:])
			return x
		})
		chain.Copy = slices.Clone[[]int]
		return chain
	}),
	choosing("a draw for each event", func(events []event, rng *rand.Rand) counts {
		for rng.Float64()*totalOf(events) >= events[0].rate {
			events = events[1:]
		}
		return events[0].to
	}),
	choosing("failure or repair, then which", func(events []event, rng *rand.Rand) counts {
		var failures, repairs []event
		for _, e := range events {
			if e.rate < 0.09 {
				failures = append(failures, e)
			} else {
				repairs = append(repairs, e)
			}
		}
		if rng.Float64()*totalOf(events) >= totalOf(repairs) {
			return bySums(failures, rng)
		}
		return bySums(repairs, rng)
	}),
	choosing("clocks from uniforms", func(events []event, rng *rand.Rand) counts {
		first, _ := race(events, func() float64 { return -math.Log(rng.Float64()) })
		return first
	}),
	spell("sums with the time", func(s system) markov.Chain[timed] { return s.timed(false) }),
	spell("clocks with the time", func(s system) markov.Chain[timed] { return s.timed(true) }),
	spell("a bit for each component", system.byComponent),
}

func (sp spelling) caseOf(name string, s system) reachCase {
	return reachCase{name + ", " + sp.name, s.truth(), 0.06, func(t *testing.T, with settings) (markov.Result, error) {
		return sp.run(t, s, with)
	}}
}

// generated returns a system of two to four kinds, with failure rates from 1e-2 to 1e-6. Half
// have a common cause, of about the chance of all else.
func generated(seed int) (s system) {
	rng := rand.New(rand.NewPCG(uint64(seed), 28))
	for range 2 + rng.IntN(3) {
		limit := 2 + rng.IntN(5)
		s.limits, s.sizes = append(s.limits, limit), append(s.sizes, limit+rng.IntN(3))
		s.fail, s.repair = append(s.fail, math.Pow(10, -2-4*rng.Float64())), append(s.repair, math.Pow(10, 0.3-1.3*rng.Float64()))
	}
	s.order = rng.Perm(2*len(s.sizes) + 1)
	if rng.IntN(2) == 0 {
		s.common = max(s.truth()*math.Pow(10, 1-2*rng.Float64()), 1e-10) * s.repair[0]
	}
	return s
}
