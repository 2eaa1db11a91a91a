package sums

import (
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// Where a tier has exposures of several sizes, such as 100 and 130, a tail may need one
// combination of them, which no twist of the whole tier draws. So each size is a part with a θ
// of its own, and the combinations are listed.
const (
	mostSizes        = 16   // a tier with more has totals so close together that none stands out
	mostCombinations = 5000 // and so has a tail with more
	mostAdded        = 16   // components for one tail
	minorLog         = 15   // a combination that is rarer by this much than another adds nothing
)

// bySize returns the parts of a tier.
func bySize(tier group) (parts []group) {
	start := 0
	for i := 1; i < len(tier); i++ {
		if tier[i-1].jump() > 0 && tier[i].jump() != tier[i-1].jump() {
			parts, start = append(parts, tier[start:i]), i
		}
	}
	if tier.step() == 0 || len(parts) >= mostSizes {
		return []group{tier}
	}
	return append(parts, tier[start:])
}

// A combination is one way to exceed a loss: an amount from each part but the first, which
// makes up the rest.
type combination struct {
	amounts   []float64
	logChance float64 // about
}

// A lister finds the combinations of a sum.
type lister struct {
	parts  []group
	twists []cumulants // of the first part, at each whole normal score
	steps  [][]float64 // of each other part: the log chance of so many steps above its usual amount

	found []combination
	best  float64
	left  int
}

func (s *Sum) newLister() *lister {
	l := &lister{parts: s.parts, steps: make([][]float64, len(s.parts))}
	for z := 0.0; z*z/2 < maxEntropy; z++ {
		l.twists = append(l.twists, s.parts[0].at(s.parts[0].solve(math.MaxFloat64/2, z*z/2)))
	}
	return l
}

// beyond returns the combinations that exceed x, or nil if they are too many.
func (l *lister) beyond(x float64) []combination {
	l.found, l.best, l.left = nil, -maxEntropy, mostCombinations
	l.list(len(l.parts)-1, x, 0, make([]float64, len(l.parts)))
	if l.left < 0 {
		return nil
	}
	return slices.DeleteFunc(l.found, func(c combination) bool { return c.logChance < l.best-minorLog })
}

// list adds those in which the parts up to k exceed x, beside the amounts of the later ones.
func (l *lister) list(k int, x, logChance float64, amounts []float64) {
	if k == 0 {
		amounts[0], logChance = x, logChance+l.logTail(x)
		l.found, l.best, l.left = append(l.found, combination{slices.Clone(amounts), logChance}), max(l.best, logChance), l.left-1
		return
	}
	part := l.parts[k]
	usual, step := part.at(0).anchor.Value(), part.step()
	for n := 0; l.left >= 0 && logChance+l.logSteps(k, n) > l.best-minorLog; n++ {
		amounts[k] = usual + float64(n)*step
		found := len(l.found)
		l.list(k-1, x-amounts[k], logChance+l.logSteps(k, n), amounts)
		// One more step is no other way, once the earlier parts need do nothing.
		if len(l.found) > found && l.found[found].logChance > logChance+l.logSteps(k, n)-1e-3 {
			return
		}
	}
}

// logSteps returns Chernoff's bound for n steps of part k.
func (l *lister) logSteps(k, n int) float64 {
	for part := l.parts[k]; len(l.steps[k]) <= n; {
		amount := part.at(0).anchor.Value() + float64(len(l.steps[k]))*part.step()
		bound := part.at(part.solve(amount, maxEntropy)).logBound(amount)
		if top, bounded := part.top(); bounded && amount > top.Value()+part.step()/2 {
			bound = math.Inf(-1)
		}
		l.steps[k] = append(l.steps[k], bound)
	}
	return l.steps[k][n]
}

// logTail returns about the log of the chance that the first part exceeds x.
func (l *lister) logTail(x float64) (bound float64) {
	first := l.parts[0]
	if top, bounded := first.top(); bounded && x >= top.Value() {
		return math.Inf(-1)
	}
	if step, usual := first.step(), l.twists[0].anchor.Value(); step > 0 {
		x = usual + step*(math.Floor((x-usual)/step)+1)
	}
	for _, c := range l.twists {
		bound = min(bound, c.logBound(x))
	}
	if bound < 0 && first.step() == 0 {
		return normal.LogTail(math.Sqrt(-2 * bound))
	}
	return bound
}

// logBound returns the log of Chernoff's bound on P(S ≥ x).
func (c cumulants) logBound(x float64) float64 { return c.LogRatio(x - c.anchor.Value()) }

func logChanceOf(combinations []combination) float64 {
	logs := []float64{math.Inf(-1)}
	for _, c := range combinations {
		logs = append(logs, c.logChance)
	}
	return numeric.LogSumExp(logs)
}

// quantiles returns the losses just below and above the one whose tail is about this. They
// are one if the sum has a density.
func (l *lister) quantiles(tail, lo, hi float64) []float64 {
	for range 30 {
		if x := (lo + hi) / 2; logChanceOf(l.beyond(x)) > math.Log(tail) {
			lo = x
		} else {
			hi = x
		}
	}
	if l.parts[0].step() == 0 {
		return []float64{lo}
	}
	return []float64{lo, hi}
}

// addCombinations adds a component for each combination beyond x that would otherwise add much
// to the variance, the worst first.
func (m *mixture) addCombinations(x float64) {
	const tolerated = 30 // times the squared chance of the tail
	parts, combinations := m.sum.parts, m.sum.newLister().beyond(x)
	limit := math.Log(tolerated) + 2*logChanceOf(combinations)
	usual, sums := parts[0].at(0).mean().Value(), make([]numeric.Sum, len(parts))
	for range mostAdded {
		worst, most := -1, limit
		for i, c := range combinations {
			for k, amount := range c.amounts {
				sums[k] = numeric.Sum{}.Plus(amount)
			}
			sums[0] = numeric.Sum{}.Plus(max(parts[0].meanFor(c.amounts[0]), usual))
			if moment := c.logChance + m.logRatio(sums); moment > most {
				worst, most = i, moment
			}
		}
		if worst < 0 {
			return
		}
		thetas := make([]float64, len(parts))
		for k, amount := range combinations[worst].amounts {
			if k == 0 {
				amount = parts[0].meanFor(amount)
			}
			thetas[k] = parts[k].solve(amount, maxEntropy)
		}
		m.add(thetas)
		combinations = slices.Delete(combinations, worst, worst+1)
	}
}
