package display

import (
	"slices"
	"strings"
	"unicode/utf8"

	"svypipe/internal/printed"
	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/stage"
)

// Printed is a table that a stage laid out for print. Its figures are rounded already.
type Printed struct {
	*audit.Table
	// Stub lists the key columns that tell its rows apart, and Body the columns of figures.
	Stub, Body []int
	// Overhangs has, for each column of the table, the longest symbols that follow a figure in it.
	// Other figures leave room for them.
	Overhangs []string
}

// NewPrinted leaves out a key that is empty throughout, and the name of a lone statistic, which the caption gives.
func NewPrinted(table *audit.Table) Printed {
	p := Printed{Table: table, Overhangs: make([]string, len(table.Columns))}
	for column := range table.Columns {
		filled := func(cells []string) bool { return cells[column] != "" }
		switch {
		case column >= table.Keys:
			p.Body = append(p.Body, column)
			p.Overhangs[column] = p.overhang(column)
		case slices.ContainsFunc(table.Rows, filled):
			p.Stub = append(p.Stub, column)
		}
	}
	if len(p.Stub) > 1 && len(table.Rows) == table.File.Rows {
		p.Stub = slices.DeleteFunc(p.Stub, func(column int) bool {
			differs := func(cells []string) bool { return cells[column] != table.Rows[0][column] }
			return table.Role(column) == stage.RoleStatistic && !slices.ContainsFunc(table.Rows, differs)
		})
	}
	return p
}

// Cell returns a cell's figure and its symbols. Either may be "".
func (p Printed) Cell(row, column int) (figure, symbols string) {
	return printed.Split(audit.Plain(p.Rows[row][column]))
}

func (p Printed) overhang(column int) (longest string) {
	for row := range p.Rows {
		figure, symbols := p.Cell(row, column)
		if figure != "" && utf8.RuneCountInString(symbols) > utf8.RuneCountInString(longest) {
			longest = symbols
		}
	}
	return longest
}

// Grouped writes a printed figure with commas between its thousands. Its digits stay as they are.
func Grouped(figure string) string {
	if size, negative := strings.CutPrefix(figure, "-"); negative {
		return "−" + withCommas(size)
	}
	return withCommas(figure)
}
