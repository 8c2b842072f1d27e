package workbook

import (
	"cmp"
	"strings"

	"github.com/xuri/excelize/v2"

	"svypipe/pipeline/internal/display"
)

// style is the look of a cell.
type style struct {
	// number is a format in Excel's notation.
	number, color       string
	size                float64
	bold, ruled, link   bool
	left, right, indent bool
	// The rest serves a banner book. A lined cell has a faint rule below it, and a divided one at its left.
	fill                     string
	italic, centred, wrapped bool
	lined, divided           bool
}

const usualSize = 11

// points returns the size of the font.
func (s style) points() float64 { return cmp.Or(s.size, usualSize) }

var (
	titleStyle   = style{bold: true, size: 14}
	headingStyle = style{bold: true, ruled: true}
	noteStyle    = style{color: "595959", size: 10}
	linkStyle    = style{color: "1F5FA8", link: true}
)

// cell makes a cell of a number or a string. A string is stored as such, and never read as a formula.
func (b *book) cell(look style, value any) excelize.Cell {
	id, known := b.styles[look]
	if !known {
		var err error
		id, err = b.file.NewStyle(look.definition())
		b.check(err)
		b.styles[look] = id
	}
	return excelize.Cell{StyleID: id, Value: value}
}

func (s style) definition() *excelize.Style {
	d := &excelize.Style{
		Font: &excelize.Font{
			Family: "Calibri",
			Bold:   s.bold,
			Italic: s.italic,
			Size:   s.points(),
			Color:  cmp.Or(s.color, "000000"),
		},
		Alignment: &excelize.Alignment{},
	}
	if s.number != "" {
		d.CustomNumFmt = &s.number
	}
	if s.ruled {
		d.Border = []excelize.Border{{Type: "bottom", Color: "000000", Style: 1}}
	}
	const faint = "C9D1DB"
	if s.lined {
		d.Border = append(d.Border, excelize.Border{Type: "bottom", Color: faint, Style: 1})
	}
	if s.divided {
		d.Border = append(d.Border, excelize.Border{Type: "left", Color: faint, Style: 1})
	}
	if s.fill != "" {
		d.Fill = excelize.Fill{Type: "pattern", Pattern: 1, Color: []string{s.fill}}
	}
	if s.wrapped || s.centred {
		d.Alignment.WrapText, d.Alignment.Vertical = s.wrapped, "center"
	}
	if s.link {
		d.Font.Underline = "single"
	}
	switch {
	case s.centred:
		d.Alignment.Horizontal = "center"
	case s.right:
		d.Alignment.Horizontal = "right"
	case s.indent:
		d.Alignment.Horizontal = "left"
		d.Alignment.Indent = 1
	case s.left:
		d.Alignment.Horizontal = "left"
	}
	return d
}

func numberFormat(f display.Format) string {
	decimals := strings.TrimSuffix("."+strings.Repeat("0", f.Decimals), ".")
	switch {
	case f.Scientific:
		return "0" + decimals + "E+00"
	case f.Percent:
		return "0" + decimals + "%"
	}
	return "#,##0" + decimals
}
