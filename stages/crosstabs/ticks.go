package crosstabs

import (
	"cmp"
	"slices"
	"strings"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// This file reads a question that has a column for each answer.

func (q *question) readTicks(sources []*source, asked [][]bool) error {
	if len(q.columns) > maxAnswers {
		return problem.At(q.entry.At, "%s has %d ticks, over the limit of %d; divide them between questions",
			q.name, len(q.columns), maxAnswers)
	}
	var labels []string
	for _, column := range q.columns {
		v, err := sources[0].run.Value(column)
		if err != nil {
			return err
		}
		label := cmp.Or(strings.TrimSpace(v.Column.Notes().Title), column.Source)
		labels = append(labels, label)
		q.answers = append(q.answers, answer{label, []string{column.Source}})
	}
	q.stem, q.answers = sharedStem(labels), tellApart(q.answers)
	if q.entry.Ticked.Given() {
		return q.findTicked(sources, asked)
	}
	for _, column := range q.columns {
		rows, err := rowsWithoutTick(sources, column, asked)
		if err != nil {
			return err
		}
		if rows != "" {
			return problem.New(problem.Data, column.At, "a tick is 1 or 0, and %s is neither in %s; say which code "+
				"is a tick, as in `ticked: 1`, or list columns that hold codes under `mentions`", column.Source, rows)
		}
	}
	return nil
}

// findTicked finds the code that `ticked` gives or labels in each column. It has to be an answer in some of them.
func (q *question) findTicked(sources []*source, asked [][]bool) error {
	ticked := q.entry.Ticked
	var known []string
	for _, column := range q.columns {
		s, err := readScale(runsOf(sources), []stage.Expr{column}, asked)
		if err != nil {
			return err
		}
		own := question{kind: single, scale: s}
		q.ticked = append(q.ticked, own.match(ticked.Value, s.answers(s.codes)))
		known = append(known, s.codes...)
	}
	if known != nil && slices.Concat(q.ticked...) == nil {
		return problem.At(ticked.At, "`ticked` is %q, which is no answer in any column of %s; they hold %s",
			ticked.Value, q.name, problem.Few(sorted(known)))
	}
	return nil
}

// tick returns 1 where a question's kth column has the code of a tick, and 0 elsewhere.
func (s *source) tick(q *question, k int) (*live.Var, error) {
	c, err := s.coded(q.columns[k])
	if err != nil {
		return nil, err
	}
	ticked := c.among(q.ticked[k])
	return jump(s.run, q.name, []*live.Var{c.places}, func(in [][]float64, out []float64) {
		for row, place := range in[0] {
			out[row] = kernel.Indicator(lookUp(ticked, place) >= 0)
		}
	}).Var(), nil
}
