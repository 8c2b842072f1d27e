package table

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/internal/printed"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

const (
	// maxPrintedColumns is far more than a page holds, and well within a worksheet.
	maxPrintedColumns = 1000
	// maxPrintedCells bounds a table whose levels are nested, so that most of its cells are empty.
	maxPrintedCells = 5 * maxRows
)

// printing is a table as `layout` prints it. It is made of the sheet's rows as they are shown, so it has no figure
// that the long table withholds.
type printing struct {
	*layout
	plan   *plan
	sheet  *sheet
	across int
	// headings name the columns of figures, and each of the lines lists the sheet's rows that it shows.
	headings []string
	lines    [][]int
	// flags has each flag that occurs, and says whether it does so on a cell without a figure.
	flags map[string]bool
}

// addLayout adds the printed table to a stage's output, if the spec asks for it.
func (p *plan) addLayout(r *stage.Run, s *sheet, out *stage.Output) error {
	l := p.settings.Layout
	if l == nil {
		return nil
	}
	w := &printing{layout: l, plan: p, sheet: s, across: p.settings.across(), flags: map[string]bool{}}
	if w.across == acrossLevels && !s.hasLevels {
		return problem.At(l.Across.At, "no estimate is a proportion of categories, so there are no levels to go "+
			"across; name a `by` column, or statistic")
	}
	w.arrange()
	if len(w.headings) > maxPrintedColumns || len(w.headings)*len(w.lines) > maxPrintedCells {
		return problem.At(cmp.Or(l.Across.At, l.At), "the layout would have %d columns of %s, over the limit of %d "+
			"columns or %d cells; put a column with fewer levels `across`",
			len(w.headings), problem.Count(len(w.lines), "row"), maxPrintedColumns, maxPrintedCells)
	}
	t := w.keys()
	for i, cells := range w.columns() {
		t.Add(w.freeName(t, w.headings[i]), stage.RolePrinted, arrowio.NewText(cells))
	}
	// No interval is printed.
	isOfIntervals := func(note string) bool { return note == p.intervalNote() }
	method := slices.DeleteFunc(slices.Clone(out.Tables[0].Notes), isOfIntervals)
	t.Notes = slices.Concat([]string{w.caption()}, w.key(), method)
	w.warnOfScales(r)
	w.warnOfFlags(r)
	out.Tables = append(out.Tables, t)
	return nil
}

// band is those rows of a place that share a line, by their offset among the place's rows.
type band = []int

// arrange finds the lines, by block, stub and band, and the headings.
func (w *printing) arrange() {
	stubs := w.stubs()
	for _, bands := range w.blocks() {
		for _, places := range stubs {
			for _, band := range bands {
				var line []int
				for _, place := range places {
					for _, offset := range band {
						line = append(line, place*w.plan.width+offset)
					}
				}
				w.lines = append(w.lines, line)
			}
		}
	}
	w.findHeadings()
}

// blocks lists the bands of each part of the table. Each estimate has its own part, unless the estimates go across.
func (w *printing) blocks() (blocks [][]band) {
	if w.across == acrossStatistics {
		return [][]band{w.bandsByLevel()}
	}
	offsets := 0
	for _, e := range w.plan.entries {
		var all band
		for range e.levels() {
			all = append(all, offsets)
			offsets++
		}
		if w.across == acrossLevels {
			blocks = append(blocks, []band{all})
		} else {
			blocks = append(blocks, slices.Collect(slices.Chunk(all, 1)))
		}
	}
	return blocks
}

// bandsByLevel sorts a place's rows by the category that they are about, whatever their estimate.
func (w *printing) bandsByLevel() (bands []band) {
	bandOf := map[string]int{}
	for offset, slot := range w.plan.slots[:w.plan.width] {
		level := slot.entry.levels()[slot.level]
		if _, known := bandOf[level]; !known {
			bandOf[level] = len(bands)
			bands = append(bands, nil)
		}
		bands[bandOf[level]] = append(bands[bandOf[level]], offset)
	}
	return bands
}

// stubs sorts the places into those that share a line, in the order of the long table.
func (w *printing) stubs() [][]int {
	stubs := w.plan.grid.lines(w.plan.places, w.across)
	if w.Repeats.Given() && !w.Repeats.Value {
		stubs = w.withoutRepeats(stubs)
	}
	return stubs
}

// withoutRepeats drops each line that has (all) for a column which another of its keys decides, if the table has the
// same line under that column's level too.
func (w *printing) withoutRepeats(stubs [][]int) [][]int {
	g := w.plan.grid
	repeats := map[*grouping]bool{}
	for _, grouped := range g.groupings {
		var columns []int
		for k, levels := range grouped.levels {
			if levels != nil {
				columns = append(columns, k)
			}
		}
		for coarse, levels := range grouped.levels {
			decides := func(fine int) bool { return fine != w.across && g.decides(fine, coarse) }
			if levels == nil && coarse != w.across && slices.ContainsFunc(columns, decides) {
				repeats[grouped] = repeats[grouped] || g.find(append(slices.Clip(columns), coarse)) >= 0
			}
		}
	}
	return slices.DeleteFunc(stubs, func(line []int) bool {
		return !slices.ContainsFunc(line, func(place int) bool { return !repeats[w.plan.places[place].grouping] })
	})
}

// heading returns that of the column in which a row of the sheet stands.
func (w *printing) heading(s slot) string {
	switch w.across {
	case acrossStatistics:
		return s.entry.name
	case acrossLevels:
		return s.entry.levels()[s.level]
	}
	return w.plan.grid.label(w.across, s.place.level(w.across))
}

// findHeadings lists the headings in the levels' own order, with a margin first.
func (w *printing) findHeadings() {
	rank := map[string]int{}
	for i, slot := range w.plan.slots {
		if w.across >= 0 {
			i = int(slot.place.level(w.across))
		}
		if _, known := rank[w.heading(slot)]; !known {
			rank[w.heading(slot)] = i
		}
	}
	w.headings = slices.SortedFunc(maps.Keys(rank), func(a, b string) int { return rank[a] - rank[b] })
}

// keys starts the table with the long table's keys, but for the one that goes across.
func (w *printing) keys() stage.Table {
	slots := each(w.lines, func(line *[]int) slot { return w.plan.slots[(*line)[0]] })
	t := stage.Table{Suffix: "_layout"}
	w.sheet.addDomains(&t, each(slots, func(s *slot) place { return s.place }), w.across)
	if w.across != acrossStatistics {
		t.Add("statistic", stage.RoleStatistic, texts(slots, func(s *slot) string { return s.entry.name }))
	}
	levelIsDomain := !w.sheet.hasLevels && slices.ContainsFunc(w.plan.settings.by(), func(column stage.Expr) bool {
		return column.Source == "level"
	})
	if w.across != acrossLevels && !levelIsDomain {
		t.Add("level", stage.RoleLevel, texts(slots, func(s *slot) string { return s.entry.levels()[s.level] }))
	}
	return t
}

// freeName returns the name of a heading's column. A level that is named like a key gets its own key's name before it.
func (w *printing) freeName(t stage.Table, heading string) string {
	name := cmp.Or(heading, "estimate")
	for t.Roles[name] != "" || name != heading && slices.Contains(w.headings, name) {
		name = cmp.Or(w.Across.Value, "statistic") + "_" + name
	}
	return name
}

// columns spells the cells under each heading.
func (w *printing) columns() [][]string {
	columns := make([][]string, len(w.headings))
	columnOf := make(map[string]int, len(w.headings))
	for i, heading := range w.headings {
		columns[i] = make([]string, len(w.lines))
		columnOf[heading] = i
	}
	roundings := map[*entry]printed.Rounding{}
	for _, e := range w.plan.entries {
		s := w.scaleOf(e.name)
		roundings[e] = printed.NewRounding(s.divisor(), s.Digits.Value)
	}
	for number, line := range w.lines {
		for _, column := range w.withoutCases(line, columnOf) {
			columns[column][number] = w.symbols([]string{string(estimate.NoCases)}, true)
		}
		for _, i := range line {
			r := &w.sheet.rows[i]
			columns[columnOf[w.heading(r.slot)]][number] = w.cell(r, roundings[r.entry])
		}
	}
	return columns
}

// withoutCases lists the columns of a line whose combination has no cases, and so no row in a long table of nested
// columns. A line that is not divided by `across` at all has none: its other cells were not asked for.
func (w *printing) withoutCases(line []int, columnOf map[string]int) (columns []int) {
	isDivided := func(i int) bool { return w.plan.slots[i].place.level(w.across) >= 0 }
	if w.across < 0 || len(line) == len(w.headings) || !slices.ContainsFunc(line, isDivided) {
		return nil
	}
	present := map[string]bool{}
	for _, i := range line {
		present[w.heading(w.plan.slots[i])] = true
	}
	for _, level := range w.plan.grid.by[w.across].levels {
		if column, shown := columnOf[level]; shown && !present[level] {
			columns = append(columns, column)
		}
	}
	return columns
}

// cell spells one row of the sheet.
func (w *printing) cell(r *row, rounding printed.Rounding) string {
	flags := r.RuleFlags
	if own := cmp.Or(r.Empty, r.Caution); own != "" {
		flags = append([]string{string(own)}, flags...)
	}
	if !kernel.Finite(r.Value) {
		return w.symbols(flags, true)
	}
	return rounding.Text(r.Value) + w.symbols(flags, false)
}

// symbols joins those of a cell's flags, once each, and records that the flags occur.
func (w *printing) symbols(flags []string, empty bool) string {
	var symbols []string
	for _, flag := range flags {
		w.flags[flag] = w.flags[flag] || empty
		if symbol, _ := w.symbolOf(flag); !slices.Contains(symbols, symbol) {
			symbols = append(symbols, symbol)
		}
	}
	return strings.Join(symbols, "")
}
