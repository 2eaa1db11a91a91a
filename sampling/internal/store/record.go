// Package store holds the draws of a run: its blocks, the bins and bands that
// bound their size, the plan that tells runs apart, merging, and the file format.
package store

import (
	"fmt"
	"slices"
	"strings"
)

// A Record is all that is stored of a run.
type Record struct {
	Plan
	Blocks  []*Block // in order
	LaidOut Span     // the number and first draw of the block after the run's last
	Shards  int      // into which the run was cut, or 0
	Outcome outcome
	BinGrid *Grid
}

// An outcome is how a run under RelErr ended.
type outcome int

const (
	Finished outcome = iota // RelErr was met, or there was none
	Capped                  // N was spent first
	CutShort                // by an error, or it is still going
)

// Missing describes the blocks that the sample lacks.
func (c Record) Missing() string {
	has := make(map[int]bool, len(c.Blocks))
	for _, b := range c.Blocks {
		has[b.Number] = true
	}
	if c.Shards > 0 && c.LaidOut.First == c.N && c.RelErr == 0 {
		var shards []int
		for _, sp := range c.Spans() {
			if !has[sp.Number] {
				shards = append(shards, ShardOf(sp, c.Spent, c.N, c.Shards))
			}
		}
		return fmt.Sprintf("it lacks shard %s of %d, wholly or in part", ranges(slices.Compact(shards)), c.Shards)
	}
	var blocks []int
	for number := range c.LaidOut.Number {
		if !has[number] {
			blocks = append(blocks, number)
		}
	}
	if blocks == nil {
		return "it ended early"
	}
	return fmt.Sprintf("it lacks block %s of %d", ranges(blocks), c.LaidOut.Number)
}

// ranges writes ascending numbers as "1-3, 7".
func ranges(numbers []int) string {
	var parts []string
	for len(numbers) > 0 {
		n := 1
		for n < len(numbers) && numbers[n] == numbers[0]+n {
			n++
		}
		part := fmt.Sprint(numbers[0])
		if n > 1 {
			part += fmt.Sprint("-", numbers[n-1])
		}
		parts, numbers = append(parts, part), numbers[n:]
	}
	return strings.Join(parts, ", ")
}

// Complete reports whether the record has all the blocks of its run.
func (c Record) Complete() bool { return len(c.Blocks) == c.LaidOut.Number && c.Outcome != CutShort }

// Output returns the record of output k, which is not the first, by itself. The
// caller gives it a Proposal that has its Targets.
func (c Record) Output(k int) Record {
	one := c
	one.Outputs, one.Means, one.Excerpt = c.Outputs[k:k+1], nil, true
	one.KnownMean, one.Greatest, one.Control, one.Knots = nil, nil, false, nil
	if c.PartsOfFirst {
		one.Parts, one.PartMeans = nil, false
	}
	if c.Means != nil {
		one.KnownMean = &c.Means[k]
	}
	one.Targets, one.FurtherTargets, one.BinGrid, one.Blocks = c.TargetsOf(k), nil, c.BinGrid.Output(k), nil
	for _, b := range c.Blocks {
		one.Blocks = append(one.Blocks, b.Output(k))
	}
	return one
}

// Calls returns the number of model calls behind the record, tuning included.
func (c Record) Calls() int {
	n := c.Spent
	for _, b := range c.Blocks {
		n += b.Calls()
	}
	return n
}

// BySection deals blocks of the run out to their sections, and leaves out any
// section that gets none.
func (c Record) BySection(blocks []*Block) [][]*Block {
	sections := make([][]*Block, c.Period)
	for _, b := range blocks {
		sections[b.Number%c.Period] = append(sections[b.Number%c.Period], b)
	}
	return slices.DeleteFunc(sections, func(blocks []*Block) bool { return blocks == nil })
}
