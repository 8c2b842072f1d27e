package solve

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// lu is a square matrix as P L U, stored as LAPACK does. Its substitutions are ours, since gonum's
// are slow both for one right-hand side and for thousands.
type lu struct {
	*live.Block
	pivots []int
}

// newLU factorizes a in place. A pivot may be 0.
func newLU(a *live.Block) lu {
	f := lu{a, make([]int, a.Rows)}
	if a.Rows > 0 {
		lapack64.Getrf(blas64.General{Rows: a.Rows, Cols: a.Columns, Stride: a.Columns, Data: a.Data}, f.pivots)
	}
	return f
}

// solve replaces b by A⁻¹ b, or by the same for A's transpose. It exchanges rows, and substitutes forward through L
// and back through U. For the transpose it goes through U' and then L', and exchanges rows last. U holds the pivots.
func (f lu) solve(b *live.Block, transposed bool) {
	n := f.Rows
	for i := 0; i < n && !transposed; i++ {
		swapRows(b, i, f.pivots[i])
	}
	subtract := f.subtraction(b, transposed)
	for i := range n {
		subtract(i, 0, i)
		if transposed {
			kernel.Divide(b.Row(i), f.Row(i)[i])
		}
	}
	for i := n - 1; i >= 0; i-- {
		subtract(i, i+1, n)
		if !transposed {
			kernel.Divide(b.Row(i), f.Row(i)[i])
		}
	}
	for i := n - 1; i >= 0 && transposed; i-- {
		swapRows(b, i, f.pivots[i])
	}
}

// subtraction returns a function that takes from row i of b each row j in a range, times entry i, j of the factors.
func (f lu) subtraction(b *live.Block, transposed bool) func(i, first, end int) {
	if b.Columns == 1 && !transposed {
		return func(i, first, end int) { b.Data[i] -= kernel.Dot(f.Row(i)[first:end], b.Data[first:end]) }
	}
	down, across := f.Columns, 1
	if transposed {
		down, across = across, down
	}
	scales, offsets := make([]float64, f.Rows), make([]int, f.Rows)
	return func(i, first, end int) {
		count := 0
		for j := first; j < end; j++ {
			scales[count] = -f.Data[i*down+j*across]
			offsets[count] = j * b.Columns
			count += kernel.Bit(scales[count] != 0) // a zero is written over, which costs no branch
		}
		kernel.AddRows(b.Row(i), scales[:count], offsets, b.Data)
	}
}

func swapRows(b *live.Block, i, j int) {
	if i == j {
		return
	}
	one, other := b.Row(i), b.Row(j)
	for column := range one {
		one[column], other[column] = other[column], one[column]
	}
}
