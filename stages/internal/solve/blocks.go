package solve

import (
	"fmt"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// blocks divides some columns into groups that share no row, as those of a model fitted within classes do. X' diag(u) X
// is then block diagonal. With p columns in each of C classes it has C p² entries and takes C p³ steps to factorize,
// in place of (C p)² and (C p)³.
type blocks struct {
	// columns lists those of each block, in order. of gives each column's block, and place its place in that list.
	columns   [][]int
	of, place []int
}

// entry is a row's value in one column.
type entry struct {
	column int
	value  float64
}

// entriesOf lists a row's entries in buffer. Every term has an index.
func entriesOf(m *live.Matrix, row int, buffer []entry) []entry {
	entries := buffer[:0]
	for i := range m.Terms {
		t := &m.Terms[i]
		if t.Index[row] < 0 {
			continue
		}
		e := entry{column: t.Offset + int(t.Index[row]), value: 1}
		if t.Value != nil {
			e.value = t.Value[row]
		}
		entries = append(entries, e)
	}
	return entries
}

// blocksOf joins the columns that meet in some row, by union and find. It reads no value, so it serves replicates too.
func blocksOf(m *live.Matrix) *blocks {
	leader := kernel.Sequence(m.Columns)
	find := func(column int) int32 {
		j := int32(column)
		for leader[j] != j {
			leader[j] = leader[leader[j]]
			j = leader[j]
		}
		return j
	}
	var entries []entry
	for row := range m.Rows {
		entries = entriesOf(m, row, entries)
		for _, e := range entries {
			one, other := find(entries[0].column), find(e.column)
			leader[max(one, other)] = min(one, other)
		}
	}
	b := &blocks{of: make([]int, m.Columns), place: make([]int, m.Columns)}
	for column := range m.Columns {
		block := b.of[find(column)]
		if int(find(column)) == column { // it is its block's first
			block = len(b.columns)
			b.columns = append(b.columns, nil)
		}
		b.of[column] = block
		b.place[column] = len(b.columns[block])
		b.columns[block] = append(b.columns[block], column)
	}
	return b
}

// fit is [Columns.fits] for the blocks together.
func (b *blocks) fit() error {
	entries, widest := 0, 0
	for _, columns := range b.columns {
		entries += len(columns) * len(columns)
		widest = max(widest, len(columns))
	}
	if entries > maxBorder {
		return fmt.Errorf("it has up to %d terms in a class, and the squares of those numbers add up to %d, "+
			"past the limit of %d; use fewer terms or classes", widest, entries, maxBorder)
	}
	return nil
}

// crossProducts returns each block of m' diag(u) m.
func (b *blocks) crossProducts(m *live.Matrix, u []float64) []*live.Block {
	products := make([]*live.Block, len(b.columns))
	for block, columns := range b.columns {
		products[block] = live.NewBlock(len(columns), len(columns))
	}
	var entries []entry
	for row, weight := range u {
		entries = entriesOf(m, row, entries)
		for _, left := range entries {
			sums := products[b.of[left.column]].Row(b.place[left.column])
			for _, right := range entries {
				sums[b.place[right.column]] += weight * left.value * right.value
			}
		}
	}
	return products
}

// independent is [Columns.Independent], block by block.
func (b *blocks) independent(m *live.Matrix) []bool {
	keep := make([]bool, m.Columns)
	squares := make([]float64, m.Columns)
	for block, gram := range b.crossProducts(m, kernel.Ones(m.Rows)) {
		columns := b.columns[block]
		for j, column := range columns {
			squares[column] = gram.Row(j)[j]
		}
		sweep(gram, func(j int, pivot float64) bool {
			keep[columns[j]] = pivot > spanned*squares[columns[j]]
			return keep[columns[j]]
		})
	}
	return keep
}

// factorize forms X' diag(u) X + diag(ridge) for a layout of one symmetric predictor, and factorizes each block.
func (b *blocks) factorize(l *layout, u, ridge []float64) *factor {
	f := &factor{layout: l, blocks: b}
	for block, product := range b.crossProducts(l.x.matrices[0], u) {
		own := &side{}
		var ownRidge []float64
		for _, column := range b.columns[block] {
			own.sizes = append(own.sizes, l.x.sizes[column])
			if ridge != nil {
				ownRidge = append(ownRidge, ridge[column])
			}
		}
		matrix := &bordered{border: live.NewBlock(0, product.Columns), rest: product}
		f.parts = append(f.parts, (&layout{c: own, x: own, lead: noLead}).factorize(matrix, ownRidge, false))
	}
	return f
}

// solveBlocks is [factor.solvePanel] for a block-diagonal matrix.
func (f *factor) solveBlocks(b *live.Block, transposed bool) {
	own := &live.Block{Columns: b.Columns}
	for block, columns := range f.blocks.columns {
		own.Rows = len(columns)
		own.Data = own.Data[:0]
		for _, column := range columns {
			own.Data = append(own.Data, b.Row(column)...)
		}
		f.parts[block].solvePanel(own, transposed)
		for j, column := range columns {
			copy(b.Row(column), own.Row(j))
		}
	}
}
