// Package data holds the stages that shape rows and columns, and leave the weights alone: derive computes columns,
// join brings them from other rows, and filter removes rows. A column that depends on the sample keeps its lineage
// through the first two, and the third stands above any design.
package data

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"svypipe/arrowio"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/terms"
)

// Derive is the derive stage type.
var Derive = stage.Plugin{
	Type: "derive",
	Help: "Adds columns, or replaces them, by expressions or as ordered categories. " +
		"A column made from weights or imputed values is made again in every replicate, and linearization follows it.",
	New: func() stage.Settings { return &derive{} },
}

type derive struct {
	Columns stage.Map[definition] `key:"columns" required:"true" help:"A name for each new column, with its expression or its levels. They are computed in order, so one may read those above it."`
	Within  []stage.Expr          `key:"within" help:"Columns whose crossed levels are groups, such as households. Then sum, mean, count, min and max run over each group, and count every row once, whatever its weight."`
}

// definition says how to make one column.
type definition struct {
	At         problem.Position
	Expression stage.Expr            `key:"expression" shorthand:"true" help:"The column's value. It may stand alone."`
	Levels     stage.Map[stage.Expr] `key:"levels" help:"Categories in their order, each with its condition. The first true condition wins, and a missing one before it gives a missing value. A row with a weight has to meet one."`
	Title      stage.Setting[string] `key:"title" help:"The column's label."`
}

func (d definition) expressions() []stage.Expr {
	return append(recode(d.Levels).conditions(), d.Expression)
}

// reads reports whether any of the definition's expressions names a column.
func (d definition) reads(column string) bool {
	return slices.ContainsFunc(d.expressions(), func(e stage.Expr) bool {
		return slices.Contains(e.Mentions().Columns, column)
	})
}

func (d definition) String() string {
	if d.Levels != nil {
		return recode(d.Levels).String()
	}
	return d.Expression.Source
}

func (d definition) check(c *stage.Check, name string) (t stage.Type, ok bool) {
	switch {
	case d.Expression.Given() == (d.Levels != nil):
		c.Errorf(d.At, "%s needs either an `expression` or `levels`", name)
	case d.Expression.Given():
		t, ok = c.Expr(d.Expression)
	default:
		t.Kind = arrowio.Text
		ok = true
		for _, level := range d.Levels {
			ok = c.Condition(level.Value) && ok
		}
	}
	t.Notes = d.titled(t.Notes)
	return t, ok
}

func (d definition) evaluate(r *stage.Run, name stage.Setting[string]) (v stage.Value, err error) {
	if d.Levels != nil {
		v, err = recode(d.Levels).evaluate(r, name)
	} else {
		v, err = r.Value(d.Expression)
	}
	if err == nil && d.Title.Given() {
		v.Column = v.Column.WithNotes(d.titled(v.Column.Notes()))
	}
	return v, err
}

func (d definition) titled(notes arrowio.Notes) arrowio.Notes {
	notes.Title = cmp.Or(d.Title.Value, notes.Title)
	return notes
}

// Check types each expression against the columns so far. One that reads a faulty column is passed over, since its
// problem would only repeat that column's.
func (s *derive) Check(c *stage.Check) {
	if s.Within != nil {
		c.Levels(s.Within...)
		c = c.Within()
	}
	growing := *c.Out
	growing.Name = c.From.Name
	var failed []string
	for _, column := range s.Columns {
		name := column.Key.Value
		if slices.ContainsFunc(failed, column.Value.reads) {
			failed = append(failed, name)
			continue
		}
		kind, ok := column.Value.check(c.On(&growing), name)
		if s.Within == nil { // a group's mean is not taken for an estimate
			c.On(&growing).Describes(column.Value.expressions()...)
		}
		if !ok {
			failed = append(failed, name)
			continue
		}
		if found, err := growing.Field(name); err == nil && found.Name != name {
			name = spelling(column, found.Name)
			if name != found.Name {
				c.Warnf(column.Key.At, "%s differs from the column %s only in letter case, and both are kept; "+
					"to replace that one, name this one %[2]s", name, found.Name)
			}
		}
		growing.Set(name, kind)
	}
	c.Out.Fields = growing.Fields
}

// spelling returns the name to store a column under, when an existing one matches it in another
// letter case. An expression that reads that column by the new name takes the two for one, as in
// `age: age ?? 0` over AGE. Otherwise they may be as different as n and N.
func spelling(column stage.Entry[definition], existing string) string {
	if column.Value.reads(column.Key.Value) && !column.Value.reads(existing) {
		return existing
	}
	return column.Key.Value
}

func (s *derive) Fit(_ context.Context, r *stage.Run) (*stage.Output, error) {
	if s.Within != nil {
		groups, err := terms.WholeGroups(r, s.Within)
		if err != nil {
			return nil, err
		}
		if units := r.From.Units; groups.AcrossPeriods(units) >= 0 && !groups.FollowSubjects(units) {
			r.Warnf(s.Within[0].At, "a group has rows in several periods, so its sums run over all of them; "+
				"add the design's `period` to `within`")
		}
		r = r.Within(groups.Index, groups.Count)
	}
	out := r.Pass()
	if s.Within != nil {
		out.Data.Groupings = append(slices.Clip(r.From.Groupings), stage.Grouping{Stage: r.Name, Within: s.Within})
	}
	active := r.From.Active()
	made := stage.Listing{Title: "Columns", Columns: []string{"column", "expression", "type", "missing"}}
	for _, column := range s.Columns {
		v, err := column.Value.evaluate(r.On(out.Data), column.Key)
		if err != nil {
			return nil, err
		}
		name := column.Key.Value
		if existing, err := out.Data.ColumnName(name); err == nil {
			name = spelling(column, existing)
		}
		out.Data.Set(name, v)
		missing := 0
		if v.Column.CountMissing() > 0 {
			missing = count(active, v.Column.Missing)
		}
		made.Rows = append(made.Rows, []string{
			column.Key.Value, column.Value.String(), v.Column.Kind().String(), strconv.Itoa(missing),
		})
	}
	out.Diagnostics.Listings = []stage.Listing{made}
	return out, nil
}

// count counts the marked rows for which holds is true.
func count(marked []bool, holds func(row int) bool) (n int) {
	for row, m := range marked {
		if m && holds(row) {
			n++
		}
	}
	return n
}
