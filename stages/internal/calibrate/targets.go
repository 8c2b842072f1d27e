package calibrate

import (
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/keys"
	"svypipe/stages/internal/screen"
	"svypipe/stages/internal/solve"
	"svypipe/stages/internal/terms"
)

// targets are a control's totals, by the levels that their source has.
type targets struct {
	// levels has a group for each total.
	levels *terms.Groups
	// values is live if the totals are estimates, so that their error enters every variance.
	values *live.Var
	// origin names the source, for messages.
	origin string
	// account says which rows of the source they come from.
	account account
}

// targets reads a control's source. Shares come as fractions.
func (k *Control) targets(r *stage.Run) (targets, error) {
	switch {
	case k.Target.Given():
		return k.typed(r, k.Target, 1, "`target`"), nil
	case k.Shares.Given():
		return k.typed(r, k.Shares, kernel.Sum(numbers(k.Shares)), "`shares`"), nil
	case k.Table.Given():
		return k.tabled(r)
	case k.Frame.Given():
		return k.framed(r)
	case k.Stage.Given():
		other, err := k.ownPart(r.Of(k.Stage))
		if err != nil {
			return targets{}, err
		}
		return k.estimated(r.On(other))
	case k.Previous.Given():
		return k.previous(r)
	default:
		return k.estimated(r)
	}
}

// typed reads a map that is typed into the spec, as a table with a row for each of its numbers.
func (k *Control) typed(r *stage.Run, levels stage.Levels, divisor float64, origin string) targets {
	written := make([][]string, len(k.By))
	var values []float64
	var flatten func(levels stage.Levels, path []string)
	flatten = func(levels stage.Levels, path []string) {
		for _, entry := range levels.Entries {
			flatten(entry.Value, append(path, entry.Key.Value))
		}
		if levels.Entries == nil {
			for i, key := range path {
				written[i] = append(written[i], key)
			}
			values = append(values, levels.Number/divisor)
		}
	}
	flatten(levels, nil)

	names := make([]string, len(k.By))
	columns := make([]*arrowio.Column, len(k.By))
	for i, by := range k.By {
		names[i] = by.Source
		columns[i] = arrowio.NewText(written[i])
	}
	groups := terms.Cross(names, columns, allMarked(len(values)))
	sums := sumBy(r.Name, groups.Index, groups.Count, live.Fixed(values))
	return targets{levels: groups, values: sums, origin: origin, account: account{source: "the spec"}}
}

// framed computes the targets from a file of the whole population.
func (k *Control) framed(r *stage.Run) (targets, error) {
	frame, err := k.selected(r, k.Frame)
	if err != nil {
		return targets{}, err
	}
	r = r.On(frame)
	// What shows only in columns that this stage does not read is of no concern, as it hands none of them on.
	if _, err := screen.TotalRows(r, k.Frame.At); err != nil {
		return targets{}, err
	}
	t, err := k.addUp(r, k.byInData(frame), k.Sum, ones(frame.Frame.Rows()), frame.Active())
	t.account.describe(k, r.Of(k.Frame), frame, t.levels)
	return t, err
}

// selected returns the rows of a table or a frame that meet `where`, and are for the control's group.
func (k *Control) selected(r *stage.Run, source stage.Ref) (*stage.Data, error) {
	data := r.Of(source)
	if !k.Where.Given() {
		return k.ownPart(data)
	}
	meets, err := r.On(data).Condition(k.Where, nil)
	if err != nil {
		return nil, k.inSource(data.Name, err)
	}
	if !slices.Contains(meets, true) {
		return nil, problem.At(k.Where.At, "no row of %s meets %s; check the condition and the spelling of its levels",
			data.Name, k.Where.Source)
	}
	return k.ownPart(narrowed(data, meets))
}

// narrowed returns the marked rows of data that has no weights.
func narrowed(data *stage.Data, marked []bool) *stage.Data {
	part := *data
	keys.Keep(&part, kernel.Marked(marked))
	return &part
}

// estimated computes the targets with the weights of r's data.
func (k *Control) estimated(r *stage.Run) (targets, error) {
	t, err := k.addUp(r, k.By, k.Sum, r.From.Weight, r.From.Active())
	t.account.source = "the weights of " + r.From.Name
	return t, err
}

// addUp computes the weighted totals of sum, or the weighted counts, over some rows of r's data.
func (k *Control) addUp(r *stage.Run, by []stage.Expr, sum stage.Expr, weight *live.Var, rows []bool) (targets, error) {
	cells, value, err := k.evaluate(r, by, sum, rows)
	if err != nil {
		return targets{}, k.inSource(r.From.Name, err)
	}
	columns, err := cells.Terms(r.Name, kernel.Sequence(cells.Count), make([]string, cells.Count), value)
	if err != nil {
		return targets{}, k.inSource(r.From.Name, err)
	}
	totals := solve.NewColumns(rows, columns...).Totals(r.Name, weight)
	return targets{levels: cells.Groups, values: totals, origin: r.From.Name}, nil
}

// inSource says that an error is about the source of the targets, whose columns have the same names as the sample's.
func (k *Control) inSource(origin string, err error) error {
	reason := problem.Of(err, k.At, "")[0]
	if k.Table.Given() && reason.Code == problem.MissingValue {
		reason = reason.WithCure("complete the table, leave the rows out with `where`, or give a value with `??`")
	}
	return problem.At(k.At, "for the targets of control %s, in %s: %v", k.Name(), origin, reason.Bare())
}

// evaluate returns the cells of some rows, and the value of sum, which is nil if that is not given.
// A row that the control exempts is in no cell.
func (k *Control) evaluate(
	r *stage.Run, by []stage.Expr, sum stage.Expr, rows []bool,
) (*terms.Cells, *live.Var, error) {
	rows, err := k.subjectRows(r, by, rows)
	if err != nil {
		return nil, nil, err
	}
	cells, err := terms.NewCells(r, by, rows)
	if err != nil || !sum.Given() {
		return cells, nil, err
	}
	value, err := r.Number(sum, rows)
	return cells, value, err
}

// sumBy adds up a vector within groups. An index of -1 leaves an element out.
func sumBy(stage string, index []int32, groups int, vector *live.Var) *live.Var {
	indicators := solve.Term{Names: make([]string, groups), Index: index}
	return solve.NewColumns(allMarked(len(index)), indicators).Totals(stage, vector)
}

func allMarked(n int) []bool { return slices.Repeat([]bool{true}, n) }

func ones(n int) *live.Var { return live.Fixed(kernel.Ones(n)) }
