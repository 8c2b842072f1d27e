package terms

import (
	"strconv"

	"svypipe/arrowio"
	"svypipe/pipeline/stage"
)

// warnOfCodes warns of a column of a Stata or SPSS file, such as a region, whose codes enter a model as a quantity.
// Only its bare name gets the warning, so brackets say that one slope is meant.
func warnOfCodes(r *stage.Run, factor stage.Expr, column *arrowio.Column, counts []bool) {
	if _, err := r.From.ColumnName(factor.Source); err != nil {
		return
	}
	// Two codes give the same fit either way.
	if count := labelledCodes(column, counts); count > 2 {
		r.Warnf(factor.At, "%[1]s has %[2]d labelled codes, and the model takes them as a quantity with one slope; "+
			"write label(%[1]s) for categories, or (%[1]s) if you mean the slope", factor.Source, count)
	}
}

// labelledCodes counts a column's different numbers in the marked rows. It returns 0 unless words label them all.
func labelledCodes(column *arrowio.Column, counts []bool) int {
	labelled := map[float64]bool{}
	for _, label := range column.Notes().Labels {
		if code, err := strconv.ParseFloat(label.Code, 64); err == nil {
			labelled[code] = label.Text != label.Code
		}
	}
	if len(labelled) == 0 {
		return 0
	}
	seen := map[float64]bool{}
	for row, code := range column.Numbers() {
		if !counts[row] {
			continue
		}
		if !labelled[code] {
			return 0
		}
		seen[code] = true
	}
	return len(seen)
}
