package estimate

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/internal/work"
)

// layout lists the rows by group. Those of group j begin at starts[j].
type layout struct{ order, starts []int32 }

// newLayout keeps the rows' own order within each group, and drops those whose group is -1.
func newLayout(group []int32, groups int) layout {
	order, starts := kernel.SortByGroup(group, groups)
	return layout{order, starts}
}

// regroup is newLayout for the listed rows, in the list's order.
func regroup(rows, group []int32, groups int) layout {
	l := newLayout(kernel.Follow(rows, group), groups)
	l.order = kernel.Follow(l.order, rows)
	return l
}

func (l layout) rows(group int) []int32 { return l.order[l.starts[group]:l.starts[group+1]] }

// runLength is the most rows whose weights are gathered at once. They stay in the first-level
// cache while each column reads them, and sums of such runs round little.
const runLength = 2048

// A stretch has stretchRows rows, or shortestRun for each group if that is more. It depends on nothing else,
// so that an estimate has the same bits beside any others.
const stretchRows, shortestRun = 1 << 15, 128

// runs visits the rows of a layout that keeps their order, in runs that begin at place first and lie in one group.
// All groups go through one stretch of rows before the next, so that it stays in the cache.
func (l layout) runs(visit func(group, first int, run []int32)) {
	next := slices.Clone(l.starts[:len(l.starts)-1])
	stretch := max(stretchRows, shortestRun*len(next))
	for limit, left := stretch, len(l.order); left > 0; limit += stretch {
		for group, first := range next {
			rows := l.order[first:l.starts[group+1]]
			count, _ := slices.BinarySearch(rows, int32(min(limit, math.MaxInt32)))
			for done := 0; done < count; done += runLength {
				visit(group, int(first)+done, rows[done:min(done+runLength, count)])
			}
			next[group] += int32(count)
			left -= count
		}
	}
}

// arranged returns a column in the layout's order.
func (l layout) arranged(values []float64) []float64 {
	work.Need(len(l.order), "")
	sorted := make([]float64, len(l.order))
	work.Ranges(len(sorted), stretchRows/2, func(_, first, end int) {
		kernel.Gather(sorted[first:end], values, l.order[first:end])
	})
	return sorted
}

// sortRows returns the marked rows in increasing order of y, with ties in the file's order and missing values last.
func sortRows(marked []bool, y []float64) []int32 {
	return kernel.SortByValue(kernel.Marked(marked), y)
}
