//go:build amd64 && !purego

#include "textflag.h"

// vectors_amd64.go declares these functions, and kernel.go and sparse.go say in plain Go what each computes.
// In every loop AX counts elements and CX is their number. DI points to the first slice, and SI to the second.

#define AXPY(offset, Y) \
	VMOVUPD     offset(DI)(AX*8), Y;     \
	VFMADD231PD offset(SI)(AX*8), Y0, Y; \
	VMOVUPD     Y, offset(DI)(AX*8)

// UNTIL jumps to next unless n elements remain.
#define UNTIL(n, next) \
	LEAQ n(AX), DX; \
	CMPQ DX, CX;    \
	JGT  next

// AHEAD points R8 to what a loop prefetches. A long vector at SI is usually one block of a column,
// and the next block should be on its way while other loops work on this one.
#define AHEAD \
	LEAQ    4096(SI), R8; \
	CMPQ    CX, $512;     \
	CMOVQLT SI, R8

#define PREFETCH(offset) PREFETCHT1 offset(R8)(AX*8)

TEXT ·axpy(SB), NOSPLIT, $0-56
	MOVQ         y_base+0(FP), DI
	MOVQ         y_len+8(FP), CX
	VBROADCASTSD scale+24(FP), Y0
	MOVQ         x_base+32(FP), SI
	XORQ         AX, AX
	AHEAD

sixteen:
	UNTIL(16, four)
	PREFETCH(0)
	PREFETCH(64)
	AXPY(0, Y1)
	AXPY(32, Y2)
	AXPY(64, Y3)
	AXPY(96, Y4)
	MOVQ DX, AX
	JMP  sixteen

four:
	UNTIL(4, one)
	AXPY(0, Y1)
	MOVQ DX, AX
	JMP  four

one:
	UNTIL(1, done)
	VMOVSD      (DI)(AX*8), X1
	VFMADD231SD (SI)(AX*8), X0, X1
	VMOVSD      X1, (DI)(AX*8)
	MOVQ        DX, AX
	JMP         one

done:
	VZEROUPPER
	RET

TEXT ·addSquares(SB), NOSPLIT, $0-56
	MOVQ         y_base+0(FP), DI
	MOVQ         y_len+8(FP), CX
	VBROADCASTSD scale+24(FP), Y0
	MOVQ         x_base+32(FP), SI
	XORQ         AX, AX

four:
	UNTIL(4, one)
	VMOVUPD     (SI)(AX*8), Y1
	VMULPD      Y1, Y0, Y2
	VFMADD213PD (DI)(AX*8), Y1, Y2
	VMOVUPD     Y2, (DI)(AX*8)
	MOVQ        DX, AX
	JMP         four

one:
	UNTIL(1, done)
	VMOVSD      (SI)(AX*8), X1
	VMULSD      X1, X0, X2
	VFMADD213SD (DI)(AX*8), X1, X2
	VMOVSD      X2, (DI)(AX*8)
	MOVQ        DX, AX
	JMP         one

done:
	VZEROUPPER
	RET

#define CLEAR \
	XORQ   AX, AX;     \
	VXORPD Y0, Y0, Y0; \
	VXORPD Y1, Y1, Y1; \
	VXORPD Y2, Y2, Y2; \
	VXORPD Y3, Y3, Y3

// REDUCE leaves the sum of Y0 to Y3 in X0.
#define REDUCE \
	VADDPD       Y1, Y0, Y0; \
	VADDPD       Y3, Y2, Y2; \
	VADDPD       Y2, Y0, Y0; \
	VEXTRACTF128 $1, Y0, X1; \
	VADDPD       X1, X0, X0; \
	VHADDPD      X0, X0, X0

#define DOT(offset, T, Y) \
	VMOVUPD     offset(DI)(AX*8), T; \
	VFMADD231PD offset(SI)(AX*8), T, Y

// dot and sum keep four running sums of four lanes, so that no addition waits for the one before.
TEXT ·dot(SB), NOSPLIT, $0-56
	MOVQ x_base+0(FP), DI
	MOVQ x_len+8(FP), CX
	MOVQ y_base+24(FP), SI
	CLEAR
	AHEAD

sixteen:
	UNTIL(16, four)
	PREFETCH(0)
	PREFETCH(64)
	DOT(0, Y4, Y0)
	DOT(32, Y5, Y1)
	DOT(64, Y6, Y2)
	DOT(96, Y7, Y3)
	MOVQ DX, AX
	JMP  sixteen

four:
	UNTIL(4, reduce)
	DOT(0, Y4, Y0)
	MOVQ DX, AX
	JMP  four

reduce:
	REDUCE

one:
	UNTIL(1, done)
	VMOVSD      (DI)(AX*8), X1
	VFMADD231SD (SI)(AX*8), X1, X0
	MOVQ        DX, AX
	JMP         one

done:
	VMOVSD X0, ret+48(FP)
	VZEROUPPER
	RET

TEXT ·sum(SB), NOSPLIT, $0-32
	MOVQ x_base+0(FP), DI
	MOVQ x_len+8(FP), CX
	CLEAR

sixteen:
	UNTIL(16, done)
	VADDPD 0(DI)(AX*8), Y0, Y0
	VADDPD 32(DI)(AX*8), Y1, Y1
	VADDPD 64(DI)(AX*8), Y2, Y2
	VADDPD 96(DI)(AX*8), Y3, Y3
	MOVQ   DX, AX
	JMP    sixteen

done:
	REDUCE
	VMOVSD X0, ret+24(FP)
	VZEROUPPER
	RET

TEXT ·multiply(SB), NOSPLIT, $0-72
	MOVQ out_base+0(FP), DI
	MOVQ out_len+8(FP), CX
	MOVQ x_base+24(FP), SI
	MOVQ y_base+48(FP), BX
	XORQ AX, AX

four:
	UNTIL(4, done)
	VMOVUPD (SI)(AX*8), Y1
	VMULPD  (BX)(AX*8), Y1, Y1
	VMOVUPD Y1, (DI)(AX*8)
	MOVQ    DX, AX
	JMP     four

done:
	VZEROUPPER
	RET

TEXT ·weigh(SB), NOSPLIT, $0-72
	MOVQ   out_base+0(FP), DI
	MOVQ   out_len+8(FP), CX
	MOVQ   weights_base+24(FP), SI
	MOVQ   x_base+48(FP), BX
	XORQ   AX, AX
	VXORPD Y0, Y0, Y0
	AHEAD

four:
	UNTIL(4, done)
	PREFETCH(0)
	VMOVUPD (SI)(AX*8), Y1
	VCMPPD  $0, Y0, Y1, Y2 // all ones where the weight is 0
	VMULPD  (BX)(AX*8), Y1, Y1
	VANDNPD Y1, Y2, Y1
	VMOVUPD Y1, (DI)(AX*8)
	MOVQ    DX, AX
	JMP     four

done:
	VZEROUPPER
	RET

TEXT ·reciprocal(SB), NOSPLIT, $0-56
	MOVQ         out_base+0(FP), DI
	MOVQ         out_len+8(FP), CX
	VBROADCASTSD shift+24(FP), Y0
	MOVQ         x_base+32(FP), SI
	MOVQ         $0x3ff0000000000000, AX // 1.0
	VMOVQ        AX, X2
	VBROADCASTSD X2, Y2
	XORQ         AX, AX

four:
	UNTIL(4, done)
	VADDPD  (SI)(AX*8), Y0, Y1
	VDIVPD  Y1, Y2, Y1
	VMOVUPD Y1, (DI)(AX*8)
	MOVQ    DX, AX
	JMP     four

done:
	VZEROUPPER
	RET

TEXT ·divide(SB), NOSPLIT, $0-32
	MOVQ         x_base+0(FP), DI
	MOVQ         x_len+8(FP), CX
	VBROADCASTSD divisor+24(FP), Y0
	XORQ         AX, AX

four:
	UNTIL(4, done)
	VMOVUPD (DI)(AX*8), Y1
	VDIVPD  Y0, Y1, Y1
	VMOVUPD Y1, (DI)(AX*8)
	MOVQ    DX, AX
	JMP     four

done:
	VZEROUPPER
	RET

// R8 points to the index, R9 to the scales, and R10 counts the rows that are left. It rounds each product,
// as the Go loops do that take other terms.
TEXT ·scatterRows(SB), NOSPLIT, $0-104
	MOVQ table_base+0(FP), BX
	MOVQ index_base+24(FP), R8
	MOVQ index_len+32(FP), R10
	MOVQ scales_base+48(FP), R9
	MOVQ x_base+72(FP), SI
	MOVQ width+96(FP), CX

row:
	MOVLQSX      (R8), DI
	IMULQ        CX, DI
	LEAQ         (BX)(DI*8), DI
	VBROADCASTSD (R9), Y0
	XORQ         AX, AX

four:
	VMULPD  (SI)(AX*8), Y0, Y1
	VADDPD  (DI)(AX*8), Y1, Y1
	VMOVUPD Y1, (DI)(AX*8)
	ADDQ    $4, AX
	CMPQ    AX, CX
	JLT     four
	LEAQ    (SI)(CX*8), SI
	ADDQ    $4, R8
	ADDQ    $8, R9
	DECQ    R10
	JNZ     row
	VZEROUPPER
	RET

// exp(x) = 2^n exp(r), with n the whole number nearest x/ln 2, so that |r| ≤ 0.35 and thirteen
// terms of Taylor's series leave an error below 1e-17. BX points to expTable.

// SPLIT leaves r in R and n in N. The order of the operands lets a NaN through the limits.
#define SPLIT(offset, R, N) \
	VMULPD       offset(SI)(AX*8), Y0, R; \
	VMAXPD       R, Y1, R;                \
	VMINPD       R, Y2, R;                \
	VMULPD       64(BX), R, N;            \
	VROUNDPD     $0, N, N;                \
	VFNMADD231PD 96(BX), N, R;            \
	VFNMADD231PD 128(BX), N, R

#define HORNER(offset) \
	VMOVUPD     offset(BX), Y3; \
	VFMADD213PD Y3, Y4, Y6;     \
	VFMADD213PD Y3, Y7, Y9

// JOIN multiplies P by 2^n in two halves, so that it overflows and underflows as exp does.
#define JOIN(offset, H, N, P) \
	VMULPD   160(BX), N, H; \
	VROUNDPD $0, H, H;      \
	VSUBPD   H, N, N;       \
	VADDPD   192(BX), H, H; \
	VADDPD   192(BX), N, N; \
	VPSLLQ   $52, H, H;     \
	VPSLLQ   $52, N, N;     \
	VMULPD   H, P, P;       \
	VMULPD   N, P, P;       \
	VMOVUPD  P, offset(DI)(AX*8)

TEXT ·exp(SB), NOSPLIT, $0-64
	MOVQ         out_base+0(FP), DI
	MOVQ         out_len+8(FP), CX
	VBROADCASTSD scale+24(FP), Y0
	MOVQ         x_base+32(FP), SI
	MOVQ         table+56(FP), BX
	VMOVUPD      0(BX), Y1
	VMOVUPD      32(BX), Y2
	XORQ         AX, AX

eight:
	UNTIL(8, done)
	SPLIT(0, Y4, Y5)
	SPLIT(32, Y7, Y8)
	VMOVUPD 224(BX), Y6
	VMOVAPD Y6, Y9
	HORNER(256)
	HORNER(288)
	HORNER(320)
	HORNER(352)
	HORNER(384)
	HORNER(416)
	HORNER(448)
	HORNER(480)
	HORNER(512)
	HORNER(544)
	HORNER(576)
	HORNER(608)
	HORNER(640)
	JOIN(0, Y4, Y5, Y6)
	JOIN(32, Y7, Y8, Y9)
	MOVQ DX, AX
	JMP  eight

done:
	VZEROUPPER
	RET

#define EACH(M) M(0, Y0); M(32, Y1); M(64, Y2); M(96, Y3); M(128, Y4); M(160, Y5); M(192, Y6); M(224, Y7)
#define LOAD(offset, Y) VMOVUPD offset(DI), Y
#define ADD(offset, Y) VFMADD231PD offset(BX)(R9*8), Y8, Y
#define STORE(offset, Y) VMOVUPD Y, offset(DI)

// addStrip keeps the 32 sums in registers while it goes through the rows of b.
TEXT ·addStrip(SB), NOSPLIT, $0-96
	MOVQ out_base+0(FP), DI
	MOVQ scales_base+24(FP), SI
	MOVQ scales_len+32(FP), CX
	MOVQ offsets_base+48(FP), R8
	MOVQ b_base+72(FP), BX
	XORQ AX, AX
	EACH(LOAD)

row:
	UNTIL(1, done)
	VBROADCASTSD (SI)(AX*8), Y8
	MOVQ         (R8)(AX*8), R9
	EACH(ADD)
	MOVQ         DX, AX
	JMP          row

done:
	EACH(STORE)
	VZEROUPPER
	RET

// combine takes 32 rows at a time through all the columns. R8 points to their slice headers.
#define ZERO(offset, Y) VXORPD Y, Y, Y
#define TERM(offset, Y) VFMADD231PD offset(BX)(R9*8), Y8, Y

TEXT ·combine(SB), NOSPLIT, $0-80
	MOVQ out_base+0(FP), DI
	MOVQ out_len+8(FP), R10
	MOVQ scales_base+24(FP), SI
	MOVQ scales_len+32(FP), CX
	MOVQ first+72(FP), R9

strip:
	TESTQ R10, R10
	JZ    done
	MOVQ  columns_base+48(FP), R8
	XORQ  AX, AX
	EACH(ZERO)

column:
	UNTIL(1, store)
	VBROADCASTSD (SI)(AX*8), Y8
	MOVQ         (R8), BX
	EACH(TERM)
	ADDQ         $24, R8
	MOVQ         DX, AX
	JMP          column

store:
	EACH(STORE)
	ADDQ $256, DI
	ADDQ $32, R9
	SUBQ $32, R10
	JMP  strip

done:
	VZEROUPPER
	RET

// wideExp is exp in AVX-512. It rounds at the same points, and so gives the same bits.
// Each macro takes an offset and the registers of r, n and the polynomial.
#define FOUR(M) M(0, Z4, Z5, Z6); M(64, Z7, Z8, Z9); M(128, Z10, Z11, Z12); M(192, Z13, Z14, Z15)

#define WIDESPLIT(offset, R, N, P) \
	VMULPD            offset(SI)(AX*8), Z0, R; \
	VMAXPD            R, Z1, R;                \
	VMINPD            R, Z2, R;                \
	VMULPD.BCST       64(BX), R, N;            \
	VRNDSCALEPD       $0, N, N;                \
	VFNMADD231PD.BCST 96(BX), N, R;            \
	VFNMADD231PD.BCST 128(BX), N, R;           \
	VBROADCASTSD      224(BX), P

#define STEP(offset, R, N, P) VFMADD213PD Z3, R, P
#define WIDEHORNER(offset) VBROADCASTSD offset(BX), Z3; FOUR(STEP)
#define WIDEJOIN(offset, R, N, P) VSCALEFPD N, P, P
#define INVERT(offset, R, N, P) VADDPD P, Z3, P; VDIVPD P, Z3, P
#define WIDESTORE(offset, R, N, P) VMOVUPD P, offset(DI)(AX*8)

TEXT ·wideExp(SB), NOSPLIT, $0-65
	MOVQ         out_base+0(FP), DI
	MOVQ         out_len+8(FP), CX
	VBROADCASTSD scale+24(FP), Z0
	MOVQ         x_base+32(FP), SI
	MOVQ         table+56(FP), BX
	MOVBQZX      logistic+64(FP), R8
	VBROADCASTSD 0(BX), Z1
	VBROADCASTSD 32(BX), Z2
	XORQ         AX, AX

next:
	UNTIL(32, done)
	FOUR(WIDESPLIT)
	WIDEHORNER(256)
	WIDEHORNER(288)
	WIDEHORNER(320)
	WIDEHORNER(352)
	WIDEHORNER(384)
	WIDEHORNER(416)
	WIDEHORNER(448)
	WIDEHORNER(480)
	WIDEHORNER(512)
	WIDEHORNER(544)
	WIDEHORNER(576)
	WIDEHORNER(608)
	WIDEHORNER(640)
	FOUR(WIDEJOIN)
	TESTQ R8, R8
	JZ    store
	FOUR(INVERT) // Z3 holds the last coefficient, which is 1

store:
	FOUR(WIDESTORE)
	MOVQ DX, AX
	JMP  next

done:
	VZEROUPPER
	RET
