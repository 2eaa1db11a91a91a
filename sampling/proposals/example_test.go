package proposals_test

import (
	"encoding/json"
	"fmt"
	"log"

	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A proposal for a tail on both sides of one input is stored, and read again.
func ExampleProposal() {
	stored, err := json.Marshal(proposals.Proposal{
		Components: []proposals.Component{{Weight: 1, Mean: []float64{3}}, {Weight: 1, Mean: []float64{-3}}},
		Defensive:  0.1,
	})
	if err != nil {
		log.Fatal(err)
	}
	var p proposals.Proposal
	if err := json.Unmarshal(stored, &p); err != nil {
		log.Fatal(err)
	}
	fmt.Println(&p)
	// Output: components: 2 normal, 0 with tilted inputs; steered draws of noise: 0
}
