package calibrate

import (
	"fmt"
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/published"
	"svypipe/stages/internal/terms"
)

// tabled adds up a table of targets, without its own rows of totals.
func (k *Control) tabled(r *stage.Run) (targets, error) {
	table, err := k.table(r)
	if err != nil {
		return targets{}, err
	}
	selection, err := table.Screen()
	if err != nil {
		return targets{}, err
	}
	t, err := k.addUp(table.Run, table.By, k.Column, ones(len(selection.Kept)), selection.Kept)
	if err != nil {
		return targets{}, err
	}
	t.account.describe(k, r.Of(k.Table), table.Run.From, t.levels)
	t.account.summedOver = selection.SummedOver
	if k.part != nil {
		t.levels.By = []string{k.By[0].Source}
	}
	if k.Sum.Given() {
		return t, nil
	}
	if level := slices.IndexFunc(t.values.Values(), func(count float64) bool { return count < 0 }); level >= 0 {
		return targets{}, problem.At(k.At, "%s gives a negative count for %s; "+
			"if it is a code for a missing value, supply the real count", t.origin, t.levels.Name(level))
	}
	if k.As.Given() {
		t.values, err = k.asFractions(table.Run, t, selection.Kept)
	}
	return t, err
}

// table returns the rows of the control's table that count, as they are screened.
func (k *Control) table(r *stage.Run) (published.Table, error) {
	table := published.Table{
		Control:     k.Name(),
		At:          k.Table.At,
		By:          k.byInData(r.Of(k.Table)),
		Column:      k.Column,
		Sample:      r.From,
		SampleTotal: func() float64 { return k.incomingTotal(r) },
	}
	if k.part != nil {
		level, err := k.part.ColumnName(k.Level.Source)
		table.Run = r.On(k.part)
		table.By = []stage.Expr{k.Level}
		table.SampleName = map[string]string{level: k.By[0].Source}
		return table, err
	}
	rows, err := k.selected(r, k.Table)
	table.Run = r.On(rows)
	return table, err
}

// incomingTotal returns the count or the sum over all levels, by the incoming weights.
func (k *Control) incomingTotal(r *stage.Run) float64 {
	weights := r.From.Weight.Values()
	if !k.Sum.Given() {
		return kernel.Sum(weights)
	}
	value, err := r.Number(k.Sum, make([]bool, len(weights)))
	if err != nil { // the margin has evaluated it already
		return 0
	}
	return kernel.Dot(weights, value.Values())
}

// asFractions checks that the kept rows of a table of shares make a whole, and divides the targets by their sum.
// Each row was rounded by itself, so the check is on the rows and not on the levels.
func (k *Control) asFractions(table *stage.Run, t targets, kept []bool) (*live.Var, error) {
	values, err := table.Fixed(k.Column, make([]bool, len(kept)))
	if err != nil {
		return nil, err
	}
	var shares []float64
	for _, row := range kernel.Marked(kept) {
		shares = append(shares, values[row])
	}
	subject := fmt.Sprintf("the shares of %s in %s", k.Name(), t.origin)
	if err := table.Heed(checkWhole(problem.Data, k.As.At, subject, shares)...); err != nil {
		return nil, err
	}
	return scaledBy(table.Name, t.values, 1/kernel.Sum(shares)), nil
}

func scaledBy(stage string, v *live.Var, factor float64) *live.Var {
	return live.Product(stage, v, live.Fixed(kernel.Fill(make([]float64, len(v.Values())), factor)))
}

// openSheets replaces each long sheet among the controls by those that it names.
func openSheets(r *stage.Run, controls []Control) (opened []Control, err error) {
	for _, k := range controls {
		if !k.isSheet() {
			opened = append(opened, k)
			continue
		}
		named, err := k.openSheet(r)
		if err != nil {
			return nil, err
		}
		opened = append(opened, named...)
	}
	return opened, nil
}

// openSheet returns a control for each column that a long sheet names, in the sheet's order.
func (k *Control) openSheet(r *stage.Run) (controls []Control, err error) {
	sheet, err := k.selected(r, k.Table)
	if err != nil {
		return nil, err
	}
	variables, err := terms.Group(r.On(sheet), []stage.Expr{k.Variable}, nil)
	if err != nil {
		return nil, k.inSource(sheet.Name, err)
	}
	if variables.Count == 0 {
		return nil, problem.At(k.Table.At, "%s has no rows, and so names no control", sheet.Name)
	}
	// Names that differ only in letter case may be one column's.
	columnOfVariable := make([]string, variables.Count)
	for variable := range columnOfVariable {
		columnOfVariable[variable], err = r.From.ColumnName(variables.Keys[0].Text(variable))
		if err != nil {
			return nil, problem.At(k.Variable.At, "%s names a control that cannot be found: %v. Correct the sheet, "+
				"make the column in a derive stage, or leave its rows out with `where`", sheet.Name, err)
		}
	}
	var seen []string
	for _, variable := range variables.Index {
		column := columnOfVariable[variable]
		if slices.Contains(seen, column) {
			continue
		}
		seen = append(seen, column)
		if err := r.Heed(r.From.Caveats[column]...); err != nil {
			return nil, err
		}
		own := make([]bool, len(variables.Index))
		for row, other := range variables.Index {
			own[row] = columnOfVariable[other] == column
		}
		control := *k
		control.By = []stage.Expr{{Source: column, At: k.Variable.At}}
		control.part = k.withOwnLevels(narrowed(sheet, own))
		controls = append(controls, control)
	}
	return controls, nil
}

// withOwnLevels leaves a part of a long sheet only the levels that its rows have. Another control's 01 would
// otherwise keep this one's 1 from matching, and its words would put these numbers in the order of text.
func (k *Control) withOwnLevels(part *stage.Data) *stage.Data {
	name, _ := part.ColumnName(k.Level.Source) // it has been checked
	levels := make([]string, part.Frame.Rows())
	for row := range levels {
		levels[row] = part.Frame.Column(name).Text(row)
	}
	part.Set(name, stage.Value{Column: arrowio.NewText(levels)})
	return part
}
