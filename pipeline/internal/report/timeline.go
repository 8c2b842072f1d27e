package report

import (
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/internal/display"
	"svypipe/pipeline/stage"
)

const (
	// mostCourses is the most estimates of one table that are drawn over time.
	mostCourses = 12
	// mostTimelineRows is the largest table that is read whole to find them.
	mostTimelineRows = 50_000
)

// timeline shows a table's estimates over its periods, each on a card.
type timeline struct {
	Column string
	Cards  []block
	// Hidden counts the estimates left out.
	Hidden int
}

// course is the rows that differ only in their period.
type course struct {
	title string
	// rows has an entry for each period, without cells where the table has no such row.
	rows   []audit.Row
	format display.Format
}

// newTimeline returns nil unless a stage's main result has an estimate in several periods.
func newTimeline(folder *audit.Folder, main audit.File, time *stage.Timeline) (*timeline, error) {
	if time == nil || main.Rows > mostTimelineRows {
		return nil, nil
	}
	table, err := folder.Table(main)
	if err != nil {
		return nil, err
	}
	t := &timeline{Column: time.Column}
	for _, c := range coursesOf(table, time) {
		switch {
		case c.figures() < 2:
		case len(t.Cards) == mostCourses:
			t.Hidden++
		default:
			t.Cards = append(t.Cards, block{Title: c.title, Grid: c.plot(time.Periods)})
		}
	}
	if t.Cards == nil {
		return nil, nil
	}
	return t, nil
}

// coursesOf sorts a table's rows into courses, in the order in which each first appears.
func coursesOf(table *audit.Table, time *stage.Timeline) []*course {
	isTime := func(name string) bool { return audit.Plain(name) == time.Column }
	column := slices.IndexFunc(table.Columns[:table.Keys], isTime)
	if column < 0 {
		return nil
	}
	formats := map[string]display.Format{}
	for _, group := range display.Groups(table) {
		formats[group.Statistic] = group.Format
	}
	var courses []*course
	byKeys := map[string]*course{}
	for i, cells := range table.Rows {
		period := slices.Index(time.Periods, audit.Plain(cells[column]))
		if period < 0 {
			continue // a margin over all periods
		}
		row := table.Row(i)
		keys := fmt.Sprintf("%q%q", cells[:column], cells[column+1:table.Keys])
		if byKeys[keys] == nil {
			byKeys[keys] = &course{
				title:  courseTitle(row, column),
				rows:   make([]audit.Row, len(time.Periods)),
				format: formats[row.Text(stage.RoleStatistic)],
			}
			courses = append(courses, byKeys[keys])
		}
		byKeys[keys].rows[period] = row
	}
	return courses
}

// courseTitle names the estimate and then its domain: "status: employed · region north".
func courseTitle(row audit.Row, time int) string {
	title := row.Text(stage.RoleStatistic)
	if level := row.Text(stage.RoleLevel); level != "" {
		title += ": " + level
	}
	for _, column := range row.Table.ColumnsOf(stage.RoleDomain) {
		if level := row.Cells[column]; column != time && level != stage.All {
			title += " · " + audit.Plain(row.Table.Columns[column]) + " " + audit.Plain(level)
		}
	}
	return title
}

// figure returns one of a period's figures, or NaN.
func (c *course) figure(period int, role stage.Role) float64 {
	if row := c.rows[period]; row.Cells != nil {
		return row.Number(role)
	}
	return math.NaN()
}

// figures counts the periods that have an estimate.
func (c *course) figures() (count int) {
	for period := range c.rows {
		count += kernel.Bit(kernel.Finite(c.figure(period, stage.RoleEstimate)))
	}
	return count
}

// plot draws a dot and an interval for each period. A line joins neighbours, and breaks at a period without a figure.
func (c *course) plot(periods []string) template.HTML {
	var values []float64
	for period := range periods {
		for _, role := range []stage.Role{stage.RoleEstimate, stage.RoleLower, stage.RoleUpper} {
			values = append(values, c.figure(period, role))
		}
	}
	along, up := axis{-0.5, float64(len(periods)) - 0.5}, axisOver(values...).widened(0.06)
	x := func(period int) string { return along.place(float64(period)) }
	y := axis{up.high, up.low}.place // the page counts from the top

	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg class="course" role="img" aria-label="%s, from %s to %s">`,
		escape(c.title), escape(periods[0]), escape(periods[len(periods)-1]))
	for _, t := range up.ticks(5) {
		fmt.Fprintf(&svg, `<line class="level" x2="100%%" y1=%s y2=%[1]s/><text class="up" x="-6" y=%[1]s>%s</text>`,
			y(t.at), t.label)
	}
	for period := 1; period < len(periods); period++ {
		was, now := c.figure(period-1, stage.RoleEstimate), c.figure(period, stage.RoleEstimate)
		if kernel.Finite(was + now) {
			fmt.Fprintf(&svg, `<line class="move" x1=%s y1=%s x2=%s y2=%s/>`, x(period-1), y(was), x(period), y(now))
		}
	}
	for period, name := range periods {
		svg.WriteString(c.mark(period, name, x(period), y))
	}
	for _, period := range labelled(periods) {
		fmt.Fprintf(&svg, `<text x=%s y="100%%" dy="16">%s</text>`, x(period), escape(periods[period]))
	}
	return template.HTML(svg.String() + "</svg>")
}

// mark draws one period's estimate with its interval, and gives their figures to a pointer that rests on them.
func (c *course) mark(period int, name, x string, y func(float64) string) string {
	const crowded = 40 // periods
	estimate := c.figure(period, stage.RoleEstimate)
	if !kernel.Finite(estimate) {
		return ""
	}
	class, bar, radius := "", "", 3.5
	if len(c.rows) > crowded {
		radius = 1.5
	}
	words := name + ": " + c.format.Text(estimate)
	if low, high := c.figure(period, stage.RoleLower), c.figure(period, stage.RoleUpper); !math.IsNaN(low + high) {
		words += " (" + c.format.Text(low) + " to " + c.format.Text(high) + ")"
		bar = fmt.Sprintf(`<line class="interval" x1=%s x2=%[1]s y1=%s y2=%s/>`, x, y(low), y(high))
	}
	if flag := c.rows[period].Text(stage.RoleFlag); flag != "" {
		words += ", " + flag
		class = ` class="flagged"`
	}
	return fmt.Sprintf(`<g%s><title>%s</title>%s<circle cx=%s cy=%s r="%g"/></g>`,
		class, escape(words), bar, x, y(estimate), radius)
}

// labelled picks the periods whose names fit below a plot, at even steps from the first.
func labelled(periods []string) (picked []int) {
	const room = 40 // characters, on a phone
	longest := 0
	for _, name := range periods {
		longest = max(longest, utf8.RuneCountInString(name))
	}
	most := max(room/(longest+2), 1)
	step := (len(periods) + most - 1) / most
	for period := 0; period < len(periods); period += step {
		picked = append(picked, period)
	}
	return picked
}

// widened adds a share of an axis's length at each end.
func (a axis) widened(share float64) axis {
	margin := share * (a.high - a.low)
	return axis{a.low - margin, a.high + margin}
}
