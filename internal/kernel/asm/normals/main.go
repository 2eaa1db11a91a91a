// Normals writes the AVX2 half of package variate. Run it with go generate in
// that package.
//
// In Go's operand order VSUBPD(a, b, c) is c = b - a.
package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const lanes, layers = 4, 1024

func main() {
	ConstraintExpr("!purego")
	TEXT("proposeAVX2", NOSPLIT, "func(s *[4][4]uint64, z []float64, edges *[1025]float64, layer *[4]uint64) int")
	Pragma("noescape")
	Doc("proposeAVX2 fills z with candidates, four at a time. It stops after the first",
		"four that are not all inside the curve for sure, leaves their layers in layer,",
		"and returns their index. If there are none, it returns len(z).")
	state, edges, layer := pointer("s"), pointer("edges"), pointer("layer")
	z, n := operand.Mem{Base: Load(Param("z").Base(), GP64())}, Load(Param("z").Len(), GP64())
	var s [4]reg.VecVirtual
	for w := range s {
		s[w] = op(VMOVDQU, state.Offset(32*w))
	}
	layerBits := constant("layerBits", layers-1)
	three := constant("three", math.Float64bits(3))
	halfStep := constant("halfStep", math.Float64bits(0x1p-52))
	magnitude := constant("magnitude", math.MaxInt64)

	i := GP64()
	XORL(i.As32(), i.As32())
	JMP(operand.LabelRef("test"))
	Label("loop")
	word := xoshiro(s)
	VMOVDQU(op(VPAND, layerBits, word), layer)
	// The top 52 bits, as a signed fraction, go into the mantissa of 3.
	u := op(VPXOR, three, op(VPSRLQ, operand.U8(12), word))
	u = op(VADDPD, halfStep, op(VSUBPD, three, u))
	outer, inner := loadEdges(edges, layer)
	x := op(VMULPD, outer, u)
	VMOVUPD(x, z.Idx(i, 8))
	const atLeast = operand.U8(0x1d)
	doubtful := YMM()
	VCMPPD(atLeast, inner, op(VANDPD, magnitude, x), doubtful)
	VTESTPD(doubtful, doubtful)
	JNZ(operand.LabelRef("done"))
	ADDQ(operand.U8(lanes), i)
	Label("test")
	CMPQ(i, n)
	JLT(operand.LabelRef("loop"))

	Label("done")
	for w := range s {
		VMOVDQU(s[w], state.Offset(32*w))
	}
	Store(i, ReturnIndex(0))
	VZEROUPPER()
	RET()
	Generate()
}

// loadEdges returns edges[k] and edges[k+1] for each lane's layer k. It does
// the work of two VGATHERQPD, which many CPUs run slowly.
func loadEdges(edges, layer operand.Mem) (outer, inner reg.VecVirtual) {
	pair := func(lane int) operand.Mem {
		k := GP64()
		MOVQ(layer.Offset(8*lane), k)
		return edges.Idx(k, 8)
	}
	pairs := [2]reg.VecVirtual{YMM(), YMM()}
	for j, p := range pairs {
		VMOVUPD(pair(j), p.AsX())
		VINSERTF128(operand.U8(1), pair(j+2), p, p)
	}
	return op(VUNPCKLPD, pairs[1], pairs[0]), op(VUNPCKHPD, pairs[1], pairs[0])
}

// xoshiro advances four xoshiro256++ generators and returns their outputs.
func xoshiro(s [4]reg.VecVirtual) reg.VecVirtual {
	out := op(VPADDQ, s[0], s[3])
	rotate(out, 23)
	VPADDQ(s[0], out, out)
	t := op(VPSLLQ, operand.U8(17), s[1])
	VPXOR(s[0], s[2], s[2])
	VPXOR(s[1], s[3], s[3])
	VPXOR(s[2], s[1], s[1])
	VPXOR(s[3], s[0], s[0])
	VPXOR(t, s[2], s[2])
	rotate(s[3], 45)
	return out
}

func rotate(x reg.VecVirtual, left operand.U8) {
	VPOR(op(VPSLLQ, left, x), op(VPSRLQ, 64-left, x), x)
}

// op emits an instruction into a new register, so that code reads as expressions.
func op[F func(...operand.Op) | func(a, b operand.Op) | func(a, b, c operand.Op)](instruction F, args ...operand.Op) reg.VecVirtual {
	out := YMM()
	switch f := any(instruction).(type) {
	case func(...operand.Op):
		f(append(args, out)...)
	case func(a, b operand.Op):
		f(args[0], out)
	case func(a, b, c operand.Op):
		f(args[0], args[1], out)
	}
	return out
}

func constant(name string, bits uint64) reg.VecVirtual {
	return op(VPBROADCASTQ, ConstData(name, operand.U64(bits)))
}

func pointer(name string) operand.Mem { return operand.Mem{Base: Load(Param(name), GP64())} }
