package report

import (
	"html/template"
	"math"
	"strconv"
	"strings"

	"svypipe/pipeline/internal/display"
	"svypipe/pipeline/stage"
)

// grid writes a table of the page. The template would spend several times as long on each cell.
// Text enters only through [escape].
type grid struct{ body strings.Builder }

// cell is a cell of a grid. Its class is always a constant of this package.
type cell struct {
	markup, class string
	span          int
}

// escape makes text safe between tags and in a quoted attribute, and cuts what is too long to read.
func escape(s string) string {
	const longest = 400
	if len(s) > longest {
		s = strings.ToValidUTF8(s[:longest], "") + "…"
	}
	return template.HTMLEscapeString(s)
}

// text is a cell of words. A long one is kept from being squeezed to a word a line,
// and a short one, such as "m, 15-29", from being broken at all.
func text(s string) cell {
	const short, long = 12, 20
	switch {
	case len(s) > long:
		return cell{markup: escape(s), class: "long"}
	case len(s) <= short && strings.ContainsAny(s, " -–/"):
		return cell{markup: escape(s), class: "unbroken"}
	}
	return cell{markup: escape(s)}
}

func figure(s string) cell { return cell{markup: escape(s), class: "num"} }
func whole(n int) cell     { return figure(display.Format{}.Text(float64(n))) }

func (c cell) with(class string) cell {
	c.class = strings.TrimSpace(c.class + " " + class)
	return c
}

func (c cell) across(columns int) cell {
	c.span = columns
	return c
}

// tagged adds a label after the cell's content, unless that is "".
func (c cell) tagged(label string) cell {
	if label != "" {
		c.markup += ` <span class="tag">` + escape(label) + "</span>"
	}
	return c
}

// digits writes a figure to so many significant digits, without the zeros that end its decimals.
func digits(v stage.Figure, n int) string {
	format := display.Significant(float64(v), n)
	if size := math.Abs(float64(v)); size > 0 && size < 1e-4 { // its zeros would be too many to count
		format = display.Format{Decimals: n - 1, Scientific: true}
	}
	written := format.Text(float64(v))
	if format.Decimals > 0 && !format.Scientific {
		return strings.TrimSuffix(strings.TrimRight(written, "0"), ".")
	}
	return written
}

func fixed(v stage.Figure, decimals int) string {
	return display.Format{Decimals: decimals}.Text(float64(v))
}

func percent(v stage.Figure) string {
	return display.Format{Decimals: 1, Percent: true}.Text(float64(v))
}

func newGrid(headings ...cell) *grid {
	g := &grid{}
	g.body.WriteString(`<div class="scroll"><table>`)
	if headings != nil {
		g.body.WriteString("<thead>")
		g.line("th", "", headings)
		g.body.WriteString("</thead>")
	}
	return g
}

func (g *grid) row(class string, cells ...cell) { g.line("td", class, cells) }

func (g *grid) line(tag, class string, cells []cell) {
	g.open("tr", class, 0)
	for _, c := range cells {
		g.open(tag, c.class, c.span)
		g.write(c.markup, "</", tag, ">")
	}
	g.write("</tr>\n")
}

func (g *grid) open(tag, class string, span int) {
	g.write("<", tag)
	if class != "" {
		g.write(` class="`, class, `"`)
	}
	if span > 1 {
		g.write(` colspan="`, strconv.Itoa(span), `"`)
	}
	g.write(">")
}

func (g *grid) write(parts ...string) {
	for _, part := range parts {
		g.body.WriteString(part)
	}
}

func (g *grid) html() template.HTML {
	g.write("</table></div>")
	return template.HTML(g.body.String())
}
