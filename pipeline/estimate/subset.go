package estimate

import (
	"cmp"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// A subset of the rows is a column of ones and zeros, and nil stands for all of them.

// rowSet is a fixed set of rows, with a bit for each. It is text so that equal sets are equal keys. "" is empty.
type rowSet string

func newRowSet(rows int, has func(row int) bool) rowSet {
	bits := make([]byte, (rows+7)/8)
	for row := range rows {
		bits[row/8] |= byte(kernel.Bit(has(row))) << (row % 8)
	}
	if !slices.ContainsFunc(bits, func(b byte) bool { return b != 0 }) {
		return ""
	}
	return rowSet(bits)
}

func (s rowSet) has(row int) bool { return s != "" && s[row/8]>>(row%8)&1 == 1 }

func (s rowSet) union(other rowSet) rowSet {
	if s == "" || other == "" || s == other {
		return cmp.Or(s, other)
	}
	bits := []byte(s)
	for i := range bits {
		bits[i] |= other[i]
	}
	return rowSet(bits)
}

type gapKey struct{ value, condition *reading }

// gapsOf holds an argument to the rule for missing values, on the rows that meet a condition, which may be nil.
// It returns the rows that lack a value, among those that a replicate can have in the table.
func (r reader) gapsOf(v, condition *reading) (rowSet, error) {
	t, key := r.by.tabulation, gapKey{v, condition}
	if gaps, known := t.gaps[key]; known {
		return gaps, nil
	}
	// Where an inner estimate has no value, the domain gets a flag, and its rows are not at fault.
	matters := func(row int) bool {
		return (condition == nil || condition.numbers.Values()[row] == 1) && !r.by.lacks(v.inner, row)
	}
	marked := t.scope
	if condition != nil || v.inner != nil {
		marked = make([]bool, len(t.scope))
		for row, in := range t.scope {
			marked[row] = in && matters(row)
		}
	}
	if err := t.complete(v.source, r.at, v.Column, marked); err != nil {
		return "", err
	}
	var gaps rowSet
	if v.Column.CountMissing() > 0 && (t.omit || t.layout.Where != nil) {
		gaps = newRowSet(len(t.reach), func(row int) bool { return t.lacks(v, row) && matters(row) })
	}
	t.gaps[key] = gaps
	return gaps, nil
}

// lacks reports whether a replicate can have a row in the table, and the row has no value for an argument.
func (t *Tabulation) lacks(v *reading, row int) bool {
	return kernel.Bit(t.reach[row])&kernel.Bit(v.Column.Missing(row)) != 0 // without a branch
}

type subsetKey struct {
	condition *reading
	without   rowSet
}

// subset returns the rows that meet a call's condition, apart from some.
func (t *Tabulation) subset(o *operands, without rowSet) *live.Var {
	if o.condition == nil && without == "" {
		return nil
	}
	rows := len(t.scope)
	if o.condition != nil && o.condition.Live != nil {
		// A replicate must not let in a row that has no value.
		for _, v := range o.variables {
			if v.Column.CountMissing() > 0 {
				without = without.union(newRowSet(rows, func(row int) bool { return t.lacks(v, row) }))
			}
		}
	}
	key := subsetKey{o.condition, without}
	if t.subsets[key] != nil {
		return t.subsets[key]
	}
	condition := o.condition
	if condition == nil {
		condition = &reading{numbers: live.Fixed(kernel.Ones(rows))}
	}
	t.subsets[key] = jump(condition.source, func(in [][]float64, out []float64) {
		for row, holds := range in[0] {
			out[row] = float64(kernel.Bit(holds == 1) &^ kernel.Bit(without.has(row)))
		}
	}).Of(t.sample.Stage, condition.numbers)
	return t.subsets[key]
}

// union returns the rows that are in any of some subsets on the full sample.
func (t *Tabulation) union(subsets []*live.Var) *live.Var {
	if slices.Contains(subsets, nil) {
		return nil
	}
	if !slices.ContainsFunc(subsets, func(s *live.Var) bool { return s != subsets[0] }) {
		return subsets[0]
	}
	outside := newRowSet(len(t.scope), func(row int) bool {
		return !slices.ContainsFunc(subsets, func(s *live.Var) bool { return s.Values()[row] != 0 })
	})
	return t.subset(&operands{}, outside)
}
