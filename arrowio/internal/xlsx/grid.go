package xlsx

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"svypipe/arrowio/internal/cells"
	"svypipe/arrowio/internal/raw"
	"svypipe/internal/words"
)

// grid gathers the rows below the column names as text, to be typed as those of a CSV file are.
type grid struct {
	plans []raw.Plan
	size  int64
	// left is the number of empty columns beside the table, and first that of the columns before its first name.
	left, first int
	columns     []*gathering
	// rows has the number in the sheet of each row of the table.
	rows []int
	// textStyle is how numbers that are stored as text are written. Tab-delimited text is as open on that as a sheet.
	textStyle cells.Style
	// severalColumns is set if the table can have footnotes. apart is set from an empty row until the next that is no
	// note, and notes holds the rows between, which are footnotes if the sheet ends there.
	severalColumns, apart bool
	notes                 []row
}

// gathering is a wanted column with its cells so far.
type gathering struct {
	raw.Column
	dictionary raw.Dictionary
	// fractions is set by a number with a decimal point that is stored as a number.
	fractions bool
	// typedZero is set by a number with a leading zero that is stored as text.
	typedZero bool
	// doubtful tells of the first cell such as 1.234 that is stored as text.
	doubtful words.Message
}

// newGrid takes as the table the columns that its first rows fill.
func newGrid(head []row, size int64, request raw.Request) (g *grid, err error) {
	left, right := excelize.MaxColumns, 0
	for _, r := range head {
		for i, cell := range r.cells {
			if cell != "" {
				left, right = min(left, i), max(right, i+1)
			}
		}
	}
	names := make([]string, right)
	for i, name := range head[0].cells[:min(right, len(head[0].cells))] {
		names[i] = strings.Clone(name) // which would else keep the whole sheet in memory
	}
	g = &grid{size: size, left: left, columns: make([]*gathering, right-left)}
	g.textStyle.Delimiter = '\t'
	g.textStyle.Given, err = cells.ParseDecimal(request.Decimal)
	if err != nil {
		return nil, err
	}
	g.plans, err = request.Choose(names[left:])
	if err != nil {
		return nil, err
	}
	g.severalColumns = slices.ContainsFunc(head, func(r row) bool { return cells.Filled(r.cells) > 1 })
	g.first = slices.IndexFunc(head[0].cells, func(name string) bool { return name != "" })
	texts := make([][]string, len(g.plans))
	for _, r := range head[1:] {
		for _, mark := range r.specials {
			if i := int(mark.column) - 1; mark.text && i < len(r.cells) && r.cells[i] != "" {
				texts[i-left] = append(texts[i-left], r.cells[i])
			}
		}
	}
	for i, plan := range g.plans {
		g.textStyle.Observe(texts[i])
		if plan.Wanted {
			g.columns[i] = &gathering{Column: raw.Column{Kind: raw.Text}}
		}
	}
	return g, nil
}

// unread marks the columns of the sheet that are not wanted.
func (g *grid) unread() []bool {
	unread := make([]bool, g.left+len(g.columns))
	for i, column := range g.columns {
		unread[g.left+i] = column == nil
	}
	return unread
}

func (g *grid) values(r row) []string {
	return r.cells[min(g.left, len(r.cells)):min(g.left+len(g.columns), len(r.cells))]
}

// add takes a row, unless it is empty. One that may be a footnote waits for a row that shows it is not.
func (g *grid) add(r row) error {
	switch {
	case cells.Filled(g.values(r)) == 0:
		g.apart = g.severalColumns
		return nil
	case g.apart && g.isNote(r):
		g.notes = append(g.notes, r)
		return nil
	}
	for _, note := range g.notes {
		if err := g.store(note); err != nil {
			return err
		}
	}
	g.apart, g.notes = false, nil
	return g.store(r)
}

// isNote takes for a row's first cell the one under the first name, or any in the margin before it.
func (g *grid) isNote(r row) bool {
	filled := slices.IndexFunc(r.cells, func(cell string) bool { return cell != "" })
	return filled <= g.first && r.takeSpecial(filled+1).text && cells.IsNote(r.cells[filled:])
}

// store adds a row to the columns. A cell with a point needs care, since a stored number has a decimal point in
// every country, while one that is stored as text has whatever was typed.
func (g *grid) store(r row) error {
	values := g.values(r)
	g.rows = append(g.rows, r.number)
	for i, column := range g.columns {
		if column == nil {
			continue
		}
		mark := r.takeSpecial(g.left + i + 1)
		cell := ""
		if i < len(values) {
			cell = values[i]
		}
		switch {
		case mark.uncomputed && !g.plans[i].Aside:
			return fmt.Errorf("%s holds a formula whose result was not saved; "+
				"open the workbook in a spreadsheet, recalculate it and save it", g.place(i, len(g.rows)-1))
		case !strings.Contains(cell, ".") || mark.style.moment != raw.NoMoment:
		case mark.text:
			if _, form := cells.Parse(cell, ','); form != 0 && column.doubtful.Whole == "" {
				column.doubtful = words.Sprintf("%s holds %s", g.place(i, len(g.rows)-1), raw.Cell(cell))
			}
		case g.textStyle.Given == ',':
			cell = strings.Replace(cell, ".", ",", 1)
		default:
			column.fractions = true
		}
		if mark.text && !column.typedZero {
			_, form := cells.Parse(cell, '.')
			column.typedZero = form&cells.LeadingZero != 0
		}
		column.Codes = append(column.Codes, column.dictionary.CodeOf(cell))
	}
	if len(g.rows)%1024 != 0 {
		return nil
	}
	return raw.CheckShape(int64(len(g.rows)), g.plans, g.size)
}

func (g *grid) place(column, row int) string {
	letters, _ := excelize.ColumnNumberToName(g.left + column + 1)
	return fmt.Sprintf("row %d (cell %s%d)", g.rows[row], letters, g.rows[row])
}

// table types the columns. One with stored fractions has decimal points for certain, unless the spec says otherwise.
func (g *grid) table() (*raw.Table, error) {
	table := &raw.Table{Rows: len(g.rows), Columns: make([]*raw.Column, len(g.columns))}
	for i, column := range g.columns {
		if column == nil {
			continue
		}
		column.Levels = column.dictionary.Levels()
		table.Columns[i] = &column.Column
		place := func(row int) string { return g.place(i, row) }
		inference := cells.Inference{Column: &column.Column, Plan: g.plans[i], Style: g.textStyle, Place: place}
		inference.Padded = !column.typedZero
		strict := column.fractions && g.textStyle.Given == 0
		if strict {
			inference.Style = cells.Style{}
		}
		if err := inference.Run(); err != nil {
			return nil, err
		}
		table.Warnings = append(table.Warnings, inference.Warnings...)
		if strict && column.Kind == raw.Number && column.doubtful.Whole != "" && !g.plans[i].Aside {
			table.Warnf(`in column %s, %s as text, which is read with a decimal point; `+
				`set decimal: "." if that is right, and else decimal: ","`, raw.Quote(g.plans[i].Name), column.doubtful)
		}
	}
	return table, nil
}
