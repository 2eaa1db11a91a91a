// Package kernel is the inner loop of a credit simulation. It takes [Width]
// scenarios at a time, one in each lane of a [Row], so that an obligor is read
// once for all of them.
//
// Every function has an AVX2 version, chosen at run time, and a portable twin
// for other CPUs and the purego build tag. The twins give the same bits: neither
// fuses a multiplication with an addition where that could change a result.
// Nothing allocates.
//
// The slices of one call have the same length, a multiple of [Lanes]; any
// other length is a bug in the caller, and panics.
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
package kernel

//go:generate go run -C asm ./fit -out ../table.go
//go:generate go run -C asm . -out ../avx2_amd64.s

const (
	Lanes = 8  // in a vector
	Width = 64 // scenarios in a Row
)

// A Row holds a value for each scenario.
type Row [Width]float32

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

// AddProduct adds a[i]*b[i]*x to t[i].
func AddProduct(t, a, b []float32, x float32) {
	checkLengths(len(t), len(a), len(b))
	if useAVX2 {
		addProductAVX2(t, a, b, x)
		return
	}
	for i := range t {
		t[i] += float32(a[i] * b[i] * x)
	}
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

// A Term is one row of a weighted sum.
type Term struct {
	Row    int32
	Weight float32
}

// Blend sets out to a weighted sum of rows. The terms' indices are not checked.
func Blend(out *Row, rows []Row, terms []Term) {
	if useAVX2 {
		blendAVX2(out, rows, terms)
		return
	}
	blendGo(out, rows, terms)
}

// Moments gather the mean and the variance of a loss.
type Moments struct {
	Mean, Variance Row
	earlier        Row // Σ (1 - p)·m over the steps so far of the latest obligor
}

// A Weight scales one step of Moments.
type Weight struct {
	Size, Count float32
	Nested      float32 // 1 if the step follows a likelier one of the same obligor, else 0
}

// Add takes in Count independent steps, each of which is taken with probability p
// and then loses Size times a variable with the mean m and the variance v. A
// nested step is taken only if those before it are.
func (s *Moments) Add(p []float32, m, v *Row, w *Weight) {
	checkLengths(len(p), min(len(p), Width), len(p))
	if useAVX2 {
		momentsAVX2(s, p, m, v, w)
		return
	}
	momentsGo(s, p, m, v, w)
}

// checkLengths keeps the assembly, which checks no bounds, inside its slices.
func checkLengths(n, a, b int) {
	if n%Lanes != 0 || a != n || b != n {
		panic("kernel: slice lengths differ or are not a multiple of Lanes")
	}
}
