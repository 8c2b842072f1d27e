package workbook

import (
	"errors"
	"slices"
	"strconv"

	"github.com/xuri/excelize/v2"
)

// headingRow is the row of a sheet that names the columns, below the title and a gap.
const headingRow = 3

// sheet writes rows one below the other.
type sheet struct {
	*book
	stream *excelize.StreamWriter
	rows   int
}

// open starts a sheet that will have at most so many rows below its headings. Some readers stop there.
// The headings stay in view, and so do the first frozen columns.
func (b *book) open(name string, widths []float64, rows, frozen int) *sheet {
	corner, err := excelize.CoordinatesToCellName(len(widths), headingRow+rows)
	b.check(errors.Join(err, b.file.SetSheetDimension(name, "A1:"+corner)))
	page := &excelize.PageLayoutOptions{Orientation: new("landscape"), FitToHeight: new(0)}
	b.check(b.file.SetPageLayout(name, page))
	b.check(b.file.SetSheetProps(name, &excelize.SheetPropsOptions{FitToPage: new(true)}))
	b.check(b.file.SetSheetView(name, 0, &excelize.ViewOptions{ShowGridLines: new(false)}))
	stream, err := b.file.NewStreamWriter(name)
	b.check(err)
	if err == nil {
		for i, width := range slices.Backward(widths) { // each goes before those set earlier
			b.check(stream.SetColWidth(i+1, i+1, width))
		}
		panes := &excelize.Panes{Freeze: true, XSplit: frozen, YSplit: headingRow, ActivePane: "bottomLeft"}
		if frozen > 0 {
			panes.ActivePane = "bottomRight"
		}
		panes.TopLeftCell, err = excelize.CoordinatesToCellName(frozen+1, headingRow+1)
		b.check(errors.Join(err, stream.SetPanes(panes)))
	}
	return &sheet{book: b, stream: stream}
}

func (s *sheet) row(cells ...any) {
	s.rows++
	if s.err == nil {
		s.check(s.stream.SetRow("A"+strconv.Itoa(s.rows), cells))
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

func (s *sheet) finish(notes []string) {
	s.skip()
	for _, note := range notes {
		s.text(noteStyle, note)
	}
	if s.err == nil {
		s.check(s.stream.Flush())
	}
}
