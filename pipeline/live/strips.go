package live

import (
	"slices"

	"svypipe/internal/kernel"
	"svypipe/internal/work"
)

// This file is the direct way to a sum of squares, for many estimates under thousands of controls.
//
// In the terms of moments.go, z_j = s_j + u_j'b. All of B is then far larger than the cache, and each unit reads a few
// of its rows. So the numbers of every s and u that are not 0 are listed once, and all the units go through one strip
// of B's columns before the next.

// suitsStrips reports whether B is that large, and a strip's totals in all the units are not.
func (g *Gradient) suitsStrips(form Squares) bool {
	const fewestEstimates, mostUnits = 256, 1 << 17
	rank := 0
	for _, p := range g.parts {
		if p.b != nil {
			rank += p.x.Columns
		}
	}
	return rank > maxRank && g.estimates >= fewestEstimates && len(form.Coefficient) <= mostUnits
}

// byStrips returns each estimate's sum of squares.
func (g *Gradient) byStrips(form Squares) []float64 {
	width := kernel.WholeStrips(1)
	strips := kernel.WholeStrips(g.estimates) / width
	units := form.byStratum()
	count := len(units.original)
	f := g.factored()

	// Unit j's u is the entries from starts[j] on.
	var u, s listing
	var starts []int
	work.All(2, func(_, task int) {
		if task == 0 {
			u, starts = f.lowRank.listTotals(units)
		} else {
			s, _ = f.sparse.listTotals(units)
		}
	})
	// Each entry of u finds its row of a strip by an offset.
	offsets := make([]int, len(u.estimates))
	for i, row := range u.estimates {
		offsets[i] = int(row) * width
	}
	// The entries of s are sorted by strip.
	stripOf := make([]int32, len(s.estimates))
	for i, estimate := range s.estimates {
		stripOf[i] = estimate / int32(width)
	}
	order, begins := kernel.SortByGroup(stripOf, strips)

	squares := NewBlock(strips, width)
	type space struct{ b, z *Block }
	spaces := make([]space, work.Workers())
	work.All(strips, func(worker, strip int) {
		if spaces[worker].b == nil {
			spaces[worker] = space{NewBlock(len(f.rowsOfB), width), NewBlock(count, width)}
		}
		b, z, first := spaces[worker].b, spaces[worker].z, strip*width
		for i, row := range f.rowsOfB {
			copy(b.Row(i), row[first:]) // what the last strip leaves over is dropped below
		}
		clear(z.Data)
		for _, i := range order[begins[strip]:begins[strip+1]] {
			z.Row(int(s.rows[i]))[int(s.estimates[i])-first] = s.values[i]
		}
		for j := range count {
			kernel.AddRows(z.Row(j), u.values[starts[j]:starts[j+1]], offsets[starts[j]:], b.Data)
		}
		unitBatch{count: count, starts: units.starts}.centre(z)
		for j, unit := range units.original {
			if c := form.Coefficient[unit]; c != 0 {
				kernel.AddSquares(squares.Row(strip), c, z.Row(j))
			}
		}
	})
	return slices.Clip(squares.Data[:g.estimates])
}

// listTotals lists the totals of a sparse gradient that are not 0, with a row for each unit.
// Those of unit j begin at starts[j].
func (g *Gradient) listTotals(units sortedUnits) (totals listing, starts []int) {
	count := len(units.original)
	byUnit := g.totalsBy(units.ofRow, count, nil)
	byUnit.sort(count)
	total := sparseTotal{values: make([]float64, g.estimates)}
	starts = make([]int, count+1)
	for unit := range count {
		total.collect(byUnit, unit)
		for _, column := range total.touched {
			if v := total.values[column]; v != 0 {
				totals.add(int32(unit), column, v)
				total.values[column] = 0
			}
		}
		total.touched = total.touched[:0]
		starts[unit+1] = len(totals.values)
	}
	return totals, starts
}
