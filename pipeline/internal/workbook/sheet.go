package workbook

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/xuri/excelize/v2"
)

// headingRow is the row of a sheet that names the columns, below the title and a gap.
const headingRow = 3

// sheet writes rows one below the other.
type sheet struct {
	*book
	stream *excelize.StreamWriter
	rows   int
	widths []float64
}

// open starts a sheet that will have at most so many rows below its headings. Some readers stop there.
// The headings stay in view, as the first frozen columns do, and are printed on every leaf.
func (b *book) open(name string, widths []float64, rows, frozen int) *sheet {
	corner, err := excelize.CoordinatesToCellName(len(widths), headingRow+rows)
	b.check(errors.Join(err, b.file.SetSheetDimension(name, "A1:"+corner)))
	page := &excelize.PageLayoutOptions{Orientation: new("landscape"), FitToHeight: new(0)}
	b.check(b.file.SetPageLayout(name, page))
	b.check(b.file.SetSheetProps(name, &excelize.SheetPropsOptions{FitToPage: new(true)}))
	b.check(b.file.SetSheetView(name, 0, &excelize.ViewOptions{ShowGridLines: new(false)}))
	b.check(b.define(name, printTitles, fmt.Sprintf("$1:$%d", headingRow)))
	stream, err := b.file.NewStreamWriter(name)
	b.check(err)
	if err == nil {
		b.frame(stream, widths, headingRow, frozen)
	}
	return &sheet{book: b, stream: stream, widths: widths}
}

// frame gives a sheet's columns their widths, and keeps so many of its first rows and columns in view.
func (b *book) frame(stream *excelize.StreamWriter, widths []float64, rows, columns int) {
	for i, width := range slices.Backward(widths) { // each goes before those set earlier
		b.check(stream.SetColWidth(i+1, i+1, width))
	}
	panes := &excelize.Panes{
		Freeze: true, XSplit: columns, YSplit: rows, TopLeftCell: place(columns+1, rows+1), ActivePane: "bottomLeft",
	}
	if columns > 0 {
		panes.ActivePane = "bottomRight"
	}
	b.check(stream.SetPanes(panes))
}

// printTitles is Excel's name for the rows that it repeats on each leaf.
const printTitles = "_xlnm.Print_Titles"

// define gives a name to some cells of a sheet.
func (b *book) define(sheet, name, cells string) error {
	return b.file.SetDefinedName(&excelize.DefinedName{Name: name, RefersTo: quoted(sheet) + "!" + cells, Scope: sheet})
}

func (s *sheet) row(cells ...any) {
	s.rows++
	if s.err == nil {
		s.check(s.stream.SetRow("A"+strconv.Itoa(s.rows), cells))
	}
}

// wrappedRow writes a row as high as its text is when wrapped. Not every spreadsheet works that out.
func (s *sheet) wrappedRow(cells ...any) {
	height := 0.0
	for i, c := range cells {
		if own, isCell := c.(excelize.Cell); isCell {
			text, _ := own.Value.(string)
			height = max(height, heightOf(text, style{}, s.widths[i]))
		}
	}
	s.rows++
	if s.err == nil {
		s.check(s.stream.SetRow(place(1, s.rows), cells, excelize.RowOpts{Height: height}))
	}
}

func (s *sheet) skip() { s.rows++ }

func (s *sheet) text(look style, texts ...string) {
	cells := make([]any, len(texts))
	for i, text := range texts {
		cells[i] = s.cell(look, text)
	}
	s.row(cells...)
}

// note writes a line below the table. A long one is wrapped, or the printed page would shrink to fit it.
func (s *sheet) note(text string) {
	// A note takes some 100 characters a line, beyond a narrow table if need be.
	const lineWidth, usualWidth = 100, 9
	columns, width := 0, 0.0
	for ; width < lineWidth; columns++ {
		if columns < len(s.widths) {
			width += s.widths[columns]
		} else {
			width += usualWidth
		}
	}
	if utf8.RuneCountInString(text) <= lineWidth || s.err != nil {
		s.text(noteStyle, text)
		return
	}
	s.rows++
	look := noteStyle
	look.wrapped = true
	height := excelize.RowOpts{Height: heightOf(text, look, width)}
	s.check(s.stream.SetRow(place(1, s.rows), []any{s.cell(look, text)}, height))
	s.check(s.stream.MergeCell(place(1, s.rows), place(columns, s.rows)))
}

func (s *sheet) finish(notes []string) {
	s.skip()
	for _, note := range notes {
		s.note(note)
	}
	if s.err == nil {
		s.check(s.stream.Flush())
	}
}
