package disclosure

import (
	"slices"

	"svypipe/pipeline/estimate"
	"svypipe/pipeline/live"
	"svypipe/pipeline/stage"
)

// This file describes what stages publish, for [Pattern.GivenAway].

// Estimates says what the figures of one estimate publish. cells has the stage, its rows and the cells that are shown.
func Estimates(cells stage.Published, summands []estimate.Summand) []stage.Published {
	all := Sizes(cells, summands)
	for i, s := range summands {
		all[i].Weight = cells.Data.Weight.Values()
		all[i].Sums = !s.Nested && (Protects(s.Estimator) || s.Estimator == "proportion")
		if s.Levels > 0 {
			all[i] = byLevel(all[i], s)
		} else {
			all[i].Values = s.Values
		}
	}
	return all
}

// Sizes says what the n beside those figures publishes.
func Sizes(cells stage.Published, summands []estimate.Summand) (all []stage.Published) {
	for _, s := range summands {
		size := cells
		size.Part, size.Sums = restricted(cells.Part, s.Within), true
		all = append(all, size)
	}
	return all
}

// byLevel turns the counts of some cells into those of each of a proportion's levels.
func byLevel(counts stage.Published, s estimate.Summand) stage.Published {
	split := counts
	split.Part, split.Parts, split.Cells = slices.Clone(counts.Part), counts.Parts*s.Levels, nil
	for row, part := range counts.Part {
		split.Part[row] = -1
		if part >= 0 && s.Values[row] >= 0 {
			split.Part[row] = part*int32(s.Levels) + int32(s.Values[row])
		}
	}
	for _, parts := range counts.Cells {
		for level := range int32(s.Levels) {
			cell := make([]int32, len(parts))
			for i, part := range parts {
				cell[i] = part*int32(s.Levels) + level
			}
			split.Cells = append(split.Cells, cell)
		}
	}
	return split
}

// Fitted says what a model of categories alone publishes. Its fitted values add up to the outcome's total in each level
// of each term, and those follow from the coefficients. A model with a measurement tells no sum by itself.
// fitted marks the rows of the fit.
func Fitted(r *stage.Run, x *live.Matrix, outcome []float64, fitted []bool) (all []stage.Published) {
	for _, term := range x.Terms {
		p := stage.Published{
			Stage: r.Name, Data: r.From, Values: outcome, Weight: r.From.Weight.Values(), Sums: true,
			Part: make([]int32, len(fitted)), Parts: term.Width,
		}
		copy(p.Part, term.Index)
		for row, counts := range fitted {
			value := valueAt(term.Value, row)
			switch {
			case !counts || value == 0:
				p.Part[row] = -1
			case value != 1:
				return nil
			}
		}
		for level := range int32(term.Width) {
			p.Cells = append(p.Cells, []int32{level})
		}
		all = append(all, p)
	}
	return all
}
