package live

import (
	"cmp"
	"slices"

	"svypipe/internal/kernel"
)

// The gradient by a vector of estimates has a few numbers in each row, wherever they came from. This file lists them.

// entry is one number of a gradient's row.
type entry struct {
	estimate int32
	value    float64
}

// listing is some entries, each with its row.
type listing struct {
	rows, estimates []int32
	values          []float64
}

// newListing has room for so many entries.
func newListing(room int) listing {
	return listing{make([]int32, 0, room), make([]int32, 0, room), make([]float64, 0, room)}
}

func (l *listing) add(row, estimate int32, value float64) {
	l.rows = append(l.rows, row)
	l.estimates = append(l.estimates, estimate)
	l.values = append(l.values, value)
}

// addListed adds the entries as a sparse part, with a row of its own for each.
func (g *Gradient) addListed(l listing) {
	if g == nil || len(l.rows) == 0 {
		return
	}
	term := Term{Index: l.estimates, Value: l.values, Width: g.estimates}
	g.add(part{x: &Matrix{Rows: len(l.rows), Columns: g.estimates, Terms: []Term{term}}, to: l.rows})
}

// addUpByGroup is [Gradient.addTo] for many rows in few groups. It adds up the sparse parts at once, so that the steps
// before it do not each go through all the rows.
func (g *Gradient) addUpByGroup(other *Gradient, group []int32, groups int) {
	if g == nil {
		return
	}
	moved := NewGradient(g.estimates)
	moved.addTo(other, group)
	sparse, lowRank := moved.split(groups)
	sums := newListing(len(sparse.entries))
	for row := range groups {
		for _, e := range sparse.row(row) {
			sums.add(int32(row), e.estimate, e.value)
		}
	}
	g.addListed(sums)
	g.Add(lowRank, nil)
}

// sparseRows holds a gradient's entries by row, and within each row by estimate. It keeps those that happen to be 0,
// so that like rows have like entries.
type sparseRows struct {
	entries []entry
	starts  []int32
}

func (s sparseRows) row(i int) []entry { return s.entries[s.starts[i]:s.starts[i+1]] }

// split returns the sparse parts of a gradient with the given number of rows, added up, and its other parts.
func (g *Gradient) split(rows int) (sparse sparseRows, lowRank *Gradient) {
	lowRank = NewGradient(g.estimates)
	var parts []part
	entries := 0
	for _, p := range g.parts {
		if p.b != nil {
			lowRank.parts = append(lowRank.parts, p)
		} else {
			parts = append(parts, p)
			entries += p.x.entries()
		}
	}
	// A part that comes from the rows of a sample adds many numbers to each entry, and sorting them all would be slow.
	// So each slot remembers the entry that it saw last, and adds to that if it can. There is a slot for every possible
	// entry if those are few, and else one for each row.
	stride := 1
	if rows*g.estimates <= entries {
		stride = g.estimates
	}
	last := slices.Repeat([]int32{-1}, rows*stride)
	all := newListing(min(entries, len(last)))
	for _, p := range parts {
		p.eachEntry(func(row, estimate int32, value float64) {
			slot := &last[int(row)*stride+min(int(estimate), stride-1)]
			if *slot >= 0 && all.estimates[*slot] == estimate {
				all.values[*slot] += value
				return
			}
			*slot = int32(len(all.rows))
			all.add(row, estimate, value)
		})
	}
	return all.byRow(rows), lowRank
}

// eachEntry visits the numbers of diag(scale) X, each with its row in the gradient and its column in X.
func (p part) eachEntry(visit func(row, column int32, value float64)) {
	for _, t := range p.x.Terms {
		for i := range p.x.Rows {
			row := int32(i)
			if p.to != nil {
				row = p.to[i]
			}
			if column := t.column(i); row >= 0 && column >= 0 {
				visit(row, int32(column), orOne(p.scale, i)*orOne(t.Value, i))
			}
		}
	}
}

// byRow sorts the entries, and adds up those of one row and estimate.
func (l listing) byRow(rows int) sparseRows {
	// Ties keep their order, so that their sum always rounds alike.
	byEstimate := func(a, b int32) int { return cmp.Or(cmp.Compare(l.estimates[a], l.estimates[b]), cmp.Compare(a, b)) }
	order, starts := kernel.SortByGroup(l.rows, rows)
	sorted := sparseRows{entries: make([]entry, 0, len(order)), starts: make([]int32, rows+1)}
	for row := range rows {
		own := order[starts[row]:starts[row+1]]
		slices.SortFunc(own, byEstimate)
		for j, i := range own {
			if j > 0 && l.estimates[i] == l.estimates[own[j-1]] {
				sorted.entries[len(sorted.entries)-1].value += l.values[i]
			} else {
				sorted.entries = append(sorted.entries, entry{l.estimates[i], l.values[i]})
			}
		}
		sorted.starts[row+1] = int32(len(sorted.entries))
	}
	return sorted
}
