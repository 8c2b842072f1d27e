package screen

import (
	"fmt"
	"regexp"
	"slices"
	"sync"

	"svypipe/arrowio"
	"svypipe/internal/work"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// TotalWord matches what spreadsheets and statistical offices call a row of totals.
var TotalWord = regexp.MustCompile(`(?i)^\W*((grand|sub)[ -]?)?` +
	`(totals?|totaal|totale|totalt|sum|summe|all|overall|both sexes|all ages|(ins)?gesamt|ensemble)\W*$` +
	`|^total\b|\stotal$`)

// surelyTotal matches the labels that are hardly ever an answer, as "All" may be.
var surelyTotal = regexp.MustCompile(`(?i)(^|\s)(sub[ -]?)?totals?\W*$|^(sub[ -]?)?total\b|^(zwischen)?summe\b`)

// The number of values that have to add up to another before that gets a warning, and before it is refused.
const (
	doubtful     = 5
	beyondChance = 10
)

// TotalRows looks for rows of r's data, a file of units, that add up other rows, as a spreadsheet's often do.
// It reports what shows in the columns that are named so far. What shows only in others it returns by column,
// for the stage that reads one.
func TotalRows(r *stage.Run, at problem.Position) (map[string]problem.Problem, error) {
	data := r.From
	s := unitFile{Data: data, at: at, evidence: evidence(data)}
	s.marks = sync.OnceValue(s.findMarks)
	names := data.Frame.Names()
	findings := make([]*finding, len(names))
	work.All(len(names), func(_, i int) { findings[i] = s.screen(names[i]) })
	var named, others []finding
	for _, found := range findings {
		switch {
		case found == nil:
		case data.Named(found.column):
			named = append(named, *found)
		default:
			others = append(others, *found)
		}
	}

	// A row that is a total in several columns is reported once.
	var reported [][]int
	isNews := func(f finding) bool {
		same := func(rows []int) bool { return slices.Equal(rows, f.rows) }
		return !f.Warning || !slices.ContainsFunc(reported, same)
	}
	for _, f := range named {
		if !isNews(f) {
			continue
		}
		if err := r.Heed(f.Problem); err != nil {
			return nil, err
		}
		reported = append(reported, f.rows)
	}
	caveats := map[string]problem.Problem{}
	for _, f := range others {
		if isNews(f) {
			caveats[f.column] = f.Problem
		}
	}
	return caveats, nil
}

// finding is some rows that seem to be totals in a column.
type finding struct {
	problem.Problem
	column string
	rows   []int
}

// unitFile is a sample or a frame, while it is screened.
type unitFile struct {
	*stage.Data
	at       problem.Position
	evidence []*arrowio.Column
	marks    func() []mark
}

// evidence returns the columns that may confirm a suspicion: those named so far, and all of a small file.
func evidence(data *stage.Data) (columns []*arrowio.Column) {
	for _, name := range data.Frame.Names() {
		if data.Named(name) {
			columns = append(columns, data.Frame.Column(name))
		}
	}
	if data.File == nil || data.File.Whole == nil {
		return columns
	}
	whole := data.File.Whole
	if data.FileRow != nil {
		whole = whole.Take(data.FileRow)
	}
	if whole.Rows() != data.Frame.Rows() { // a plugin has made other rows
		return columns
	}
	for _, name := range whole.Names() {
		columns = append(columns, whole.Column(name))
	}
	return columns
}

// screen returns the totals that a column shows, or nil.
func (s unitFile) screen(name string) *finding {
	column := s.Frame.Column(name)
	if column.Kind() != arrowio.Number || column.Len() < 3 {
		return nil
	}
	values := newAmounts(column.Numbers())
	row, parts := values.grandTotal()
	if parts >= doubtful && (!values.fitsByChance(row) || s.isConfirmed(row, values.values[row])) {
		return s.grandTotal(name, row, parts)
	}
	rows := values.repeatedSubtotals()
	for _, m := range s.marks() {
		if rows == nil && m.addsUp(values) {
			rows = m.rows
		}
	}
	if rows == nil {
		return nil
	}
	listed := s.Rows(func(row int) bool {
		_, found := slices.BinarySearch(rows, row)
		return found
	})
	return &finding{column: name, rows: rows, Problem: problem.Warning(problem.Data, s.at,
		"%s seems to have totals or subtotals in %s, where %s is the sum of other rows; "+
			"remove them from the file or with a filter stage", s.Name, listed, name)}
}

// grandTotal judges a row whose value is the sum of so many others, which are all that the file has.
// Among the other rows, one large unit can be that by chance, so it is refused there only on further evidence.
func (s unitFile) grandTotal(name string, row, parts int) *finding {
	var place string
	cure := "remove it from the file or with a filter stage"
	sure := s.isConfirmed(row, s.Frame.Column(name).Numbers()[row])
	switch row {
	case 0:
		place = "the first row"
	case s.Frame.Rows() - 1:
		place = "the last row"
	}
	if place != "" && !sure {
		cure += ", or move it in among the others if it is a unit"
		sure = true
	}
	if place == "" {
		place = fmt.Sprintf("row %d", s.fileRow(row)+1)
	}
	p := problem.New(problem.Data, s.at, "%s of %s seems to be a total, since its %s is the sum of all the others; %s",
		place, s.Name, name, cure)
	p.Warning = !sure || parts < beyondChance
	return &finding{Problem: p, column: name, rows: []int{row}}
}

func (s unitFile) fileRow(row int) int {
	if s.FileRow == nil {
		return row
	}
	return int(s.FileRow[row])
}

// isConfirmed reports whether a row with that total is labelled as one, alone leaves a column blank,
// or has the total of other values too.
func (s unitFile) isConfirmed(row int, total float64) bool {
	return slices.ContainsFunc(s.evidence, func(column *arrowio.Column) bool {
		switch {
		case column.Missing(row):
			return column.CountMissing() == 1
		case column.Kind() == arrowio.Text:
			return TotalWord.MatchString(column.Text(row))
		}
		values := newAmounts(column.Numbers())
		other, parts := values.grandTotal()
		return other == row && parts >= doubtful && column.Numbers()[row] != total && !values.fitsByChance(row)
	})
}

// findMarks lists, for each column of the evidence, the rows that it leaves blank and those that it calls totals.
func (s unitFile) findMarks() (marks []mark) {
	// Matching the ids of a very large file would take longer than reading it.
	const mostLabels = 50_000
	add := func(leastParts int, sure bool, holds func(row int) bool) {
		m := mark{leastParts: leastParts, sure: sure}
		for row := range s.Frame.Rows() {
			if holds(row) {
				m.rows = append(m.rows, row)
			}
		}
		if m.rows != nil && 2*len(m.rows) < s.Frame.Rows() {
			marks = append(marks, m)
		}
	}
	for _, column := range s.evidence {
		if column.CountMissing() > 0 {
			add(doubtful, false, column.Missing)
		}
		if column.Kind() != arrowio.Text {
			continue
		}
		codes, levels := column.Codes()
		if len(levels) > mostLabels {
			continue
		}
		isTotal := make([]bool, len(levels))
		sure := false
		for code, level := range levels {
			sureLabel := surelyTotal.MatchString(level)
			isTotal[code] = sureLabel || TotalWord.MatchString(level)
			sure = sure || sureLabel
		}
		if slices.Contains(isTotal, true) {
			add(2, sure, func(row int) bool { return codes[row] >= 0 && isTotal[codes[row]] })
		}
	}
	return marks
}
