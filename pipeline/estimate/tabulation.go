package estimate

import (
	"sync"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/formula"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
)

// Layout divides a sample's rows into the cells of a table.
type Layout struct {
	// Cell gives each row that the table describes its cell, and the others -1.
	Cell  []int32
	Cells int
	// Moving is set if a row's cell can change with the sample, or Where is. It holds each row's cell, or -1,
	// as if there were no condition. Where is the table's condition on the rows, if that is live.
	Moving, Where *live.Var
	// Omit leaves a row that lacks a value out of the estimates that read it.
	Omit bool
	// Complete judges the values of an expression on the rows that matter. It defaults to that of the [Source].
	Complete func(source string, at problem.Position, column *arrowio.Column, matters []bool) error
}

// Tabulation is a sample laid out in cells, with all that its estimates share. It is for one goroutine.
type Tabulation struct {
	*shared
	layout Layout
	cells  *cells
	// scope marks the rows that have a cell, and reach those that may have one in a replicate.
	scope, reach []bool
	// cell is each real row's cell with its lineage, and home is the same without the table's condition.
	cell, home func() *live.Var

	gaps    map[gapKey]rowSet
	subsets map[subsetKey]*live.Var
	columns map[columnKey]*live.Var
	splits  map[columnKey]*cells
}

// shared is what a tabulation has in common with those that overall() makes of the whole sample.
type shared struct {
	sample *Sample
	// weight is the estimators' own alias of the sample's.
	weight *live.Var
	active []bool
	// omit and complete are the layout's rules for missing values.
	omit     bool
	complete func(source string, at problem.Position, column *arrowio.Column, matters []bool) error

	readings map[readingKey]*reading
	// groups holds the domains of overall(), by the columns that it names.
	groups   map[string]*Domains
	overalls map[string]formula.Value
}

func (s *Sample) share() *shared {
	return &shared{
		sample: s, weight: Weight(s.Stage, s.Weight), active: s.Source.Env(problem.Position{}).Active(),
		complete: s.Source.Complete,
		readings: map[readingKey]*reading{}, groups: map[string]*Domains{}, overalls: map[string]formula.Value{},
	}
}

// Tabulate lays the sample out in cells.
func (s *Sample) Tabulate(layout Layout) *Tabulation {
	all := s.share()
	all.omit = layout.Omit
	if layout.Complete != nil {
		all.complete = layout.Complete
	}
	return all.tabulate(layout)
}

func (s *shared) tabulate(layout Layout) *Tabulation {
	stage := s.sample.Stage
	t := &Tabulation{
		shared: s, layout: layout, scope: make([]bool, len(layout.Cell)),
		gaps: map[gapKey]rowSet{}, subsets: map[subsetKey]*live.Var{},
		columns: map[columnKey]*live.Var{}, splits: map[columnKey]*cells{},
	}
	for row, cell := range layout.Cell {
		t.scope[row] = cell >= 0
	}
	t.reach = t.scope
	moving := layout.Moving
	if layout.Where != nil {
		t.reach = s.active
		moving = onlyWhere(stage, "where", layout.Moving, layout.Where)
	}
	fixed := sync.OnceValue(func() *live.Var { return live.Fixed(asNumbers(layout.Cell)) })
	t.cell, t.home = fixed, fixed
	if moving != nil {
		t.cell = func() *live.Var { return moving }
		t.home = func() *live.Var { return layout.Moving }
	}
	t.cells = newCells(stage, s.weight, layout.Cell, moving, t.reach, layout.Cells)
	return t
}

// split returns the cells of a subset's rows, divided by level: level × cells + cell. So rows that change their level,
// or join the subset, are rows that change their cell. Either column may be nil.
func (t *Tabulation) split(level *live.Var, levels int, subset *live.Var) *cells {
	key, stage, count := columnKey{level, subset}, t.sample.Stage, t.layout.Cells
	if t.splits[key] != nil {
		return t.splits[key]
	}
	moving := t.cell()
	if level != nil {
		moving = jump("a category", func(in [][]float64, out []float64) {
			for row, cell := range in[0] {
				out[row] = -1
				if cell >= 0 && in[1][row] >= 0 {
					out[row] = in[1][row]*float64(count) + cell
				}
			}
		}).Of(stage, moving, level)
	}
	if subset != nil {
		moving = onlyWhere(stage, "a condition", moving, subset)
	}
	cell := live.Index(moving.Values())
	if !moving.Live() {
		moving = nil
	}
	t.splits[key] = newCells(stage, t.weight, cell, moving, t.reach, levels*count)
	return t.splits[key]
}

// exactlyWithin is [Tabulation.split] by a live subset alone, for a step that no linear form follows.
// So the cells need no ghosts.
func (t *Tabulation) exactlyWithin(subset *live.Var) *cells {
	moving := onlyWhere(t.sample.Stage, "a condition", t.cell(), subset)
	c := newCells(t.sample.Stage, t.weight, live.Index(moving.Values()), nil, t.reach, t.layout.Cells)
	c.moving = moving
	return c
}

// onlyWhere returns each row's cell where a condition holds, and -1 elsewhere. what names the condition.
func onlyWhere(stage, what string, cell, condition *live.Var) *live.Var {
	return jump(what, func(in [][]float64, out []float64) {
		for row, cell := range in[0] {
			out[row] = kernel.Choose(in[1][row] == 1, cell, -1)
		}
	}).Of(stage, cell, condition)
}

// Reweighted returns a function that gives some series' values under other weights, or NaN where there is none.
// The weights of rows outside the table's cells matter only to overall(). Nil weights are the sample's own.
// Its results last until its next call.
func (t *Tabulation) Reweighted(series ...*Series) func(weight []float64) ([][]float64, error) {
	exact := make([]*live.Var, len(series))
	for i, s := range series {
		exact[i] = s.exact
	}
	replay := live.NewTape(exact...).NewReplay()
	return func(weight []float64) ([][]float64, error) {
		return replay.Outputs([]live.Change{{Source: t.weight, Values: weight}}, live.Solution{})
	}
}
