package table

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/stage"
)

// maxTrailLevels is the most levels of a proportion that the trail follows.
const maxTrailLevels = 50

// trail follows each overall estimate through the weights of the stages above.
type trail struct {
	// stages has those at whose weights an entry has a value, and values has that at stage × levels + level.
	stages map[*entry][]string
	values map[*entry][]float64
}

// add adds one source's share of the mean over all of them. shown are the series of a batch's rows.
// Only rows that have a final weight count, since the others may lack the item.
func (t *trail) add(p *plan, b *batch, s *source, shown []*estimate.Series) {
	entries, series := p.overall(b, s, shown)
	reweighted := s.tabulation.Reweighted(series...)
	data := s.run.From
	if t.values == nil {
		t.stages = map[*entry][]string{}
		t.values = map[*entry][]float64{}
	}
	var stages []string
	weight := make([]float64, len(s.scope))
	for _, set := range data.History {
		rows, related := data.Units.RowsIn(set.Units)
		if !related {
			continue
		}
		copy(weight, set.Weight.Values())
		if rows != nil {
			kernel.Gather(weight, set.Weight.Values(), rows)
		}
		for row, final := range data.Weight.Values() {
			weight[row] = kernel.If(final != 0, weight[row])
		}
		at := weight
		if slices.Equal(weight, data.Weight.Values()) {
			at = nil
		}
		values, err := reweighted(at)
		if err != nil {
			continue // a plugin's estimator may fail at these weights, which the table does not rest on
		}
		for i, e := range entries {
			if t.values[e] == nil {
				t.values[e] = make([]float64, len(data.History)*len(values[i]))
			}
			ofStage := t.values[e][len(stages)*len(values[i]):]
			for level, value := range values[i] {
				ofStage[level] += kernel.FiniteOr(value, math.NaN()) / float64(len(p.sources))
			}
		}
		stages = append(stages, set.Stage)
	}
	for _, e := range entries {
		t.stages[e] = stages
	}
}

// overall returns the entries that the trail follows, each with its series over the whole table.
func (p *plan) overall(b *batch, s *source, shown []*estimate.Series) (entries []*entry, series []*estimate.Series) {
	number := p.grid.find(nil)
	whole := s.domainsOf(p.grid, p.grid.group(nil, true)).Unmeasured()
	for i, e := range b.entries {
		isExtreme := slices.ContainsFunc(e.formula.Uses(), func(use estimate.Use) bool { return use.Traits.Extreme })
		switch {
		case isExtreme || len(e.levels()) > maxTrailLevels:
		case number >= 0:
			entries = append(entries, e)
			series = append(series, shown[i*len(p.grid.groupings)+number])
		default:
			// An inner estimate differs over the whole table, and an argument may then be undefined.
			if own, err := whole.Series(e.formula, e.categories); err == nil {
				entries = append(entries, e)
				series = append(series, own)
			}
		}
	}
	return entries, series
}

// points lists the trail. It leaves out an estimate with a suppressed row, which the overall figure
// could give away, and one that the table shows in no row.
func (t *trail) points(s *sheet) []stage.TrailPoint {
	var entries []*entry
	withheld, shown := s.withheld(), map[*entry]bool{}
	for i := range s.rows {
		r := &s.rows[i]
		if r.place == s.rows[0].place && r.level == 0 {
			entries = append(entries, r.entry)
		}
		shown[r.entry] = shown[r.entry] || r.Status().HasFigures()
	}
	var points []stage.TrailPoint
	for _, e := range entries {
		if withheld[e] || !shown[e] || t.values[e] == nil {
			continue
		}
		levels := e.levels()
		for level, name := range levels {
			for i, weights := range t.stages[e] {
				value := stage.Figure(t.values[e][i*len(levels)+level])
				point := stage.TrailPoint{Statistic: e.name, Level: name, Stage: weights, Estimate: value}
				points = append(points, point)
			}
		}
	}
	return points
}
