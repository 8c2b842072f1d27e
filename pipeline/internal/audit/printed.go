package audit

import (
	"slices"

	"svypipe/internal/printed"
	"svypipe/pipeline/stage"
)

// This file has what is special to a table that is laid out for print.

// printedColumns counts the columns at a table's end that have [stage.RolePrinted].
func printedColumns(table stage.Table) (count int) {
	for _, name := range slices.Backward(table.Frame.Names()) {
		if table.Roles[name] != stage.RolePrinted {
			break
		}
		count++
	}
	return count
}

// IsPrinted reports whether the file lays out its stage's main result for print.
func (f File) IsPrinted() bool {
	for _, role := range f.Roles {
		if role == stage.RolePrinted {
			return true
		}
	}
	return false
}

// Caption parts the notes of a printed table into the one that stands above it, and those below.
func (f File) Caption() (caption string, notes []string) {
	if len(f.Notes) == 0 {
		return "", nil
	}
	return f.Notes[0], f.Notes[1:]
}

// appendPrinted adds a printed cell to those that differ, unless its two figures agree within the tolerance.
// A cell is suppressed by itself here, and not with its row. So a figure is not told if the other side has none.
func appendPrinted(cells []CellDiff, cell CellDiff, tolerance float64) []CellDiff {
	const withheld = "a figure"
	was, wasSymbols := printed.Split(Plain(cell.Before))
	now, nowSymbols := printed.Split(Plain(cell.After))
	switch {
	case was != "" && now == "":
		cell.Before = withheld
	case was == "" && now != "":
		cell.After = withheld
	case wasSymbols == nowSymbols && near(Number(was), Number(now), 0, tolerance):
		return cells
	}
	return append(cells, cell)
}
