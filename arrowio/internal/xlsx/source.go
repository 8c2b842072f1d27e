package xlsx

import (
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"svypipe/arrowio/internal/raw"
)

// row is a row of the sheet up to its last value, with its dates and booleans written out.
type row struct {
	number   int
	cells    []string
	specials []special
}

// special is a cell that is not simply a number.
type special struct {
	column int32
	style  style
	// text marks a string, which may still hold a number in any country's spelling.
	text bool
	// uncomputed marks a formula whose result was not saved.
	uncomputed bool
}

// takeSpecial returns what is special about the cell in a column, counted from 1. It drops the specials up to there,
// so the columns have to be asked for in order.
func (r *row) takeSpecial(column int) (found special) {
	for len(r.specials) > 0 && int(r.specials[0].column) <= column {
		if int(r.specials[0].column) == column {
			found = r.specials[0]
		}
		r.specials = r.specials[1:]
	}
	return found
}

// source gives one row after another, also those that the file leaves out because they are empty.
//
// The XML has a row element for each row, and in it a c for each cell, with its place in r, its style in s and its
// kind in t. Inside are any formula, f, and the value: v, or is for an inline string. A place may be left out.
type source struct {
	xml    *scanner
	shared []string
	styles *styles
	merged merged
	// stale marks a workbook that asks to be computed when it is opened. Its writer may have put 0 for each result.
	stale bool
	// unread marks the columns, from 0, of which it only matters whether a cell is filled, and whether with text.
	unread []bool
	// room is how many more cells may be made, the empty ones too.
	room int64

	row row
	// ahead is the number of the row element that has started.
	ahead int
	err   error
}

func newSource(book *workbook, sheet string) *source {
	settings, calculation := book.WorkBook.WorkbookPr, book.WorkBook.CalcPr
	return &source{
		xml:    newScanner(sheet),
		shared: sharedStrings(book.parts[sharedStringsPart]),
		styles: &styles{book: book.File, known: map[string]style{}, from1904: settings != nil && settings.Date1904},
		merged: mergedCells(sheet),
		stale:  calculation != nil && calculation.FullCalcOnLoad != nil && *calculation.FullCalcOnLoad,
		room:   raw.MaxExpanded(int64(len(sheet))),
	}
}

func (s *source) next() bool {
	if s.err != nil || s.ahead == s.row.number && !s.startRow() {
		return false
	}
	above := s.row
	s.row = row{number: above.number + 1}
	if s.row.number == s.ahead {
		s.row.cells = make([]string, 0, len(above.cells))
		s.row.specials = make([]special, 0, len(above.specials))
		s.err = s.readCells()
	}
	s.merged.fill(&s.row)
	return s.err == nil
}

func (s *source) checkXML() error {
	if s.xml.err != nil {
		return raw.Damaged("the sheet is %v", s.xml.err)
	}
	return nil
}

// startRow reports whether there is another row element. If not, it has checked the rest of the sheet.
func (s *source) startRow() bool {
	for s.xml.next() {
		if s.xml.name != "row" || s.xml.ends || !s.inData() {
			continue
		}
		s.ahead++
		if given := s.xml.attribute("r"); given != "" {
			s.ahead, _ = strconv.Atoi(given)
		}
		if s.ahead <= s.row.number || s.ahead > excelize.TotalRows {
			s.err = raw.Damaged("the sheet's rows are out of order")
		}
		return s.err == nil
	}
	s.err = s.checkXML()
	return false
}

// inData tells a row of cells from the row at which a button or a comment is anchored.
func (s *source) inData() bool {
	return slices.ContainsFunc(s.xml.open, func(name string) bool { return strings.HasSuffix(name, "sheetData") })
}

func (s *source) readCells() error {
	column := 0
	for depth := s.xml.depth(); s.xml.inside(depth); {
		if s.xml.name != "c" || s.xml.ends {
			continue
		}
		previous := column
		column++
		if given := s.xml.attribute("r"); given != "" {
			column = columnOf(given)
		}
		if column <= previous || column > excelize.MaxColumns {
			return raw.Damaged("the cells of row %d are out of order", s.row.number)
		}
		if err := s.add(column, readCell(s.xml)); err != nil {
			return err
		}
	}
	s.room -= int64(len(s.row.cells))
	if s.room < 0 {
		return raw.ErrExpansion
	}
	return s.checkXML()
}

// columnOf returns the column of a place such as AB12, or 0 if that is none.
func columnOf(place string) (column int) {
	for i := range len(place) {
		letter := place[i] &^ ('a' - 'A')
		switch {
		case letter >= 'A' && letter <= 'Z' && column <= excelize.MaxColumns:
			column = 26*column + int(letter-'A') + 1
		case place[i] >= '0' && place[i] <= '9':
			return column
		case place[i] != '$':
			return 0
		}
	}
	return 0
}

// cell is a c element.
type cell struct {
	// kind is "s" for a shared string, "str" for a formula's, "inlineStr", "b" for a boolean, or else a number.
	kind, style, value string
	// saved marks a cell that has a value element, even an empty one.
	formula, saved bool
}

func readCell(xml *scanner) cell {
	c := cell{kind: xml.attribute("t"), style: xml.attribute("s")}
	for depth := xml.depth(); xml.inside(depth); {
		switch {
		case xml.ends:
		case xml.name == "f":
			c.formula = true
		case xml.name == "v" && c.value == "":
			c.value, c.saved = xml.content(), true
		case xml.name == "is" && c.kind == "inlineStr":
			c.value, c.saved = richText(xml), true
		}
	}
	return c
}

// add puts a cell into the row, unless it is empty.
func (s *source) add(column int, c cell) error {
	if c.value == "" && !c.formula {
		return nil
	}
	emptyText := c.saved && c.kind == "str" // a result that was saved, though there is nothing in it
	mark := special{
		column:     int32(column),
		text:       c.kind == "s" || c.kind == "str" || c.kind == "inlineStr",
		uncomputed: c.formula && (c.value == "" && !emptyText || s.stale && c.value == "0"),
	}
	text := c.value
	isNumber := c.kind == "" || c.kind == "n"
	switch {
	case mark.uncomputed:
		text = "=" // so that the row does not pass for empty
	case c.kind == "s":
		index, err := strconv.Atoi(strings.TrimSpace(c.value))
		if err != nil || index < 0 || index >= len(s.shared) {
			return raw.Damaged("row %d refers to a text that is not there", s.row.number)
		}
		text = s.shared[index]
	case c.kind == "b":
		text = strconv.FormatBool(tidy(text) == "1" || tidy(text) == "true")
	case !isNumber:
		text = tidy(text)
	case column <= len(s.unread) && s.unread[column-1] && text != "" && text[0] > ' ':
	default:
		var ok bool
		mark.style, ok = s.styles.get(c.style)
		if !ok {
			return raw.Damaged("a cell of row %d has a style that is no number", s.row.number)
		}
		text = s.styles.apply(mark.style, tidy(text))
	}
	s.row.cells = append(s.row.cells, make([]string, column-len(s.row.cells))...)
	s.row.cells[column-1] = text
	if mark != (special{column: mark.column}) {
		s.row.specials = append(s.row.specials, mark)
	}
	return nil
}
