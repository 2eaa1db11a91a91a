package proposals

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
)

const (
	proposalFormat  = "tailrisk-proposal"
	proposalVersion = 3 // 2 added tilts, noise, centres and further outputs, and 3 ladders, bits and the witness
)

// storedProposal is the JSON form of a proposal. It is apart from Proposal so
// that the format changes only on purpose.
type storedProposal struct {
	Format      string            `json:"format"`
	Version     int               `json:"version"`
	Components  []storedComponent `json:"components,omitempty"`
	Defensive   float64           `json:"defensive,omitempty"`
	Direction   []float64         `json:"direction,omitempty"`
	Independent bool              `json:"independent,omitempty"`
	Noise       []Site            `json:"noise,omitempty"`
	Ladders     []Ladder          `json:"ladders,omitempty"`
	Levels      []float64         `json:"levels,omitempty"`
	Targets     []float64         `json:"targets,omitempty"`
	Warnings    []ci.Warning      `json:"warnings,omitempty"`
	Centres     [][]float64       `json:"centres,omitempty"`
	Further     []Aim             `json:"further,omitempty"`
	Fingerprint string            `json:"fingerprint,omitempty"`
	Witness     string            `json:"witness,omitempty"`
	Method      string            `json:"method,omitempty"`
	Screened    bool              `json:"screened,omitempty"`
	SHA256      string            `json:"sha256,omitempty"` // of the compact JSON without this key
}

type storedComponent struct {
	Weight     float64     `json:"weight"`
	Mean       []float64   `json:"mean,omitempty"`
	Scale      float64     `json:"scale,omitempty"`
	Axes       [][]float64 `json:"axes,omitempty"`
	AxisScales []float64   `json:"axis_scales,omitempty"`
	Limit      float64     `json:"limit,omitempty"`
	Tilts      []Tilt      `json:"tilts,omitempty"`
}

func (s storedProposal) checksum() (string, error) {
	s.SHA256 = ""
	data, err := json.Marshal(s)
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:]), err
}

// MarshalJSON writes the proposal, to the bit, with a format version and a
// checksum. Later versions of the library will read it.
func (p Proposal) MarshalJSON() (_ []byte, err error) {
	if p.Draw != nil {
		return nil, errors.New("sampling: Proposal.Draw is a function, which cannot be stored")
	}
	s := storedProposal{
		Format: proposalFormat, Version: proposalVersion, Defensive: p.Defensive, Direction: p.Direction,
		Independent: p.Independent, Noise: p.Noise, Levels: p.Levels, Targets: p.Targets, Warnings: p.Warnings, Centres: p.Centres, Further: p.Further, Fingerprint: p.Fingerprint,
		Ladders: p.Ladders, Witness: p.Witness, Method: p.Method, Screened: p.Screened(),
	}
	if len(p.Ladders) == 0 && p.Witness == "" && !slices.ContainsFunc(p.Noise, func(s Site) bool { return s.Bits != 0 }) { // so that a run which was stored with such a proposal is still resumed
		s.Version = 2
	}
	for _, c := range p.Components {
		s.Components = append(s.Components, storedComponent(c))
	}
	if s.SHA256, err = s.checksum(); err != nil {
		return nil, fmt.Errorf("sampling: storing the proposal: %w", err)
	}
	return json.Marshal(s)
}

// UnmarshalJSON reads what MarshalJSON wrote, and refuses it if it has changed.
func (p *Proposal) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	var s storedProposal
	err := json.Unmarshal(data, &s)
	switch {
	case s.Format == proposalFormat && s.Version > proposalVersion:
		return fmt.Errorf("sampling: the proposal has format version %d, and this library reads up to %d: upgrade it", s.Version, proposalVersion)
	case err != nil:
		return fmt.Errorf("sampling: reading the proposal: %w", err)
	case s.Format != proposalFormat:
		return fmt.Errorf("sampling: the format is %q, want %q", s.Format, proposalFormat)
	}
	if sum, err := s.checksum(); err != nil || sum != s.SHA256 {
		return errors.New("sampling: the proposal does not match its checksum: it was damaged or edited")
	}
	*p = Proposal{Defensive: s.Defensive, Direction: s.Direction, Independent: s.Independent, Noise: s.Noise, Levels: s.Levels, Targets: s.Targets, Warnings: s.Warnings, Centres: s.Centres, Further: s.Further, Fingerprint: s.Fingerprint,
		Ladders: s.Ladders, Witness: s.Witness, Method: s.Method, screened: s.Screened}
	for _, c := range s.Components {
		p.Components = append(p.Components, Component(c))
	}
	if s.Version == 1 && s.Fingerprint != "" {
		p.Centres = centresOfVersion1(p.Components)
	}
	return nil
}

// centresOfVersion1 recovers what that version did not store. Its tuning gave the
// components of a region one mean, and the wide ones none, or a limit.
func centresOfVersion1(components []Component) (centres [][]float64) {
	var regions []Component
	for _, c := range components {
		if k := slices.IndexFunc(regions, func(r Component) bool { return slices.Equal(r.Mean, c.Mean) }); k >= 0 {
			regions[k].Weight += c.Weight
		} else if len(c.Mean) > 0 && c.Limit == 0 {
			regions = append(regions, c)
		}
	}
	slices.SortStableFunc(regions, func(a, b Component) int { return cmp.Compare(b.Weight, a.Weight) })
	for _, r := range regions {
		centres = append(centres, slices.Clone(r.Mean))
	}
	return centres
}
