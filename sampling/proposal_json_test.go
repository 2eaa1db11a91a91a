package sampling_test

import (
	"encoding/json"
	"os"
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
