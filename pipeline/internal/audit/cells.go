package audit

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"svypipe/pipeline/stage"
)

// compareTable matches rows by their keys and columns by their names, and lists every cell that differs.
// file is the fresh folder's entry of the table, and own is this folder's, if it has one.
func (f *Folder) compareTable(fresh *Folder, file, own File, tolerance float64) ([]Difference, error) {
	computed, err := fresh.Table(file)
	if err != nil {
		return nil, err
	}
	whole := func(format string, args ...any) ([]Difference, error) {
		return []Difference{{File: file.Path, Message: fmt.Sprintf(format, args...)}}, nil
	}
	if !f.has(file) {
		return whole("the table is missing")
	}
	// The spec says what the columns are, and the folder what became of its own rows.
	file.SHA256 = own.SHA256
	file.Status = own.Status
	found, unreadable := f.tableToCompare(file)
	if unreadable != nil {
		return whole("%v", unreadable)
	}
	if !found.sameKeys(computed) {
		return whole("its rows go by %s, and the spec's by %s", found.keyNames(), computed.keyNames())
	}
	differences := append(compareHeadings(found, computed), compareRows(found, computed, tolerance)...)
	for i := range differences {
		differences[i].File = file.Path
	}
	return differences, nil
}

func (t *Table) sameKeys(other *Table) bool {
	return slices.Equal(t.Columns[:t.Keys], other.Columns[:other.Keys])
}

func (t *Table) keyNames() string { return strings.Join(t.Columns[:t.Keys], ", ") }

func compareHeadings(found, computed *Table) []Difference {
	var differences []Difference
	for _, column := range computed.Columns {
		if !slices.Contains(found.Columns, column) {
			differences = append(differences, Difference{Column: column, Message: "the column is missing"})
		}
	}
	for _, column := range found.Columns {
		if !slices.Contains(computed.Columns, column) {
			differences = append(differences, Difference{Column: column, Message: "the spec gives no such column"})
		}
	}
	if differences == nil && !slices.Equal(found.Columns, computed.Columns) {
		return []Difference{{Message: "its columns are repeated or in another order"}}
	}
	return differences
}

func compareRows(found, computed *Table, tolerance float64) []Difference {
	var differences []Difference
	note := func(row Row, message string) {
		differences = append(differences, Difference{Row: row.label(), Message: message})
	}
	pairs, reordered := pairRows(found, computed)
	for _, pair := range pairs {
		switch pair.change() {
		case Added:
			note(pair.now, "the row is missing")
		case Removed:
			note(pair.was, "the spec gives no such row")
		case Released:
			note(pair.now, "the folder suppresses the row, and the spec does not")
		case Suppressed:
			note(pair.now, "the spec suppresses the row, and the folder does not")
		default:
			for _, cell := range pair.differingCells(tolerance) {
				differences = append(differences,
					Difference{Row: pair.now.label(), Column: cell.Column, Found: cell.Before, Computed: cell.After})
			}
		}
	}
	if reordered {
		differences = append(differences, Difference{Message: "its rows are in another order"})
	}
	return differences
}

// rowPair is the same row in an earlier table and a later one. A side that lacks it has no cells.
type rowPair struct{ was, now Row }

// pairRows matches the rows of two tables by their keys. The later table's rows come first, in its order.
func pairRows(earlier, later *Table) (pairs []rowPair, reordered bool) {
	keys := func(row Row) []string { return row.Cells[:row.Table.Keys] }
	keyOf := func(row Row) string {
		// A covariance goes by the keys of its two rows, whose numbers change when the table gains or loses another.
		if first, second, ok := row.Pair(); ok && earlier.Main != nil && later.Main != nil {
			return fmt.Sprintf("%q %q", keys(row.Table.Main.Row(first)), keys(row.Table.Main.Row(second)))
		}
		return fmt.Sprintf("%q", keys(row))
	}
	unmatched := map[string][]int{}
	for i := range earlier.Rows {
		key := keyOf(earlier.Row(i))
		unmatched[key] = append(unmatched[key], i)
	}
	matched := make([]bool, len(earlier.Rows))
	last := -1
	for i := range later.Rows {
		pair := rowPair{now: later.Row(i)}
		key := keyOf(pair.now)
		if candidates := unmatched[key]; len(candidates) > 0 {
			reordered = reordered || candidates[0] < last
			last = candidates[0]
			pair.was = earlier.Row(last)
			matched[last] = true
			unmatched[key] = candidates[1:]
		}
		pairs = append(pairs, pair)
	}
	for i := range earlier.Rows {
		if !matched[i] {
			pairs = append(pairs, rowPair{was: earlier.Row(i)})
		}
	}
	return pairs, reordered
}

// change says what became of the row. Only where that is [Changed] may the two sides' cells be shown
// together, since otherwise one could give away what the other suppresses.
func (p rowPair) change() Status {
	switch {
	case p.was.Cells == nil:
		return Added
	case p.now.Cells == nil:
		return Removed
	case p.was.blank() && p.now.blank(): // there is nothing to give away
		return Changed
	case p.now.Status() == stage.Suppressed && p.was.Status() != stage.Suppressed:
		return Suppressed
	case p.was.Status() == stage.Suppressed && p.now.Status() != stage.Suppressed:
		return Released
	}
	return Changed
}

// differingCells compares the columns that both sides have. Numbers may differ by a relative tolerance.
func (p rowPair) differingCells(tolerance float64) []CellDiff {
	var cells []CellDiff
	table := p.now.Table
	for column := table.Keys; column < len(table.Columns); column++ {
		earlier := p.was.Table.figureColumn(table.Columns[column])
		if earlier < 0 || p.was.Cells[earlier] == p.now.Cells[column] {
			continue
		}
		cell := CellDiff{
			Column: table.Columns[column], Role: table.Role(column),
			Before: p.was.Cells[earlier], After: p.now.Cells[column],
		}
		if cell.Role == stage.RolePrinted {
			cells = appendPrinted(cells, cell, tolerance)
			continue
		}
		before, errBefore := strconv.ParseFloat(cell.Before, 64)
		after, errAfter := strconv.ParseFloat(cell.After, 64)
		isText := errBefore != nil || errAfter != nil || cell.Role == stage.RoleFlag
		if isText || !near(before, after, p.scaleOf(cell.Role), tolerance) {
			cells = append(cells, cell)
		}
	}
	return cells
}

// scaleOf returns the size to which the rounding error in a cell is relative, if that can exceed the cell's own.
// It can in an estimate that is zero beside its standard error, in whatever derives from a standard error
// of zero, and in the covariance of two independent estimates.
func (p rowPair) scaleOf(role stage.Role) float64 {
	if role == stage.RoleCovariance {
		return covarianceScale(p.now)
	}
	se := p.now.Number(stage.RoleSE)
	if math.IsNaN(se) {
		return 0
	}
	exact := p.was.Exact() && p.now.Exact()
	switch {
	case role == stage.RoleEstimate || role == stage.RoleLower || role == stage.RoleUpper:
		return se
	case exact && (role == stage.RoleSE || role == stage.RoleComponent):
		return math.Abs(p.now.Number(stage.RoleEstimate))
	case exact && (role == stage.RoleCV || role == stage.RoleDeff):
		return 1
	case role == stage.RoleComponent:
		return se * se
	}
	return 0
}

// covarianceScale is the product of the two standard errors, with the estimate in place of one that is
// itself rounding error.
func covarianceScale(covariance Row) float64 {
	first, second, ok := covariance.Pair()
	if !ok {
		return 0
	}
	scale := 1.0
	for _, i := range []int{first, second} {
		if row := covariance.Table.Main.Row(i); row.Exact() {
			scale *= math.Abs(row.Number(stage.RoleEstimate))
		} else {
			scale *= row.Number(stage.RoleSE)
		}
	}
	if math.IsNaN(scale) {
		return 0
	}
	return scale
}
