package pilot

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"strings"
	"sync"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// An encoder appends the words from which a method of rand.Rand makes the
// value whose normal score is z.
type encoder func(words []uint64, z float64, rest *rand.Rand) []uint64

// encoderOf returns the encoder for a method of rand.Rand, or nil if its values
// have no order worth steering: plain bits are mostly taken as seeds.
func encoderOf(method string) encoder {
	switch {
	case method == "Float64":
		return func(words []uint64, z float64, _ *rand.Rand) []uint64 { return append(words, fraction(z)>>11) }
	case method == "Float32":
		return func(words []uint64, z float64, _ *rand.Rand) []uint64 { return append(words, fraction(z)>>8) }
	case method == "NormFloat64" && zigguratsAreKnown():
		return encodeNormal
	case method == "ExpFloat64" && zigguratsAreKnown():
		return encodeExponential
	case strings.HasSuffix(method, "N"), method == "Perm", method == "Shuffle":
		return encodeWhole
	}
	return nil
}

// fraction returns Φ(z)·2⁶⁴, with the digits of the nearer tail.
func fraction(z float64) uint64 {
	word := uint64(normal.Tail(math.Abs(z)) * 0x1p64)
	if z > 0 {
		return ^word
	}
	return word
}

// encodeWhole keeps the leading digits of Φ(z), and draws the others afresh: a
// range that is a power of two is read from the last bits, which Φ rounds away.
func encodeWhole(words []uint64, z float64, rest *rand.Rand) []uint64 {
	const kept = 30
	free := max(bits.Len64(fraction(-math.Abs(z)))-kept, 0)
	return append(words, fraction(z)^rest.Uint64()&(1<<free-1))
}

// The base layers of the ziggurats of math/rand/v2. Short of the edge, a word
// below 2³² is a multiple of the step. Beyond it, further words give the tail.
const (
	normalEdge, normalStep           = 3.442619855899, float64(float32(1.7290405e-09))
	exponentialEdge, exponentialStep = 7.69711747013104972, float64(float32(2.0249555e-09))
	fineEdge, fineStep               = 0.05, float64(float32(2.4409617e-11))
	// seam is a sliver inside the edge, which rounding may put on either side.
	seam = 1e-6
)

func encodeNormal(words []uint64, z float64, _ *rand.Rand) []uint64 {
	if math.Abs(z) < normalEdge {
		z = min(max(z, seam-normalEdge), normalEdge-seam)
		return append(words, uint64(uint32(int32(math.Round(z/normalStep)))))
	}
	// The tail is edge - log(U)/edge, accepted if a second uniform is small.
	sign := uint32(int32(math.Copysign(math.MaxInt32, z)))
	return append(words, uint64(sign), uniformWord(normalEdge*(normalEdge-math.Abs(z))), 0)
}

func encodeExponential(words []uint64, z float64, _ *rand.Rand) []uint64 {
	x := -normal.LogTail(z)
	if x < fineEdge { // a short wait is a rare event, and needs the finer steps of layer 2
		return append(words, 2<<32|uint64(math.Round(x/fineStep)))
	}
	if x < exponentialEdge {
		return append(words, uint64(math.Round(min(x, exponentialEdge-seam)/exponentialStep)))
	}
	return append(words, math.MaxUint32, uniformWord(exponentialEdge-x))
}

// uniformWord returns the word for which Float64 has the given logarithm.
func uniformWord(log float64) uint64 { return min(max(uint64(math.Exp(log)*0x1p53), 1), 1<<53-1) }

// zigguratsAreKnown checks the encoders against this build of math/rand/v2. If
// that has changed, its normals and exponentials are left unsteered.
var zigguratsAreKnown = sync.OnceValue(func() bool {
	for z := -6.0; z < 6; z += 0.125 {
		n, e := replay(encodeNormal(nil, z, nil)), replay(encodeExponential(nil, z, nil))
		if !(math.Abs(rand.New(&n).NormFloat64()-z)+math.Abs(rand.New(&e).ExpFloat64()+normal.LogTail(z)) < 1e-7) || len(n)+len(e) > 0 {
			return false
		}
	}
	return true
})

// A replay is a source of given words, and then of zeros.
type replay []uint64

func (r *replay) Uint64() (word uint64) {
	if len(*r) > 0 {
		word, *r = (*r)[0], (*r)[1:]
	}
	return word
}
