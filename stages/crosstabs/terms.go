package crosstabs

import (
	"fmt"
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/live"
	"svypipe/pipeline/stage"
)

// This file writes each question as formulas that package estimate can compute.

// term is a formula for one of a question's answers, or with categories for as many as it has levels.
type term struct {
	source     string
	categories estimate.Categories
}

// scratch is one data set's rows and weights, with no columns but those that are made for the terms.
type scratch struct {
	*source
	data stage.Data
}

func newScratch(s *source) *scratch {
	data := *s.run.From
	data.Frame, data.Live = arrowio.NewFrame(len(s.active), nil, nil), nil
	return &scratch{source: s, data: data}
}

// add keeps a column, and returns its name.
func (s *scratch) add(v stage.Value) string {
	name := fmt.Sprintf("answer%d", len(s.data.Frame.Names()))
	s.data.Set(name, v)
	return name
}

// terms returns those of a question, in the order of its answers.
func (s *scratch) terms(q *question, b *base) (terms []term, err error) {
	within := ""
	if !b.isAll(s.active) {
		within = ", " + s.add(b.condition(s.source, "the base of "+q.name))
	}
	estimator := "proportion"
	var columns []stage.Value
	switch q.kind {
	case mean, ticks:
		estimator = "mean"
		columns, err = s.numbers(q, b)
	case mentions:
		columns, err = s.indicators(q, q.answers)
	default:
		var rest []answer
		terms, rest, err = s.categories(q, within)
		if err == nil && len(rest) > 0 {
			columns, err = s.indicators(q, rest)
		}
	}
	for _, column := range columns {
		terms = append(terms, term{source: estimator + "(" + s.add(column) + within + ")"})
	}
	return terms, err
}

// categories returns one term for all codes of a single column, if it can, and the answers that are left.
func (s *scratch) categories(q *question, within string) (terms []term, rest []answer, err error) {
	codes := q.scale.codes
	if len(codes) == 0 || q.binary {
		return nil, q.answers, nil
	}
	v, err := s.run.Levels(q.columns[0])
	if err != nil {
		return nil, nil, err
	}
	v.Column = v.Column.WithNotes(arrowio.Notes{})
	name := s.add(v)
	all := term{"proportion(" + name + within + ")", estimate.Categories{Variable: name, Levels: codes}}
	return []term{all}, q.answers[len(codes):], nil
}

// indicators returns, for each answer, 1 where any of the question's columns has one of its codes, and 0 elsewhere.
func (s *scratch) indicators(q *question, answers []answer) ([]stage.Value, error) {
	if q.binary && len(q.columns) == 1 {
		return s.binaryIndicators(q.columns[0], answers)
	}
	columns, in := make([]coded, len(q.columns)), make([]*live.Var, len(q.columns))
	for k, column := range q.columns {
		var err error
		columns[k], err = s.coded(column)
		if err != nil {
			return nil, err
		}
		in[k] = columns[k].places
	}
	var indicators []stage.Value
	for _, a := range answers {
		member := make([][]int, len(columns))
		for k, c := range columns {
			member[k] = c.among(a.members)
		}
		indicators = append(indicators, jump(s.run, q.name, in, func(in [][]float64, out []float64) {
			clear(out)
			for k, places := range in {
				for row, place := range places {
					out[row] = max(out[row], kernel.Indicator(lookUp(member[k], place) >= 0))
				}
			}
		}))
	}
	return indicators, nil
}

// binaryIndicators is indicators for a column y of zeros and ones. Each is then a line in y: y itself, 1 − y, 0 or 1.
// A line has a derivative, so an imputed y needs no replicates, just as in a table's proportion(y).
func (s *scratch) binaryIndicators(column stage.Expr, answers []answer) ([]stage.Value, error) {
	v, err := s.run.Value(column)
	if err != nil {
		return nil, err
	}
	y := v.Finite(s.run.Name)
	var indicators []stage.Value
	for _, a := range answers {
		atZero := kernel.Indicator(slices.Contains(a.members, "0"))
		slope := kernel.Indicator(slices.Contains(a.members, "1")) - atZero
		line := live.Rowwise{
			Value: func(in [][]float64, out []float64) {
				for row, y := range in[0] {
					out[row] = atZero + slope*y
				}
			},
			Slopes: func(at live.Point) ([][]float64, error) {
				return [][]float64{kernel.Fill(make([]float64, len(at.Out[0])), slope)}, nil
			},
		}
		indicators = append(indicators, asValue(line.Of(s.run.Name, y)))
	}
	return indicators, nil
}

// numbers returns the values of a mean, or each tick and then each net of ticks. A missing one is 0.
func (s *scratch) numbers(q *question, b *base) ([]stage.Value, error) {
	matters := b.rows
	if q.kind == ticks {
		matters = make([]bool, len(b.rows))
	}
	var values []stage.Value
	byName := map[string]*live.Var{}
	read := func(k int) (*live.Var, error) {
		if q.entry.Ticked.Given() {
			return s.tick(q, k)
		}
		return s.run.Number(q.columns[k], matters)
	}
	for k, column := range q.columns {
		y, err := read(k)
		if err != nil {
			return nil, err
		}
		byName[column.Source] = y
		values = append(values, asValue(y))
	}
	for _, net := range q.answers[len(q.columns):] {
		var in []*live.Var
		for _, member := range net.members {
			in = append(in, byName[member])
		}
		values = append(values, asValue(anyTick.Of(s.run.Name, distinct(in)...)))
	}
	return values, nil
}

// anyTick is 1 − Π (1 − y_j): 1 if any of some ticks is, and else 0.
// Its derivative by y_j is Π (1 − y_k) over k ≠ j.
var anyTick = live.Rowwise{
	Value: func(in [][]float64, out []float64) {
		for row, none := range noTick(in, -1) {
			out[row] = 1 - none
		}
	},
	Slopes: func(at live.Point) ([][]float64, error) {
		slopes := make([][]float64, len(at.In))
		for j := range slopes {
			slopes[j] = noTick(at.In, j)
		}
		return slopes, nil
	},
}

// noTick returns Π (1 − y_k) over all ticks but one.
func noTick(ticks [][]float64, except int) []float64 {
	product := kernel.Ones(len(ticks[0]))
	for k, y := range ticks {
		if k == except {
			continue
		}
		for row := range product {
			product[row] *= 1 - y[row]
		}
	}
	return product
}

func distinct(all []*live.Var) (once []*live.Var) {
	for _, v := range all {
		if !slices.Contains(once, v) {
			once = append(once, v)
		}
	}
	return once
}

// columnsHeld says about how many columns, each as long as the sample, a question holds in each panel.
func (q *question) columnsHeld() int {
	const ofBase, ofCategories, ofIndicator = 3, 4, 2
	if q.scale == nil || q.kind == mentions || q.binary {
		return ofBase + ofIndicator*len(q.answers)
	}
	return ofBase + ofCategories + ofIndicator*len(q.entry.Nets)
}
