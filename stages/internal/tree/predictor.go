package tree

import (
	"math"
	"slices"
	"sort"
	"strconv"

	"svypipe/arrowio"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/screen"
	"svypipe/stages/internal/terms"
)

const (
	// bins is the most intervals that a number is cut into.
	bins = 10
	// maxLevels bounds a text column, whose merging takes time in the square of its levels.
	maxLevels = 500
)

// predictor is a column as levels.
type predictor struct {
	// name is the column as it stands in a rule.
	name string
	// codes gives each row its level, of so many.
	codes []int32
	count int
	// labels has each level as a literal. It is nil for a number, whose level i+1 begins at breaks[i].
	labels []string
	breaks []float64
}

func (p *predictor) ordered() bool { return p.labels == nil }

func newPredictor(r *stage.Run, e stage.Expr, sample Sample) (*predictor, error) {
	v, err := r.Value(e)
	if err == nil {
		err = r.Complete(e, v.Column, sample.Matters)
	}
	if err != nil {
		return nil, err
	}
	p := &predictor{name: operand(r.From, e.Source)}
	if v.Column.Kind() == arrowio.Number {
		p.cut(v.Column.Numbers(), sample.Fitted)
		public := p.roundBreaks(v.Column.Numbers(), sample.Matters)
		r.Conceal(p.name+" >= ", public)
		r.Conceal(p.name+" < ", public)
		return p, nil
	}
	if err := screen.Category(r.From, e, v.Column); err != nil {
		return nil, err
	}
	groups := terms.Cross([]string{e.Source}, []*arrowio.Column{v.Column}, sample.Matters)
	if groups.Count > maxLevels {
		return nil, problem.New(problem.Data, e.At,
			"%s has %d levels, and a tree takes up to %d; group them first in a derive stage",
			e.Source, groups.Count, maxLevels)
	}
	p.codes = groups.Index
	p.count = groups.Count
	p.labels = make([]string, groups.Count)
	for level := range p.labels {
		p.labels[level] = groups.Keys[0].Text(level)
		if v.Column.Kind() == arrowio.Text {
			p.labels[level] = strconv.Quote(p.labels[level])
		}
	}
	return p, nil
}

// cut gives each row the interval that its value falls in.
func (p *predictor) cut(values []float64, fitted []bool) {
	var sorted []float64
	for row, v := range values {
		if fitted[row] {
			sorted = append(sorted, v)
		}
	}
	slices.Sort(sorted)
	p.breaks = breaksOf(sorted)
	p.count = len(p.breaks) + 1
	p.codes = make([]int32, len(values))
	for row, v := range values {
		p.codes[row] = int32(sort.Search(len(p.breaks), func(i int) bool { return v < p.breaks[i] }))
	}
}

// roundBreaks gives each break, which is some unit's exact value, the roundest number that parts the rows alike.
func (p *predictor) roundBreaks(values []float64, matters []bool) map[string]string {
	largest := slices.Repeat([]float64{math.Inf(-1)}, p.count)
	for row, level := range p.codes {
		if matters[row] {
			largest[level] = max(largest[level], values[row])
		}
	}
	round := map[string]string{}
	for i, limit := range p.breaks {
		round[arrowio.FormatNumber(limit)] = arrowio.FormatNumber(roundest(largest[i], limit))
	}
	return round
}

// roundest returns a number above low, and at most high, with as few digits as can be.
func roundest(low, high float64) float64 {
	if low < 0 && high >= 0 {
		return 0
	}
	// If any number of so many digits lies between the two, so does the one nearest their middle, or else high itself.
	for digits := 1; digits <= 15; digits++ {
		for _, near := range []float64{high, low + (high-low)/2} {
			rounded, _ := strconv.ParseFloat(strconv.FormatFloat(near, 'g', digits, 64), 64)
			if low < rounded && rounded <= high {
				return rounded
			}
		}
	}
	return high
}

// breaksOf returns where each interval but the first begins: at each distinct value, or at each decile
// if there are too many of those.
func breaksOf(sorted []float64) []float64 {
	distinct := slices.Compact(slices.Clone(sorted))
	if len(distinct) < 2 {
		return nil
	}
	if len(distinct) <= bins {
		return slices.Clone(distinct[1:]) // so as not to keep a copy of every value alive
	}
	var breaks []float64
	for i := 1; i < bins; i++ {
		decile := sorted[i*len(sorted)/bins]
		// If the least value fills a decile, as zeros often do, the next one begins an interval.
		breaks = append(breaks, max(distinct[1], decile))
	}
	return slices.Compact(breaks)
}
