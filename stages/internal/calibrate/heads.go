package calibrate

import (
	"math"

	"svypipe/pipeline/stage"
)

// This file tells the levels of a control that are small in the population, as a business survey's take-all cells are.

// headcount sets the rows of a level beside the units that they stand for.
type headcount struct {
	// units is Σ v over the incoming weights, and least the smallest of those.
	units, least float64
	// sampled says that some row was not sure to be in the sample.
	sampled bool
}

// countHeads returns the headcount of each column.
func (m *margin) countHeads(r *stage.Run, rows []bool) []headcount {
	heads := make([]headcount, len(m.columns))
	for j := range heads {
		heads[j].least = math.Inf(1)
	}
	design := r.From.Units.Design
	inDesign, _ := r.From.Units.RowsIn(design.Units)
	fractions := design.Layout.RowFractions(inDesign)
	weights, columnOfCell := r.From.Weight.Values(), m.columnOfCell()
	for row, cell := range m.cells.Index {
		if !rows[row] || cell < 0 {
			continue
		}
		h := &heads[columnOfCell[cell]]
		h.units += weights[row]
		h.least = min(h.least, weights[row])
		h.sampled = h.sampled || fractions == nil || fractions[row] < 1
	}
	return heads
}

const headRounding = 1e-9

// isEnumerated reports whether a column's rows are its whole population, and meet its target as they are.
func (m *margin) isEnumerated(j int) bool {
	column := m.columns[j]
	return !m.heads[j].sampled && math.Abs(column.Wanted-column.Weight) <= headRounding*math.Abs(column.Wanted)
}

// tellsOfFew reports whether the totals of a sum would give the value of one unit, or that of two to each other:
// those that the column has, or those that it lacks, which make up what its rows miss of the target.
func (m *margin) tellsOfFew(j int) bool {
	const few = 2.5
	h := m.heads[j]
	if !m.Sum.Given() || h.least < 1-headRounding { // such weights count no units
		return false
	}
	unseen := h.units - float64(m.columns[j].Respondents)
	return h.units < few || unseen > headRounding && unseen < few
}
