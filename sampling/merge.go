package sampling

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A Shard is one of K ranges of a run's blocks, numbered from 1. The zero value
// is the whole run.
type Shard struct{ I, K int }

// Merge returns the sample of all the blocks of shards of one run. With every
// shard, in any order or grouping, it has the bits of the run made in one piece.
// With some missing it is valid but wider, and its estimates say which.
//
// Shards that overlap are refused, as are those of another model, seed,
// proposal or size.
func Merge(shards ...*Sample) (*Sample, error) {
	names := make([]string, len(shards))
	for i := range names {
		names[i] = fmt.Sprintf("sample %d", i+1)
	}
	return merge(shards, names)
}

func merge(shards []*Sample, names []string) (*Sample, error) {
	if len(shards) == 0 {
		return nil, errors.New("sampling: there are no samples to merge")
	}
	var m contents
	owner := map[int]string{}
	for i, s := range shards {
		if s == nil || s.period == 0 {
			return nil, fmt.Errorf("sampling: %s is empty: get one from Run", names[i])
		}
		if i == 0 {
			m = s.contents
			m.blocks = nil
		} else if err := m.conflict(s.plan); err != nil {
			return nil, fmt.Errorf("sampling: %s does not go with %s: %w", names[i], names[0], err)
		}
		for _, b := range s.blocks {
			if other, taken := owner[b.number]; taken {
				return nil, fmt.Errorf("sampling: %s overlaps %s: both have block %d", names[i], other, b.number)
			}
			owner[b.number] = names[i]
		}
		if m.shards != s.shards {
			m.shards = 0
		}
		if m.probe == nil {
			m.probe = s.probe
		}
		if m.binGrid != nil && s.binGrid != nil && !m.binGrid.equal(s.binGrid) {
			return nil, fmt.Errorf("sampling: %s does not go with %s: its bins have other edges", names[i], names[0])
		}
		m.blocks, m.binGrid, m.drawer = append(m.blocks, s.blocks...), cmp.Or(m.binGrid, s.binGrid), cmp.Or(m.drawer, s.drawer)
		if s.laidOut.number > m.laidOut.number {
			m.laidOut = s.laidOut
		}
	}
	slices.SortFunc(m.blocks, func(a, b *block) int { return cmp.Compare(a.number, b.number) })
	return m.index(), nil
}

// Complete reports whether the sample has all the blocks of its run.
func (s *Sample) Complete() bool {
	return s != nil && s.period > 0 && len(s.blocks) == s.laidOut.number && s.outcome != cutShort
}

// missing describes the blocks that the sample lacks.
func (c contents) missing() string {
	has := make(map[int]bool, len(c.blocks))
	for _, b := range c.blocks {
		has[b.number] = true
	}
	if c.shards > 0 && c.laidOut.first == c.n && c.relErr == 0 {
		var shards []int
		for _, sp := range c.spans() {
			if !has[sp.number] {
				shards = append(shards, shardOf(sp, c.spent, c.n, c.shards))
			}
		}
		return fmt.Sprintf("it lacks shard %s of %d, wholly or in part", ranges(slices.Compact(shards)), c.shards)
	}
	var blocks []int
	for number := range c.laidOut.number {
		if !has[number] {
			blocks = append(blocks, number)
		}
	}
	if blocks == nil {
		return "it ended early"
	}
	return fmt.Sprintf("it lacks block %s of %d", ranges(blocks), c.laidOut.number)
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
