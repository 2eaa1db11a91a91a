// Package kernel is the inner loop of a credit simulation: it turns factor
// values into conditional default probabilities, and those into defaults and
// a loss.
//
// Every function has an AVX2 version, chosen at run time, and a portable twin
// for other CPUs and the purego build tag. The twins give the same bits on
// every architecture: neither fuses a multiplication with an addition where that
// could change a result, and both sum in the same order. Nothing allocates.
//
// The slices of one call have the same length, a multiple of [Lanes]; any
// other length is a bug in the caller, and panics. Pad a book with obligors
// whose threshold is -1e30 and whose loss is 0.
//
// [Rand.DrawBelow] is the fast way from thresholds to a loss. It settles most
// obligors from a rough Φ, and has the law of Phi followed by Draw.
//
// # Accuracy
//
// [Phi] reads a cubic from a table with steps of 1/64. For its float32
// argument t, it has
//
//	t < -12.95        the value 0, where Φ would be a denormal
//	-12.94 ≤ t ≤ -6   a relative error below 1e-6
//	-6 ≤ t ≤ 0        a relative error below 2e-7
//	0 ≤ t             an absolute error below 7e-8
//	5.5 ≤ t           the value 1
//
// In the left tail, rounding t itself to float32 is the larger error: it moves
// Φ(t) by up to about 6e-8·t² of its value.
//
// In [Rand.Draw] the probability of a default is within 2e-7·p + 2⁻⁸⁴ of p, so
// a p of 1e-12 is honoured as well as one of 0.1. The loss is summed in
// float64, and is exact for whole numbers whose total is below 2⁵³.
package kernel

//go:generate go run -C asm ./fit -out ../table.go
//go:generate go run -C asm . -out ../avx2_amd64.s -stubs ../avx2_amd64.go -pkg kernel

// Lanes is the number of obligors that are processed together.
const Lanes = 8

// Affine sets t[i] = a[i]*s + b[i]*x.
func Affine(t, a, b []float32, s, x float32) {
	checkLengths(len(t), len(a), len(b))
	if useAVX2 {
		affineAVX2(t, a, b, s, x)
		return
	}
	affineGo(t, a, b, s, x)
}

// AddScaled adds b[i]*x to t[i].
func AddScaled(t, b []float32, x float32) {
	checkLengths(len(t), len(b), len(b))
	if useAVX2 {
		addScaledAVX2(t, b, x)
		return
	}
	addScaledGo(t, b, x)
}

// Phi replaces each t[i] by the standard normal CDF of t[i]. The result is in
// [0, 1] and is never a denormal. Infinities are ordinary arguments, and NaN
// gives 0.
func Phi(t []float32) {
	checkLengths(len(t), len(t), len(t))
	if useAVX2 {
		phiAVX2(t, &phiTable[0], &phiConstants)
		return
	}
	phiGo(t)
}

// phiRound has a unit in the last place of phiStep. Adding it to t rounds t to
// the nearest row of phiTable, and leaves that row's number in the low bits.
const phiRound = phiStep*(1<<23) - phiLo

// phiConstants hands the table's layout to the assembly.
var phiConstants = [4]float32{phiLo, phiHi, phiRound, 1 / phiScale}

// momentScale lifts c²p clear of denormals for c ≥ 1e-6 and any p from Phi.
const momentScale = 0x1p40

// Moments returns the mean Σ c·p and the variance Σ c²·p·(1-p) of the loss
// when obligor i loses c[i] with probability p[i], independently.
//
// Each lane is summed in float32, so the relative error is at most about
// 6e-8·(4 + len(p)/Lanes), and usually far less. Scale c to at most 1: the
// sums overflow once Σ c² nears 1e26. No slow denormal arises if each c is 0
// or at least 1e-6.
func Moments(p, c []float32) (mean, variance float64) {
	checkLengths(len(p), len(c), len(c))
	if useAVX2 {
		mean, variance = momentsAVX2(p, c, momentScale)
	} else {
		mean, variance = momentsGo(p, c)
	}
	return mean / momentScale, variance / momentScale
}

// checkLengths keeps the assembly, which checks no bounds, inside its slices.
func checkLengths(n, a, b int) {
	if n%Lanes != 0 || a != n || b != n {
		panic("kernel: slice lengths differ or are not a multiple of Lanes")
	}
}
