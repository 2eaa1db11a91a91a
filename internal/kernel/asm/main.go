// Asm writes the AVX2 half of package kernel. Run it with go generate in that
// package.
//
// Each function mirrors its twin in portable.go operation for operation, and
// must not use FMA; rough, whose bits do not matter, may. In Go's operand order VSUBPS(a, b, c) is c = b - a.
package main

import (
	"log"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const lanes = 8

func main() {
	ConstraintExpr("!purego")
	affine()
	addScaled()
	phi()
	moments()
	nibbles := nibbleMasks()
	draw(nibbles)
	rough()
	sumMasked(nibbles)
	Generate()
}

func affine() {
	function("affineAVX2", "func(t, a, b []float32, s, x float32)")
	t, a, b := slice("t"), slice("a"), slice("b")
	s, x := broadcastParam("s"), broadcastParam("x")
	forEachVector("loop", length("t"), func(i reg.Register) {
		VMOVUPS(op(VADDPS, op(VMULPS, at(a, i, 4), s), op(VMULPS, at(b, i, 4), x)), at(t, i, 4))
	})
	ret()
}

func addScaled() {
	function("addScaledAVX2", "func(t, b []float32, x float32)")
	t, b, x := slice("t"), slice("b"), broadcastParam("x")
	forEachVector("loop", length("t"), func(i reg.Register) {
		VMOVUPS(op(VADDPS, at(t, i, 4), op(VMULPS, at(b, i, 4), x)), at(t, i, 4))
	})
	ret()
}

// phi makes two passes over each block, because in one pass the chain from t
// through the table to the cubic is too long for the CPU to overlap.
//
// The first pass replaces t by its distance f from the nearest row, and notes
// that row's offset in bytes. The second evaluates the row's cubic at f.
func phi() {
	const block = 256
	function("phiAVX2", "func(t []float32, table, constants *[4]float32)")
	Attributes(0) // the frame is too large for NOSPLIT
	t, left, table, k := slice("t"), length("t"), pointer("table"), pointer("constants")
	lo, hi, round, unscale := broadcast(k), broadcast(k.Offset(4)), broadcast(k.Offset(8)), broadcast(k.Offset(12))
	offsets := operand.Mem{Base: GP64()}
	LEAQ(AllocLocal(4*(block+2*lanes)+32).Offset(31), offsets.Base)
	ANDQ(operand.I8(-32), offsets.Base)

	Label("block")
	n := GP64()
	MOVQ(operand.U32(block), n)
	CMPQ(left, n)
	CMOVQLT(left, n)
	forEachVector("split", n, func(i reg.Register) {
		// In this order, VMAXPS turns NaN into lo.
		x := op(VMINPS, hi, op(VMAXPS, lo, load(at(t, i, 4))))
		y := op(VADDPS, round, x)
		VMOVDQU(op(VPSLLD, operand.U8(4), y), at(offsets, i, 4))
		VMOVUPS(op(VSUBPS, op(VSUBPS, round, y), x), at(t, i, 4))
	})

	// Rows are loaded two vectors ahead of their use, and transposed one ahead.
	// The offsets past the end must point into the table.
	VMOVDQU(zero(), at(offsets, n, 4))
	VMOVDQU(zero(), at(offsets, n, 4).Offset(32))
	rows, c := vectors(), vectors()
	loadRows(rows, table, offsets)
	transpose(c, rows)
	loadRows(rows, table, offsets.Offset(32))
	forEachVector("cubic", n, func(i reg.Register) {
		f, q := load(at(t, i, 4)), c[3]
		for j := 2; j >= 0; j-- {
			q = op(VADDPS, c[j], op(VMULPS, f, q))
		}
		VMOVUPS(op(VMULPS, unscale, q), at(t, i, 4))
		transpose(c, rows)
		loadRows(rows, table, at(offsets, i, 4).Offset(64))
	})
	ADDQ(operand.U32(4*block), t.Base)
	SUBQ(n, left)
	JNZ(operand.LabelRef("block"))
	ret()
}

// loadRows loads a row of four floats for each lane, from the byte offset in
// the low half of that lane of offsets. Lanes j and j+4 go to rows[j]. With
// transpose, this does the work of four VGATHERDPS, which many CPUs run slowly.
func loadRows(rows [4]reg.VecVirtual, table, offsets operand.Mem) {
	row := func(lane int) operand.Mem {
		offset := GP64()
		MOVWQZX(offsets.Offset(4*lane), offset)
		return at(table, offset, 1)
	}
	for j, r := range rows {
		VMOVUPS(row(j), r.AsX())
		VINSERTF128(operand.U8(1), row(j+4), r, r)
	}
}

// transpose sets columns[j] to element j of each lane's row.
func transpose(columns, rows [4]reg.VecVirtual) {
	const even, odd = operand.U8(0b10_00_10_00), operand.U8(0b11_01_11_01)
	for j, pick := range []operand.U8{even, odd} {
		a, b := op(VSHUFPS, pick, rows[1], rows[0]), op(VSHUFPS, pick, rows[3], rows[2])
		VSHUFPS(even, b, a, columns[j])
		VSHUFPS(odd, b, a, columns[j+2])
	}
}

func vectors() [4]reg.VecVirtual { return [4]reg.VecVirtual{YMM(), YMM(), YMM(), YMM()} }

func moments() {
	function("momentsAVX2", "func(p, c []float32, scale float32) (m, v float64)")
	ps, cs := slice("p"), slice("c")
	scale, one := broadcastParam("scale"), broadcast(ConstData("one", operand.F32(1)))
	m, v := zero(), zero()
	forEachVector("loop", length("p"), func(i reg.Register) {
		p, c := load(at(ps, i, 4)), load(at(cs, i, 4))
		cp := op(VMULPS, c, op(VMULPS, scale, p))
		VADDPS(cp, m, m)
		VADDPS(op(VMULPS, op(VMULPS, c, cp), op(VSUBPS, p, one)), v, v)
	})
	for j, sum := range []reg.VecVirtual{m, v} {
		upper := XMM()
		VEXTRACTF128(operand.U8(1), sum, upper)
		returnSum(j, op(VCVTPS2PD, sum.AsX()), op(VCVTPS2PD, upper))
	}
	ret()
}

func draw(nibbles operand.Mem) {
	function("drawAVX2", "func(s *[4][8]uint32, p []float32, loss []float64, mask []uint8, d float32) float64")
	state, p, loss, mask := pointer("s"), slice("p"), slice("loss"), slice("mask")
	d, two31 := broadcastParam("d"), broadcast(ConstData("two31", operand.F32(1<<31)))
	masks := operand.Mem{Base: GP64()}
	LEAQ(nibbles, masks.Base)
	var s [4]reg.VecVirtual
	for w := range s {
		s[w] = load(state.Offset(32 * w))
	}
	sum := [2]reg.VecVirtual{zero(), zero()}

	forEachVector("loop", length("p"), func(i reg.Register) {
		const lessOrEqual = operand.U8(2)
		u := op(VCVTDQ2PS, op(VPSRLD, operand.U8(1), xoshiro(s)))
		hit := op(VCMPPS, lessOrEqual, op(VMULPS, at(p, i, 4), two31), op(VADDPS, d, u))
		addLosses(sum, at(loss, i, 8), storeMask(hit, mask), masks)
	})

	for w := range s {
		VMOVDQU(s[w], state.Offset(32*w))
	}
	returnSum(0, sum[0], sum[1])
	ret()
}

// storeMask appends the top bit of each lane of v to mask, and returns them.
func storeMask(v reg.VecVirtual, mask operand.Mem) reg.GPVirtual {
	bits := GP64()
	VMOVMSKPS(v, bits.As32())
	MOVB(bits.As8(), mask)
	INCQ(mask.Base)
	return bits
}

// addLosses adds those of eight losses whose bit is set in low. Widening the
// bits by table leaves the vector units to the generator.
func addLosses(sum [2]reg.VecVirtual, loss operand.Mem, low reg.GPVirtual, masks operand.Mem) {
	high := GP64()
	MOVL(low.As32(), high.As32())
	ANDL(operand.U8(0x0f), low.As32())
	SHLL(operand.U8(4), low.As32())
	ANDL(operand.U32(0xf0), high.As32())
	for h, nibble := range []reg.Register{low, high} {
		VADDPD(op(VANDPD, loss.Offset(32*h), load(at(masks, nibble, 2))), sum[h], sum[h])
	}
}

// rough draws 16 bits for each threshold, and marks the defaults by a rough Φ,
// and those too close to call; see roughConstants.
func rough() {
	function("roughAVX2", "func(s *[4][8]uint32, t []float32, words *uint32, hits, close *uint8, constants *[8]float32)")
	state, t, n, words := pointer("s"), slice("t"), length("t"), pointer("words")
	hits, close, k := pointer("hits"), pointer("close"), pointer("constants")
	lo, hi, margin := broadcast(k), broadcast(k.Offset(4)), broadcast(k.Offset(8))
	c := [4]reg.VecVirtual{broadcast(k.Offset(16)), broadcast(k.Offset(20)), broadcast(k.Offset(24)), broadcast(k.Offset(28))}
	var s [4]reg.VecVirtual
	for w := range s {
		s[w] = load(state.Offset(32 * w))
	}
	decide := func(bits reg.VecVirtual, t operand.Mem) {
		// In this order, VMAXPS turns NaN into lo.
		x := op(VMINPS, hi, op(VMAXPS, lo, load(t)))
		square, y := op(VMULPS, x, x), broadcast(k.Offset(12))
		for _, c := range c {
			VFMADD213PS(c, square, y)
		}
		gap := op(VCVTDQ2PS, op(VPSRAD, operand.U8(16), bits))
		VFNMADD231PS(x, y, gap) // negative for a default
		storeMask(gap, hits)
		VFMSUB213PS(margin, gap, gap) // negative inside the margin
		storeMask(gap, close)
	}
	forEachVector("loop", n, func(i reg.Register) {
		bits := xoshiro(s)
		VMOVDQU(bits, at(words, i, 2))
		decide(bits, at(t, i, 4))
		ADDQ(operand.U8(lanes), i)
		CMPQ(i, n)
		JGE(operand.LabelRef("done"))
		decide(op(VPSLLD, operand.U8(16), bits), at(t, i, 4))
	})
	Label("done")
	for w := range s {
		VMOVDQU(s[w], state.Offset(32*w))
	}
	ret()
}

func sumMasked(nibbles operand.Mem) {
	function("sumAVX2", "func(loss []float64, mask []uint8) float64")
	loss, mask, masks := slice("loss"), slice("mask"), operand.Mem{Base: GP64()}
	LEAQ(nibbles, masks.Base)
	sum := [2]reg.VecVirtual{zero(), zero()}
	forEachVector("loop", length("loss"), func(i reg.Register) {
		bits := GP64()
		MOVBQZX(mask, bits)
		INCQ(mask.Base)
		addLosses(sum, at(loss, i, 8), bits, masks)
	})
	returnSum(0, sum[0], sum[1])
	ret()
}

// returnSum adds eight float64 lanes in the order of sumLanes, into result j.
func returnSum(j int, low, high reg.VecVirtual) {
	four, x := op(VADDPD, low, high), XMM()
	VEXTRACTF128(operand.U8(1), four, x)
	VADDPD(four.AsX(), x, x)
	VHADDPD(x, x, x)
	VMOVSD(x, address(ReturnIndex(j)))
}

// nibbleMasks declares 16 vectors: word j of vector n is all ones if n has bit j.
func nibbleMasks() operand.Mem {
	table := GLOBL("nibbleMasks", RODATA|NOPTR)
	for n := range 16 {
		for j := range 4 {
			DATA(32*n+8*j, operand.U64(-uint64(n>>j&1)))
		}
	}
	return table
}

// xoshiro advances eight xoshiro128+ generators and returns their outputs.
func xoshiro(s [4]reg.VecVirtual) reg.VecVirtual {
	out := op(VPADDD, s[0], s[3])
	t := op(VPSLLD, operand.U8(9), s[1])
	VPXOR(s[0], s[2], s[2])
	VPXOR(s[1], s[3], s[3])
	VPXOR(s[2], s[1], s[1])
	VPXOR(s[3], s[0], s[0])
	VPXOR(t, s[2], s[2])
	VPOR(op(VPSLLD, operand.U8(11), s[3]), op(VPSRLD, operand.U8(32-11), s[3]), s[3])
	return out
}

func function(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func ret() {
	VZEROUPPER()
	RET()
}

// forEachVector emits body in a loop over i = 0, 8, … below n.
func forEachVector(label string, n reg.Register, body func(i reg.Register)) {
	i := GP64()
	XORL(i.As32(), i.As32())
	JMP(operand.LabelRef(label + "Test"))
	Label(label)
	body(i)
	ADDQ(operand.U8(lanes), i)
	Label(label + "Test")
	CMPQ(i, n)
	JLT(operand.LabelRef(label))
}

// op emits an instruction into a new register, so that code reads as expressions.
func op[F func(...operand.Op) | func(a, b, c operand.Op) | func(a, b, c, d operand.Op)](instruction F, args ...operand.Op) reg.VecVirtual {
	out := YMM()
	switch f := any(instruction).(type) {
	case func(...operand.Op):
		f(append(args, out)...)
	case func(a, b, c operand.Op):
		f(args[0], args[1], out)
	case func(a, b, c, d operand.Op):
		f(args[0], args[1], args[2], out)
	}
	return out
}

func load(m operand.Mem) reg.VecVirtual      { return op(VMOVUPS, m) }
func broadcast(m operand.Mem) reg.VecVirtual { return op(VBROADCASTSS, m) }

func broadcastParam(name string) reg.VecVirtual { return broadcast(address(Param(name))) }

// address locates a parameter or result. Avo's own Load and Store would move
// floats with SSE instructions, which are slow to mix with AVX on some CPUs.
func address(c gotypes.Component) operand.Mem {
	basic, err := c.Resolve()
	if err != nil {
		log.Fatal(err)
	}
	return basic.Addr
}

func zero() reg.VecVirtual {
	x := YMM()
	VXORPS(x, x, x)
	return x
}

func slice(name string) operand.Mem   { return operand.Mem{Base: Load(Param(name).Base(), GP64())} }
func length(name string) reg.Register { return Load(Param(name).Len(), GP64()) }
func pointer(name string) operand.Mem { return operand.Mem{Base: Load(Param(name), GP64())} }

// at addresses element i of an array whose elements have the given size.
func at(array operand.Mem, i reg.Register, size uint8) operand.Mem { return array.Idx(i, size) }
