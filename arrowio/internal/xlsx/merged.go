package xlsx

import (
	"cmp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"svypipe/arrowio/internal/cells"
)

type place struct{ row, column int }

// merged repeats a label on each row that its merged cell covers.
// A number is not repeated, since it would then count twice.
type merged struct {
	// bottoms has the last row of each merged cell, by its top left corner.
	bottoms map[place]int
	// labels holds the latest such label of each column.
	labels []label
}

type label struct {
	text   string
	bottom int
}

// mergedCells reads the list that follows a sheet's rows. The source checks that XML when it gets there.
func mergedCells(sheet string) merged {
	m := merged{bottoms: map[place]int{}}
	start := strings.LastIndex(sheet, "sheetData>")
	if start < 0 {
		return m
	}
	for xml := newScanner(sheet[start:]); xml.next(); {
		if xml.name == "mergeCell" && !xml.ends {
			m.add(xml.attribute("ref"))
		}
	}
	return m
}

// add notes a range such as A2:A5.
func (m *merged) add(reference string) {
	from, to, _ := strings.Cut(reference, ":")
	column, top, _ := excelize.CellNameToCoordinates(from)
	if _, bottom, err := excelize.CellNameToCoordinates(to); err == nil && bottom > top {
		m.bottoms[place{top, column}] = bottom
	}
}

// fill is called for each row in turn. It notes the labels that begin there, and repeats those from above.
func (m *merged) fill(r *row) {
	if len(m.bottoms) == 0 {
		return
	}
	m.labels = append(m.labels, make([]label, max(len(r.cells)-len(m.labels), 0))...)
	for _, mark := range r.specials {
		i, bottom := int(mark.column)-1, m.bottoms[place{r.number, int(mark.column)}]
		if bottom > 0 && mark.text && i < len(r.cells) && !cells.IsNumber(r.cells[i]) {
			m.labels[i] = label{r.cells[i], bottom}
		}
	}
	for i, above := range m.labels {
		if len(r.cells) > 0 && i >= len(r.cells) && r.number <= above.bottom { // a row ends at its last value
			r.cells = append(r.cells, make([]string, i+1-len(r.cells))...)
		}
	}
	for i, cell := range r.cells {
		if cell == "" && r.number <= m.labels[i].bottom {
			r.cells[i] = m.labels[i].text
			r.specials = append(r.specials, special{column: int32(i + 1), text: true})
		}
	}
	slices.SortStableFunc(r.specials, func(a, b special) int { return cmp.Compare(a.column, b.column) })
}
