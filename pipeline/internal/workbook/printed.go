package workbook

import (
	"slices"
	"strings"

	"svypipe/internal/printed"
	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/internal/display"
	"svypipe/pipeline/stage"
)

// writeLayout gives a stage's own sheet to the table that it laid out for print, if it has one.
func (b *book) writeLayout(folder *audit.Folder, from *audit.Stage) error {
	i := slices.IndexFunc(from.Files, audit.File.IsPrinted)
	if i < 0 {
		return nil
	}
	table, err := folder.Table(from.Files[i])
	if err != nil {
		return err
	}
	p := display.NewPrinted(table)
	caption, _ := p.Caption()
	notes := notesOf(table, from)[min(1, len(table.Notes)):]
	e := entry{sheet: from.Name, title: from.Heading(), caption: caption, rows: len(p.Rows), frozen: len(p.Stub)}
	s := b.add(e, printedWidths(p), len(notes))

	var headings []any
	for _, column := range slices.Concat(p.Stub, p.Body) {
		look := headingStyle
		look.right = column >= p.Keys
		headings = append(headings, b.cell(look, audit.Plain(p.Columns[column])))
	}
	s.row(headings...)

	margins := display.NewMargins(table)
	statistic := func(row int) string { return p.Row(row).Text(stage.RoleStatistic) }
	for row := range p.Rows {
		// A rule ends each statistic.
		look := style{bold: margins.Has(p.Row(row)), ruled: row == len(p.Rows)-1 || statistic(row) != statistic(row+1)}
		var cells []any
		for _, column := range p.Stub {
			cells = append(cells, b.cell(look, audit.Plain(p.Rows[row][column])))
		}
		for _, column := range p.Body {
			figure, symbols := p.Cell(row, column)
			cells = append(cells, b.printedCell(look, figure, symbols, p.Overhangs[column]))
		}
		s.row(cells...)
	}
	s.finish(notes)
	return nil
}

// printedCell holds a figure as a number, so that it can be added up. Its symbols are part of its format.
func (b *book) printedCell(look style, figure, symbols, overhang string) any {
	look.right = true
	switch {
	case figure == "" && symbols == "":
		return b.cell(look, nil)
	case figure == "":
		look.number = "@" + suffixFormat("", overhang)
		return b.cell(look, symbols)
	}
	look.number = numberFormat(display.Format{Decimals: printed.Decimals(figure)}) + suffixFormat(symbols, overhang)
	return b.cell(look, audit.Number(figure))
}

// suffixFormat shows some symbols, and leaves room for the rest of a column's longest, which keeps its digits in line.
// In a format, \c shows the character c, and _c leaves its width blank.
func suffixFormat(symbols, overhang string) string {
	var format strings.Builder
	shown := []rune(symbols)
	for _, c := range shown {
		format.WriteString(`\` + string(c))
	}
	for _, c := range []rune(overhang)[len(shown):] {
		format.WriteString("_" + string(c))
	}
	return format.String()
}

// printedWidths fits each key, and gives all the figures one width, unless a heading needs more.
func printedWidths(p display.Printed) (widths []float64) {
	for _, column := range p.Stub {
		width := widthOf(p.Columns[column])
		for _, cells := range p.Rows {
			width = max(width, widthOf(cells[column]))
		}
		widths = append(widths, width)
	}
	figures := 0.0
	for _, column := range p.Body {
		overhang := p.Overhangs[column]
		for row := range p.Rows {
			figure, symbols := p.Cell(row, column)
			figures = max(figures, widthOf(display.Grouped(figure)+overhang), widthOf(symbols))
		}
	}
	for _, column := range p.Body {
		widths = append(widths, max(figures, widthOf(p.Columns[column])))
	}
	return widths
}
