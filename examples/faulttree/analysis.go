package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// An analysis is what one run says of a tree.
type analysis struct {
	top         ci.Estimate  // its warnings hold for all the figures
	cutSets     []cutSet     // those that the run met, the likeliest first
	importances []importance // the greatest first
}

// A cutSet is a minimal set of events that together cause the top event.
type cutSet struct {
	names  string
	chance float64 // exact: the product of its events' chances
	// share is that chance over the top event's. Cut sets can occur together, so
	// the shares of them all add up to more than 1.
	share ci.Estimate
}

// An importance is an event's criticality importance:
//
//	1 - P(top | the event does not occur) / P(top).
//
// That is the share of failures which the event's repair alone would have prevented.
type importance struct {
	event       *Node
	criticality ci.Estimate
}

// analyse takes its figures from a run's draws, and calls for no new ones.
func analyse(ctx context.Context, t Tree, top ci.Estimate, sample *sampling.Sample) (analysis, error) {
	var sections []section
	met := map[string]cutSet{}
	err := sample.Revisit(ctx, func(k int, b *sampling.Batch) error {
		for len(sections) <= k {
			sections = append(sections, section{critical: map[*Node]float64{}})
		}
		s := &sections[k]
		for i, z := range b.Z {
			s.draws++
			if b.Loss[i] <= threshold {
				continue
			}
			weight := math.Exp(b.LogRatio[i])
			s.failed += weight
			for _, e := range t.critical(z) {
				s.critical[e] += weight
			}
			c := newCutSet(t.cutSet(z), top)
			met[c.names] = c
		}
		return nil
	})
	if err != nil {
		return analysis{}, err
	}
	if len(met) == 0 {
		return analysis{}, fmt.Errorf("the top event occurs in none of the draws that the run kept; its chance is %v", top)
	}

	a := analysis{top: top}
	a.cutSets = slices.SortedFunc(maps.Values(met), func(a, b cutSet) int {
		return cmp.Or(cmp.Compare(b.chance, a.chance), cmp.Compare(a.names, b.names))
	})
	for _, e := range t.events {
		a.importances = append(a.importances, importance{e, criticality(e, sections, top.Confidence)})
	}
	slices.SortStableFunc(a.importances, func(a, b importance) int { return cmp.Compare(b.criticality.Value, a.criticality.Value) })
	return a, nil
}

func newCutSet(events []*Node, top ci.Estimate) cutSet {
	var names []string
	chance := 1.0
	for _, e := range events {
		names = append(names, e.name)
		chance *= e.chance
	}
	share := ci.Estimate{
		Value:      chance / top.Value,
		StdErr:     chance / top.Value * top.StdErr / top.Value,
		Lo:         chance / top.Hi,
		Hi:         min(chance/top.Lo, 1),
		Confidence: top.Confidence,
	}
	return cutSet{strings.Join(names, ", "), chance, share}
}

// A section sums one of the run's independent sets of draws.
type section struct {
	draws    float64
	failed   float64           // the weight of those in which the top event occurs
	critical map[*Node]float64 // the weight of those in which an event is critical to it
}

// criticality divides by the weight of the failures that were revisited, and not by
// the run's estimate, since Revisit may show only a part of the run.
func criticality(e *Node, sections []section, confidence float64) ci.Estimate {
	var draws, failed, critical []float64
	for _, s := range sections {
		draws, failed, critical = append(draws, s.draws), append(failed, s.failed), append(critical, s.critical[e])
	}
	part, whole := ci.Average(critical, draws), ci.Average(failed, draws)
	ratio := part.Value / whole.Value
	// The delta method: the ratio's error is that of part - ratio·whole, over whole.
	stdErr := part.Plus(-ratio, whole).StdErr() / whole.Value
	estimate := ci.Student(confidence, len(sections)-1).Skewed(ratio, stdErr)
	estimate.Hi = min(estimate.Hi, 1)
	return estimate
}
