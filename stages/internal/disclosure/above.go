package disclosure

import (
	"slices"

	"svypipe/pipeline/live"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/within"
)

// Above lists the totals that the stages above some weighted rows have in their diagnostics:
// the sum of each one's weights, and a calibration's targets.
func Above(data *stage.Data) (all []stage.Published) {
	for _, set := range data.History {
		if set.Units != data.Units {
			continue
		}
		whole := stage.Published{
			Stage: set.Stage, Data: data, Weight: set.Weight.Values(), Sums: true,
			Part: make([]int32, data.Frame.Rows()), Parts: 1, Cells: [][]int32{{0}},
		}
		all = append(all, whole)
		grouped := groupedTargets{whole: whole, places: map[termName]int{}}
		for _, control := range data.Controls {
			switch {
			case control.Stage != set.Stage:
			case control.Units == data.Units:
				for _, term := range control.Matrix.Terms {
					all = append(all, targets(whole, term, control.Targets))
				}
			case within.WholeOf(control.Units) == data.Units:
				grouped.add(control)
			}
		}
		all = append(all, grouped.terms...)
	}
	return all
}

// targets describes those of one term.
func targets(whole stage.Published, term live.Term, all []stage.Target) stage.Published {
	p := whole
	p.Values, p.Parts, p.Cells = term.Value, term.Width, shownLevels(term, all, 0)
	if term.Index != nil {
		p.Part = term.Index
	}
	return p
}

// shownLevels gives a cell to each level of a term whose totals are published, and numbers those from first.
// A target that tells of a unit is published without its totals, but with its 1.
func shownLevels(term live.Term, all []stage.Target, first int) (cells [][]int32) {
	for level, target := range all[term.Offset:][:term.Width] {
		if target.Rows > 1 && !target.Private || term.Value == nil {
			cells = append(cells, []int32{int32(first + level)})
		}
	}
	return cells
}

// groupedTargets gathers those of a stage with `within`. Each term is laid over all groups, as if they were
// among its `by`, so that its figures can be added up across them.
type groupedTargets struct {
	whole  stage.Published
	terms  []stage.Published
	places map[termName]int
}

// termName is the same in every group. number tells apart a group's terms that are otherwise alike.
type termName struct {
	control string
	isCount bool
	number  int
}

// add adds the targets of one group.
func (g *groupedTargets) add(met stage.Control) {
	seen := map[termName]bool{}
	for _, term := range met.Matrix.Terms {
		if term.Width == 0 {
			continue
		}
		name := termName{control: within.ControlOf(met.Targets[term.Offset]), isCount: term.Value == nil}
		for seen[name] {
			name.number++
		}
		seen[name] = true

		p := g.find(name)
		for own, row := range met.Units.ParentRow {
			level := int32(0)
			if term.Index != nil {
				level = term.Index[own]
			}
			if level >= 0 {
				p.Part[row] = int32(p.Parts) + level
			}
			if term.Value != nil {
				p.Values[row] = term.Value[own]
			}
		}
		p.Cells = append(p.Cells, shownLevels(term, met.Targets, p.Parts)...)
		p.Parts += term.Width
	}
}

// find returns a term's figures, which have no parts at first.
func (g *groupedTargets) find(name termName) *stage.Published {
	if _, known := g.places[name]; !known {
		p := g.whole
		p.Part, p.Parts, p.Cells = slices.Repeat([]int32{-1}, len(p.Part)), 0, nil
		if !name.isCount {
			p.Values = make([]float64, len(p.Part))
		}
		g.places[name] = len(g.terms)
		g.terms = append(g.terms, p)
	}
	return &g.terms[g.places[name]]
}
