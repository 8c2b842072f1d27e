package export

import (
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/stage"
)

// selection is the rows to write, from one data set or from each of a multiple imputation.
type selection struct {
	sets  []*stage.Data
	rows  [][]int32
	total int
}

// selectRows takes the rows with a weight, and with replicates those that may have one in some.
func selectRows(data *stage.Data) selection {
	chosen := selection{sets: data.Imputations}
	if chosen.sets == nil {
		chosen.sets = []*stage.Data{data}
	}
	for _, set := range chosen.sets {
		var rows []int32
		for row, w := range set.Weight.Values() {
			if w != 0 || set.Dormant != nil && set.Dormant[row] && replicationOf(set) != nil {
				rows = append(rows, int32(row))
			}
		}
		chosen.rows = append(chosen.rows, rows)
		chosen.total += len(rows)
	}
	return chosen
}

// appendRows appends the chosen rows of one set's column to a slice that has room for them.
func (s selection) appendRows(to []float64, set int, values []float64) []float64 {
	end := len(to) + len(s.rows[set])
	kernel.Gather(to[len(to):end], values, s.rows[set])
	return to[:end]
}

func (s selection) setNumbers() *arrowio.Column {
	numbers := make([]float64, 0, s.total)
	for i, rows := range s.rows {
		for range rows {
			numbers = append(numbers, float64(i+1))
		}
	}
	return arrowio.NewNumbers(numbers)
}

// stack returns the chosen rows of a column, one set after another. A column that was not imputed is the same in
// every set, and keeps its levels and labels.
func (s selection) stack(columns []*arrowio.Column) *arrowio.Column {
	first := columns[0]
	if !slices.ContainsFunc(columns, func(other *arrowio.Column) bool { return other != first }) {
		return first.Take(slices.Concat(s.rows...))
	}
	if first.Kind() == arrowio.Text {
		texts := make([]string, 0, s.total)
		for i, column := range columns {
			for _, row := range s.rows[i] {
				texts = append(texts, column.Text(int(row)))
			}
		}
		return arrowio.NewText(texts).WithNotes(first.Notes())
	}
	numbers := make([]float64, 0, s.total)
	for i, column := range columns {
		numbers = s.appendRows(numbers, i, column.Numbers())
	}
	if first.Kind() == arrowio.Boolean {
		return arrowio.NewBooleans(numbers).WithNotes(first.Notes())
	}
	return arrowio.NewNumbers(numbers).WithNotes(first.Notes())
}
