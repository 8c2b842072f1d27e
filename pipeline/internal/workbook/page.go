package workbook

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/xuri/excelize/v2"

	"svypipe/internal/kernel"
)

// page is a sheet that is meant for print. Its lines are gathered first, so that its breaks fall between blocks.
type page struct {
	*book
	name   string
	widths []float64
	lines  []line
	// headings counts the first lines, which stay in view and are printed on every leaf.
	headings int
	portrait bool
}

// line is a row of a page. A cell may span the columns of the empty ones that follow it.
type line struct {
	cells  []excelize.Cell
	merges [][2]int
	// height is in points, and opens says that a block begins here.
	height float64
	opens  bool
}

// newPage adds a sheet, and lists it in the contents.
func (b *book) newPage(e entry, widths []float64) *page {
	e.sheet = b.sheetName(e.sheet)
	b.entries = append(b.entries, e)
	_, err := b.file.NewSheet(e.sheet)
	b.check(err)
	return &page{book: b, name: e.sheet, widths: widths}
}

// next starts a line, which is at least so high.
func (p *page) next(height float64) { p.lines = append(p.lines, line{height: height}) }

// block starts lines that are printed together, after a gap. It returns a link to the first.
func (p *page) block() (target string) {
	const gap = 12
	p.next(gap)
	p.lines[len(p.lines)-1].opens = true
	return linkTo(p.name, len(p.lines)+1)
}

func linkTo(sheet string, row int) string { return fmt.Sprintf("%s!A%d", quoted(sheet), row) }

func quoted(sheet string) string { return "'" + strings.ReplaceAll(sheet, "'", "''") + "'" }

// number adds a figure to the last line.
func (p *page) number(look style, v float64) {
	l := &p.lines[len(p.lines)-1]
	l.cells = append(l.cells, p.cell(look, v))
}

// words adds text to the last line across some columns, and makes the line high enough for it.
func (p *page) words(look style, text string, columns int) {
	l := &p.lines[len(p.lines)-1]
	first := len(l.cells)
	look.wrapped = true
	l.cells = append(l.cells, slices.Repeat([]excelize.Cell{p.cell(look, nil)}, columns)...)
	if text != "" {
		l.cells[first].Value = text
	}
	if columns > 1 {
		l.merges = append(l.merges, [2]int{first + 1, first + columns})
	}
	l.height = max(l.height, heightOf(text, look, kernel.Sum(p.widths[first:first+columns])))
}

// paragraph adds a line of text across the page, unless the text is empty.
func (p *page) paragraph(look style, text string) {
	if text != "" {
		p.next(0)
		p.words(look, text, len(p.widths))
	}
}

// heightOf returns the points that a text takes when it is wrapped to a width, which is in digits of the usual font.
// Excel does not work that out for merged cells.
func heightOf(text string, look style, width float64) float64 {
	const leading, padding, highest = 1.3, 1.5, 409
	size := look.points()
	room := max((width-1)*usualSize/size, 1)
	lines := 0.0
	for paragraph := range strings.SplitSeq(text, "\n") {
		lines++
		used := -1.0
		for word := range strings.FieldsSeq(paragraph) {
			length := float64(utf8.RuneCountInString(word))
			if used > 0 && used+1+length > room {
				lines++
				used = -1
			}
			used += 1 + length
			for ; used > room; used -= room {
				lines++
			}
		}
	}
	return min(math.Ceil(lines*size*leading+padding), highest)
}

// breaks lists the lines, from 1, that begin a leaf. A block that does not fit on one goes to the next.
func (p *page) breaks() (rows []int) {
	// The points inside the margins that both A4 and Letter have, and those of a column's unit of width.
	const long, short, unit, most = 770.0, 515.0, 5.6, 1000
	across, down := long, short
	if p.portrait {
		across, down = short+25, long-60
	}
	room := down * max(unit*kernel.Sum(p.widths)/across, 1) * 0.97 // the page shrinks to the leaf's width
	for _, heading := range p.lines[:p.headings] {
		room -= heading.height
	}
	used := 0.0
	for first := p.headings; first < len(p.lines) && len(rows) < most; {
		end, height := first+1, p.lines[first].height
		for ; end < len(p.lines) && !p.lines[end].opens; end++ {
			height += p.lines[end].height
		}
		if used > 0 && used+height > room {
			rows = append(rows, first+1)
			used = 0
		}
		used = math.Mod(used+height, room)
		first = end
	}
	return rows
}

func place(column, row int) string {
	name, _ := excelize.CoordinatesToCellName(column, row) // a book's limits are within a worksheet's
	return name
}

// setUp gives the sheet its leaves, its print area and a link back to the contents, which stands outside that.
func (p *page) setUp() {
	f, columns := p.file, len(p.widths)
	orientation := "landscape"
	if p.portrait {
		orientation = "portrait"
	}
	side, foot := 0.5, 0.6
	corner, err := excelize.CoordinatesToCellName(columns, len(p.lines), true)
	p.check(errors.Join(err,
		f.SetSheetDimension(p.name, "A1:"+place(columns+1, len(p.lines))),
		f.SetPageLayout(p.name, &excelize.PageLayoutOptions{Orientation: &orientation, FitToHeight: new(0)}),
		f.SetPageMargins(p.name, &excelize.PageLayoutMarginsOptions{
			Left: &side, Right: &side, Top: &side, Bottom: &foot,
			Header: new(0.3), Footer: new(0.3), Horizontally: new(true),
		}),
		f.SetHeaderFooter(p.name, &excelize.HeaderFooterOptions{OddFooter: `&R&"Calibri,Regular"&9Page &P of &N`}),
		f.SetSheetProps(p.name, &excelize.SheetPropsOptions{FitToPage: new(true)}),
		f.SetSheetView(p.name, 0, &excelize.ViewOptions{ShowGridLines: new(false)}),
		f.SetCellHyperLink(p.name, place(columns+1, 1), linkTo(contentsSheet, 1), "Location"),
		p.define(p.name, "_xlnm.Print_Area", "$A$1:"+corner),
		p.define(p.name, printTitles, fmt.Sprintf("$1:$%d", p.headings)),
	))
	back := linkStyle
	back.right = true
	p.lines[0].cells = append(p.lines[0].cells, p.cell(back, contentsSheet))
}

// finish writes the page, with some notes at its end.
func (p *page) finish(notes []string) {
	p.block()
	for _, note := range notes {
		p.paragraph(noteStyle, note)
	}
	p.setUp()
	stream, err := p.file.NewStreamWriter(p.name)
	p.check(err)
	if p.err != nil {
		return
	}
	frozen := 1 // the labels, beside a banner
	if p.portrait {
		frozen = 0
	}
	p.frame(stream, p.widths, p.headings, frozen)
	for _, row := range p.breaks() {
		p.check(stream.InsertPageBreak(place(1, row)))
	}
	for i, l := range p.lines {
		cells := make([]any, len(l.cells))
		for column, cell := range l.cells {
			cells[column] = cell
		}
		p.check(stream.SetRow(place(1, i+1), cells, excelize.RowOpts{Height: l.height}))
		for _, merge := range l.merges {
			p.check(stream.MergeCell(place(merge[0], i+1), place(merge[1], i+1)))
		}
	}
	p.check(stream.Flush())
}
