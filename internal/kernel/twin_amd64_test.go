//go:build !purego

package kernel

import (
	"math"
	"slices"
	"testing"
)

// portably runs f on the portable twins.
func portably(t *testing.T, f func()) {
	if !useAVX2 {
		t.Skip("this CPU has no AVX2")
	}
	useAVX2 = false
	defer func() { useAVX2 = true }()
	f()
}

func TestTwinsAgree(t *testing.T) {
	for n := 1; n <= Width; n++ {
		var want uint64
		portably(t, func() { want = digest(t, n) })
		if got := digest(t, n); got != want {
			t.Errorf("%d scenarios: digest is %#x with AVX2, %#x without", n, got, want)
		}
	}
}

// The twins treat the ends of the table differently, and must also break ties
// between rows alike.
func TestPhiTwinsAgreeBetweenRows(t *testing.T) {
	var xs []float32
	for x := float32(phiLo - 1); x < phiHi+1; x += phiStep / 2 {
		xs = append(xs, math.Nextafter32(x, -inf), x, math.Nextafter32(x, inf), x+phiStep/4)
	}
	got, want := slices.Clone(xs), slices.Clone(xs)
	portably(t, func() { Phi(want) })
	Phi(got)
	for i, x := range xs {
		if math.Float32bits(got[i]) != math.Float32bits(want[i]) {
			t.Errorf("Phi(%v) is %v with AVX2, %v without", x, got[i], want[i])
		}
	}
}
