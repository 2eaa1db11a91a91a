package noise

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"strings"
	"sync"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// A kind is a way in which the methods of rand.Rand make a value from words.
type kind int

const (
	uniform64 kind = iota
	uniform32
	gaussian
	exponential
	scaled  // a whole number in a range, from the first bits of a word
	masked  // the same for a power of two, from the last bits
	plain   // bits, of which the model may read any
	unknown // a ziggurat that is not as this package knows it
)

func kindOf(method string) kind {
	switch {
	case method == "Float64":
		return uniform64
	case method == "Float32":
		return uniform32
	case (method == "NormFloat64" || method == "ExpFloat64") && !zigguratsAreKnown():
		return unknown
	case method == "NormFloat64":
		return gaussian
	case method == "ExpFloat64":
		return exponential
	case strings.HasSuffix(method, maskSuffix):
		return masked
	case strings.HasSuffix(method, "N"), method == "Perm", method == "Shuffle":
		return scaled
	}
	return plain
}

// spanOf returns the bits of a word that a method of plain bits returns.
func spanOf(method string) (lowest, end int) {
	switch method {
	case "Int32":
		return 33, 64
	case "Uint32":
		return 32, 64
	case "Int", "Int64":
		return 0, 63
	}
	return 0, 64
}

// encode appends the words from which the site's method makes the value whose normal score is z.
func (at *Site) encode(words []uint64, z float64) []uint64 {
	switch at.kind {
	case uniform64: // 0 is rarer than any tail, and its logarithm breaks many models
		return append(words, max(fraction(z)>>11, 1))
	case uniform32:
		return append(words, fraction(z)>>8)
	case gaussian:
		return encodeNormal(words, z)
	case exponential:
		return encodeExponential(words, z)
	}
	word, filler := whole(z)
	switch {
	case at.bits > 0:
		word = filler<<at.bits | word>>(64-at.bits)
	case at.kind == masked:
		word = bits.Reverse64(word)
	}
	return append(words, word)
}

// fraction returns Φ(z)·2⁶⁴, with the digits of the nearer tail.
func fraction(z float64) uint64 {
	word := uint64(normal.Tail(math.Abs(z)) * 0x1p64)
	if z > 0 {
		return ^word
	}
	return word
}

// whole returns a uniform word with the leading digits of Φ(z), and one that is unrelated to
// those. The rest is a hash of z, which has too few digits of its own.
func whole(z float64) (word, filler uint64) {
	const kept = 30
	hash := rand.NewPCG(math.Float64bits(z), math.Float64bits(z))
	word = fraction(z)
	free := max(bits.Len64(min(word, ^word))-kept, 0)
	return word ^ hash.Uint64()&(1<<free-1), hash.Uint64()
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

func encodeNormal(words []uint64, z float64) []uint64 {
	if math.Abs(z) < normalEdge {
		z = min(max(z, seam-normalEdge), normalEdge-seam)
		return append(words, uint64(uint32(int32(math.Round(z/normalStep)))))
	}
	// The tail is edge - log(U)/edge, accepted if a second uniform is small.
	sign := uint32(int32(math.Copysign(math.MaxInt32, z)))
	return append(words, uint64(sign), uniformWord(normalEdge*(normalEdge-math.Abs(z))), 0)
}

func encodeExponential(words []uint64, z float64) []uint64 {
	x := -normal.LogTail(z)
	if x < fineEdge { // a short wait is a rare event, and needs the finer steps of layer 2
		steps := math.Round(x / fineStep)
		if x < 2*fineStep { // no wait is 0, and these keep their mean
			steps = 1
		}
		return append(words, 2<<32|uint64(steps))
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
		n, e := replay(encodeNormal(nil, z)), replay(encodeExponential(nil, z))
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
