package crosstabs

import (
	"math"
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/stage"
)

// source is one completed data set: the only one, unless a multiple imputation stands above.
type source struct {
	run *stage.Run
	// active marks the rows with a weight, and scope those of them that the book describes.
	active, scope []bool
	// where is the book's condition, if it has one.
	where []*live.Var
}

func (s *settings) readSources(r *stage.Run) ([]*source, error) {
	var sources []*source
	for _, run := range r.Completed() {
		own := &source{run: run, active: run.From.Active()}
		var err error
		own.scope, own.where, err = own.restrict(own.active, s.Where)
		if err != nil {
			return nil, err
		}
		sources = append(sources, own)
	}
	return sources, nil
}

func runsOf(sources []*source) []*stage.Run {
	runs := make([]*stage.Run, len(sources))
	for set, s := range sources {
		runs[set] = s.run
	}
	return runs
}

// restrict marks those of some rows that meet a condition, and returns the condition's values if it is given.
// A row for which it is missing does not meet it, since questions are often routed by others that were not answered.
func (s *source) restrict(rows []bool, where stage.Expr) (met []bool, condition []*live.Var, err error) {
	if !where.Given() {
		return rows, nil, nil
	}
	v, err := s.run.Truth(where)
	if err != nil {
		return nil, nil, err
	}
	met = slices.Clone(rows)
	for row, holds := range v.Column.Numbers() {
		met[row] = met[row] && holds == 1
	}
	return met, []*live.Var{v.Var()}, nil
}

// base is who answered a question, in one data set.
type base struct {
	// asked marks the rows with a weight that meet both conditions, and rows those of them that answered.
	asked, rows []bool
	// answered marks all rows that have any of the question's columns.
	answered   []bool
	conditions []*live.Var
}

func (s *source) base(q *question) (*base, error) {
	asked, own, err := s.restrict(s.scope, q.entry.Where)
	if err != nil {
		return nil, err
	}
	b := &base{asked: asked, conditions: slices.Concat(s.where, own), answered: make([]bool, len(asked))}
	complete := false
	for _, column := range q.columns {
		v, err := s.run.Value(column)
		if err != nil {
			return nil, err
		}
		s.run.WarnOfOmission(column, v.Column, asked)
		if v.Column.CountMissing() == 0 {
			b.answered, complete = slices.Repeat([]bool{true}, len(asked)), true
			continue
		}
		for row := range asked {
			b.answered[row] = b.answered[row] || !v.Column.Missing(row)
		}
	}
	if complete {
		b.rows = asked
		return b, nil
	}
	b.rows = make([]bool, len(asked))
	for row, answered := range b.answered {
		b.rows[row] = answered && asked[row]
	}
	return b, nil
}

// isAll reports whether the base has every row with a weight, in every replicate too.
func (b *base) isAll(active []bool) bool {
	return slices.Equal(b.rows, active) && !slices.ContainsFunc(b.conditions, (*live.Var).Live)
}

// condition returns the base as a column, which moves with the sample as its conditions do.
func (b *base) condition(s *source, what string) stage.Value {
	in := append([]*live.Var{live.Fixed(live.Indicator(b.answered))}, b.conditions...)
	return jump(s.run, what, in, func(in [][]float64, out []float64) {
		kernel.Fill(out, 1)
		for _, truths := range in {
			for row, truth := range truths {
				out[row] = kernel.If(truth == 1, out[row])
			}
		}
	})
}

// jump returns a column that replicates compute again, and that has no derivative. what names it in an error.
func jump(r *stage.Run, what string, in []*live.Var, value func(in [][]float64, out []float64)) stage.Value {
	return asValue(live.Rowwise{
		Value:  value,
		Slopes: func(live.Point) ([][]float64, error) { return nil, stage.Jump(what) },
	}.Of(r.Name, in...))
}

func asValue(v *live.Var) stage.Value {
	value := stage.Value{Column: arrowio.NewNumbers(v.Values())}
	if v.Live() {
		value.Live = v
	}
	return value
}

// coded is a column of codes. places gives each row the place of its code, or NaN, with any lineage.
type coded struct {
	places *live.Var
	codes  []string
}

func (s *source) coded(column stage.Expr) (coded, error) {
	v, err := s.run.Levels(column)
	if err != nil {
		return coded{}, err
	}
	places, codes := v.Column.Codes()
	if v.Live != nil {
		return coded{v.Live, codes}, nil
	}
	return coded{live.Fixed(kernel.CodesAsNumbers(places)), codes}, nil
}

// among gives each of the column's codes its place in a list, or -1.
func (c coded) among(list []string) []int {
	places := make([]int, len(c.codes))
	for i, code := range c.codes {
		places[i] = slices.Index(list, code)
	}
	return places
}

// lookUp returns a table's entry for a row's place, or -1 if that is missing.
func lookUp(table []int, place float64) int {
	if math.IsNaN(place) {
		return -1
	}
	return table[int(place)]
}
