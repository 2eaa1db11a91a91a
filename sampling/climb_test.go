package sampling_test

import (
	"encoding/json"
	"math"
	"os"
	"testing"

	gauss "github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// twoSides is |z| in the first of two inputs, and the model of the stored ladders.
var twoSides = sampling.Func(2, func(z []float64) float64 { return math.Abs(z[0]) })

var twoSidesTail = 2 * gauss.Tail(4)

// oneSided draws only the right side of that tail, and leaves the left to a ladder.
func oneSided() *sampling.Proposal {
	p, l := sampling.Shift([]float64{4, 0}), proposals.Ladder{Share: 0.7, Variance: 2000, Floor: 5}
	for _, scale := range []float64{3, 2, 1.55, 1.3, 1.12, 1} {
		l.Rungs = append(l.Rungs, proposals.Rung{Scale: scale, Loss: 4, Effort: 1, Shake: 0.4, Redraw: 0.5, Mass: 2 * gauss.Tail(4/scale)})
	}
	p.Ladders = []proposals.Ladder{l}
	return p
}

func TestLadderSuppliesWhatTheMixtureMisses(t *testing.T) {
	for _, s := range []sampling.Settings{{N: 300_001}, {N: 300_000, Blocks: 100}, {N: 2000, Cap: 2_000_000}} {
		s.Thresholds, s.Proposal = []float64{4}, oneSided()
		sample := run(t, twoSides, s)
		agree(t, "P", get(t, sample.TailProb, 4), twoSidesTail, 0.1*twoSidesTail)
		agree(t, "P further out", get(t, sample.TailProb, 4.2), 2*gauss.Tail(4.2), 0.06*twoSidesTail)
		if sample.N() > max(s.N, s.Cap) || s.Cap > 0 && !sample.Settled() {
			t.Errorf("N %d and Cap %d give %v after %d calls", s.N, s.Cap, get(t, sample.TailProb, 4), sample.N())
		}
	}
}

func TestRevisitShowsTheLaddersStates(t *testing.T) {
	s := run(t, twoSides, sampling.Settings{N: 100_000, Thresholds: []float64{4}, Proposal: oneSided()})
	var left, all float64
	must(t, s.Revisit(t.Context(), func(_ int, b *sampling.Batch) error {
		for i, z := range b.Z {
			if b.Loss[i] != math.Abs(z[0]) {
				t.Fatalf("the loss at %v is %v", z, b.Loss[i])
			}
			if z[0] < -4 {
				left += math.Exp(b.LogRatio[i])
			}
			if b.Loss[i] > 4 {
				all += math.Exp(b.LogRatio[i])
			}
		}
		return nil
	}))
	// The left side has nearly all of the error, and moves its share by a half of that.
	if e := get(t, s.TailProb, 4); math.Abs(left/all-0.5) > 4*e.StdErr/e.Value/2 {
		t.Errorf("the left side has %.3f of %v", left/all, e)
	}
}

func TestLadderThatDiesLeavesTheMixtureAndAWarning(t *testing.T) {
	s := run(t, twoSides, sampling.Settings{N: 300, Thresholds: []float64{4}, Proposal: oneSided(), SkipMean: true})
	e := get(t, s.TailProb, 4)
	if e.Value < twoSidesTail/4 || e.Hi < twoSidesTail || e.Warnings == nil {
		t.Errorf("P = %v, want about half of %v, and room for the rest", e, twoSidesTail)
	}
}

func TestBadLadders(t *testing.T) {
	for text, spoil := range map[string]func(s *sampling.Settings){
		"Ladders[0] has a Floor of 9": func(s *sampling.Settings) { s.Proposal.Ladders[0].Floor = 9 },
		"want a fraction below 1":     func(s *sampling.Settings) { s.Proposal.Ladders[0].Share = 1 },
		"Cap is 10":                   func(s *sampling.Settings) { s.Cap = 10 },
	} {
		s := sampling.Settings{Proposal: oneSided()}
		spoil(&s)
		_, err := sampling.Run(t.Context(), twoSides, s)
		wantError(t, err, text)
	}
}

func TestProposalVersion3Opens(t *testing.T) {
	data, err := os.ReadFile("../testdata/formats/proposal-v3.json")
	must(t, err)
	var p sampling.Proposal
	must(t, json.Unmarshal(data, &p))
	s := run(t, twoSides, sampling.Settings{Thresholds: []float64{4}, Proposal: &p})
	agree(t, "P", get(t, s.TailProb, 4), twoSidesTail, 0.1*twoSidesTail)
}

func TestSampleVersion4Opens(t *testing.T) {
	s, err := sampling.Load("../testdata/formats/sample-v4.bin")
	must(t, err)
	agree(t, "P", get(t, s.TailProb, 4), twoSidesTail, 0.2*twoSidesTail)
	if p := s.Origin().Proposal; len(p.Ladders) != 1 || s.N() < 15_000 {
		t.Errorf("%d calls from %v, want a ladder and its calls", s.N(), p)
	}
}
