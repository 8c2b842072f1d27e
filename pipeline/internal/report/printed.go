package report

import (
	"fmt"
	"slices"
	"strings"

	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/internal/display"
	"svypipe/pipeline/stage"
)

// mostPrintedColumns is the most columns of figures that are shown of a printed table.
const mostPrintedColumns = 40

// printedBlock draws a table that its stage laid out for print. It leaves out the notes that the main result has too.
func printedBlock(table *audit.Table, main audit.File) block {
	p := display.NewPrinted(table)
	caption, notes := p.Caption()
	notes = slices.DeleteFunc(slices.Clone(notes), func(note string) bool { return slices.Contains(main.Notes, note) })
	if notes != nil { // what remains is the key to the symbols
		notes = []string{strings.Join(notes, " · ")}
	}
	if len(p.Body) > mostPrintedColumns || p.File.Rows > len(p.Rows) {
		p.Body = p.Body[:min(len(p.Body), mostPrintedColumns)]
		notes = append(notes, fmt.Sprintf("Only the first %d rows and %d columns of figures are shown; %s has all.",
			len(p.Rows), len(p.Body), p.Path))
	}
	var headings []cell
	for _, column := range p.Stub {
		headings = append(headings, text(audit.Plain(p.Columns[column])))
	}
	for _, column := range p.Body {
		headings = append(headings, figure(audit.Plain(p.Columns[column])))
	}
	g := newGrid(headings...)
	margins := display.NewMargins(table)
	for i := range p.Rows {
		row := p.Row(i)
		var cells []cell
		for _, column := range p.Stub {
			cells = append(cells, text(audit.Plain(row.Cells[column])))
		}
		for _, column := range p.Body {
			digits, symbols := p.Cell(i, column)
			cells = append(cells, printedCell(digits, symbols, p.Overhangs[column]))
		}
		class := "printed"
		if margins.Has(row) {
			class += " total"
		}
		if i > 0 && row.Text(stage.RoleStatistic) != p.Row(i-1).Text(stage.RoleStatistic) {
			class += " parted"
		}
		g.row(class, cells...)
	}
	return block{Title: caption, Grid: g.html(), Notes: notes}
}

// printedCell hangs the symbols after a figure in the cell's margin, if they fit, so that the digits stay in line.
func printedCell(digits, symbols, overhang string) cell {
	const room = 3
	if digits == "" || symbols == "" || len([]rune(overhang)) > room {
		return figure(display.Grouped(digits) + symbols)
	}
	c := figure(display.Grouped(digits))
	c.markup += `<span class="symbol">` + escape(symbols) + "</span>"
	return c
}
