package live

import "svypipe/internal/kernel"

// Every product of two sparse matrices comes down to pairs of terms, each with at most one entry in a row:
//
//	(X' diag(s) Z)[i, j] = Σ_k s_k x_ki z_kj.
//
// This file has that inner loop. It copies each term's entries on a batch of rows into short arrays, so that a term
// is fetched once for all the terms that it meets. Rows that do not count come at random, and a branch on them would
// be mispredicted, so these loops compute with the condition instead.

// batchRows is the number of rows whose entries in a dozen terms fit in the first-level cache.
const batchRows = 256

// rowBatch is some rows that count, with their scale s.
type rowBatch struct {
	count int
	row   [batchRows]int32
	scale [batchRows]float64
}

func (r *rowBatch) rows() []int32 { return r.row[:r.count] }

// load takes the rows order[from:to], each with s = scale × value. It passes over those whose group is -1 or whose s
// is 0. A nil order is the rows' own, a nil group keeps all, and a nil scale or value is all 1.
func (r *rowBatch) load(order []int32, from, to int, group []int32, scale, value []float64) {
	count := 0
	for i := from; i < to; i++ {
		row := i
		if order != nil {
			row = int(order[i])
		}
		inGroup := 1
		if group != nil {
			inGroup = kernel.Bit(group[row] >= 0)
		}
		s := orOne(scale, row) * orOne(value, row)
		// Every row is written. The next one overwrites it unless it counts.
		r.row[count] = int32(row)
		r.scale[count] = s
		count += inGroup & kernel.Bit(s != 0)
	}
	r.count = count
}

// entries are one term's numbers on a batch of rows. A row without one has a 0 in the term's first column.
type entries struct {
	count int
	// place is where each number goes in a flat, dense product: its column times a stride.
	place [batchRows]int32
	value [batchRows]float64
	// onePlace says that the term has no index, so that all numbers go to the same place.
	onePlace bool
}

// unscaled stands for a nil scale, so that no loop has to ask.
var unscaled = [batchRows]float64(kernel.Ones(batchRows))

// load takes the term's numbers on some rows, times scale, which may be nil. stride is 1 for a term whose columns are
// the product's columns, and the product's width for one whose columns are the product's rows.
func (e *entries) load(t Term, rows []int32, scale *[batchRows]float64, stride int) {
	e.count = len(rows)
	e.onePlace = t.Index == nil
	if t.Index != nil && t.Width == 0 { // it has no first column to put its zeros in
		e.count = 0
	}
	if scale == nil {
		scale = &unscaled
	}
	// Slices of one known length spare the loops their bounds checks.
	place, value, by := e.place[:len(rows)], e.value[:len(rows)], scale[:len(rows)]
	first, step := int32(t.Offset*stride), int32(stride)
	index, values := t.Index, t.Value
	switch {
	case index == nil:
		for i, row := range rows {
			place[i] = first
			value[i] = by[i] * orOne(values, int(row))
		}
	case values == nil:
		for i, row := range rows {
			column := index[row]
			place[i] = first + orZero(column)*step
			value[i] = kernel.If(column >= 0, by[i])
		}
	default:
		for i, row := range rows {
			column := index[row]
			place[i] = first + orZero(column)*step
			value[i] = kernel.If(column >= 0, by[i]*values[row])
		}
	}
}

// orZero is max(j, 0) without a branch: the shift spreads the sign over all bits.
func orZero(j int32) int32 { return j &^ (j >> 31) }

// addProducts adds Σ_k x_ki z_kj to element [i, j] of target, where e holds x and other holds z.
func (e *entries) addProducts(target []float64, other *entries) {
	switch {
	case e.count == 0 || other.count == 0:
	case e.onePlace && other.onePlace:
		target[e.place[0]+other.place[0]] += kernel.Dot(e.value[:e.count], other.value[:e.count])
	default:
		for k, place := range e.place[:e.count] {
			target[place+other.place[k]] += e.value[k] * other.value[k]
		}
	}
}

// addRows is addProducts with z B in place of z: it adds Σ_k x_ki z_kj B_j to row i of target.
func (e *entries) addRows(target []float64, other *entries, b *Block) {
	for k, place := range e.place[:min(e.count, other.count)] {
		if product := e.value[k] * other.value[k]; product != 0 {
			kernel.Axpy(target[place:][:b.Columns], product, b.Row(int(other.place[k])))
		}
	}
}
