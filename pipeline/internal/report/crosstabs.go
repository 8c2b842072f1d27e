package report

import (
	"fmt"
	"math"

	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/internal/display"
)

// This file draws a banner book: a block for each question, with a bar for each answer of the whole sample.

const (
	// mostBookRows is the most rows of a book that are read and shown, and mostAcross the most groups in one grid.
	mostBookRows = 20_000
	mostAcross   = 12
)

// bookBlocks returns the notes of a file that is a banner book, and then its questions. It returns nil for any other.
func bookBlocks(folder *audit.Folder, file audit.File) ([]block, error) {
	if file.Book == nil {
		return nil, nil
	}
	table, err := folder.TableHead(file, mostBookRows)
	if err != nil {
		return nil, err
	}
	book := display.BookOf(table)
	if book == nil {
		return nil, nil
	}
	blocks, shown := []block{{Notes: file.Notes}}, 0
	for _, s := range book.Sections {
		shown += len(s.Questions)
		if s.IsGrid {
			blocks = append(blocks, gridBlock(s))
		}
		for _, q := range s.Questions {
			b := block{Title: q.Heading()}
			if q.GridTitle != "" {
				b.Title = q.GridTitle + " · " + b.Title
			}
			var groups []int
			for _, page := range book.Pages(mostAcross) {
				b.Grid += questionGrid(book, q, page).html()
				groups = append(groups, page...)
			}
			b.Notes = bookNotes([]*display.Question{q}, groups)
			blocks = append(blocks, b)
		}
	}
	if all := len(file.Book.Questions); shown < all {
		note := fmt.Sprintf("Only the first %d of %d questions are shown; %s has all.", shown, all, file.Path)
		blocks[0].Notes = append([]string{note}, file.Notes...)
	}
	return blocks, nil
}

func bookNotes(questions []*display.Question, groups []int) []string {
	note := questions[0].Asked() + "."
	if legend := display.Legend(questions, groups); legend != "" {
		note += " " + legend + "."
	}
	return []string{note}
}

// newBookGrid starts a grid whose columns have set widths, so that those of all questions line up.
// A column grows only to hold the longest word of its heading.
// The answers come first, then any bars, and then so many figures of up to so many characters.
func newBookGrid(bars bool, figures, characters int) *grid {
	g := &grid{}
	g.write(fmt.Sprintf(`<div class="scroll"><table class="book" style="--figures: %d; --characters: %d">`,
		figures, characters))
	if bars {
		g.write(`<colgroup><col><col class="bars"></colgroup>`)
	}
	return g
}

// bar draws a share from the left of its cell. A figure that is no share has none.
func bar(q *display.Question, c display.Cell) string {
	if q.Mean || math.IsNaN(c.Value) {
		return ""
	}
	return fmt.Sprintf(`<i class="bar" style="width: %.1f%%"></i>`, 100*min(max(c.Value, 0), 1))
}

// bookFigure gives a figure with its marks and letters. Its interval shows under the pointer.
func bookFigure(book *display.Book, q *display.Question, c display.Cell) cell {
	markup := escape(q.Text(c.Value) + c.Signs())
	if limits := q.Limits(c); limits != "" && book != nil {
		markup = `<span title="` + escape(book.Interval+": "+limits) + `">` + markup + "</span>"
	}
	if c.Letters != "" {
		markup += ` <b class="letters">` + escape(c.Letters) + "</b>"
	}
	if c.Marks != nil {
		return cell{markup: markup, class: "aside"}
	}
	return cell{markup: markup}
}

func rowClass(line display.Line) string {
	if line.Net {
		return "net"
	}
	return ""
}

func questionGrid(book *display.Book, q *display.Question, page []int) *grid {
	spans := book.Spans(page)
	// across gives a row its label, its bar and a cell for each group. A rule divides the headings' groups.
	across := func(label, bar string, of func(group int) cell) []cell {
		cells := []cell{{markup: escape(label)}, {markup: bar}}
		for _, span := range spans {
			for i, g := range span {
				c := of(g)
				switch {
				case g == 0:
					c = c.with("total")
				case i == 0:
					c = c.with("divided")
				}
				cells = append(cells, c)
			}
		}
		return cells
	}

	weighted := q.Bases[1]
	g := newBookGrid(true, len(page), len(weighted.Format.Text(weighted.Sizes[0])))
	g.write("<thead>")
	if len(page) > 1 {
		headings := []cell{cell{}.across(3)}
		for _, span := range spans[1:] {
			heading := cell{markup: escape(book.Groups[span[0]].Heading), class: "divided"}
			headings = append(headings, heading.across(len(span)))
		}
		g.line("th", "headings", headings)
	}
	g.line("th", "", across("", "", func(group int) cell {
		c := cell{markup: escape(book.Groups[group].Label)}
		if letter := book.Groups[group].Letter; book.Lettered && letter != "" {
			c.markup += ` <b class="letters">` + escape(letter) + "</b>"
		}
		return c
	}))
	g.write("</thead>")
	for _, line := range q.Lines {
		g.row(rowClass(line), across(line.Label, bar(q, line.Cells[0]), func(group int) cell {
			return bookFigure(book, q, line.Cells[group])
		})...)
	}
	for _, base := range q.Bases {
		g.row("bases", across(base.Label, "", func(group int) cell {
			return cell{markup: display.AsPrinted(base.Sizes[group], base.Format)}
		})...)
	}
	return g
}

// gridBlock sets the items of a grid against their scale, for the whole sample.
func gridBlock(s display.Section) block {
	scale := s.Scale()
	g := newBookGrid(false, len(scale), 0)
	headings := []cell{{}}
	for _, line := range scale {
		headings = append(headings, cell{markup: escape(line.Label)})
	}
	g.write("<thead>")
	g.line("th", "", headings)
	g.write("</thead>")
	for _, q := range s.Questions {
		cells := []cell{{markup: escape(q.Heading())}}
		for _, line := range scale {
			total := q.Total(line.Label)
			c := bookFigure(nil, q, total).with(rowClass(line))
			c.markup += `<span class="track">` + bar(q, total) + "</span>"
			cells = append(cells, c)
		}
		g.row("", cells...)
	}
	return block{Title: s.Title, Grid: g.html(), Notes: bookNotes(s.Questions, []int{0})}
}
