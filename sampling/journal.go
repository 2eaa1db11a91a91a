package sampling

import (
	"fmt"

	"github.com/tailrisk-go/tailrisk/sampling/internal/journal"
)

// A Journal keeps each call of a slow model in a file as it returns. A run with the same
// settings asks for the same inputs, so one that was killed, tuning included, is started
// again and repeats no call.
type Journal struct {
	file  *journal.File
	model Model
}

// OpenJournal opens the file at path for a model's calls, or creates it.
//
// A journal cannot see that a model has changed. Describe the model and its data in
// Spec.About, and the journal of another is refused. So is one that is already open, in
// this process or another.
func OpenJournal(path string, model Model) (*Journal, error) {
	spec, err := SpecOf(model)
	if err != nil {
		return nil, err
	}
	file, spec, err := journal.Wrap(path, spec)
	if err != nil {
		return nil, fmt.Errorf("sampling: %w", err)
	}
	return &Journal{file, New(spec)}, nil
}

// Model returns the model that answers from the journal where it can, and otherwise
// calls the first, one draw at a time. Its noise from rng cannot be steered.
func (j *Journal) Model() Model { return j.model }

// Len returns the number of calls that the journal holds.
func (j *Journal) Len() int { return j.file.Len() }

// Close closes the file. Every call is in it already.
func (j *Journal) Close() error { return j.file.Close() }
