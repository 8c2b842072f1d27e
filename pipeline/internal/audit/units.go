package audit

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"svypipe/arrowio"
)

// idColumn is the first column of the files under stages/.
const idColumn = "id"

// isWeight reports whether a column of a file about units holds weights or factors.
func isWeight(column string) bool {
	return column == "factor" || column == "weight_in" || strings.TrimRight(column, "_0123456789") == "weight"
}

// mayShow reports whether a message may give a value of a column. Any but a weight could be an id or an answer, and
// logs are often public. An export ends with its weights. If they have another name, a column `weight` is the data's.
func mayShow(file File, column string, columns []string) bool {
	if file.Kind != KindExport {
		return isWeight(column)
	}
	first := slices.Index(columns, "weight")
	if first < 0 {
		return false
	}
	for number, name := range columns[first+1:] {
		if name != "weight_"+strconv.Itoa(number+1) {
			return false
		}
	}
	return slices.Contains(columns[first:], column)
}

// sameLabels reports whether a column has the same variable and value labels in two files.
func sameLabels(name string, one, other *arrowio.Frame) bool {
	a, b := one.Column(name).Notes(), other.Column(name).Notes()
	return a.Title == b.Title && slices.Equal(a.Labels, b.Labels)
}

// differingRows compares a column of two files about units, which have as many rows.
// Whole numbers other than weights may be long ids, and so have to be equal.
func differingRows(name string, one, other *arrowio.Frame, tolerance float64) (first, count int) {
	a, b := one.Column(name), other.Column(name)
	same := func(row int) bool { return a.Text(row) == b.Text(row) }
	if a.Kind() == arrowio.Number && b.Kind() == arrowio.Number {
		weight := isWeight(name)
		same = func(row int) bool {
			x, y := a.Numbers()[row], b.Numbers()[row]
			return x == y || near(x, y, 0, tolerance) && (weight || x != math.Trunc(x) || y != math.Trunc(y))
		}
	}
	for row := range a.Len() {
		if !same(row) {
			count++
			if count == 1 {
				first = row
			}
		}
	}
	return first, count
}

// rowsOf lists the rows that hold an id. Ids match as levels do: as text, or else as numbers.
func rowsOf(ids *arrowio.Column, id string) []int {
	if ids.Kind() != arrowio.Number {
		codes, levels := ids.Codes()
		if code := arrowio.MatchLevels([]string{id}, levels)[0]; code >= 0 {
			return indexes(codes, code)
		}
		return nil
	}
	number, err := strconv.ParseFloat(id, 64)
	// An id with more digits than a number holds must not find its neighbour.
	if err != nil || arrowio.MatchLevels([]string{id}, []string{arrowio.FormatNumber(number)})[0] != 0 {
		return nil
	}
	return indexes(ids.Numbers(), number)
}

func indexes[T comparable](values []T, wanted T) []int {
	var found []int
	for i, value := range values {
		if value == wanted {
			found = append(found, i)
		}
	}
	return found
}

// matchUnits returns for each of ids its row among others, or -1.
func matchUnits(ids, others *arrowio.Column) []int32 {
	codes, levels := ids.Codes()
	otherCodes, otherLevels := others.Codes()
	rowOfLevel := make([]int32, len(otherLevels)) // counting from 1, so that 0 is none
	for row, code := range otherCodes {
		if code >= 0 {
			rowOfLevel[code] = int32(row) + 1
		}
	}
	matches := arrowio.MatchLevels(levels, otherLevels)
	rows := make([]int32, len(codes))
	for row, code := range codes {
		rows[row] = -1
		if code >= 0 && matches[code] >= 0 {
			rows[row] = rowOfLevel[matches[code]] - 1
		}
	}
	return rows
}
