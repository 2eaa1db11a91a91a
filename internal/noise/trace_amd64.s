//go:build !purego

#include "textflag.h"

// func trace(frames int) uint64
TEXT ·trace(SB), NOSPLIT|NOFRAME, $0-16
	MOVQ (TLS), R8
	MOVQ 8(R8), R8 // the top of the goroutine's stack
	MOVQ BP, SI
	MOVQ $0x9e3779b97f4a7c15, DX
	MOVQ frames+0(FP), CX
	XORQ AX, AX

frame:
	XORQ  8(SI), AX
	IMULQ DX, AX
	ROLQ  $29, AX

	// The chain ends where it leaves the stack, as it does at a call from C.
	MOVQ (SI), DI
	CMPQ DI, SI
	JLS  done
	CMPQ DI, R8
	JCC  done
	MOVQ DI, SI
	DECQ CX
	JNZ  frame

done:
	MOVQ AX, ret+8(FP)
	RET
