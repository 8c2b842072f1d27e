package trim

import (
	"cmp"
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/internal/words"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/within"
)

// unmoved is the relative change below which a total counts as it was.
const unmoved = 1e-9

// reportBroken lists the earlier targets that the incoming weights met and the trimmed ones do not.
func reportBroken(r *stage.Run, out *stage.Output) {
	var broken []stage.Target
	for i, control := range r.From.Controls {
		repeats := func(later stage.Control) bool { return sameTargets(control, later) }
		if slices.ContainsFunc(r.From.Controls[i+1:], repeats) { // rounds of calibrating and trimming count once
			continue
		}
		if within.WholeOf(control.Units) != r.From.Units {
			continue
		}
		incoming, trimmed := r.From.Weight.Values(), out.Data.Weight.Values()
		if group := control.Units; group != r.From.Units {
			incoming, trimmed = kernel.Pick(incoming, group.ParentRow), kernel.Pick(trimmed, group.ParentRow)
		}
		broken = append(broken, brokenOf(control, r.From, incoming, trimmed)...)
	}
	out.Diagnostics.Targets = broken
	if broken == nil {
		return
	}
	worst := slices.MaxFunc(broken, func(a, b stage.Target) int {
		return cmp.Compare(math.Abs(float64(a.Gap)), math.Abs(float64(b.Gap)))
	})
	name := worst.Control
	if worst.Level != "" {
		name = "level " + worst.Level + " of " + name
	}
	target, reached := problem.Apart(float64(worst.Target), float64(worst.After))
	detail := words.Sprintf("%s: the target is %s and the total is now %s", name, target, reached)
	detail.Public = name // a table below may withhold that total, and the manifest is published even without the report
	if worst.TellsOfUnit() {
		detail.Public = "one that tells of a unit, in " + worst.Control
	}
	r.Warnf(r.At, "it breaks %s that the weights had met, most of all %s "+
		"(%+.2g%%); to have both limits and targets, give a calibration `weight_bounds`",
		problem.Count(len(broken), "target"), detail, 100*worst.Gap)
}

// sameTargets reports whether two controls ask the same totals of the same rows. A target names its group.
func sameTargets(a, b stage.Control) bool {
	same := func(s, t stage.Target) bool {
		return s.Control == t.Control && s.Level == t.Level && s.Target == t.Target && s.Approximate == t.Approximate
	}
	return within.WholeOf(a.Units) == within.WholeOf(b.Units) && slices.EqualFunc(a.Targets, b.Targets, same)
}

// brokenOf takes a control's targets on the scale of the incoming weights, which a rescale may have changed.
// A total's change is judged against the larger of its target and Σ |v c|.
func brokenOf(control stage.Control, from *stage.Data, incoming, trimmed []float64) (broken []stage.Target) {
	scale := growthSince(control.Stage, from)
	before := control.Matrix.Totals(incoming)
	after := control.Matrix.Totals(trimmed)
	sizes := absolute(control.Matrix).Totals(magnitudes(incoming))
	for j, t := range control.Targets {
		target := scale * float64(t.Target)
		size := max(sizes[j], math.Abs(target))
		held := !t.Approximate && math.Abs(before[j]-scale*float64(t.After)) <= unmoved*size
		moved := math.Abs(after[j]-before[j]) > unmoved*size
		if held && moved {
			broken = append(broken, stage.Target{
				Control:     t.Control + " (stage " + control.Stage + ")",
				Level:       t.Level,
				Rows:        t.Rows,
				Approximate: true,
				Target:      stage.Figure(target),
				Before:      stage.Figure(before[j]),
				After:       stage.Figure(after[j]),
				Gap:         stage.Figure((after[j] - target) / size),
			})
		}
	}
	return broken
}

// growthSince returns the sum of the data's weights over that of an earlier stage's.
func growthSince(earlier string, data *stage.Data) float64 {
	for _, set := range data.History {
		if set.Stage == earlier {
			return kernel.Sum(data.Weight.Values()) / kernel.Sum(set.Weight.Values())
		}
	}
	return 1
}

func absolute(m *live.Matrix) *live.Matrix {
	positive := &live.Matrix{Rows: m.Rows, Columns: m.Columns, Terms: slices.Clone(m.Terms)}
	for i, term := range m.Terms {
		positive.Terms[i].Value = magnitudes(term.Value)
	}
	return positive
}

func magnitudes(values []float64) []float64 {
	values = slices.Clone(values)
	for i, v := range values {
		values[i] = math.Abs(v)
	}
	return values
}
