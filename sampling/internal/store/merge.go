package store

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Join returns the record of all the blocks of shards of one run. Errors use their names.
func Join(shards []Record, names []string) (m Record, err error) {
	if len(shards) == 0 {
		return m, errors.New("sampling: there are no samples to merge")
	}
	owner := map[int]string{}
	for i, s := range shards {
		if s.Period == 0 {
			return m, fmt.Errorf("sampling: %s is empty: get one from Run", names[i])
		}
		if i == 0 {
			m = s
			m.Blocks = nil
		} else if err := m.Conflict(s.Plan); err != nil {
			return m, fmt.Errorf("sampling: %s does not go with %s: %w", names[i], names[0], err)
		}
		for _, b := range s.Blocks {
			if other, taken := owner[b.Number]; taken {
				return m, fmt.Errorf("sampling: %s overlaps %s: both have block %d", names[i], other, b.Number)
			}
			owner[b.Number] = names[i]
		}
		if m.Shards != s.Shards {
			m.Shards = 0
		}
		if m.Probe == nil {
			m.Probe = s.Probe
		}
		if m.BinGrid != nil && s.BinGrid != nil && !m.BinGrid.equal(s.BinGrid) {
			return m, fmt.Errorf("sampling: %s does not go with %s: its bins have other edges", names[i], names[0])
		}
		m.Blocks, m.BinGrid = append(m.Blocks, s.Blocks...), cmp.Or(m.BinGrid, s.BinGrid)
		if s.LaidOut.Number > m.LaidOut.Number {
			m.LaidOut = s.LaidOut
		}
	}
	slices.SortFunc(m.Blocks, func(a, b *Block) int { return cmp.Compare(a.Number, b.Number) })
	return m, nil
}
