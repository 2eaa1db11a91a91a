package sampling

import (
	"encoding/json"
	"fmt"

	"github.com/tailrisk-go/tailrisk/internal/atomicfile"
	"github.com/tailrisk-go/tailrisk/sampling/internal/estimate"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// Save stores the sample in a file, which appears whole or not at all.
func (s *Sample) Save(path string) error {
	data, err := s.MarshalBinary()
	if err != nil {
		return err
	}
	if err := atomicfile.Write(path, data); err != nil {
		return fmt.Errorf("sampling: saving the sample: %w", err)
	}
	return nil
}

// Load reads a stored sample, or several shards of one run, which it merges as
// [Merge] does. An error names the file.
func Load(paths ...string) (*Sample, error) {
	records := make([]store.Record, len(paths))
	var c contents
	for i, path := range paths {
		data, err := store.ReadFile(path)
		if err != nil {
			return nil, fmt.Errorf("sampling: %w", err)
		}
		if c, err = open(data); err != nil {
			return nil, fmt.Errorf("sampling: %s: %w", path, err)
		}
		records[i] = c.record
	}
	var err error
	if c.record, err = store.Join(records, paths); err != nil {
		return nil, err
	}
	return c.index(), nil
}

// MarshalBinary returns the sample with a format version, the fingerprint of
// its run and a checksum. Later versions of the library will read it.
func (s *Sample) MarshalBinary() ([]byte, error) {
	if s == nil || s.record.Period == 0 {
		return nil, estimate.ErrEmpty
	}
	return s.record.Encode(), nil
}

// UnmarshalBinary reads what MarshalBinary wrote, and refuses it if it is cut
// or damaged.
func (s *Sample) UnmarshalBinary(data []byte) error {
	c, err := open(data)
	if err != nil {
		return fmt.Errorf("sampling: %w", err)
	}
	*s = *c.index()
	return nil
}

// open decodes a stored sample, of any version.
func open(data []byte) (c contents, err error) {
	if c.record, err = store.Decode(data); err != nil || len(c.record.Proposal) == 0 {
		return c, err
	}
	c.law = new(Proposal)
	if err = json.Unmarshal(c.record.Proposal, c.law); err == nil {
		c.record.Plan = withProposal(c.record.Plan, c.law) // in the latest version
		err = checkProposal(c.law)
	}
	if err != nil {
		return c, fmt.Errorf("the sample is malformed: %w", err)
	}
	return c, nil
}
