package table

import (
	"slices"

	"svypipe/arrowio"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/figures"
)

// sheet is the table's rows, in the order in which they are written.
type sheet struct {
	settings *settings
	grid     *grid
	rows     []row
	// hasLevels says that some estimate fills the `level` column.
	hasLevels bool
}

type row struct {
	slot
	figures.Row
}

// newSheet gives each slot its figure, and then its interval and the flags of the rules.
func (p *plan) newSheet(r *stage.Run, measured []estimate.Figure) (*sheet, error) {
	s := &sheet{settings: p.settings, grid: p.grid, rows: make([]row, len(p.slots))}
	kinds := map[*entry]figures.Kind{}
	for _, e := range p.entries {
		kinds[e] = e.kind()
	}
	for i, slot := range p.slots {
		s.rows[i] = row{slot, figures.NewRow(measured[slot.element], kinds[slot.entry], p.settings.Keep.Value)}
		s.rows[i].Events = p.meanEvents(slot.element)
		s.hasLevels = s.hasLevels || slot.entry.categories.Levels != nil
		slot.entry.unbounded = slot.entry.unbounded || s.rows[i].Value < 0 || s.rows[i].Value > 1
	}
	unruled, err := p.settings.chooseIntervals(p.entries)
	if err != nil {
		return nil, err
	}
	if unruled != nil {
		r.Warnf(p.settings.Rules[0].At, "no rule covers %s, since each NCHS preset is for one kind of estimate; "+
			"add a rule, or use a table of its own", problem.Few(unruled))
	}
	critical := estimate.NewCritical(p.settings.Confidence.Value)
	for i := range s.rows {
		s.rows[i].entry.interval.SetLimits(&s.rows[i].Figure, critical)
	}
	if p.settings.Rules == nil {
		return s, nil
	}
	return s, p.settings.Rules.Apply(r, s.table().Frame, each(s.rows, func(r *row) *figures.Row { return &r.Row }))
}

// withheld marks the entries that have a suppressed row, of which the diagnostics must tell nothing.
func (s *sheet) withheld() map[*entry]bool {
	withheld := map[*entry]bool{}
	for i := range s.rows {
		if r := &s.rows[i]; r.Suppressed {
			withheld[r.entry] = true
		}
	}
	return withheld
}

// ownColumns are the names that a table or its rules use for their own figures.
var ownColumns = []string{
	"statistic", "level", "estimate", "se", "ci_low", "ci_high", "df", "n", "cv", "deff", "flag",
	"var_sampling", "var_response", "var_imputation", "var_model", "effective_n", "ci_width", "relative_ci_width",
}

// addDomains adds the `by` columns, but for number except, to a table whose rows lie at some places. One that is named
// like a column of the sheet, or like one of taken, gets a prefix. But `level` may take the place of an empty one.
func (s *sheet) addDomains(t *stage.Table, places []place, except int, taken ...string) {
	for k, column := range s.settings.by() {
		if k == except {
			continue
		}
		name := column.Source
		if slices.Contains(taken, name) || slices.Contains(ownColumns, name) && (name != "level" || s.hasLevels) {
			name = "by_" + name
		}
		t.Add(name, stage.RoleDomain, texts(places, func(p *place) string { return s.grid.label(k, p.level(k)) }))
	}
}

// addStatistics adds the columns that say which estimate each of a table's rows is about.
func addStatistics(t *stage.Table, slots []slot) {
	t.Add("statistic", stage.RoleStatistic, texts(slots, func(s *slot) string { return s.entry.name }))
	if t.Frame.Column("level") == nil {
		t.Add("level", stage.RoleLevel, texts(slots, func(s *slot) string { return s.entry.levels()[s.level] }))
	}
}

func (s *sheet) table() stage.Table {
	t := stage.Table{Status: each(s.rows, (*row).Status)}
	s.addDomains(&t, each(s.rows, func(r *row) place { return r.place }), -1)
	addStatistics(&t, each(s.rows, func(r *row) slot { return r.slot }))
	t.Add("estimate", stage.RoleEstimate, s.numbers(func(r *row) float64 { return r.Value }))
	t.Add("se", stage.RoleSE, s.numbers(func(r *row) float64 { return r.SE() }))
	t.Add("ci_low", stage.RoleLower, s.numbers(func(r *row) float64 { return r.Low }))
	t.Add("ci_high", stage.RoleUpper, s.numbers(func(r *row) float64 { return r.High }))
	t.Add("df", stage.RoleDF, s.numbers(func(r *row) float64 { return r.DF }))
	t.Add("n", stage.RoleSize, s.numbers(func(r *row) float64 { return r.N }))
	t.Add("cv", stage.RoleCV, s.numbers((*row).CV))
	t.Add("deff", stage.RoleDeff, s.numbers((*row).Deff))
	t.Add("flag", stage.RoleFlag, texts(s.rows, (*row).Flag))
	if s.settings.Components.Value {
		t.AddComponents(each(s.rows, func(r *row) estimate.Figure { return r.Figure }))
	}
	return t
}

func (s *sheet) numbers(of func(*row) float64) *arrowio.Column { return numbers(s.rows, of) }

// each returns a value for each item.
func each[Item, Value any](items []Item, of func(*Item) Value) []Value {
	values := make([]Value, len(items))
	for i := range items {
		values[i] = of(&items[i])
	}
	return values
}

func numbers[Item any](items []Item, of func(*Item) float64) *arrowio.Column {
	return arrowio.NewNumbers(each(items, of))
}

func texts[Item any](items []Item, of func(*Item) string) *arrowio.Column {
	return arrowio.NewText(each(items, of))
}
