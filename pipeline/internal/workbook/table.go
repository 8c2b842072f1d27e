package workbook

import (
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/xuri/excelize/v2"

	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/internal/display"
	"svypipe/pipeline/stage"
)

// mostMatrixRows is the most estimates whose covariances also get a sheet as a matrix.
const mostMatrixRows = 100

// rounded is a table with the group that rounds each of its rows.
type rounded struct {
	*audit.Table
	groups []*display.Group
}

func newRounded(table *audit.Table) rounded {
	t := rounded{table, make([]*display.Group, len(table.Rows))}
	for _, group := range display.Groups(table) {
		for _, row := range group.Rows {
			t.groups[row] = &group
		}
	}
	return t
}

// isText reports whether a column stays text even where it looks like a number, as the key 01 does.
func (t rounded) isText(column int) bool { return column < t.Keys || t.isRemark(column) }

// isRemark reports whether a column holds words about a row's figures.
func (t rounded) isRemark(column int) bool {
	return t.Role(column) == stage.RoleFlag || t.Role(column) == stage.RoleLetters
}

// figure returns a cell with its format, if a worksheet can hold it as a number.
func (t rounded) figure(row, column int) (v float64, format display.Format, ok bool) {
	if t.isText(column) {
		return 0, format, false
	}
	v = audit.Number(t.Rows[row][column])
	return v, t.groups[row].Of(t.Role(column), v), kernel.Finite(v)
}

// aligned returns a style for text in a column: to the right among figures, and for a flag apart from them.
func (t rounded) aligned(look style, column int) style {
	look.right = !t.isText(column)
	look.indent = t.isRemark(column)
	return look
}

// widths makes room for every figure, since Excel shows ### for one that does not fit.
func (t rounded) widths() []float64 {
	all := make([]float64, len(t.Columns))
	for column, name := range t.Columns {
		all[column] = widthOf(name)
		for row, cells := range t.Rows {
			text := cells[column]
			if v, format, ok := t.figure(row, column); ok {
				text = format.Text(v)
			}
			all[column] = max(all[column], widthOf(text))
		}
	}
	return all
}

// widthOf returns the width of a column that suits a text, in characters.
func widthOf(text string) float64 {
	const narrowest, widest, margin = 6, 60, 3
	return float64(min(max(utf8.RuneCountInString(text), narrowest), widest) + margin)
}

// notesOf returns what stands below a table: its own notes, and its stage's warnings other than those about a CSV file.
func notesOf(table *audit.Table, from *audit.Stage) []string {
	notes := slices.Clone(table.Notes)
	for _, warning := range from.Warnings {
		aboutFile := func(file audit.File) bool { return slices.Contains(file.Warnings, warning) }
		if !slices.ContainsFunc(from.Files, aboutFile) {
			notes = append(notes, "Warning: "+warning+".")
		}
	}
	return notes
}

func (b *book) writeTable(table *audit.Table, from *audit.Stage) {
	notes := notesOf(table, from)
	// The pairs of some 1,450 estimates are enough to fill a worksheet.
	if display.IsMatrix(table) && headingRow+len(table.Rows)+1+len(notes) > excelize.TotalRows {
		notes = append(notes, "The covariances are too many for a worksheet; "+table.Path+" has them all.")
		table = audit.NewTable(table.File, table.Columns, nil)
	}
	t := newRounded(table)
	e := entry{sheet: t.Name(), title: from.TitleOf(t.File), rows: len(t.Rows)}
	if t.Book != nil {
		e.title += ": every figure with its standard error"
	}
	if e.sheet == from.Name && slices.ContainsFunc(from.Files, audit.File.IsPrinted) {
		e.sheet += " in full"
		e.title += ", in full"
	}
	s := b.add(e, t.widths(), len(notes))
	cells := make([]any, len(t.Columns))
	for column, name := range t.Columns {
		cells[column] = b.cell(t.aligned(headingStyle, column), audit.Plain(name))
	}
	s.row(cells...)
	for row, texts := range t.Rows {
		for column, text := range texts {
			if v, format, ok := t.figure(row, column); ok {
				cells[column] = b.cell(style{number: numberFormat(format)}, v)
			} else if text == "" {
				cells[column] = nil
			} else {
				cells[column] = b.cell(t.aligned(style{}, column), audit.Plain(text))
			}
		}
		s.row(cells...)
	}
	s.finish(notes)
}

// writeMatrix gives a table of covariances a second sheet. Both halves are filled, so that a formula can use it.
func (b *book) writeMatrix(matrix *display.Matrix, table *audit.Table, from *audit.Stage) {
	headings := []any{b.cell(headingStyle, "row"), b.cell(headingStyle, "estimate")}
	widths := []float64{widthOf("row"), widthOf("estimate")}
	for i, row := range matrix.Rows {
		headings = append(headings, b.cell(style{bold: true, ruled: true, right: true}, strconv.Itoa(i+1)))
		widths = append(widths, widthOf("-1,234,567"))
		widths[1] = max(widths[1], widthOf(row.Name()))
	}
	e := entry{sheet: from.Name + " matrix", title: from.TitleOf(table.File) + ", as a matrix", rows: len(matrix.Rows)}
	notes := notesOf(table, from)
	s := b.add(e, widths, len(notes))
	s.row(headings...)
	for i, row := range matrix.Rows {
		cells := []any{b.cell(style{}, strconv.Itoa(i+1)), b.cell(style{}, row.Name())}
		for j, v := range matrix.Cells[i] {
			var cell any
			if kernel.Finite(v) {
				format := display.Group{}.Of(stage.RoleCovariance, v)
				cell = b.cell(style{number: numberFormat(format), bold: i == j}, v)
			}
			cells = append(cells, cell)
		}
		s.row(cells...)
	}
	s.finish(notes)
}
