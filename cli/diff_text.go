package cli

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"svypipe/pipeline"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// How much of a diff is shown, so that it fits in a comment on a pull request. JSON has the rest.
const (
	shownChanges = 50
	shownValue   = 100
)

func describeDiff(diff *pipeline.FolderDiff, before, after string, markdown bool) string {
	d := &document{markdown: markdown}
	if diff.Same() {
		d.paragraph("No difference between %s and %s: the same settings and inputs, and %s alike.",
			before, after, problem.Count(diff.SameTables, "table"))
	} else {
		d.paragraph("From %s to %s: %s", before, after, headline(diff))
	}
	if len(diff.Changes) > 0 {
		d.heading("Settings and inputs")
		g := grid{rows: [][]string{{"what", "key", "before", "after"}}, numeric: make([]bool, 4)}
		for _, c := range diff.Changes {
			was, now := excerpts(c.Before, c.After)
			g.rows = append(g.rows, []string{c.Subject, c.Key, cmp.Or(was, "(none)"), cmp.Or(now, "(none)")})
		}
		d.grid(g, shownChanges)
	}
	if len(diff.Weights) > 0 {
		d.heading("Weights")
		d.grid(weightGrid(diff), shownChanges)
	}
	describeTables(d, diff.Tables)
	if len(diff.Files) > 0 {
		d.paragraph("Other files that differ: %s.", problem.Few(diff.Files))
	}
	for _, note := range diff.Notes {
		d.paragraph("%s", note)
	}
	return d.String()
}

// excerpts shortens two long values to the part where they first differ.
func excerpts(before, after string) (was, now string) {
	a, b := []rune(before), []rune(after)
	common := 0
	for common < min(len(a), len(b)) && a[common] == b[common] {
		common++
	}
	if start := common - shownValue/4; max(len(a), len(b)) > shownValue && start > 0 {
		before, after = "…"+string(a[start:]), "…"+string(b[start:])
	}
	return shortened(before, shownValue), shortened(after, shownValue)
}

func headline(diff *pipeline.FolderDiff) string {
	text := changedOf(len(diff.Tables), diff.SameTables, "table") + "."
	if len(diff.Weights) > 0 {
		text += " Weights first differ at stage " + diff.Weights[0].Stage + "."
	}
	if diff.First != "" && (len(diff.Weights) == 0 || diff.Weights[0].Stage != diff.First) {
		text += " The first result to differ is that of stage " + diff.First + "."
	}
	largest, where := 0.0, ""
	for _, table := range diff.Tables {
		for _, row := range table.Rows {
			if size := math.Abs(float64(row.Shift)); size > largest && changed(row, stage.RoleEstimate) {
				largest = size
				where = table.Name + " (" + shortened(row.Row, shownValue) + ")"
			}
		}
	}
	if where != "" {
		text += fmt.Sprintf(" The largest move is %s standard errors, in %s.", rounded(largest, 2), where)
	}
	return text
}

func changedOf(changed, same int, noun string) string {
	return fmt.Sprintf("%d of %s changed", changed, problem.Count(changed+same, noun))
}

func weightGrid(diff *pipeline.FolderDiff) grid {
	g := grid{
		rows: [][]string{{
			"stage", "units", "changed", "entered", "left", "median change", "largest change",
			"weight sum", "min", "max", "Kish deff",
		}},
		numeric: []bool{false, true, true, true, true, true, true, true, true, true, true},
	}
	count := func(n int) string { return strings.TrimPrefix(strconv.Itoa(n), "0") }
	percent := func(share stage.Figure) string {
		if math.IsNaN(float64(share)) {
			return ""
		}
		return rounded(100*float64(share), 2) + "%"
	}
	for _, w := range diff.Weights {
		units := make([]string, 5)
		if u := w.Units; u != nil {
			units = []string{count(u.Changed), count(u.Entered), count(u.Left), percent(u.Median), percent(u.Largest)}
		}
		size := transition(stage.Figure(w.Before.Units), stage.Figure(w.After.Units), 6)
		summaries := []string{
			transition(w.Before.Sum, w.After.Sum, 6),
			transition(w.Before.Min, w.After.Min, 4),
			transition(w.Before.Max, w.After.Max, 4),
			transition(w.Before.Kish, w.After.Kish, 4),
		}
		g.rows = append(g.rows, slices.Concat([]string{w.Stage, size}, units, summaries))
	}
	return g
}

// transition writes "1.2 → 1.3", or one figure where both read the same or one is absent.
func transition(before, after stage.Figure, digits int) string {
	was, now := rounded(float64(before), digits), rounded(float64(after), digits)
	if was == now || was == "" || now == "" {
		return cmp.Or(now, was)
	}
	return was + " → " + now
}

func describeTables(d *document, tables []pipeline.TableDiff) {
	for _, table := range tables[:min(len(tables), shownTables)] {
		if table.Status != "changed" {
			d.heading(fmt.Sprintf("Table %s: %s", table.Name, table.Status))
			continue
		}
		heading := "Table " + table.Name
		if table.Rows != nil {
			heading += ": " + changedOf(len(table.Rows), table.SameRows, "row")
		}
		d.heading(heading)
		for _, change := range table.Layout {
			d.paragraph("%s%s.", strings.ToUpper(change[:1]), change[1:])
		}
		if table.Rows != nil {
			d.grid(rowGrid(table.Rows), shownRows)
		}
	}
	if hidden := len(tables) - shownTables; hidden > 0 {
		d.paragraph("… and %s; --json lists them all.", problem.Count(hidden, "more table"))
	}
}

// rowGrid puts first the rows that came, went or were suppressed, and then those that moved furthest.
func rowGrid(rows []pipeline.RowDiff) grid {
	distance := func(row pipeline.RowDiff) float64 {
		moved := changed(row, stage.RoleEstimate)
		switch {
		case row.Status != "changed" || moved && math.IsNaN(float64(row.Shift)):
			return math.Inf(1)
		case moved:
			return math.Abs(float64(row.Shift))
		}
		return 0
	}
	rows = slices.Clone(rows)
	slices.SortStableFunc(rows, func(a, b pipeline.RowDiff) int { return cmp.Compare(distance(b), distance(a)) })
	g := grid{
		rows:    [][]string{{"row", "before", "after", "move in SEs", "se", "note"}},
		numeric: []bool{false, true, true, true, true, false},
	}
	for _, row := range rows {
		was, now := rounded(float64(row.Before), 6), rounded(float64(row.After), 6)
		shift := ""
		if changed(row, stage.RoleEstimate) && was != "" && now != "" {
			if was == now {
				was, now = problem.Apart(float64(row.Before), float64(row.After))
			}
			if !math.IsNaN(float64(row.Shift)) {
				shift = fmt.Sprintf("%+.2f", row.Shift)
			}
		}
		se := transition(row.SEBefore, row.SEAfter, 4)
		g.rows = append(g.rows, []string{shortened(row.Row, shownValue), was, now, shift, se, rowNote(row)})
	}
	return g
}

func changed(row pipeline.RowDiff, role stage.Role) bool {
	for _, cell := range row.Cells {
		if cell.Role == role {
			return true
		}
	}
	return false
}

// rowNote gives the changes that a reader cannot tell from those of the estimate and its standard error.
func rowNote(row pipeline.RowDiff) string {
	if row.Status != "changed" {
		return string(row.Status)
	}
	moved := changed(row, stage.RoleEstimate) || changed(row, stage.RoleSE)
	var notes []string
	for _, cell := range row.Cells {
		if moved && cell.Role != stage.RoleFlag && cell.Role != stage.RoleSize && cell.Role != stage.RolePValue {
			continue
		}
		was, errBefore := strconv.ParseFloat(cell.Before, 64)
		now, errAfter := strconv.ParseFloat(cell.After, 64)
		if errBefore == nil && errAfter == nil && cell.Role != stage.RolePrinted {
			cell.Before, cell.After = problem.Apart(was, now)
		}
		notes = append(notes, cell.Column+" "+cmp.Or(cell.Before, "(none)")+" → "+cmp.Or(cell.After, "(none)"))
	}
	return shortened(strings.Join(notes, "; "), shownValue)
}
