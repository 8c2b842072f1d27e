package live

import (
	"svypipe/internal/kernel"
	"svypipe/internal/work"
)

// Block is a small dense matrix, stored row by row. In a pull-back it has a row for each parameter
// and a column for each estimate.
type Block struct {
	Rows, Columns int
	Data          []float64
}

// NewBlock returns a block of zeros.
func NewBlock(rows, columns int) *Block {
	return &Block{Rows: rows, Columns: columns, Data: newZeros(rows * columns)}
}

// newZeros returns zeros to add to. It writes to each page of them, since a new one that is read first faults twice.
func newZeros(count int) []float64 {
	const page = 512
	work.Need(count, "")
	zeros := make([]float64, count)
	for i := 0; i < count; i += page {
		zeros[i] = 0
	}
	return zeros
}

// Row returns row i, which shares the block's memory.
func (b *Block) Row(i int) []float64 { return b.Data[i*b.Columns : (i+1)*b.Columns] }

// rows returns so many rows, from first on, which share the block's memory.
func (b *Block) rows(first, count int) *Block {
	return &Block{Rows: count, Columns: b.Columns, Data: b.Data[first*b.Columns : (first+count)*b.Columns]}
}

// columns returns a copy of the listed columns.
func (b *Block) columns(listed []int32) *Block {
	chosen := NewBlock(b.Rows, len(listed))
	for i := range b.Rows {
		kernel.Gather(chosen.Row(i), b.Row(i), listed)
	}
	return chosen
}

// Scale multiplies each row i by factors[i], and returns the block.
func (b *Block) Scale(factors []float64) *Block {
	for i, factor := range factors {
		row := b.Row(i)
		for j := range row {
			row[j] *= factor
		}
	}
	return b
}

// addProduct adds left times right. The cores share its rows.
func (b *Block) addProduct(left, right *Block) {
	// A batch of rows meets a slab of right's at a time, which stays in the cache. The sums keep their order.
	const batch, slab = 128, 64
	work.Ranges(b.Rows, batch, func(_, first, end int) {
		var piece []float64
		for from := 0; from < left.Columns; from += slab {
			inner := min(slab, left.Columns-from)
			piece = piece[:0]
			for i := first; i < end; i++ {
				piece = append(piece, left.Row(i)[from:from+inner]...)
			}
			kernel.AddProduct(b.rows(first, end-first).Data, piece, right.rows(from, inner).Data, inner, b.Columns)
		}
	})
}
