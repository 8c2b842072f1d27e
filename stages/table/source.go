package table

import (
	"fmt"
	"slices"

	"svypipe/arrowio"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/screen"
)

// source is one completed data set: the only one, unless a multiple imputation stands above.
type source struct {
	run   *stage.Run
	omits bool
	// active marks the rows with a weight, and scope those of them that the table describes.
	active, scope []bool
	// where is the condition on the rows, if replicates have to evaluate it again.
	where *live.Var
	// tabulation is the source laid out on the grid, and domains has those of each of the grid's groupings.
	tabulation *estimate.Tabulation
	domains    []*estimate.Domains
}

func (s *settings) readSources(r *stage.Run) ([]*source, error) {
	runs := r.Completed()
	sources := make([]*source, len(runs))
	for i, run := range runs {
		active := run.From.Active()
		sources[i] = &source{run: run, omits: s.omits(), active: active, scope: slices.Clone(active)}
		if err := sources[i].restrict(s.Where); err != nil {
			return nil, err
		}
	}
	return sources, nil
}

func (s *source) restrict(where stage.Expr) error {
	if !where.Given() {
		return nil
	}
	v, err := s.run.Truth(where)
	if err != nil {
		return err
	}
	for row, holds := range v.Column.Numbers() {
		s.scope[row] = s.scope[row] && holds == 1
	}
	s.where = v.Live
	return s.complete(where, v.Column, s.active)
}

// layOut puts the source, which is number set, on the grid, unless it lies there already.
func (s *source) layOut(g *grid, set int) {
	if s.tabulation != nil {
		return
	}
	layout := estimate.Layout{
		Cell: g.cellOf[set], Cells: g.cells, Where: s.where, Omit: s.omits,
		Complete: func(source string, at problem.Position, column *arrowio.Column, matters []bool) error {
			return s.complete(stage.Expr{Source: source, At: at}, column, matters)
		},
	}
	if g.moves {
		layout.Moving = g.movingCells(s, set)
	}
	s.tabulation = s.run.Sample().Tabulate(layout)
	for _, grouping := range g.groupings {
		s.domains = append(s.domains, s.domainsOf(g, grouping))
	}
}

// forget lets go of the tabulation, and so of every column that was computed on it.
func (s *source) forget() { s.tabulation, s.domains = nil, nil }

func (s *source) domainsOf(g *grid, grouping *grouping) *estimate.Domains {
	var by []string
	for k, key := range g.by {
		if grouping.levels[k] != nil {
			by = append(by, key.expr.Source)
		}
	}
	if len(g.over) == 0 {
		return s.tabulation.Domains(grouping.partOf, grouping.domains, by)
	}
	return s.tabulation.Standardized(grouping.partOf, grouping.domains, by, g.shares)
}

// complete applies `missing` to the rows that matter. An infinite value is an error under either rule.
func (s *source) complete(e stage.Expr, column *arrowio.Column, matters []bool) error {
	if !s.omits && s.run.Complete(e, column, matters) == nil {
		return nil
	}
	if column.CountMissing() > 0 {
		present := slices.Clone(matters)
		for row := range present {
			present[row] = present[row] && !column.Missing(row)
		}
		if !s.omits && !slices.Equal(present, matters) {
			return fmt.Errorf("%w; `missing: omit` would leave such rows out", s.run.Complete(e, column, matters))
		}
		s.warnOfUndefined(e, column, matters)
		matters = present
	}
	return s.run.Complete(e, column, matters)
}

// warnOfUndefined points out omitted rows that lack no answer, as with the logarithm of a negative number.
func (s *source) warnOfUndefined(e stage.Expr, column *arrowio.Column, matters []bool) {
	if column.Kind() == arrowio.Text {
		return
	}
	unanswered := screen.ReadsMissing(s.run.From, e)
	undefined := func(row int) bool { return matters[row] && column.Missing(row) && !unanswered(row) }
	rows := s.run.From.Rows(undefined)
	switch {
	case rows == "":
	case e.Mentions().Lags:
		s.run.Warnf(e.At, "%s is missing in %s, for want of an earlier value, and `missing: omit` leaves those out; "+
			"if that is meant, say so with `where: present(lag(…))`", e.Source, rows)
	default:
		s.run.Warnf(e.At, "%s is undefined in %s, where no column that it reads is missing, "+
			"and `missing: omit` leaves those out too; if that is meant, say so with a condition", e.Source, rows)
	}
}
