package sampling

import (
	"cmp"
	"fmt"

	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// A Shard is one of K ranges of a run's blocks, numbered from 1. The zero value
// is the whole run.
type Shard struct{ I, K int }

// Merge returns the sample of all the blocks of shards of one run. With every
// shard, in any order or grouping, it has the bits of the run made in one piece, unless
// that goes on past its planned size, as one with no N may.
// With some missing it is valid but wider, and its estimates say which.
//
// Shards that overlap are refused, as are those of another model, seed,
// proposal or size.
func Merge(shards ...*Sample) (*Sample, error) {
	records, names := make([]store.Record, len(shards)), make([]string, len(shards))
	var c contents
	for i, s := range shards {
		names[i] = fmt.Sprintf("sample %d", i+1)
		if s != nil {
			records[i], c.law, c.drawer = s.record, cmp.Or(c.law, s.law), cmp.Or(c.drawer, s.drawer)
		}
	}
	var err error
	if c.record, err = store.Join(records, names); err != nil {
		return nil, err
	}
	if c.record.Excerpt {
		c.drawer = nil // its blocks have every output
	}
	return c.index(), nil
}

// Complete reports whether the sample has all the blocks of its run.
func (s *Sample) Complete() bool {
	return s != nil && s.record.Period > 0 && s.record.Complete()
}
