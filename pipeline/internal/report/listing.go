package report

import (
	"math"
	"slices"
	"strings"

	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/internal/display"
	"svypipe/pipeline/stage"
)

// longListing is the most rows of a listing that starts unfolded.
const longListing = 12

// listingBlock draws any small table of a stage. It leaves out an empty column, and a first cell that repeats the last.
func listingBlock(listing stage.Listing) block {
	b := block{Title: listing.Title}
	rows := first(&b, listing.Rows)
	var headings []cell
	lines := make([][]cell, len(rows))
	// Where the rows are named by numbers, a number elsewhere may be such a name too, and keeps its digits.
	namedByNumbers := slices.ContainsFunc(columnOf(rows, 0), isFigure)
	for i, name := range listing.Columns {
		texts := columnOf(rows, i)
		filled := slices.DeleteFunc(slices.Clone(texts), func(s string) bool { return s == "" })
		if len(filled) == 0 && i > 0 {
			continue
		}
		heading, draw := text, text
		if i > 0 && !namedByNumbers && !slices.ContainsFunc(filled, func(s string) bool { return !isFigure(s) }) {
			heading = figure
			draw = func(s string) cell { return figure(listedFigure(name, s)) }
		}
		headings = append(headings, heading(name))
		for row, s := range texts {
			lines[row] = append(lines[row], draw(s))
		}
	}
	g := newGrid(headings...)
	names := columnOf(rows, 0)
	for row, cells := range lines {
		if row > 0 && names[row] == names[row-1] && len(cells) > 1 {
			cells[0] = text("")
			g.row("same", cells...)
		} else {
			g.row("", cells...)
		}
	}
	b.Grid = g.html()
	return b
}

// columnOf returns a listing's column. A plugin's row may be short of it.
func columnOf(rows [][]string, column int) []string {
	texts := make([]string, len(rows))
	for i, row := range rows {
		if column < len(row) {
			texts[i] = row[column]
		}
	}
	return texts
}

func isFigure(s string) bool { return kernel.Finite(audit.Number(strings.TrimSuffix(s, "%"))) }

// listedFigure gives a fraction at most four digits, as a fact has, and a rate in percent.
func listedFigure(column, s string) string {
	const most = 4
	v := audit.Number(s)
	significant := len(strings.TrimLeft(strings.ReplaceAll(s, ".", ""), "-0"))
	switch {
	case math.IsNaN(v):
		return s
	case strings.HasSuffix(column, " rate") && math.Abs(v) <= 1:
		return percent(stage.Figure(v))
	case strings.Contains(s, ".") && !strings.Contains(s, "e") && significant > most:
		return display.Significant(v, most).Text(v)
	}
	return s
}
