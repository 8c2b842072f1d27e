package table

import (
	"context"
	"slices"

	"svypipe/pipeline/estimate"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/disclosure"
)

// This file sets a confidential table against what the other stages publish.

// warnOfTargets warns if the diagnostics of the stages above give an unsafe cell away. That is no refusal, since the
// table needs those stages, and can be published without their files. The warning is published, and so names no cell.
func (p *plan) warnOfTargets(ctx context.Context, r *stage.Run, above []stage.Published) error {
	found, err := p.pattern.GivenAway(ctx, above)
	p.warned = found != nil
	if p.warned {
		r.Warnf(p.settings.Confidential.At, "the totals in the report and the diagnostics of stage %s give away %v, "+
			"which %s withholds; publish the tables without `--report`, or use coarser controls",
			problem.Few(found.Stages), problem.Private(p.nameOf(found)), r.Name)
	}
	return err
}

func (p *plan) nameOf(d *disclosure.Disclosure) string { return d.Sum + p.whereOf(p.places[d.Cell]) }

// guard adds what the table publishes to its output, and for a confidential one the check of the other stages.
func (p *plan) guard(r *stage.Run, s *sheet, out *stage.Output) error {
	if !r.Guarded {
		return nil
	}
	summands, err := p.summands(0)
	if err != nil {
		return err
	}
	parts := p.partsOfPlaces()
	for i, e := range p.entries {
		shown := stage.Published{Stage: r.Name, Data: r.From, Part: p.grid.cellOf[0], Parts: p.grid.cells}
		sized := shown // a row without an estimate may still have its n
		for number := range p.places {
			rows := s.rows[number*p.width:][:p.width]
			if slices.ContainsFunc(rows, func(r row) bool { return r.entry == e && r.Status().HasFigures() }) {
				shown.Cells = append(shown.Cells, parts[number])
			}
			if slices.ContainsFunc(rows, func(r row) bool { return r.entry == e && !r.Suppressed }) {
				sized.Cells = append(sized.Cells, parts[number])
			}
		}
		out.Published = append(out.Published, disclosure.Estimates(shown, summands[i])...)
		out.Published = append(out.Published, disclosure.Sizes(sized, summands[i])...)
	}
	own, above := out.Published, disclosure.Above(r.From)
	out.Published = slices.Concat(own, above)
	if p.pattern == nil {
		return nil
	}
	out.Guard = func(ctx context.Context, others []stage.Published) error {
		others = slices.DeleteFunc(others, func(other stage.Published) bool {
			return slices.ContainsFunc(above, func(own stage.Published) bool { return own.Stage == other.Stage })
		})
		beside := others
		if !p.warned { // otherwise they would be blamed again
			beside = slices.Concat(others, above)
		}
		refusal := givenByOthers
		found, err := p.pattern.GivenAway(ctx, beside)
		if found == nil && err == nil && showsAmounts(summands) {
			refusal = givenByLags
			found, err = p.pattern.GivenAwayLater(ctx, slices.Concat(own, others))
		}
		if found == nil {
			return err
		}
		return problem.At(p.settings.Confidential.At, refusal,
			problem.Private(p.nameOf(found)), problem.Few(found.Stages))
	}
	return nil
}

// These refusals name a withheld figure, and then the stages that give it away.
const (
	givenByOthers = "it withholds %v, which can be read or worked out from stage %s; make them one table, " +
		"with `groupings` or more `estimates`, make the other coarser, or move it to a spec that is not published"
	givenByLags = "it withholds %v, which can be worked out from a later period of stage %s, since an estimate " +
		"there reads earlier values; remove that estimate, and take the changes from `compare` with `lag`, " +
		"which withholds them with either period"
)

// showsAmounts reports whether some estimate is more than a ratio or a count. Rates of growth alone tell no level.
func showsAmounts(summands [][]estimate.Summand) bool {
	return slices.ContainsFunc(slices.Concat(summands...), func(s estimate.Summand) bool {
		return s.Estimator == "total" || s.Estimator == "mean"
	})
}
