package table

import (
	"slices"
	"strconv"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/internal/moment"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// This file warns of figures that are computed as asked, but that a design's periods make misleading.

// warnOfPooling looks at the totals that add up several periods.
func (p *plan) warnOfPooling(r *stage.Run) {
	periods := r.From.Units.Periods
	if periods == nil || periods.Count < 2 || sharesOnePopulation(r.From) {
		return
	}
	spans := p.spans(periods.Index, periods.Count)
	counted := p.namesOf(func(e *entry) bool { return e.countsUnits(r) })
	if most := p.mostPooled(spans); most > 1 && counted != "" {
		r.Warnf(problem.Position{}, "some rows add up %d periods in %s. If each period's weights stand for the whole "+
			"population, that counts it %[1]d times; divide by their number, or put the period in `by`, and use "+
			"`groupings` to leave out its margin. If the file's weights are already divided for pooling, or the sum "+
			"is meant, write `1 *` before the estimate", most, counted)
		return
	}
	if summed := p.namesOf((*entry).growsWithPeriods); summed != "" {
		p.warnOfUnevenSpans(r, spans, summed)
	}
}

// sharesOnePopulation reports whether the weights were scaled down for pooling, as annual weights are.
// That takes at least a halving of the design's weights, which other adjustments keep or raise.
func sharesOnePopulation(data *stage.Data) bool {
	const scaledDown = 0.7
	design := data.Units.Design
	rows, _ := data.Units.RowsIn(design.Units)
	var now, designed float64
	for row, w := range data.Weight.Values() {
		if rows != nil {
			row = int(rows[row])
		}
		now += w
		designed += kernel.If(w != 0, design.Weight[row])
	}
	return now < scaledDown*designed
}

// span is where one period lies in the table: its level of each `by` column, or [several].
type span []int32

const several = -1

// spans has a span for each period that has rows in the table.
func (p *plan) spans(periodOf []int32, periods int) []span {
	spans := make([]span, periods)
	for row, in := range p.sources[0].scope {
		if !in {
			continue
		}
		own := spans[periodOf[row]]
		isFirst := own == nil
		if isFirst {
			own = make(span, len(p.grid.by))
			spans[periodOf[row]] = own
		}
		for k, key := range p.grid.by {
			level := key.codings[0].level[row]
			if isFirst {
				own[k] = level
			} else if own[k] != level {
				own[k] = several
			}
		}
	}
	return slices.DeleteFunc(spans, func(s span) bool { return s == nil })
}

// isTime reports whether a `by` column has one level in each period, as the quarter and the year have.
func isTime(spans []span, k int) bool {
	return !slices.ContainsFunc(spans, func(s span) bool { return s[k] == several })
}

// mostPooled returns the most periods that one row of the table covers.
func (p *plan) mostPooled(spans []span) (most int) {
	for _, grouping := range p.grid.groupings {
		names := make([]string, len(spans))
		for k, levels := range grouping.levels {
			if levels == nil || !isTime(spans, k) {
				continue
			}
			for i, s := range spans {
				names[i] += strconv.Itoa(int(s[k])) + " "
			}
		}
		sizes := map[string]int{}
		for _, name := range names {
			sizes[name]++
			most = max(most, sizes[name])
		}
	}
	return most
}

// warnOfUnevenSpans warns if the table's only column of time has levels of different lengths.
// A year that has just begun does that to an annual average, whose total is divided by a fixed number.
func (p *plan) warnOfUnevenSpans(r *stage.Run, spans []span, summed string) {
	var times []int
	for k, key := range p.grid.by {
		if len(key.levels) > 1 && isTime(spans, k) {
			times = append(times, k)
		}
	}
	if len(times) != 1 {
		return
	}
	key := p.grid.by[times[0]]
	lengths := make([]int, len(key.levels))
	for _, s := range spans {
		lengths[s[times[0]]]++
	}
	fewest, most := slices.Min(lengths), slices.Max(lengths)
	if fewest == most || fewest == 0 {
		return
	}
	r.Warnf(key.expr.At, "%s=%s has %s and %[1]s=%[4]s has %[5]d, so their figures of %[6]s do not compare; "+
		"leave out an incomplete level with `where`, or divide by each one's own number, as in total(y / n)",
		key.expr.Source, key.levels[slices.Index(lengths, fewest)], problem.Count(fewest, "period"),
		key.levels[slices.Index(lengths, most)], most, summed)
}

// namesOf lists the estimates that meet a condition.
func (p *plan) namesOf(meets func(*entry) bool) string {
	var names []string
	for _, e := range p.entries {
		if meets(e) {
			names = append(names, "`"+e.name+"`")
		}
	}
	return strings.Join(names, ", ")
}

// countsUnits reports whether the entry is just a count, or the total of a condition.
// The total of an amount may well be meant to add up periods, as a year's sales do.
func (e *entry) countsUnits(r *stage.Run) bool {
	if !e.traits().Total {
		return false
	}
	variable := e.formula.Uses()[0].Variable
	if variable == "" {
		return true
	}
	quiet := r.Collecting(func(problem.Problem) {})
	v, err := quiet.Value(stage.Expr{Source: variable, At: e.at})
	return err == nil && v.Column.Kind() == arrowio.Boolean
}

// growsWithPeriods reports whether the entry has a single estimator, which is a count or a total.
// Several may cancel each other's periods, and a divisor inside the total may allow for them.
func (e *entry) growsWithPeriods() bool {
	uses := e.formula.Uses()
	isPlainTotal := func(use estimate.Use) bool { return use.Traits.Total && !strings.Contains(use.Variable, "/") }
	return len(uses) == 1 && isPlainTotal(uses[0])
}

// warnOfLagGap warns if a period is missing between the levels, so that a long `lag` reaches further back
// for some of them. A lag of 1 is the level before, however long ago that was.
func (p *plan) warnOfLagGap(r *stage.Run) {
	compare := p.settings.Compare
	isLong := func(lag stage.Setting[int]) bool { return lag.Value > 1 }
	if compare == nil || !slices.ContainsFunc(compare.Lag, isLong) {
		return
	}
	if found := moment.Break(p.grid.by[p.settings.along()].levels); found != "" {
		r.Warnf(compare.Along.At, "the table %s, and `lag` counts its levels, so some differences span another "+
			"time than the rest; give it all periods in order, or give each side its own table", found)
	}
}
