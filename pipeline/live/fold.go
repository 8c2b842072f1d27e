package live

import "slices"

// Each equation on the way back adds a part of low rank to a gradient, and each step before it has to go through all
// of those parts. So a chain would cost the square of its length. For few estimates it is cheaper to multiply the parts
// out from time to time, and to go on with their sum.

const (
	// fewParts of low rank are never folded, which covers an ordinary chain.
	fewParts = 6
	// foldedCells is how many numbers the sum may have for each row of the parts that it replaces.
	foldedCells = 4
)

// fold replaces the parts of low rank by their sum, if they are many and it is small. G has the given number of rows.
func (g *Gradient) fold(rows int) {
	lowRank := NewGradient(g.estimates)
	var sparse []part
	rowsOfParts := 0
	for _, p := range g.parts {
		if p.b == nil {
			sparse = append(sparse, p)
		} else {
			lowRank.parts = append(lowRank.parts, p)
			rowsOfParts += p.x.Rows
		}
	}
	if len(lowRank.parts) <= fewParts || rows*g.estimates > foldedCells*rowsOfParts {
		return
	}
	sum := lowRank.Dense(rows)
	// A row of zeros gets no entry, so that [Gradient.Add] still passes over it.
	own := make([]int32, rows)
	for row := range own {
		own[row] = -1
		if slices.ContainsFunc(sum.Row(row), func(v float64) bool { return v != 0 }) {
			own[row] = int32(row)
		}
	}
	g.parts = sparse
	g.AddLowRank(nil, Indicators(rows, own, rows), sum)
}
