package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const rowBytes = 256

// forEach emits body in a loop over a slice, with item at each element in turn.
func forEach(name string, size int, body func(item operand.Mem)) {
	item, left := slice(name), length(name)
	JMP(operand.LabelRef("test"))
	Label("loop")
	body(item)
	ADDQ(operand.U32(size), item.Base)
	Label("test")
	DECQ(left)
	JGE(operand.LabelRef("loop"))
}

var constants = map[string]operand.Mem{}

// constant returns a vector in memory, each lane of which has these bits.
func constant(name string, bits uint32) operand.Mem {
	if _, known := constants[name]; !known {
		constants[name] = GLOBL(name, RODATA|NOPTR)
		for i := range lanes {
			DATA(4*i, operand.U32(bits))
		}
	}
	return constants[name]
}

func number(name string, x float32) operand.Mem { return constant(name, math.Float32bits(x)) }

func blend() {
	function("blendAVX2", "func(out *Row, rows []Row, terms []Term)")
	rows := slice("rows")
	var sums [8]reg.VecVirtual
	for v := range sums {
		sums[v] = zero()
	}
	forEach("terms", 8, func(term operand.Mem) {
		offset, weight := GP64(), broadcast(term.Offset(4))
		MOVLQZX(term, offset)
		SHLQ(operand.U8(8), offset)
		ADDQ(rows.Base, offset)
		for v, sum := range sums {
			VADDPS(op(VMULPS, operand.Mem{Base: offset, Disp: 32 * v}, weight), sum, sum)
		}
	})
	out := pointer("out")
	for v, sum := range sums {
		VMOVUPS(sum, out.Offset(32*v))
	}
	ret()
}

func moments() {
	function("momentsAVX2", "func(s *Moments, p []float32, m, v *Row, w *Weight)")
	s, ps, m, v, w := pointer("s"), slice("p"), pointer("m"), pointer("v"), pointer("w")
	size, count, nested, one := broadcast(w), broadcast(w.Offset(4)), broadcast(w.Offset(8)), load(number("one", 1))
	square := op(VMULPS, size, size)
	forEachVector("loop", length("p"), func(i reg.Register) {
		means, variances, carried := at(s, i, 4), at(s.Offset(rowBytes), i, 4), at(s.Offset(2*rowBytes), i, 4)
		p, mean, earlier := load(at(ps, i, 4)), op(VMULPS, at(m, i, 4), size), op(VMULPS, carried, nested)
		weight := op(VMULPS, count, p)
		all := op(VADDPS, earlier, op(VMULPS, mean, op(VSUBPS, p, one)))
		spread := op(VADDPS, op(VMULPS, at(v, i, 4), square), op(VMULPS, mean, op(VADDPS, earlier, all)))
		VMOVUPS(op(VADDPS, means, op(VMULPS, mean, weight)), means)
		VMOVUPS(op(VADDPS, variances, op(VMULPS, spread, weight)), variances)
		VMOVUPS(all, carried)
	})
	ret()
}

// curveAt is Curve.At. A permutation picks each lane's coefficient.
func curveAt(curve operand.Mem, x reg.VecVirtual) reg.VecVirtual {
	// In this order, VMAXPS turns NaN into 0.
	x = op(VMINPS, number("curveEnd", 8-0x1p-21), op(VMAXPS, number("zeros", 0), x))
	piece := op(VCVTTPS2DQ, x)
	f := op(VSUBPS, number("half", 0.5), op(VSUBPS, op(VCVTDQ2PS, piece), x))
	square := op(VMULPS, f, f)
	linear := func(k int) reg.VecVirtual {
		return op(VADDPS, op(VPERMPS, curve.Offset(32*k), piece), op(VMULPS, f, op(VPERMPS, curve.Offset(32*k+32), piece)))
	}
	cubic := func(k int) reg.VecVirtual { return op(VADDPS, linear(k), op(VMULPS, square, linear(k+2))) }
	return op(VADDPS, cubic(0), op(VMULPS, op(VMULPS, square, square), cubic(4)))
}

func mapCurve() {
	function("mapAVX2", "func(c *Curve, out, x []float32)")
	c, out, x := pointer("c"), slice("out"), slice("x")
	forEachVector("loop", length("out"), func(i reg.Register) { VMOVUPS(curveAt(c, load(at(x, i, 4))), at(out, i, 4)) })
	ret()
}

func follow(m operand.Mem) operand.Mem {
	to := GP64()
	MOVQ(m, to)
	return operand.Mem{Base: to}
}

// places makes two passes, since the chain through both roots and the curve is too
// long for the CPU to overlap. The first leaves the root, with the normal's sign.
func places() {
	function("placesAVX2", "func(out [][8]float32, tasks []Task, salts []uint32, y []float32, quantile *Curve)")
	salts, y, quantile, sign := slice("salts"), slice("y"), pointer("quantile"), load(constant("sign", 1<<31))
	pass := func(name string, body func(severity, out operand.Mem, i reg.Register) reg.VecVirtual) {
		out, task, left := slice("out"), slice("tasks"), length("tasks")
		JMP(operand.LabelRef(name + "Test"))
		Label(name)
		i := GP64()
		MOVLQZX(task.Offset(8), i)
		VMOVUPS(body(follow(task), out, i), out)
		ADDQ(operand.U8(32), out.Base)
		ADDQ(operand.U8(16), task.Base)
		Label(name + "Test")
		DECQ(left)
		JGE(operand.LabelRef(name))
	}
	pass("root", func(severity, _ operand.Mem, i reg.Register) reg.VecVirtual {
		curve := follow(severity)
		for line := range 4 { // for shares, which would wait for memory
			PREFETCHT0(curve.Offset(64 * line))
		}
		h := op(VPMULLD, constant("golden", 0x9e3779b1), op(VPXOR, at(salts, i, 4), broadcast(severity.Offset(8))))
		h = op(VPMULLD, broadcast(severity.Offset(12)), op(VPXOR, h, op(VPSRLD, operand.U8(16), h)))
		root := op(VSQRTPS, op(VSQRTPS, op(VADDPS, number("half", 0.5), op(VCVTDQ2PS, op(VPANDN, h, sign)))))
		return op(VPOR, op(VPAND, h, sign), op(VMULPS, number("rootScale", 0.037162722343835032), root))
	})
	pass("score", func(severity, out operand.Mem, i reg.Register) reg.VecVirtual {
		root := load(out)
		eta := op(VPXOR, op(VPAND, root, sign), curveAt(quantile, op(VPANDN, root, sign)))
		within := op(VMINPS, number("reach", 7), op(VMAXPS, number("minusReach", -7), load(at(y, i, 4))))
		tied, own := op(VMULPS, within, broadcast(severity.Offset(16))), op(VMULPS, eta, broadcast(severity.Offset(20)))
		return op(VADDPS, number("four", 4), op(VADDPS, tied, own))
	})
	ret()
}

func shares() {
	function("sharesAVX2", "func(out [][8]float32, tasks []Task, x [][8]float32, lost []float64)")
	out, x, lost := slice("out"), slice("x"), slice("lost")
	forEach("tasks", 16, func(task operand.Mem) {
		severity, i, upper := follow(task), GP64(), XMM()
		share := op(VMINPS, number("one", 1), op(VMAXPS, number("zeros", 0), curveAt(follow(severity), load(x))))
		VMOVUPS(share, out)
		MOVLQZX(task.Offset(8), i)
		VEXTRACTF128(operand.U8(1), share, upper)
		units := op(VBROADCASTSD, severity.Offset(24))
		for h, half := range []operand.Op{share.AsX(), upper} {
			sum := at(lost.Offset(32*h), i, 8)
			VMOVUPD(op(VADDPD, sum, op(VMULPD, units, op(VCVTPS2PD, half))), sum)
		}
		ADDQ(operand.U8(32), out.Base)
		ADDQ(operand.U8(32), x.Base)
	})
	ret()
}

// rough marks, in the 16 scenarios from lane on, the steps that are surely taken
// and those that may be. See roughTable.
func rough() {
	function("roughAVX2", "func(taken, open *uint64, steps []Step, salts *Salts, scale, y *Row, lane int, table *[8][16]int16)")
	lane, table := Load(Param("lane"), GP64()), pointer("table")
	var salt [4]reg.VecVirtual
	salts := pointer("salts")
	for k := range salt {
		salt[k] = load(at(salts.Offset(128*k), lane, 2))
	}
	// Packing interleaves the halves of two vectors, so they are loaded interleaved.
	halves := func(name string) (v [2]reg.VecVirtual) {
		row, unit := pointer(name), number("roughUnit", 32768/3.2)
		a, b := op(VMULPS, unit, load(at(row, lane, 4))), op(VMULPS, unit, load(at(row.Offset(32), lane, 4)))
		return [2]reg.VecVirtual{op(VPERM2F128, operand.U8(0x20), b, a), op(VPERM2F128, operand.U8(0x31), b, a)}
	}
	scale, y, most := halves("scale"), halves("y"), load(number("roughMost", 40000))
	taken, open := pointer("taken"), pointer("open")
	SHRQ(operand.U8(3), lane)
	forEach("steps", 16, func(step operand.Mem) {
		threshold, slope := broadcast(step), broadcast(step.Offset(4))
		var t [2]reg.VecVirtual
		for h := range t {
			sum := op(VMULPS, threshold, scale[h])
			VFMADD231PS(slope, y[h], sum)
			t[h] = op(VCVTPS2DQ, op(VMINPS, most, sum))
		}
		x := op(VPMAXSW, table.Offset(32*5), op(VPACKSSDW, t[1], t[0]))
		square := op(VPMULHRSW, x, x)
		p := op(VPADDW, table.Offset(32), op(VPMULHRSW, table, square))
		for k := 2; k < 5; k++ {
			p = op(VPADDW, table.Offset(32*k), op(VPMULHRSW, p, square))
		}
		product := func(k int) reg.VecVirtual {
			return op(VPMULLW, salt[2+k], op(VPXOR, salt[k], op(VPBROADCASTW, step.Offset(8+2*k))))
		}
		u := op(VPADDW, op(VPBROADCASTW, step.Offset(12)), op(VPADDW, product(0), product(1)))
		gap, bytes := op(VPSUBW, op(VPSRAW, operand.U8(3), u), op(VPMULHRSW, p, x)), XMM()
		VEXTRACTI128(operand.U8(1), gap, bytes)
		VPACKSSWB(bytes, gap.AsX(), bytes)
		for k, mask := range []operand.Mem{taken, open} {
			beyond, bits := XMM(), GP32()
			VPCMPGTB(table.Offset(32*(6+k)), bytes, beyond)
			VPMOVMSKB(beyond, bits)
			MOVW(bits.As16(), at(mask, lane, 1))
		}
		ADDQ(operand.U8(8), lane)
	})
	ret()
}

// addTaken serves the 32 scenarios from lane on.
func addTaken() {
	function("addTakenAVX2", "func(total *[64]float64, loss []float64, taken *uint64, lane int, table *[256][8]float64)")
	lane, total, taken, table := Load(Param("lane"), GP64()), pointer("total"), pointer("taken"), pointer("table")
	LEAQ(at(total, lane, 8), total.Base)
	SHRQ(operand.U8(3), lane)
	ADDQ(lane, taken.Base)
	var sums [8]reg.VecVirtual
	for v := range sums {
		sums[v] = load(total.Offset(32 * v))
	}
	forEach("loss", 8, func(item operand.Mem) {
		loss := op(VBROADCASTSD, item)
		for b := range 4 {
			bits := GP64()
			MOVBQZX(taken.Offset(b), bits)
			SHLQ(operand.U8(6), bits)
			ADDQ(table.Base, bits)
			VFMADD231PD(operand.Mem{Base: bits}, loss, sums[2*b])
			VFMADD231PD(operand.Mem{Base: bits, Disp: 32}, loss, sums[2*b+1])
		}
		ADDQ(operand.U8(8), taken.Base)
	})
	for v, sum := range sums {
		VMOVUPD(sum, total.Offset(32*v))
	}
	ret()
}
