package members

import (
	"svypipe/arrowio"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// checkSets refuses a file that lists the members once for each of their parents' implicates, and was not read as
// such. Every set would get the members of all.
func (s *settings) checkSets(r *stage.Run) error {
	input, name := r.Of(s.Input), r.From.SetColumn
	if name == "" || input.SetColumn != "" || r.Set > 0 {
		return nil
	}
	columns, err := columnsNamed(input, name)
	if err != nil {
		return err
	}
	for _, column := range columns {
		if countValues(column) == r.Sets {
			return problem.New(problem.Data, s.Input.At, "%s has rows for each of the %d completed sets of %s, so "+
				"each set would get all of them; give it a supplied_imputations stage too, and name that as `input`",
				input.Name, r.Sets, name)
		}
	}
	return nil
}

// columnsNamed returns a column of the data. If no stage has named it, that is the column of each file that has it.
func columnsNamed(data *stage.Data, name string) (columns []*arrowio.Column, err error) {
	if own, err := data.ColumnName(name); err == nil && data.Named(name) {
		return []*arrowio.Column{data.Frame.Column(own)}, nil
	}
	for _, file := range data.Files() {
		column, err := file.Column(name)
		switch {
		case err != nil:
			return nil, err
		case column == nil:
		case data.FileRow == nil:
			columns = append(columns, column)
		case file == data.File: // of any other, it is not known which rows are left
			columns = append(columns, column.Take(data.FileRow))
		}
	}
	return columns, nil
}

// countValues counts a column's different values. Text may have more levels than that.
func countValues(column *arrowio.Column) int {
	codes, _ := column.Ranks()
	seen := map[int32]bool{}
	for _, code := range codes {
		if code >= 0 {
			seen[code] = true
		}
	}
	return len(seen)
}
