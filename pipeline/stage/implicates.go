package stage

import (
	"slices"
	"strings"

	"svypipe/pipeline/problem"
)

// sameUnits returns an error unless the design of a later completed data set has the units of the first, in their
// order. Where the sets were made above the design, nothing else has seen to that.
func sameUnits(first, later *Data, set int) error {
	ids, laterIDs := first.Units.ID, later.Units.ID
	if ids.Len() != laterIDs.Len() {
		return problem.New(problem.Data, problem.Position{}, "completed set 1 has %s, and set %d has %d; "+
			"every set needs the same units, so let no filter read an imputed value, and use a table's `where`",
			problem.Count(ids.Len(), "row"), set+1, laterIDs.Len())
	}
	// The default ids are the rows' numbers in the file, where each implicate has rows of its own.
	_, err := first.ColumnName(first.Units.IDName)
	if byDefault := first.Units.IDName == "row" && err != nil; byDefault && first.SetColumn != "" {
		return nil
	}
	rows := later.Rows(func(row int) bool { return ids.Text(row) != laterIDs.Text(row) })
	if rows == "" {
		return nil
	}
	if first.SetColumn == "" {
		return problem.New(problem.Data, problem.Position{}, "completed set %d has other units than set 1 in %s; "+
			"let neither `id` nor a filter read an imputed value", set+1, rows)
	}
	return problem.New(problem.Data, problem.Position{}, "the sets of %s are unequal: set %d has another id than "+
		"set 1 in %s; every set has to list the same units in the same order, and `id` has to name the unit alone",
		first.SetColumn, set+1, rows)
}

// warnOfSetColumn warns of a result that names the column which tells implicates apart. A domain of one set has all
// rows in that set and none in the others, and Rubin's rules then make a fifth of its total.
func (s Instance) warnOfSetColumn(r *Run) {
	column := r.From.SetColumn
	if slices.ContainsFunc(s.Mentions, func(name string) bool { return strings.EqualFold(name, column) }) {
		r.Warnf(r.At, "it reads %s, which numbers the completed sets, but every figure is combined over all sets; "+
			"to see one alone, `filter` it from the file in place of the supplied_imputations stage", column)
	}
}
