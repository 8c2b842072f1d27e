package calibrate

import (
	"slices"

	"svypipe/pipeline/live"
	"svypipe/stages/internal/solve"
	"svypipe/stages/internal/terms"
)

// groupMeans replaces each column by its plain mean over the counted rows of each group.
// As instruments, the means give all rows of a group the same x'λ, and so the same factor.
func groupMeans(stage string, c *solve.Columns, groups *terms.Groups) *solve.Columns {
	groupOfRow := slices.Clone(groups.Index)
	share := make([]float64, len(groupOfRow))
	sizes := groups.Sizes(c.Counts)
	for row, counts := range c.Counts {
		if counts {
			share[row] = 1 / float64(sizes[groupOfRow[row]])
		} else {
			groupOfRow[row] = -1
		}
	}
	var means []solve.Term
	for _, term := range c.Terms() {
		cells := crossWithGroups(term, groupOfRow, groups.Count)
		parts := live.Fixed(share)
		if term.Value != nil {
			parts = live.Product(stage, parts, term.Value)
		}
		meanOfCell := sumBy(stage, cells.ofRow, len(cells.level), parts)
		// A term has one entry in a row, while a household of men and women has a mean for both.
		// So the first term takes each group's first cell, the next its second, and so on. All share their columns.
		for nth := range slices.Max(cells.count) {
			cell, level := cells.nth(nth, groupOfRow)
			means = append(means, solve.Term{
				Names:  term.Names,
				Index:  level,
				Value:  live.Take(stage, meanOfCell, cell),
				Shares: nth > 0,
			})
		}
	}
	return solve.NewColumns(c.Counts, means...).Repeating(groupOfRow, groups.Count)
}

// groupCells are the combinations of a group and a term's level that have rows, numbered group by group.
type groupCells struct {
	// ofRow gives each row its cell or -1, and level gives each cell its level.
	ofRow, level []int32
	// A group has count cells, from first on.
	first, count []int32
}

func crossWithGroups(term solve.Term, groupOfRow []int32, groups int) groupCells {
	levelOfRow := term.Index
	if levelOfRow == nil {
		levelOfRow = make([]int32, len(groupOfRow))
	}
	cellOfRow := slices.Clone(groupOfRow)
	cells := terms.Refine(cellOfRow, groups, levelOfRow, len(term.Names))
	c := groupCells{
		ofRow: cellOfRow,
		level: make([]int32, cells),
		first: make([]int32, groups),
		count: make([]int32, groups),
	}
	groupOfCell := make([]int32, cells)
	for row, cell := range cellOfRow {
		if cell >= 0 {
			c.level[cell] = levelOfRow[row]
			groupOfCell[cell] = groupOfRow[row]
		}
	}
	for cell, group := range groupOfCell {
		if c.count[group] == 0 {
			c.first[group] = int32(cell)
		}
		c.count[group]++
	}
	return c
}

// nth gives each row the nth cell of its group with that cell's level, or -1 if the group has no more.
func (c groupCells) nth(n int32, groupOfRow []int32) (cell, level []int32) {
	cell = slices.Repeat([]int32{-1}, len(groupOfRow))
	level = slices.Repeat([]int32{-1}, len(groupOfRow))
	for row, group := range groupOfRow {
		if group >= 0 && n < c.count[group] {
			cell[row] = c.first[group] + n
			level[row] = c.level[cell[row]]
		}
	}
	return cell, level
}

// project makes as many controls as the model has terms. With A the unweighted least-squares coefficients
// of x on c, it returns the controls A'c and their targets A'T. A is held fixed.
func project(stage string, controls, model *solve.Columns, target *live.Var) (*solve.Columns, *live.Var) {
	coefficients := controls.Regress(model.Matrix)
	columnsOfA := make([]solve.Term, len(model.Names))
	predictions := make([]solve.Term, len(model.Names))
	for j, name := range model.Names {
		values := make([]float64, coefficients.Rows)
		for i := range values {
			values[i] = coefficients.Row(i)[j]
		}
		column := live.Fixed(values)
		columnsOfA[j] = solve.Term{Names: []string{name}, Value: column}
		predictions[j] = solve.Term{Names: []string{"the projection of " + name}, Value: controls.Times(stage, column)}
	}
	a := solve.NewColumns(allMarked(coefficients.Rows), columnsOfA...)
	return solve.NewColumns(controls.Counts, predictions...), a.Totals(stage, target)
}
