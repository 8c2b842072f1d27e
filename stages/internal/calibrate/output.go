package calibrate

import (
	"cmp"
	"math"
	"slices"

	"svypipe/arrowio"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/glm"
	"svypipe/stages/internal/scaling"
)

// Output returns the stage's output: the new weights, with targets beside totals, factors and cells.
func (r *Result) Output() *stage.Output {
	run := r.problem.Run
	margins := r.problem.Margins
	targets := r.targets()

	out := run.Reweight(r.Weight)
	out.Data.Dormant = scaling.Dormant(r.Weight.Values(), margins.Rows)
	// A later stage can then tell whether it breaks these targets.
	met := stage.Control{Stage: run.Name, Units: run.From.Units, Matrix: r.controls.Matrix, Targets: targets}
	out.Data.Controls = append(slices.Clip(out.Data.Controls), met)

	d := &out.Diagnostics
	d.Text("method", string(r.problem.Method))
	d.Iterations = r.solution.Iterations
	d.Listings = slices.Concat(margins.merges, margins.sources())
	d.Targets = slices.Concat(r.withExemptAsTotals(targets), margins.emptied)
	d.Coefficients = r.Coefficients()
	scaling.DescribeFactors(out, margins.Rows)
	margins.addCells(out)
	return out
}

// Coefficients returns λ.
func (r *Result) Coefficients() []stage.Coefficient {
	return glm.Describe("", r.instruments.Names, r.solution.Params.Values())
}

// Negative describes the rows whose weight the stage made negative, and returns "" if there are none.
func (r *Result) Negative() string {
	before, after := r.problem.Weight.Values(), r.Weight.Values()
	return r.problem.Run.From.Rows(func(row int) bool { return after[row] < 0 && before[row] > 0 })
}

// targets sets each target beside its total before and after. The gap is relative to the larger of |T| and Σ |w c|.
func (r *Result) targets() []stage.Target {
	p := r.problem
	before := r.controls.Totals(p.Run.Name, p.Weight).Values()
	after := r.controls.Totals(p.Run.Name, r.Weight).Values()
	sizesBefore := r.controls.Sizes(p.Weight.Values())
	sizesAfter := r.controls.Sizes(r.Weight.Values())
	var targets []stage.Target
	for _, m := range p.Margins.list {
		for own, column := range m.columns {
			j := len(targets)
			target := r.target.Values()[j]
			size := max(sizesAfter[j], math.Abs(target))
			if target == 0 { // the weights that count may be on their way to zero
				size = max(size, sizesBefore[j])
			}
			targets = append(targets, stage.Target{
				Control:     m.Name(),
				Level:       column.Name,
				Rows:        column.Respondents,
				Private:     m.tellsOfFew(own),
				Approximate: r.approximate[j],
				Target:      stage.Figure(target),
				Before:      stage.Figure(before[j]),
				After:       stage.Figure(after[j]),
				Gap:         stage.Figure((after[j] - target) / cmp.Or(size, 1)),
			})
		}
	}
	return targets
}

// addCells records each row's level in every margin that has levels.
func (ms *Margins) addCells(out *stage.Output) {
	var names []string
	var cells []*arrowio.Column
	for _, m := range ms.list {
		if len(m.By) > 0 {
			names = append(names, (&Control{By: m.By}).Name())
			cells = append(cells, m.levelOfRow())
		}
	}
	if names != nil {
		out.AddCells(names, cells)
	}
}

// levelOfRow keeps the type of the sample's column where it can, and else gives the levels' names.
func (m *margin) levelOfRow() *arrowio.Column {
	if len(m.By) == 1 && m.Collapse == nil {
		return m.cells.Keys[0].Take(m.cells.Index)
	}
	names := make([]string, len(m.columns))
	for j, column := range m.columns {
		names[j] = column.Name
	}
	return arrowio.NewText(names).Take(m.columnOfCell()).Take(m.cells.Index)
}
