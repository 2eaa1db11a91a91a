package sampling_test

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/sampling"
)

// The file was tuned for |z| at 0.999, and must open in every later version.
func TestProposalVersion1Opens(t *testing.T) {
	data, err := os.ReadFile("../testdata/formats/proposal-v1.json")
	must(t, err)
	var p sampling.Proposal
	must(t, json.Unmarshal(data, &p))
	s := run(t, sampling.Func(2, func(z []float64) float64 { return max(z[0], -z[0]) }), sampling.Settings{N: 10_000, Proposal: &p})
	agree(t, "VaR", get(t, s.VaR, 0.999), 3.290527, 0.005)
}

// shocked is the model of the files of version 2: the greatest of 20 inputs, and
// a rare jump.
type shocked struct{}

func (shocked) Dim() int { return 20 }

func (shocked) Loss(z []float64, rng *rand.Rand) float64 {
	if rng.Float64() < 1e-5 {
		return 10
	}
	return slices.Max(z)
}

// P(shocked > 4.5).
const shockedTail = 7.795058e-5

// The noise of a stored proposal is named by lines of source, which may have
// moved. The run's trial then finds the jump again.
func TestProposalVersion2Opens(t *testing.T) {
	data, err := os.ReadFile("../testdata/formats/proposal-v2.json")
	must(t, err)
	var p sampling.Proposal
	must(t, json.Unmarshal(data, &p))
	if len(p.Noise) != 1 || !slices.ContainsFunc(p.Components, func(c sampling.Component) bool { return c.Tilts != nil }) {
		t.Errorf("the proposal is %v, want tilts and noise", &p)
	}
	for _, name := range []string{p.Noise[0].Name, "Float64 elsewhere:1"} {
		p.Noise[0].Name = name
		s := run(t, shocked{}, sampling.Settings{N: 40_000, Thresholds: []float64{4.5}, Proposal: &p})
		agree(t, "P", get(t, s.TailProb, 4.5), shockedTail, 0.03*shockedTail)
	}
}

func TestSampleVersion2Opens(t *testing.T) {
	s, err := sampling.Load("../testdata/formats/sample-v2.bin")
	must(t, err)
	agree(t, "P", get(t, s.TailProb, 4.5), shockedTail, 0.1*shockedTail)
	if len(s.Origin().Proposal.Noise) != 1 {
		t.Errorf("the proposal is %v, want noise", s.Origin().Proposal)
	}
}
