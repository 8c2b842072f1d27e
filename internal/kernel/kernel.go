// Package kernel holds the innermost loops over vectors, in AVX2 or AVX-512 where the processor has it.
//
// Each adds in an order that depends on the vector's length alone, never on its alignment or on
// the number of cores, so one machine always gives the same bits. Equal elements get equal results
// wherever they stand. An output may be one of the inputs, but may not overlap one otherwise.
//
// The dense loops hand the vector code whole groups of elements, and do the rest in plain Go. Other processors get
// the loops of plain.go. The sparse ones gather and scatter through an index. [Bit] and [If] let a caller's own loop
// do without a branch, which costs more than the arithmetic when its condition comes at random.
package kernel

import (
	"math"

	"svypipe/internal/work"
)

// Axpy adds scale times x to y.
func Axpy(y []float64, scale float64, x []float64) {
	x = x[:len(y)]
	if vectors {
		axpy(y, scale, x)
		return
	}
	plainAxpy(y, scale, x)
}

// Combine sets out[i] to Σⱼ scales[j] × columns[j][first + i].
func Combine(out, scales []float64, columns [][]float64, first int) {
	if !vectors {
		clear(out)
		plainAddColumns(out, scales, func(j int) []float64 { return columns[j][first:] })
		return
	}
	// The last elements come first, since that checks the columns' bounds, which the vector code does not.
	done := whole(out, 32)
	clear(out[done:])
	for i, scale := range scales {
		Axpy(out[done:], scale, columns[i][first+done:first+len(out)])
	}
	if done > 0 {
		combine(out[:done], scales, columns, first)
	}
}

// AddSquares adds scale times the square of x to y.
func AddSquares(y []float64, scale float64, x []float64) {
	x = x[:len(y)]
	if vectors {
		addSquares(y, scale, x)
		return
	}
	for i := range y {
		y[i] += scale * x[i] * x[i]
	}
}

// Dot returns the sum of x times y.
func Dot(x, y []float64) float64 {
	y = y[:len(x)]
	if vectors {
		return dot(x, y)
	}
	return plainDot(x, y)
}

// Sum adds up x.
func Sum(x []float64) float64 {
	if !vectors {
		return plainSum(x)
	}
	total, done := 0.0, whole(x, 16)
	if done > 0 {
		total = sum(x[:done])
	}
	for _, v := range x[done:] {
		total += v
	}
	return total
}

// whole returns how many leading elements the vector code takes, in groups of the given size.
func whole(x []float64, group int) int {
	if !vectors {
		return 0
	}
	return len(x) - len(x)%group
}

// Multiply sets out to x times y.
func Multiply(out, x, y []float64) {
	x, y = x[:len(out)], y[:len(out)]
	done := whole(out, 4)
	if done > 0 {
		multiply(out[:done], x, y)
	}
	for i := done; i < len(out); i++ {
		out[i] = x[i] * y[i]
	}
}

// Divide divides each element of x by divisor.
func Divide(x []float64, divisor float64) {
	done := whole(x, 4)
	if done > 0 {
		divide(x[:done], divisor)
	}
	for i := done; i < len(x); i++ {
		x[i] /= divisor
	}
}

// Weigh sets out to weights times x, and to 0 where the weight is 0, whatever x holds there.
func Weigh(out, weights, x []float64) {
	weights, x = weights[:len(out)], x[:len(out)]
	done := whole(out, 4)
	if done > 0 {
		weigh(out[:done], weights, x)
	}
	for i := done; i < len(out); i++ {
		out[i] = If(math.Float64bits(weights[i])<<1 != 0, weights[i]*x[i])
	}
}

// Reciprocal sets out to 1/x.
func Reciprocal(out, x []float64) { overSum(out, 0, x) }

// overSum sets out to 1/(shift + x).
func overSum(out []float64, shift float64, x []float64) {
	x = x[:len(out)]
	done := whole(out, 4)
	if done > 0 {
		reciprocal(out[:done], shift, x)
	}
	for i := done; i < len(out); i++ {
		out[i] = 1 / (shift + x[i])
	}
}

// Exp sets out to the exponential of x.
func Exp(out, x []float64) {
	done := exponentiateWide(out, 1, x, false)
	scaledExp(out[done:], 1, x[done:])
}

// Logistic sets out to 1/(1 + exp(−x)).
func Logistic(out, x []float64) {
	done := exponentiateWide(out, -1, x, true)
	scaledExp(out[done:], -1, x[done:])
	overSum(out[done:], 1, out[done:])
}

// exponentiateWide does the leading elements that suit AVX-512, and counts them.
func exponentiateWide(out []float64, scale float64, x []float64, logistic bool) (done int) {
	if wideVectors {
		done = whole(out, 32)
		wideExp(out[:done], scale, x[:done], &expTable, logistic)
	}
	return done
}

// scaledExp sets out to exp(scale × x). The last few elements are padded to a whole group, since math.Exp could differ
// from the vector code in the last bit.
func scaledExp(out []float64, scale float64, x []float64) {
	x = x[:len(out)]
	if !vectors {
		plainExp(out, scale, x)
		return
	}
	done := whole(out, 8)
	exp(out[:done], scale, x, &expTable)
	if done < len(out) {
		var last [8]float64
		copy(last[:], x[done:])
		exp(last[:], scale, last[:], &expTable)
		copy(out[done:], last[:])
	}
}

// expTable has each constant of the vector exponential four times, once for each lane. With k the whole number
// nearest to x / ln 2, and r = x − k ln 2, so that |r| ≤ ln 2 / 2,
//
//	exp(x) = 2ᵏ exp(r) ≈ 2ᵏ Σ rⁿ/n!, over n from 0 to 13.
//
// ln 2 comes in two parts, of which the first has so few bits that k times it is exact.
var expTable = func() (table [21][4]float64) {
	const ln2High = 0x1.62e42feep-1
	constants := []float64{
		-746, 710, // beyond these, the result is 0 or infinite
		math.Log2E,
		ln2High, math.Ln2 - ln2High,
		0.5,
		1<<52 + 1023, // added to k, it leaves the exponent of 2ᵏ in the low bits
	}
	for n := 13; n >= 0; n-- {
		constants = append(constants, 1/math.Round(math.Gamma(float64(n+1))))
	}
	for i, c := range constants {
		table[i] = [4]float64{c, c, c, c}
	}
	return table
}()

// Largest returns the largest absolute value in x, or 0 if it is empty. A NaN is larger than any number.
// With the sign shifted out, floats are in the order of their bits, and whole numbers compare faster.
func Largest(x []float64) float64 {
	largest := uint64(0)
	for _, v := range x {
		largest = max(largest, math.Float64bits(v)<<1)
	}
	return math.Float64frombits(largest >> 1)
}

// Bit returns 1 for true and 0 for false. It compiles to no branch, so it suits conditions that come at random.
func Bit(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

// Indicator is [Bit] as a float.
func Indicator(holds bool) float64 { return float64(Bit(holds)) }

// Finite reports whether x is neither infinite nor NaN, the two for which x − x is not 0.
func Finite(x float64) bool { return !math.IsNaN(x - x) }

// FiniteOr returns x if it is finite, and otherwise another number.
func FiniteOr(x, otherwise float64) float64 {
	if !Finite(x) {
		return otherwise
	}
	return x
}

// Same reports whether two slices are one in memory. Equal copies are not the same: it reads no element.
func Same[T any](a, b []T) bool { return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0]) }

// Columns returns so many columns of zeros.
func Columns(count, rows int) [][]float64 {
	work.Need(count*rows, "")
	columns := make([][]float64, count)
	for i := range columns {
		columns[i] = make([]float64, rows)
	}
	return columns
}

// If returns x if the condition holds and else 0, without a branch: −1 is a mask of all bits, and −0 of none.
// Unlike a product with an indicator, it gives 0 for an infinite or missing x too.
func If(holds bool, x float64) float64 {
	return math.Float64frombits(math.Float64bits(x) & -uint64(Bit(holds)))
}

// Choose returns x if a condition holds, and otherwise y. Like [If], it takes no branch.
func Choose(holds bool, x, y float64) float64 {
	mask := -uint64(Bit(holds))
	return math.Float64frombits(math.Float64bits(x)&mask | math.Float64bits(y)&^mask)
}

// Ones returns a column of ones.
func Ones(rows int) []float64 { return Fill(make([]float64, rows), 1) }

// Fill sets every element of x to value, and returns x.
func Fill(x []float64, value float64) []float64 {
	for i := range x {
		x[i] = value
	}
	return x
}
