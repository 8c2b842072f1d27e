package workbook

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/internal/display"
)

// This file writes a banner book: a topline, and the questions again on each sheet of the banner.

const (
	// mostAcross is the most groups on a sheet beside the total, and mostScale the most answers across a grid.
	mostAcross, mostScale = 16, 9
	// The widths of the answers' labels, and the least of a figure's column.
	labelWidth, figureWidth = 40, 9
	lineHeight              = 16
	// ofInterval is the number of columns that an interval takes in the topline.
	ofInterval = 2
)

const navy, paleBlue, paleGrey, grey = "1F3A5F", "E3ECF7", "F4F6F9", "595959"

var (
	bannerStyle   = style{bold: true, color: "FFFFFF", fill: navy, centred: true, size: 10}
	questionStyle = style{bold: true, color: navy, fill: paleBlue}
	askedStyle    = style{color: grey, fill: paleBlue, size: 9, italic: true}
	itemStyle     = style{bold: true, color: navy, lined: true}
	columnStyle   = style{color: grey, size: 10, centred: true, lined: true}
	letterStyle   = style{bold: true, color: "1F5FA8", size: 9, centred: true, lined: true}
	baseStyle     = style{color: grey, size: 9}
)

// index is a book's part of the contents: a row for each section, with its link on each of the book's sheets.
type index struct {
	title    string
	sections []display.Section
	sheets   []string
	links    [][]string
}

// writeCrosstabs writes the sheets of a table that is a banner book, and passes over any other.
func (b *book) writeCrosstabs(table *audit.Table, from *audit.Stage) {
	crosstabs := display.BookOf(table)
	if crosstabs == nil {
		return
	}
	title, notes := from.TitleOf(table.File), notesOf(table, from)
	aboutLetters := ""
	if crosstabs.Lettered && notes != nil {
		aboutLetters, notes = notes[0], notes[1:]
	}
	rows := len(table.Rows) / len(crosstabs.Groups)
	own := index{title: title, sections: crosstabs.Sections, sheets: []string{"Topline"}}

	p := b.newPage(entry{sheet: partName(from.Name, "topline"), title: title + ": topline", rows: rows}, nil)
	own.links = append(own.links, p.writeTopline(title, crosstabs))
	p.finish(notes)

	pages := crosstabs.Pages(mostAcross)
	for number, groups := range pages {
		if len(groups) == 1 {
			break // there is no banner
		}
		part := "banner"
		if len(pages) > 1 {
			part = fmt.Sprintf("banner %d", number+1)
		}
		var headings []string
		for _, span := range crosstabs.Spans(groups)[1:] {
			headings = append(headings, crosstabs.Groups[span[0]].Heading)
		}
		e := entry{sheet: partName(from.Name, part), title: title + ": by " + strings.Join(headings, "; "), rows: rows}
		sheet := bannerPage{b.newPage(e, bannerWidths(crosstabs, groups)), crosstabs, groups}
		own.sheets = append(own.sheets, "B"+part[1:])
		own.links = append(own.links, sheet.write(title, aboutLetters))
		sheet.finish(notes)
	}
	b.indexes = append(b.indexes, own)
}

// partName names a sheet by its stage and its part of the book. A long name loses its end, and the part stays.
func partName(stage, part string) string {
	const longest = 20
	runes := []rune(stage)
	return string(runes[:min(len(runes), longest)]) + " " + part
}

// figure adds a cell of a question to the last line. It holds all digits, and shows its marks after them.
func (p *page) figure(look style, q *display.Question, c display.Cell) {
	look.centred = true
	if c.Marks != nil {
		look.color, look.italic = grey, true
	}
	if math.IsNaN(c.Value) {
		p.words(look, q.Text(c.Value)+c.Signs(), 1)
		return
	}
	signs := ""
	if c.Marks != nil {
		signs = `"` + c.Signs() + `"`
	}
	switch {
	case q.Mean:
		look.number = numberFormat(q.Decimal) + signs
	case c.Value > 0 && c.Value < display.UnderOnePercent:
		look.number = fmt.Sprintf(`[<%v]"<1%%"%s;0%%`, display.UnderOnePercent, signs)
	default:
		look.number = "0%" + signs
	}
	p.number(look, c.Value)
}

// size adds a group's base to the last line.
func (p *page) size(look style, base display.Base, group int) {
	look.centred = true
	if math.IsNaN(base.Sizes[group]) {
		p.words(look, "–", 1)
		return
	}
	look.number = numberFormat(base.Format)
	p.number(look, base.Sizes[group])
}

// openSection starts a section with its wording and its base, and returns a link to it.
func (p *page) openSection(s display.Section) (target string) {
	target = p.block()
	p.paragraph(questionStyle, s.Title)
	p.paragraph(askedStyle, s.Questions[0].Asked())
	return target
}

// isAcross reports whether the topline has a section's answers across, and its items down.
func isAcross(s display.Section) bool { return s.IsGrid && len(s.Scale()) <= mostScale }

// writeTopline writes the whole sample's figures, and returns a link to each section.
func (p *page) writeTopline(title string, crosstabs *display.Book) (links []string) {
	const width = 12
	columns := 1 + ofInterval
	for _, s := range crosstabs.Sections {
		if isAcross(s) {
			columns = max(columns, len(s.Scale())+1)
		}
	}
	labels := max(labelWidth, 90-width*float64(columns)) // they take what the figures leave of a leaf
	p.widths = append([]float64{labels}, slices.Repeat([]float64{width}, columns)...)
	p.portrait = true
	p.paragraph(titleStyle, title)
	p.paragraph(noteStyle, "Topline: weighted figures for the whole sample")
	p.headings = len(p.lines)
	for _, s := range crosstabs.Sections {
		links = append(links, p.openSection(s))
		if isAcross(s) {
			p.writeGrid(s)
		} else {
			for _, q := range s.Questions {
				p.writeTotals(q, s.IsGrid, crosstabs.Interval)
			}
		}
		p.paragraph(baseStyle, display.Legend(s.Questions, []int{0}))
	}
	return links
}

func (p *page) writeTotals(q *display.Question, isItem bool, interval string) {
	rest := len(p.widths) - 2 - ofInterval
	endLine := func(look style) {
		for range rest {
			p.words(look, "", 1)
		}
	}
	item := ""
	if isItem {
		item = q.Heading()
	}
	p.next(lineHeight)
	p.words(itemStyle, item, 1)
	p.words(columnStyle, "Total", 1)
	p.words(columnStyle, interval, ofInterval)
	endLine(columnStyle)
	for _, line := range q.Lines {
		look := style{bold: line.Net, lined: true}
		p.next(lineHeight)
		p.words(look, line.Label, 1)
		p.figure(style{bold: true, lined: true}, q, line.Cells[0])
		p.words(columnStyle, q.Limits(line.Cells[0]), ofInterval)
		endLine(look)
	}
	for _, base := range q.Bases {
		p.next(0)
		p.words(baseStyle, base.Label, 1)
		p.size(baseStyle, base, 0)
	}
}

func (p *page) writeGrid(s display.Section) {
	scale := s.Scale()
	p.next(lineHeight)
	p.words(columnStyle, "", 1)
	for _, line := range scale {
		look := columnStyle
		look.bold = line.Net
		p.words(look, line.Label, 1)
	}
	p.words(columnStyle, s.Questions[0].Bases[0].Label, 1)
	for _, q := range s.Questions {
		p.next(lineHeight)
		p.words(style{lined: true}, q.Heading(), 1)
		for _, line := range scale {
			p.figure(style{bold: line.Net, lined: true}, q, q.Total(line.Label))
		}
		p.size(style{color: grey, size: 9, lined: true}, q.Bases[0], 0)
	}
}

// bannerPage is a sheet with some of a book's groups across.
type bannerPage struct {
	*page
	crosstabs *display.Book
	groups    []int
}

// bannerWidths gives all groups one width, which holds the longest word of their labels and the longest figure.
func bannerWidths(crosstabs *display.Book, groups []int) []float64 {
	const widest, narrowestPage = 16, 100
	longest := 0
	for _, g := range groups {
		for word := range strings.FieldsSeq(crosstabs.Groups[g].Label) {
			longest = max(longest, min(utf8.RuneCountInString(word), widest))
		}
		for _, s := range crosstabs.Sections {
			for _, q := range s.Questions {
				c, weighted := q.Lines[0].Cells[g], q.Bases[1]
				longest = max(longest, utf8.RuneCountInString(q.Text(c.Value)+c.Signs()),
					len(weighted.Format.Text(weighted.Sizes[g]))-2) // a base has a smaller font
			}
		}
	}
	width := float64(max(figureWidth, longest+1, min((narrowestPage-labelWidth)/len(groups), widest)))
	return append([]float64{labelWidth}, slices.Repeat([]float64{width}, len(groups))...)
}

// write fills the sheet, and returns a link to each section.
func (p bannerPage) write(title, aboutLetters string) (links []string) {
	p.paragraph(titleStyle, title)
	p.paragraph(noteStyle, strings.TrimSpace("Weighted percentages of each column. "+aboutLetters))
	p.writeHeadings()
	p.headings = len(p.lines)
	for _, s := range p.crosstabs.Sections {
		for i, q := range s.Questions {
			target := p.openSection(s) // an item repeats its grid's wording, since it may begin a leaf
			if i == 0 {
				links = append(links, target)
			}
			if s.IsGrid {
				p.paragraph(itemStyle, q.Heading())
			}
			p.writeQuestion(q)
		}
	}
	return links
}

// eachGroup starts a line with a label, and has add make each group's cell. A rule divides the headings' groups.
func (p bannerPage) eachGroup(look style, label string, add func(look style, group int)) {
	p.next(0)
	plain := look
	plain.centred = false
	p.words(plain, label, 1)
	for _, span := range p.crosstabs.Spans(p.groups) {
		for i, g := range span {
			own := look
			own.divided = i == 0
			if g == 0 {
				own.fill = cmp.Or(own.fill, paleGrey)
			}
			add(own, g)
		}
	}
}

func (p bannerPage) writeHeadings() {
	groups := p.crosstabs.Groups
	heading := bannerStyle
	heading.divided = true
	p.next(lineHeight + 2)
	p.words(bannerStyle, "", 1)
	for _, span := range p.crosstabs.Spans(p.groups) {
		heading.lined = span[0] > 0
		p.words(heading, groups[span[0]].Heading, len(span))
	}
	p.eachGroup(bannerStyle, "", func(look style, g int) { p.words(look, groups[g].Label, 1) })
	if p.crosstabs.Lettered {
		look := bannerStyle
		look.color = "BFD4EE"
		p.eachGroup(look, "", func(look style, g int) { p.words(look, groups[g].Letter, 1) })
	}
}

func (p bannerPage) writeQuestion(q *display.Question) {
	lettered := p.crosstabs.Lettered
	for _, line := range q.Lines {
		p.eachGroup(style{bold: line.Net, lined: !lettered}, line.Label, func(look style, g int) {
			look.bold = look.bold || g == 0
			p.figure(look, q, line.Cells[g])
		})
		if lettered {
			p.eachGroup(letterStyle, "", func(look style, g int) { p.words(look, line.Cells[g].Letters, 1) })
		}
	}
	for _, base := range q.Bases {
		p.eachGroup(baseStyle, base.Label, func(look style, g int) { p.size(look, base, g) })
	}
	p.paragraph(baseStyle, display.Legend([]*display.Question{q}, p.groups))
}

// indexRows lays out the questions of all books for the contents, from a given row on, and makes their links.
func (b *book) indexRows(first int) (rows [][]any) {
	for _, own := range b.indexes {
		headings := []any{b.cell(headingStyle, "Question"), b.cell(headingStyle, own.title)}
		for range own.sheets {
			headings = append(headings, b.cell(headingStyle, nil))
		}
		rows = append(rows, nil, headings)
		for i, s := range own.sections {
			name, wording := s.Questions[0].Name, s.Questions[0].Title
			if s.IsGrid {
				wording = s.Questions[0].GridTitle
			}
			if len(s.Questions) > 1 {
				name += " to " + s.Questions[len(s.Questions)-1].Name
			}
			cells := []any{b.cell(style{wrapped: true}, name), b.cell(style{wrapped: true}, wording)}
			for k, sheet := range own.sheets {
				link := linkStyle
				link.wrapped = true
				cells = append(cells, b.cell(link, sheet))
				at := place(len(cells), first+len(rows))
				b.check(b.file.SetCellHyperLink(contentsSheet, at, own.links[k][i], "Location"))
			}
			rows = append(rows, cells)
		}
	}
	return rows
}
