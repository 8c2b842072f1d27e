package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"unicode"
	"unicode/utf8"

	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/internal/display"
	"svypipe/pipeline/stage"
)

const (
	// mostTableRows is the most rows of a table that are read and shown.
	mostTableRows = 600
	// repeatEvery is the number of rows after which a statistic's name and axis are given again.
	repeatEvery = 30
)

// plottedRoles are the figures that a row plots, where its table has them all. They fill plottedCells cells.
var plottedRoles = []stage.Role{stage.RoleEstimate, stage.RoleSE, stage.RoleLower, stage.RoleUpper}

const plottedCells = 3

// layout says how a table's rows are drawn.
type layout struct {
	*audit.Table
	// keys are the columns that name a row, and rest those that follow the plot.
	keys, rest []int
	plotted    bool
	// grouped says that each statistic has a heading and an axis. Otherwise each row has its own
	// scale from zero, which is in the middle if centred.
	grouped, centred bool
	// ratios says that the limits of a ratio share one cell.
	ratios  bool
	margins display.Margins
}

// scale is the axis of a group's plots, with the figure that a vertical line marks on it.
type scale struct {
	axis
	reference float64
}

func tableBlock(table *audit.Table) block {
	if len(table.Rows) == 0 {
		return block{Notes: append([]string{"The table has no rows."}, table.Notes...)}
	}
	if display.IsMatrix(table) {
		return matrixBlock(table)
	}
	groups := display.Groups(table)
	l := newLayout(table, len(groups) < len(table.Rows))
	g := newGrid(l.headings()...)
	marksOverall := false
	for _, group := range groups {
		s := l.scaleOf(group)
		marksOverall = marksOverall || s.reference != 0
		for k, i := range group.Rows {
			if l.grouped && k == 0 {
				g.row("group", l.groupHeading(group.Statistic, s.axis)...)
			} else if k%repeatEvery == 0 && k > 0 && len(group.Rows)-k > repeatEvery/4 {
				g.row("group", l.groupHeading(group.Statistic+", continued", s.axis)...)
			}
			class := ""
			if l.margins.Has(table.Row(i)) {
				class = "margin"
			}
			g.row(class, l.cells(table.Row(i), group, s)...)
		}
	}
	return block{Grid: g.html(), Notes: l.notes(marksOverall)}
}

func (l *layout) notes(marksOverall bool) []string {
	var notes []string
	if l.File.Rows > len(l.Rows) {
		notes = append(notes, fmt.Sprintf("Only the first %d of %s rows are shown; %s has all.",
			len(l.Rows), whole(l.File.Rows).markup, l.Path))
	}
	notes = append(notes, l.Notes...)
	switch {
	case !l.plotted:
	case marksOverall:
		notes = append(notes, "A vertical line marks the overall estimate, or else zero.")
	case !l.grouped:
		notes = append(notes, "Each row is plotted on a scale of its own, on which the vertical line marks zero.")
	case l.compares():
		notes = append(notes, "The vertical line marks zero, or no difference.")
	}
	return notes
}

func newLayout(table *audit.Table, grouped bool) *layout {
	l := &layout{Table: table, grouped: grouped, margins: display.NewMargins(table)}
	l.plotted = table.Has(plottedRoles...)
	l.ratios = table.Has(stage.RoleRatio, stage.RoleRatioLower, stage.RoleRatioUpper)
	for column := range table.Columns {
		filled := slices.ContainsFunc(table.Rows, func(cells []string) bool { return cells[column] != "" })
		switch {
		case !filled || l.shownElsewhere(table.Role(column)):
		case column < table.Keys:
			l.keys = append(l.keys, column)
		default:
			l.rest = append(l.rest, column)
		}
	}
	for i := range table.Rows {
		row := table.Row(i)
		l.centred = l.centred || row.Number(stage.RoleEstimate) < 0 || row.Number(stage.RoleLower) < 0
	}
	return l
}

// shownElsewhere reports whether the cells of a role get no column of their own.
func (l *layout) shownElsewhere(role stage.Role) bool {
	switch role {
	case stage.RoleStatistic:
		return l.grouped
	case stage.RoleFlag:
		return true
	case stage.RoleRatioUpper:
		return l.ratios
	}
	return l.plotted && (role == stage.RoleComponent || slices.Contains(plottedRoles, role))
}

// compares reports whether the estimates are differences or relative changes.
func (l *layout) compares() bool { return l.Has(stage.RoleVersus) || l.Has(stage.RoleBase) }

func (l *layout) headings() []cell {
	var cells []cell
	for _, column := range l.keys {
		cells = append(cells, text(l.title(column)))
	}
	if l.plotted {
		estimate := "Estimate"
		switch {
		case l.Has(stage.RoleBase):
			estimate = "Relative change"
		case l.compares():
			estimate = "Difference"
		}
		cells = append(cells, figure(estimate), figure("SE"), figure("Interval"), cell{class: "plot"})
	}
	for _, column := range l.rest {
		heading := figure(l.title(column))
		if l.Role(column) == stage.RolePValue {
			heading = heading.with("unbroken")
		}
		cells = append(cells, heading)
	}
	return cells
}

// title returns a column's heading. That of a domain is the user's own name, and stays as it is.
func (l *layout) title(column int) string {
	name := audit.Plain(l.Columns[column])
	role := l.Role(column)
	switch {
	case role == stage.RoleCV:
		return "CV"
	case role == stage.RolePValue:
		return "p-value"
	case role == stage.RoleRatioLower && l.ratios:
		return "Its interval"
	case role == stage.RoleTest && name != "t":
		return capitalized(name)
	case role == stage.RoleRatio || column < l.Keys && role != stage.RoleDomain:
		return capitalized(name)
	}
	return name
}

func capitalized(name string) string {
	if name == "" {
		return ""
	}
	initial, size := utf8.DecodeRuneInString(name)
	return string(unicode.ToUpper(initial)) + name[size:]
}

func (l *layout) groupHeading(title string, a axis) []cell {
	if !l.plotted {
		return []cell{text(title).across(len(l.keys) + len(l.rest))}
	}
	cells := []cell{text(title).across(len(l.keys) + plottedCells), a.ruler()}
	if len(l.rest) > 0 {
		cells = append(cells, text("").across(len(l.rest)))
	}
	return cells
}

func (l *layout) scaleOf(group display.Group) scale {
	var values, overall []float64
	for _, i := range group.Rows {
		row := l.Row(i)
		estimate := row.Number(stage.RoleEstimate)
		values = append(values, estimate, row.Number(stage.RoleLower), row.Number(stage.RoleUpper))
		if row.Overall() {
			overall = append(overall, estimate)
		}
	}
	a := axisOver(values...)
	switch {
	case !l.grouped && l.centred:
		size := max(math.Abs(a.low), math.Abs(a.high))
		return scale{axis: axis{-size, size}}
	case !l.grouped || l.compares():
		return scale{axis: axisOver(append(values, 0)...)}
	case len(overall) == 1 && len(group.Rows) > 1 && kernel.Finite(overall[0]):
		return scale{axis: a, reference: overall[0]}
	}
	return scale{axis: a}
}

func (l *layout) cells(row audit.Row, group display.Group, s scale) []cell {
	var cells []cell
	for _, column := range l.keys {
		key := text(audit.Plain(row.Cells[column]))
		if row.Cells[column] == stage.All && l.Role(column) == stage.RoleDomain && !l.margins.Has(row) {
			key = key.with("aside")
		}
		cells = append(cells, key)
	}
	hasFigures := row.Status().HasFigures()
	flag := row.Text(stage.RoleFlag)
	if flag != "" && hasFigures && !l.flagReplacesSE(row) && len(cells) > 0 {
		// The flag stands beside the row's name, where a narrow screen shows it too.
		cells[len(cells)-1] = cells[len(cells)-1].tagged(flag).with("long")
	}
	switch {
	case l.plotted && hasFigures:
		cells = append(cells, plottedFigures(row, group.Format, s)...)
	case l.plotted:
		cells = append(cells, absence(row).across(plottedCells), strip(s.rule(s.reference)))
	case !hasFigures:
		return append(cells, absence(row).across(len(l.rest)))
	}
	for _, column := range l.rest {
		cells = append(cells, l.otherFigure(row, column, group))
	}
	return cells
}

// flagReplacesSE reports whether a row's flag stands where its standard error would, and says why it has none.
func (l *layout) flagReplacesSE(row audit.Row) bool { return l.plotted && row.Status() == stage.NoSE }

// absence says why a row has no figures.
func absence(row audit.Row) cell {
	const suppressed = "suppressed"
	flag := row.Text(stage.RoleFlag)
	switch {
	case row.Status() != stage.Suppressed:
		return text(flag).with("absent")
	case flag == "" || flag == suppressed:
		return text(suppressed).with("withheld")
	}
	return text(suppressed + ": " + flag).with("withheld")
}

// plottedFigures gives a row's estimate, standard error and interval, and their plot.
func plottedFigures(row audit.Row, format display.Format, s scale) []cell {
	estimate := row.Number(stage.RoleEstimate)
	low, high := row.Number(stage.RoleLower), row.Number(stage.RoleUpper)
	plot := strip(s.rule(s.reference), s.span("interval", low, high), s.dot(estimate))
	if row.Text(stage.RoleFlag) != "" {
		plot = plot.with("flagged")
	}
	shown := figure(format.Text(estimate)).with("estimate")
	if row.Status() == stage.NoSE {
		why := cmp.Or(row.Text(stage.RoleFlag), "no standard error")
		return []cell{shown, text(why).with("unmeasured").across(plottedCells - 1), plot}
	}
	se := figure(format.Text(row.Number(stage.RoleSE)))
	return []cell{shown, se, interval(format.Text(low), format.Text(high)), plot}
}

func interval(low, high string) cell {
	if low == "" || high == "" {
		return figure("")
	}
	return figure(low + " to " + high)
}

// otherFigure gives a cell that follows the plot.
func (l *layout) otherFigure(row audit.Row, column int, group display.Group) cell {
	role := l.Role(column)
	written := func(v float64) string { return group.Of(role, v).Text(v) }
	v := audit.Number(row.Cells[column])
	switch {
	case math.IsNaN(v):
		return figure(audit.Plain(row.Cells[column]))
	case role == stage.RoleRatioLower && l.ratios:
		return interval(written(v), written(row.Number(stage.RoleRatioUpper)))
	case role == stage.RoleRatio:
		return figure(written(v)).with("estimate")
	}
	return figure(written(v))
}
