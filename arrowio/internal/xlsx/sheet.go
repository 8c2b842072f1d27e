package xlsx

import (
	"cmp"
	"context"
	"errors"
	"strconv"

	"svypipe/arrowio/internal/cells"
	"svypipe/arrowio/internal/raw"
)

func readSheet(
	ctx context.Context, book *workbook, s sheet, size int64, request raw.Request,
) (*raw.Table, error) {
	source := newSource(book, s.xml)
	rows, top, err := source.head(request.Skip)
	if err != nil {
		return nil, err
	}
	head := rows[top.Header:]
	g, err := newGrid(head, size, request)
	if err == nil {
		source.unread = g.unread()
	}
	for i := 1; i < len(head) && err == nil; i++ {
		err = g.add(head[i])
	}
	for err == nil && source.next() {
		err = cmp.Or(g.add(source.row), ctx.Err())
	}
	if err := cmp.Or(source.err, err); err != nil {
		return nil, err
	}
	table, err := g.table()
	if err != nil {
		return nil, err
	}
	for i, texts := range top.Rows {
		top.Rows[i] = texts[min(g.left, len(texts)):] // so that they line up with the plans
	}
	table.Warnings = append(top.Doubts(g.plans, request.Wants), table.Warnings...)
	table.Detect("format", "xlsx")
	table.Detect("sheet", s.name)
	table.Detect("skip", strconv.Itoa(head[0].number-1))
	table.DetectFootnotes(len(g.notes))
	return table, nil
}

// head returns the first rows, and finds the column names among them.
func (s *source) head(skip int) (rows []row, top cells.Head, err error) {
	top.Noun = "row"
	for len(rows) < cells.HeadRows && s.next() {
		if s.row.number > skip {
			rows = append(rows, s.row)
			top.Rows = append(top.Rows, s.row.cells)
			top.Lines = append(top.Lines, s.row.number)
		}
	}
	top.Header = cells.Header(top.Rows)
	if skip >= 0 {
		top.Header = cells.NextFilled(top.Rows, 0)
	}
	if top.Header < 0 {
		err = cmp.Or(s.err, errors.New("no column names were found; set skip to the number of rows above them"))
	}
	return rows, top, err
}
