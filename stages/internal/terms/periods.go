package terms

import (
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/sampling"
)

// periodsOf returns each row's period, or nil if the design has none.
func periodsOf(units *sampling.Units) []int32 {
	divided := units
	for divided != nil && divided.Periods == nil {
		divided = divided.Parent
	}
	if divided == nil {
		return nil
	}
	if rows, _ := units.RowsIn(divided); rows != nil {
		return kernel.Follow(rows, divided.Periods.Index)
	}
	return divided.Periods.Index
}

// AcrossPeriods returns a group that has rows in several periods of the design, or -1.
func (g *Groups) AcrossPeriods(units *sampling.Units) int {
	first := slices.Repeat([]int32{-1}, g.Count)
	for row, period := range periodsOf(units) {
		group := g.Index[row]
		switch {
		case group < 0:
		case first[group] < 0:
			first[group] = period
		case first[group] != period:
			return int(group)
		}
	}
	return -1
}

// FollowSubjects reports whether no group has two rows in one period, as when each is one person over time.
func (g *Groups) FollowSubjects(units *sampling.Units) bool {
	seen := map[[2]int32]bool{}
	for row, period := range periodsOf(units) {
		cell := [2]int32{g.Index[row], period}
		if seen[cell] {
			return false
		}
		seen[cell] = g.Index[row] >= 0
	}
	return true
}

// CountPeriods returns the number of the design's periods that have a marked row, or 0 if it has none.
func CountPeriods(units *sampling.Units, marked []bool) int {
	seen := map[int32]bool{}
	for row, period := range periodsOf(units) {
		if marked[row] {
			seen[period] = true
		}
	}
	return len(seen)
}
