package calibrate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/published"
	"svypipe/stages/internal/solve"
	"svypipe/stages/internal/terms"
)

// margin is a control set against the sample. A row is in a cell, the cell matches a level of the source,
// and the level has a column, which it shares with others if they were collapsed.
type margin struct {
	*Control
	cells *terms.Cells
	// value is what a sum adds up, and nil for a count.
	value  *live.Var
	source targets

	levelOfCell []int32
	// columnOfLevel is -1 for a level with neither rows nor a target.
	columnOfLevel []int32
	// columns has each column's name and number of rows. terms is the margin's part of c, and target its part of T.
	columns []terms.Level
	terms   []solve.Term
	target  *live.Var
	// shares is p, for a control that exempts rows. Its terms are then those of exempt.go, and its target is zero.
	shares *live.Var
	// heads has the sampled units behind each column.
	heads []headcount
}

// newMargin reads a control's targets, and finds one for each cell of the given rows.
func newMargin(r *stage.Run, k *Control, rows []bool) (*margin, error) {
	cells, value, err := k.evaluate(r, k.By, k.Sum, rows)
	if err != nil {
		return nil, k.offerExemption(r, rows, err)
	}
	source, err := k.targets(r)
	if err != nil {
		return nil, err
	}
	m := &margin{Control: k, cells: cells, value: value, source: source, levelOfCell: source.levels.Match(cells.Groups)}
	if err := m.checkCovered(r); err != nil {
		return nil, err
	}
	m.warnOfShares(r)
	return m, nil
}

// checkCovered refuses a cell without a target.
func (m *margin) checkCovered(r *stage.Run) error {
	var lacking []string
	for cell, level := range m.levelOfCell {
		if level < 0 {
			lacking = append(lacking, m.cells.Name(cell))
		}
	}
	if lacking == nil {
		return nil
	}
	offered := cmp.Or(problem.Few(m.source.levels.Names()), "none")
	cure := cmp.Or(m.offerLabels(r), "Add the target, or recode the level with derive")
	return problem.At(m.At, "control %s has no target for %s, which the sample has; %s gives %s. %s",
		m.Name(), problem.Few(lacking), m.source.origin, offered, cure)
}

// offerLabels returns the cure for targets that name a column's labels in place of its codes, or else "".
func (m *margin) offerLabels(r *stage.Run) string {
	for i, by := range m.By {
		v, err := r.Value(by)
		if err != nil {
			continue
		}
		_, named := m.source.levels.Keys[i].Codes()
		isNamed := func(l arrowio.Label) bool { return l.Text != l.Code && slices.Contains(named, l.Text) }
		if slices.ContainsFunc(v.Column.Notes().Labels, isNamed) {
			return fmt.Sprintf("Those are labels, so write label(%s) under `by`, or give the codes", by.Source)
		}
	}
	return ""
}

// warnOfShares warns of counts that look like proportions or percentages.
func (m *margin) warnOfShares(r *stage.Run) {
	written := m.Target.Given() || m.Table.Given()
	if !written || len(m.By) == 0 || m.Sum.Given() || m.inShares() || m.exempts() {
		return
	}
	sum := kernel.Sum(m.source.values.Values())
	incoming := kernel.Sum(r.From.Weight.Values())
	key := "give them as `shares`"
	if m.Table.Given() {
		key = "add `as: shares`"
	}
	if published.IsWhole(m.source.values.Values()) && incoming > 2*sum {
		r.Warnf(m.At, "the targets of %s add to %s, and so will the weights, which now add to %s; "+
			"if they are parts of the population, %s", m.Name(), problem.Number(sum), problem.Number(incoming), key)
	}
}

// build gives the margin its columns and their targets. It returns the record of the levels that it merged.
func (m *margin) build(r *stage.Run, rows []bool) (merges stage.Listing, err error) {
	m.placeLevels(m.tally(r, rows))
	if m.Collapse != nil {
		merges, err = m.collapse(r)
		if err != nil {
			return merges, err
		}
	}
	m.heads = m.countHeads(r, rows)
	if err := m.checkSampled(r); err != nil {
		return merges, err
	}
	m.target = sumBy(r.Name, m.columnOfLevel, len(m.columns), m.source.values)
	if m.Penalty.Given() && len(m.By) == 0 && m.value == nil {
		// The solver centres the other columns on an intercept, which a penalty would not allow.
		// As a column of ones, the count is not taken for one.
		m.value = ones(len(rows))
	}
	names := make([]string, len(m.columns))
	for j, column := range m.columns {
		names[j] = m.columnName(column.Name)
	}
	if m.exempts() {
		return merges, m.buildExempt(r.Name, names)
	}
	m.terms, err = m.cells.Terms(r.Name, m.columnOfCell(), names, m.value)
	return merges, err
}

// tally sets each level of the source beside its rows in the sample, whose spelling of it prevails.
func (m *margin) tally(r *stage.Run, rows []bool) []terms.Level {
	levels := make([]terms.Level, m.source.levels.Count)
	for level, target := range m.source.values.Values() {
		levels[level] = terms.Level{Name: levelName(m.source.levels, level), Wanted: target}
	}
	for cell, level := range m.levelOfCell {
		levels[level].Name = levelName(m.cells.Groups, cell)
	}
	weights := r.From.Weight.Values()
	if m.value != nil {
		weights = live.Product(r.Name, r.From.Weight, m.value).Values()
	}
	for row, cell := range m.cells.Index {
		if rows[row] && cell >= 0 {
			level := &levels[m.levelOfCell[cell]]
			level.Respondents++
			level.Weight += weights[row]
		}
	}
	return levels
}

// placeLevels gives a column to each level that has rows or a target.
func (m *margin) placeLevels(levels []terms.Level) {
	var order []int
	for i, level := range levels {
		if level.Respondents > 0 || level.Wanted != 0 {
			order = append(order, i)
		}
	}
	if len(m.By) == 1 || m.Collapse != nil {
		m.sortAsInSample(order)
	}
	m.columns = make([]terms.Level, len(order))
	m.columnOfLevel = slices.Repeat([]int32{-1}, len(levels))
	for column, level := range order {
		m.columns[column] = levels[level]
		m.columnOfLevel[level] = int32(column)
	}
}

// sortAsInSample puts some levels in the order of their places, by one column after another.
func (m *margin) sortAsInSample(order []int) {
	for i := range slices.Backward(m.By) {
		places := m.places(i, order)
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(places[a], places[b]) })
	}
}

// places gives each of the source's levels its place by column i of `by`, which decides its neighbours when levels
// collapse. It is that in the sample's column if that knows all the wanted ones, and else that in the source's.
func (m *margin) places(i int, wanted []int) []int32 {
	codes, names := m.source.levels.Keys[i].Codes()
	own, known := m.cells.Keys[i].Codes()
	places := kernel.Follow(codes, arrowio.MatchLevels(names, known))
	for cell, level := range m.levelOfCell {
		places[level] = own[cell]
	}
	if slices.ContainsFunc(wanted, func(level int) bool { return places[level] < 0 }) {
		return codes
	}
	return places
}

// tinyCell is the number of rows below which a level's factor is too unstable to pass in silence.
const tinyCell = 5

// checkSampled refuses a column without rows, and warns of one with few.
func (m *margin) checkSampled(r *stage.Run) error {
	var empty, tiny []string
	for j, column := range m.columns {
		name := m.columnName(column.Name)
		if column.Respondents == 0 {
			empty = append(empty, fmt.Sprintf("%s (target %s)", name, problem.Number(column.Wanted)))
		} else if column.Respondents < tinyCell && len(m.By) > 0 && !m.isEnumerated(j) {
			tiny = append(tiny, fmt.Sprintf("%s (%s)", name, problem.Count(column.Respondents, "row")))
		}
	}
	const means = "with `collapse` or a derive stage"
	if empty != nil {
		return problem.At(m.At, "no respondent can carry the weight of %s; "+
			"%s, check the spelling of the level, or merge levels %s", problem.Few(empty), m.howToLeaveOut(), means)
	}
	if tiny != nil {
		r.Warnf(m.At, "tiny cells make weights and replicates unstable: %s; merge them %s", problem.Few(tiny), means)
	}
	return nil
}

// howToLeaveOut is the first cure for a target that no row has. Merging would count a subtotal twice.
func (m *margin) howToLeaveOut() string {
	const which = "a level that is a subtotal or outside the survey's population"
	switch {
	case m.Table.Given() || m.Frame.Given():
		return "use `where` to leave out " + which
	case m.Target.Given() || m.Shares.Given():
		return "remove " + which
	}
	return "filter out " + which
}

func (m *margin) columnOfCell() []int32 { return kernel.Follow(m.levelOfCell, m.columnOfLevel) }

func levelName(groups *terms.Groups, group int) string { return strings.Join(groups.Key(group), ", ") }

// columnName is "count", "region=North" or "region by sex=[North, F]".
func (m *margin) columnName(level string) string {
	switch len(m.By) {
	case 0:
		return m.Name()
	case 1:
		return m.Name() + "=" + level
	}
	return m.Name() + "=[" + level + "]"
}
