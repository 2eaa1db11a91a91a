// Asm writes the AVX2 half of package kernel. Run it with go generate in that
// package.
//
// Each function mirrors its portable twin operation for operation, and
// must not use FMA; rough, whose bits do not matter, and addTaken, whose products are exact, may.
// In Go's operand order VSUBPS(a, b, c) is c = b - a.
package main

import (
	"log"
	"regexp"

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
	addProduct()
	phi()
	blend()
	moments()
	mapCurve()
	places()
	shares()
	rough()
	addTaken()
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

func addProduct() {
	function("addProductAVX2", "func(t, a, b []float32, x float32)")
	t, a, b, x := slice("t"), slice("a"), slice("b"), broadcastParam("x")
	forEachVector("loop", length("t"), func(i reg.Register) {
		VMOVUPS(op(VADDPS, at(t, i, 4), op(VMULPS, x, op(VMULPS, at(b, i, 4), load(at(a, i, 4))))), at(t, i, 4))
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

// function starts a function of avx2_amd64.go. The package's own types are only
// pointed to, so bytes stand in for them.
func function(name, signature string) {
	TEXT(name, NOSPLIT, regexp.MustCompile(`\b[A-Z]\w+`).ReplaceAllString(signature, "byte"))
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
func op[F func(...operand.Op) | func(a, b operand.Op) | func(a, b, c operand.Op) | func(a, b, c, d operand.Op)](instruction F, args ...operand.Op) reg.VecVirtual {
	out := YMM()
	switch f := any(instruction).(type) {
	case func(...operand.Op):
		f(append(args, out)...)
	case func(a, b operand.Op):
		f(args[0], out)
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
