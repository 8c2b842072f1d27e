//go:build amd64 && !purego

package kernel

import "golang.org/x/sys/cpu"

var vectors = cpu.X86.HasAVX2 && cpu.X86.HasFMA

var wideVectors = vectors && cpu.X86.HasAVX512F

// The first slice of each gives the length, and the others are at least as long.

//go:noescape
func axpy(y []float64, scale float64, x []float64)

//go:noescape
func addSquares(y []float64, scale float64, x []float64)

//go:noescape
func dot(x, y []float64) float64

// sum needs a multiple of 16 elements.
//
//go:noescape
func sum(x []float64) float64

// multiply, divide, weigh and reciprocal need a multiple of 4 elements.
//
//go:noescape
func multiply(out, x, y []float64)

//go:noescape
func divide(x []float64, divisor float64)

//go:noescape
func weigh(out, weights, x []float64)

//go:noescape
func reciprocal(out []float64, shift float64, x []float64)

// exp needs a multiple of 8 elements.
//
//go:noescape
func exp(out []float64, scale float64, x []float64, table *[21][4]float64)

// scatterRows needs some rows, of a multiple of 4 elements.
//
//go:noescape
func scatterRows(table []float64, index []int32, scales, x []float64, width int)

// addStrip needs 32 elements in out.
//
//go:noescape
func addStrip(out, scales []float64, offsets []int, b []float64)

// wideExp needs a multiple of 32 elements. With logistic, it gives 1/(1 + the exponential).
//
//go:noescape
func wideExp(out []float64, scale float64, x []float64, table *[21][4]float64, logistic bool)

// combine needs a multiple of 32 elements.
//
//go:noescape
func combine(out, scales []float64, columns [][]float64, first int)
