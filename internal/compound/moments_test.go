package compound

import (
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

func TestWrongMomentsAreCaught(t *testing.T) {
	// Two claims, each 1 or 3 with equal chances, have the mean 4 and the variance 2.
	c := &claims{greatest: 3, pieces: []piece{{least: 1, most: 1, mass: 0.5}, {least: 3, most: 3, mass: 0.5}}}
	z := normal.Quantile(0.75)
	for want, nodes := range map[string][]node{
		"":         {{2, -z, true}, {4, z, true}, {6, farScore, true}},
		"mean":     {{2, -z, true}, {4, farScore, true}},
		"variance": {{2, 0, true}, {6, farScore, true}},
	} {
		err := checkMoments(newCurve(nodes, nil, true), Fixed(2), c)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one about %q", err, want)
		}
	}
}
