package display

import (
	"slices"

	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/stage"
)

// Margins finds the rows of a table that others divide. A key of (all) does not tell:
// in a table by region and, apart from that, by age, every row has one.
type Margins struct {
	// crossings lists, for each kind of row, the domain columns in which it has a level.
	crossings [][]int
}

// NewMargins looks over a table's rows.
func NewMargins(table *audit.Table) (m Margins) {
	for i := range table.Rows {
		crossing := crossingOf(table.Row(i))
		if !slices.ContainsFunc(m.crossings, func(other []int) bool { return slices.Equal(other, crossing) }) {
			m.crossings = append(m.crossings, crossing)
		}
	}
	return m
}

// crossingOf lists the domain columns in which a row has a level.
func crossingOf(row audit.Row) []int {
	isAll := func(column int) bool { return row.Cells[column] == stage.All }
	return slices.DeleteFunc(row.Table.ColumnsOf(stage.RoleDomain), isAll)
}

// Has reports whether other rows of the table divide this one.
func (m Margins) Has(row audit.Row) bool {
	own := crossingOf(row)
	return slices.ContainsFunc(m.crossings, func(finer []int) bool {
		lacking := func(column int) bool { return !slices.Contains(finer, column) }
		return len(finer) > len(own) && !slices.ContainsFunc(own, lacking)
	})
}
