package table

import (
	"regexp"
	"slices"

	"svypipe/pipeline/stage"
)

// A course over time needs a few periods, and a plot has no room for very many.
const (
	fewestPeriods = 3
	mostPeriods   = 600
)

// calendarPeriod matches a year, alone or with a part of it: 2024, 2024Q1, 2024-03, 2024-03-31 and 2024/25.
var calendarPeriod = regexp.MustCompile(`^(19|20)\d\d([-/ ]?[HQMW]\d\d?|[-/]\d\d(-\d\d)?)?$`)

// timeline finds the `by` column that is time, or the finest if there are several. It returns nil if none is.
func (p *plan) timeline(r *stage.Run, table stage.Table) (found *stage.Timeline) {
	for k, key := range p.grid.by {
		count := len(key.levels)
		if count < fewestPeriods || count > mostPeriods || found != nil && count <= len(found.Periods) {
			continue
		}
		if readsAsCalendar(key.levels) || key.followsPeriods(r) {
			found = &stage.Timeline{Column: table.Frame.Names()[k], Periods: key.levels}
		}
	}
	return found
}

func readsAsCalendar(levels []string) bool {
	for i, level := range levels {
		if !calendarPeriod.MatchString(level) || i > 0 && !evidentlyBefore(levels[i-1], level) {
			return false
		}
	}
	return true
}

// followsPeriods reports whether each period of the design lies in one level, and the levels are in the periods' order.
// That holds for the design's own `period`, and for the years of its quarters.
func (f *factor) followsPeriods(r *stage.Run) bool {
	periods := r.From.Units.Periods
	if periods == nil {
		return false
	}
	values, err := r.Levels(f.expr)
	if err != nil {
		return false
	}
	codes, _ := values.Column.Ranks()
	levelOf := slices.Repeat([]int32{-1}, periods.Count)
	for row, period := range periods.Index {
		code := codes[row]
		switch {
		case period < 0 || code < 0:
		case levelOf[period] >= 0 && levelOf[period] != code:
			return false
		default:
			levelOf[period] = code
		}
	}
	return slices.IsSorted(slices.DeleteFunc(levelOf, func(code int32) bool { return code < 0 }))
}
