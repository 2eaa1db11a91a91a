// Asm writes the AVX2 half of package kernel. Run it with go generate in that
// package.
//
// Each function mirrors its twin in portable.go operation for operation, and
// must not use FMA. In Go's operand order VSUBPS(a, b, c) is c = b - a.
package main

import (
	"fmt"

	//lint:ignore ST1001 avo is written to be read as assembly
	. "github.com/mmcloughlin/avo/build"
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
	draw()
	Generate()
}

func affine() {
	function("affineAVX2", "func(t, a, b []float32, s, x float32)")
	t, a, b := slice("t"), slice("a"), slice("b")
	s, x := broadcastParam("s"), broadcastParam("x")
	forEachVector("t", func(i reg.Register) {
		VMOVUPS(op(VADDPS, op(VMULPS, at(a, i, 4), s), op(VMULPS, at(b, i, 4), x)), at(t, i, 4))
	})
	ret()
}

func addScaled() {
	function("addScaledAVX2", "func(t, b []float32, x float32)")
	t, b, x := slice("t"), slice("b"), broadcastParam("x")
	forEachVector("t", func(i reg.Register) {
		VMOVUPS(op(VADDPS, at(t, i, 4), op(VMULPS, at(b, i, 4), x)), at(t, i, 4))
	})
	ret()
}

func phi() {
	function("phiAVX2", "func(t []float32, table, constants *[4]float32)")
	t, table, k := slice("t"), pointer("table"), pointer("constants")
	lo, hi, round, unscale := broadcast(k), broadcast(k.Offset(4)), broadcast(k.Offset(8)), broadcast(k.Offset(12))
	offsets := AllocLocal(4 * lanes)
	forEachVector("t", func(i reg.Register) {
		// In this order, VMAXPS turns NaN into lo.
		x := op(VMINPS, hi, op(VMAXPS, lo, load(at(t, i, 4))))
		y := op(VADDPS, round, x)
		f := op(VSUBPS, op(VSUBPS, round, y), x)
		VMOVDQU(op(VPSLLD, operand.U8(4), y), offsets)
		c := gatherRows(table, offsets)
		q := c[3]
		for j := 2; j >= 0; j-- {
			q = op(VADDPS, c[j], op(VMULPS, f, q))
		}
		VMOVUPS(op(VMULPS, unscale, q), at(t, i, 4))
	})
	ret()
}

// gatherRows loads a row of four floats for each lane, at the byte offset in
// the low half of that lane of offsets, and returns the four columns. Plain
// loads and a transposition are much faster than four VGATHERDPS.
func gatherRows(table, offsets operand.Mem) [4]reg.VecVirtual {
	row := func(lane int) operand.Mem {
		offset := GP64()
		MOVWQZX(offsets.Offset(4*lane), offset)
		return at(table, offset, 1)
	}
	var r [4]reg.VecVirtual
	for j := range r {
		r[j] = YMM()
		VMOVUPS(row(j), r[j].AsX())
		VINSERTF128(operand.U8(1), row(j+4), r[j], r[j])
	}
	even := func(a, b reg.VecVirtual) reg.VecVirtual { return op(VSHUFPS, operand.U8(0b10_00_10_00), b, a) }
	odd := func(a, b reg.VecVirtual) reg.VecVirtual { return op(VSHUFPS, operand.U8(0b11_01_11_01), b, a) }
	e0, e1, o0, o1 := even(r[0], r[1]), even(r[2], r[3]), odd(r[0], r[1]), odd(r[2], r[3])
	return [4]reg.VecVirtual{even(e0, e1), even(o0, o1), odd(e0, e1), odd(o0, o1)}
}

func moments() {
	function("momentsAVX2", "func(p, c []float32, scale float32, m, v *[8]float32)")
	ps, cs := slice("p"), slice("c")
	scale, one := broadcastParam("scale"), broadcast(ConstData("one", operand.F32(1)))
	m, v := zero(), zero()
	forEachVector("p", func(i reg.Register) {
		p, c := load(at(ps, i, 4)), load(at(cs, i, 4))
		cp := op(VMULPS, c, op(VMULPS, scale, p))
		VADDPS(cp, m, m)
		VADDPS(op(VMULPS, op(VMULPS, c, cp), op(VSUBPS, p, one)), v, v)
	})
	VMOVUPS(m, pointer("m"))
	VMOVUPS(v, pointer("v"))
	ret()
}

func draw() {
	nibbles := nibbleMasks()
	function("drawAVX2", "func(s *[4][8]uint32, p []float32, loss []float64, mask []uint8, d float32, sum *[8]float64)")
	state, p, loss, mask := pointer("s"), slice("p"), slice("loss"), slice("mask")
	d, two31 := broadcastParam("d"), broadcast(ConstData("two31", operand.F32(1<<31)))
	masks := operand.Mem{Base: GP64()}
	LEAQ(nibbles, masks.Base)
	var s [4]reg.VecVirtual
	for w := range s {
		s[w] = load(state.Offset(32 * w))
	}
	sum := [2]reg.VecVirtual{zero(), zero()}

	forEachVector("p", func(i reg.Register) {
		const lessOrEqual = operand.U8(2)
		u := op(VCVTDQ2PS, op(VPSRLD, operand.U8(1), xoshiro(s)))
		hit := op(VCMPPS, lessOrEqual, op(VMULPS, at(p, i, 4), two31), op(VADDPS, d, u))
		low, high := GP64(), GP64()
		VMOVMSKPS(hit, low.As32())
		MOVB(low.As8(), mask)
		INCQ(mask.Base)

		// Widening the mask by table leaves the vector units to the generator.
		MOVL(low.As32(), high.As32())
		ANDL(operand.U8(0x0f), low.As32())
		SHLL(operand.U8(4), low.As32())
		ANDL(operand.U32(0xf0), high.As32())
		for h, nibble := range []reg.Register{low, high} {
			lost := op(VANDPD, at(loss, i, 8).Offset(32*h), load(at(masks, nibble, 2)))
			VADDPD(lost, sum[h], sum[h])
		}
	})

	for w := range s {
		VMOVDQU(s[w], state.Offset(32*w))
	}
	out := pointer("sum")
	VMOVUPD(sum[0], out)
	VMOVUPD(sum[1], out.Offset(32))
	ret()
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

// xoshiro advances eight xoshiro128++ generators and returns their outputs.
func xoshiro(s [4]reg.VecVirtual) reg.VecVirtual {
	sum := op(VPADDD, s[0], s[3])
	rotateLeft(sum, 7)
	out := op(VPADDD, s[0], sum)
	t := op(VPSLLD, operand.U8(9), s[1])
	VPXOR(s[0], s[2], s[2])
	VPXOR(s[1], s[3], s[3])
	VPXOR(s[2], s[1], s[1])
	VPXOR(s[3], s[0], s[0])
	VPXOR(t, s[2], s[2])
	rotateLeft(s[3], 11)
	return out
}

func rotateLeft(x reg.VecVirtual, k operand.U8) {
	VPOR(op(VPSLLD, k, x), op(VPSRLD, 32-k, x), x)
}

func function(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func ret() {
	VZEROUPPER()
	RET()
}

// forEachVector emits body in a loop over i = 0, 8, … below the length of the
// named slice.
func forEachVector(name string, body func(i reg.Register)) {
	n, i := Load(Param(name).Len(), GP64()), GP64()
	XORL(i.As32(), i.As32())
	JMP(operand.LabelRef("test"))
	Label("loop")
	body(i)
	ADDQ(operand.U8(lanes), i)
	Label("test")
	CMPQ(i, n)
	JLT(operand.LabelRef("loop"))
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

func broadcastParam(name string) reg.VecVirtual {
	param, err := Param(name).Resolve()
	if err != nil {
		panic(fmt.Sprintf("parameter %s: %v", name, err))
	}
	return broadcast(param.Addr)
}

func zero() reg.VecVirtual {
	x := YMM()
	VXORPS(x, x, x)
	return x
}

func slice(name string) operand.Mem   { return operand.Mem{Base: Load(Param(name).Base(), GP64())} }
func pointer(name string) operand.Mem { return operand.Mem{Base: Load(Param(name), GP64())} }

// at addresses element i of an array whose elements have the given size.
func at(array operand.Mem, i reg.Register, size uint8) operand.Mem { return array.Idx(i, size) }
