package crosstabs

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"svypipe/arrowio"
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

// warnOfUnaskedTicks warns of a tick that a whole group of the banner lacks, as the early waves of a poll lack an
// answer that was added later. A missing tick counts as 0, so the group would seem to differ from the others.
func (b *book) warnOfUnaskedTicks() error {
	s := b.sources[0]
	for _, q := range b.questions {
		if q.kind != ticks {
			continue
		}
		baseOf := sync.OnceValues(func() (*base, error) { return s.base(q) }) // most questions never need it here
		for _, column := range q.columns {
			v, err := s.run.Value(column)
			if err != nil {
				return err
			}
			if v.Column.CountMissing() == 0 || !saysNo(v.Column) {
				continue
			}
			base, err := baseOf()
			if err != nil {
				return err
			}
			lacking, err := b.banner.groupWithout(s, v.Column, base.rows)
			if err != nil {
				return err
			}
			if lacking != nil {
				s.run.Warnf(column.At, "%s is missing wherever %s is %s, and counts as not ticked there; if it was "+
					"not asked, make it a question of its own, and else fill it with `??`",
					column.Source, lacking.column, problem.Private(lacking.label))
			}
		}
	}
	return nil
}

// saysNo reports whether a tick has a second value. If it has not, leaving it empty is how its file says no.
func saysNo(tick *arrowio.Column) bool {
	_, values := tick.Ranks()
	return values > 1
}

// groupWithout returns the first group that has many of some rows and no value of a column in any of them, or nil.
func (b *banner) groupWithout(s *source, column *arrowio.Column, rows []bool) (*group, error) {
	const many = 20 // fewer may all have skipped it
	for _, heading := range b.columns {
		c, err := s.coded(heading.expr)
		if err != nil {
			return nil, err
		}
		groupOf := c.among(heading.codes)
		sizes := make([]int, len(heading.codes))
		answered := make([]bool, len(heading.codes))
		for row, place := range c.places.Values() {
			if g := lookUp(groupOf, place); g >= 0 && rows[row] {
				sizes[g]++
				answered[g] = answered[g] || !column.Missing(row)
			}
		}
		for g, size := range sizes {
			if size >= many && !answered[g] {
				return &b.groups[heading.first+g], nil
			}
		}
	}
	return nil, nil
}
