package disclosure

import (
	"cmp"
	"context"
	"slices"
)

// This file is the second method. It starts from the pattern alone, with another prime. It solves the
// published cells' equations for changes that keep them all, and adds those up again to be sure of them. A secret is
// safe from a reader if such a change moves it and none of the reader's cells. So it shows two tables that the reader
// cannot tell apart, and a slip in the solving cannot pass an unsafe pattern.

// leak is a cell of a puzzle that a reader can work out. Reader 0 is the public.
type leak struct {
	cell   int32
	reader int
}

// audit returns a leak that some published sums of parts leave, or nil if there is none.
func (p *puzzle) audit(ctx context.Context, published [][]int32) (*leak, error) {
	moved, err := p.moved(ctx, published)
	if err != nil {
		return nil, err
	}
	for _, cell := range slices.Concat(p.secrets, p.pools) {
		if isZero(moved[cell]) {
			return &leak{cell: cell}, nil
		}
	}
	for number, r := range p.readers {
		unseen, _ := r.unseen(moved)
		if slices.ContainsFunc(r.cells, func(cell int32) bool { return auditField.dot(unseen, moved[cell]) != 0 }) {
			return nil, errUnsound
		}
		for _, cell := range p.secrets {
			if auditField.dot(unseen, moved[cell]) == 0 && !r.owns(p.cells[cell]) {
				return &leak{cell, number}, nil
			}
		}
	}
	return nil, nil
}

// moved returns what each of a few random changes, which keep some published sums, adds to each cell.
func (p *puzzle) moved(ctx context.Context, published [][]int32) ([][]uint64, error) {
	changes, err := solve(ctx, published, p.parts, p.width())
	if err != nil {
		return nil, err
	}
	for _, parts := range published {
		if !isZero(addUp(changes, parts)) {
			return nil, errUnsound
		}
	}
	moved := make([][]uint64, len(p.cells))
	for cell, parts := range p.cells {
		moved[cell] = addUp(changes, parts)
	}
	return moved, nil
}

// unseen returns a mixture of those changes that leaves the reader's cells, and the number of independent ones.
func (r *reader) unseen(moved [][]uint64) (mixture []uint64, rank int) {
	known := make([][]uint64, len(r.cells))
	for i, cell := range r.cells {
		known[i] = moved[cell][:r.rank()+1]
	}
	return orthogonal(known, r.rank()+1)
}

// addUp returns the sum of some parts' changes.
func addUp(changes [][]uint64, parts []int32) []uint64 {
	sum := make([]uint64, len(changes[0]))
	for _, part := range parts {
		for i, x := range changes[part] {
			sum[i] = auditField.add(sum[i], x)
		}
	}
	return sum
}

// equation says that its pivot, and its other parts times their values, add up to zero.
type equation struct {
	pivot  int32
	others []entry
}

// solve returns, for each part, its change in so many random solutions of "each sum changes by 0".
// It brings the equations to echelon form, the shortest first, and substitutes back.
func solve(ctx context.Context, sums [][]int32, parts, solutions int) ([][]uint64, error) {
	const f = auditField
	sums = slices.Clone(sums)
	slices.SortStableFunc(sums, func(a, b []int32) int { return cmp.Compare(len(a), len(b)) })
	// uses counts the equations that have each part. The rarest makes the best pivot, since few have to be rid of it.
	uses := make([]int, parts)
	isFixed := make([]bool, parts)
	for _, sum := range sums {
		for _, part := range sum {
			uses[part]++
			isFixed[part] = isFixed[part] || len(sum) == 1
		}
	}

	var solved []equation
	row, touched := make([]uint64, parts), newSet(parts)
	for _, sum := range sums {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		touched.clear()
		for _, part := range sum {
			if !isFixed[part] {
				row[part] = 1
				touched.add(part)
			}
		}
		if len(touched.items) == 0 {
			continue
		}
		for _, earlier := range solved {
			factor := row[earlier.pivot]
			if factor == 0 {
				continue
			}
			row[earlier.pivot] = 0
			for _, e := range earlier.others {
				row[e.part] = f.sub(row[e.part], f.mul(factor, e.value))
				touched.add(e.part)
			}
		}
		touched.keep(func(part int32) bool { return row[part] != 0 })
		if len(touched.items) > 0 {
			solved = append(solved, takeEquation(row, touched.items, uses))
		}
	}

	changes := f.random(parts, solutions)
	for part, fixed := range isFixed {
		if fixed {
			clear(changes[part])
		}
	}
	for _, eq := range slices.Backward(solved) {
		clear(changes[eq.pivot])
		for _, e := range eq.others {
			f.subtract(changes[eq.pivot], e.value, changes[e.part])
		}
	}
	return changes, nil
}

// takeEquation moves the listed numbers of a row into an equation, and leaves zeros.
func takeEquation(row []uint64, parts []int32, uses []int) equation {
	eq := equation{others: make([]entry, 0, len(parts)-1)}
	eq.pivot = slices.MinFunc(parts, func(a, b int32) int { return cmp.Compare(uses[a], uses[b]) })
	scale := auditField.inverse(row[eq.pivot])
	for _, part := range parts {
		if part != eq.pivot {
			eq.others = append(eq.others, entry{part, auditField.mul(scale, row[part])})
			uses[part]++
		}
		row[part] = 0
	}
	return eq
}

// orthogonal returns a vector that is not zero, and whose product with each row is. It also returns their rank,
// which has to be under their width. It reduces them by Gauss and Jordan's method, and sets one free unknown to 1.
func orthogonal(rows [][]uint64, width int) (vector []uint64, rank int) {
	const f = auditField
	pivotRow := make([][]uint64, width)
	for _, row := range rows {
		row = slices.Clone(row)
		for column, earlier := range pivotRow {
			if earlier != nil {
				f.subtract(row, row[column], earlier)
			}
		}
		column := slices.IndexFunc(row, func(x uint64) bool { return x != 0 })
		if column < 0 {
			continue
		}
		scale := f.inverse(row[column])
		for i, x := range row {
			row[i] = f.mul(scale, x)
		}
		for _, earlier := range pivotRow {
			if earlier != nil {
				f.subtract(earlier, earlier[column], row)
			}
		}
		pivotRow[column] = row
		rank++
	}
	free := slices.IndexFunc(pivotRow, func(row []uint64) bool { return row == nil })
	vector = make([]uint64, width)
	vector[free] = 1
	for column, row := range pivotRow {
		if row != nil {
			vector[column] = f.sub(0, row[free])
		}
	}
	return vector, rank
}
