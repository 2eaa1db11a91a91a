package kernel

import (
	"math"
	"math/bits"
	"sync"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// A Step is taken in a scenario if its obligor's uniform is below
// Φ(Threshold·scale + Slope·y). Steps with one Key share that uniform.
type Step struct {
	Threshold, Slope float32
	Key              uint64
}

// Salts are the random bits of each scenario. An obligor's noise there is a hash
// of its key and the salt, so it does not depend on what else is in the book.
type Salts struct {
	parts [4][Width]uint16
	whole [Width]uint64
}

// Set gives a scenario its salt, which must be random.
func (s *Salts) Set(lane int, salt uint64) {
	s.whole[lane] = salt
	s.parts[0][lane], s.parts[1][lane] = uint16(salt), uint16(salt>>16)
	s.parts[2][lane], s.parts[3][lane] = uint16(salt>>32)|1, uint16(salt>>48)|1
}

// Of returns the salt of a scenario.
func (s *Salts) Of(lane int) uint64 { return s.whole[lane%Width] }

// Mix is the finaliser of Steele, Lea and Flood's SplitMix64.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// leading returns the first 16 bits of a uniform, less one half. Each of the two
// products is uniform by itself. For two keys, the mean square of the correlation
// of any functions of their sums is about 2⁻³².
func (s *Salts) leading(key uint64, lane int) int16 {
	lane %= Width
	return int16((uint16(key)^s.parts[0][lane])*s.parts[2][lane] + (uint16(key>>16)^s.parts[1][lane])*s.parts[3][lane] + uint16(key>>32))
}

// Uniform returns the uniform of a key in a scenario. Small ones have 69 bits.
func (s *Salts) Uniform(key uint64, lane int) float64 {
	rest := float64(int64(Mix(key^s.Of(lane))>>11)) * 0x1p-53
	return min((float64(int32(s.leading(key, lane))+1<<15)+rest)*0x1p-16, 1-0x1p-53)
}

// Probability returns that of the step, as [Affine] and [Phi] give it.
func (s *Step) Probability(scale, y float32) float32 {
	p := [1]float32{float32(s.Threshold*scale) + float32(s.Slope*y)}
	phiGo(p[:])
	return p[0]
}

// Take sets bit i of taken[j] if step j is taken in scenario i, for the first n
// scenarios. It overwrites open, which like taken has a word for each step.
//
// A rough Φ and the uniform's first bits decide all but one in 400. Those are
// settled exactly, so the outcome is the same whichever rough Φ a twin uses.
func (s *Salts) Take(taken, open []uint64, steps []Step, scale, y *Row, n int) {
	taken, open = taken[:len(steps)], open[:len(steps)]
	if len(steps) == 0 {
		return
	}
	if useAVX2 && useFMA {
		for i := 0; i < n; i += 16 {
			roughAVX2(&taken[0], &open[0], steps, s, scale, y, i, &roughTable)
		}
	} else {
		s.roughGo(taken, open, steps, scale, y, n)
	}
	all := ^uint64(0) >> (Width - n)
	for j := range steps {
		sure := taken[j] & all
		for close := open[j] & all &^ sure; close != 0; close &= close - 1 {
			i := bits.TrailingZeros64(close) % Width
			if s.Uniform(steps[j].Key, i) < float64(steps[j].Probability(scale[i], y[i])) {
				sure |= 1 << i
			}
		}
		taken[j] = sure
	}
}

// The vector twin's rough Φ is 1/2 plus an odd polynomial on ±roughReach, worked
// out in 16 bits, with 2¹³ for 1. It is never off by roughMargin of those.
const roughReach, roughMargin = 3.2, 11

// roughTable has the polynomial's coefficients, the highest first, the least
// argument, and the two margins as bytes.
var roughTable = func() (table [8][16]int16) {
	for k, c := range []float64{1.6154437e-5, -0.00054754669, 0.0077801908, -0.063156217, 0.39747634} {
		table[k][0] = int16(math.Round(c * math.Pow(roughReach, float64(9-2*k)) * (1 << 13)))
	}
	table[5][0], table[6][0], table[7][0] = -math.MaxInt16, roughMargin*0x101, (256-roughMargin)*0x101-1<<16
	for k := range table {
		for i := range table[k] {
			table[k][i] = table[k][0]
		}
	}
	return table
}()

// scores returns bounds on the normal score of a uniform, by its first ten bits.
var scores = sync.OnceValue(func() *[1024][2]float32 {
	const margin = 1e-3 // far above the error of Phi
	var s [1024][2]float32
	for k := range s {
		s[k^512] = [2]float32{float32(normal.Quantile(float64(k)/1024) - margin), float32(normal.Quantile(float64(k+1)/1024) + margin)}
	}
	return &s
})

// roughGo needs no Φ: it compares the threshold with bounds on the uniform's score.
func (s *Salts) roughGo(taken, open []uint64, steps []Step, scale, y *Row, n int) {
	// One multiplication of these gives the sum of both products.
	var lanes [Width]struct {
		mask, times uint64
		scale, y    float32
	}
	for i := range n {
		l := &lanes[i]
		l.mask, l.times = uint64(s.parts[0][i])|uint64(s.parts[1][i])<<32, uint64(s.parts[3][i])|uint64(s.parts[2][i])<<32
		l.scale, l.y = scale[i], y[i]
	}
	bounds := scores()
	for j, step := range steps {
		key, offset := step.Key&0xffff|step.Key>>16&0xffff<<32, step.Key&(0xffff<<32)
		below := func(i, side int) (bit uint64) { // compiles without a branch
			l := &lanes[i&(Width-1)]
			if bounds[((key^l.mask)*l.times+offset)>>38%1024][side] < step.Threshold*l.scale+step.Slope*l.y {
				bit = 1
			}
			return bit
		}
		var maybe, sure uint64
		for i := (n - 1) &^ 3; i >= 0; i -= 4 {
			maybe = 16*maybe + (below(i, 0) + 2*below(i+1, 0)) + 4*(below(i+2, 0)+2*below(i+3, 0))
		}
		for m := maybe; m != 0; m &= m - 1 {
			sure |= m & -m & -below(bits.TrailingZeros64(m), 1)
		}
		taken[j], open[j] = sure, maybe
	}
}

// AddTaken adds loss[j] to total[i] if bit i of taken[j] is set, in the order of
// j. No bit may be set beyond the first n.
func AddTaken(total *[Width]float64, loss []float64, taken []uint64, n int) {
	taken = taken[:len(loss)]
	if useAVX2 && useFMA && len(loss) > 0 {
		for i := 0; i < n; i += 32 {
			addTakenAVX2(total, loss, &taken[0], i, &bitTable)
		}
		return
	}
	for j, m := range taken {
		for ; m != 0; m &= m - 1 {
			total[bits.TrailingZeros64(m)%Width] += loss[j]
		}
	}
}

// bitTable spells out the bits of each byte.
var bitTable = func() (table [256][8]float64) {
	for b := range table {
		for i := range table[b] {
			table[b][i] = float64(b >> i & 1)
		}
	}
	return table
}()
