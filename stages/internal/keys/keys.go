// Package keys names rows, and matches those of two files.
//
// [IDs] name the rows of one file, each differently. A key is some expressions that two files both have:
// [Match] finds the row of one file that goes with each row of the other, and [Carry] takes a column along
// those matches. Rows are compared by codes, which are the ranks of their values, and never by text row by row.
package keys

import (
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/terms"
)

// Check checks a key against both sides.
func Check(c *stage.Check, key []stage.Expr, other *stage.Schema) {
	if c.Levels(key...) {
		c.On(other).Levels(key...)
	}
}

// Named reports whether a column is itself a part of the key, in any letter case.
func Named(key []stage.Expr, column string) bool {
	return slices.ContainsFunc(key, func(e stage.Expr) bool { return strings.EqualFold(e.Source, column) })
}

// Describe names a key for a message.
func Describe(key []stage.Expr) string { return strings.Join(terms.Sources(key), ", ") }

// Match returns, for each row of many, the row of one that has its key, or -1. A key with a missing
// part matches nothing. It is an error if a key repeats among the rows of one that unique marks;
// any other row is used only where none of those has the key.
func Match(r *stage.Run, key []stage.Expr, many, one *stage.Data, unique []bool) ([]int32, error) {
	// The rows of both sides, those of one first, are put in cells together. They start in one cell,
	// which each part of the key divides further. Rows that end in the same cell have the same key.
	split := one.Frame.Rows()
	cell := make([]int32, split+many.Frame.Rows())
	cells := 1
	keyOfOne := make([]*arrowio.Column, len(key))
	for i, e := range key {
		ofMany, err := r.On(many).Value(e)
		if err != nil {
			return nil, err
		}
		ofOne, err := r.On(one).Value(e)
		if err != nil {
			return nil, err
		}
		keyOfOne[i] = ofOne.Column
		codes, levels := ofOne.Column.Ranks()
		cells = terms.Refine(cell, cells, slices.Concat(codes, Recode(ofMany.Column, ofOne.Column)), levels)
	}

	holder := slices.Repeat([]int32{-1}, cells) // the row of one that each cell matches
	for row, c := range cell[:split] {
		switch {
		case c < 0:
		case holder[c] < 0, unique[row] && !unique[holder[c]]:
			holder[c] = int32(row)
		case unique[row]:
			rows := one.Rows(func(other int) bool { return unique[other] && cell[other] == c })
			return nil, problem.New(problem.Data, key[0].At,
				"the `key` has to be unique in %s, but %s is in %s; remove the repeats, or add a column to `key`",
				one.Name, problem.Private(valueAt(key, keyOfOne, row)), rows)
		}
	}
	return kernel.Follow(cell[split:], holder), nil
}

// valueAt writes one row's key: "home=17, person=2".
func valueAt(key []stage.Expr, columns []*arrowio.Column, row int) string {
	parts := make([]string, len(key))
	for i, e := range key {
		parts[i] = e.Source + "=" + columns[i].Text(row)
	}
	return strings.Join(parts, ", ")
}

// Recode gives each row of column the code that its level has in other, or -1 if it has none there.
// Where either is text, [arrowio.MatchLevels] decides what is the same, so that 01 can match 1.
func Recode(column, other *arrowio.Column) []int32 {
	var codes, matches []int32
	if column.Kind() != arrowio.Text && other.Kind() != arrowio.Text {
		var values []float64
		codes, values = distinct(column)
		_, others := distinct(other)
		matches = matchSorted(values, others)
	} else {
		var levels []string
		codes, levels = column.Codes()
		_, others := other.Codes()
		matches = arrowio.MatchLevels(levels, others)
	}
	return kernel.Follow(codes, matches)
}

// distinct returns a column's codes with the number that each stands for, and makes no text of them.
func distinct(column *arrowio.Column) (codes []int32, values []float64) {
	codes, count := column.Ranks()
	values = make([]float64, count)
	for row, code := range codes {
		if code >= 0 {
			values[code] = column.Numbers()[row]
		}
	}
	return codes, values
}

// matchSorted returns each value's place among the others, or -1. Both lists rise, so one pass does it.
func matchSorted(values, others []float64) []int32 {
	matches := make([]int32, len(values))
	next := 0
	for i, v := range values {
		for next < len(others) && others[next] < v {
			next++
		}
		matches[i] = -1
		if next < len(others) && others[next] == v {
			matches[i] = int32(next)
		}
	}
	return matches
}

// Differs returns the test of whether a row of column has another value than its match in other.
// It is false for a row without a match.
func Differs(column, other *arrowio.Column, matches []int32) func(row int) bool {
	ours := Recode(column, other)
	theirs, _ := other.Ranks()
	return func(row int) bool {
		match := matches[row]
		unknownThere := ours[row] < 0 && !column.Missing(row) // it has the code of a missing value, but is none
		return match >= 0 && (ours[row] != theirs[match] || unknownThere)
	}
}

// Groupings lists those of some data whose columns are put together, each once.
func Groupings(sides ...*stage.Data) (all []stage.Grouping) {
	for _, side := range sides {
		for _, g := range side.Groupings {
			if !slices.ContainsFunc(all, func(other stage.Grouping) bool { return other.Stage == g.Stage }) {
				all = append(all, g)
			}
		}
	}
	return all
}
