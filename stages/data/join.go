package data

import (
	"cmp"
	"context"
	"slices"

	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/keys"
)

// Join is the join stage type.
var Join = stage.Plugin{
	Type: "join",
	Help: "Adds the columns of another input or stage, matching rows by a key. " +
		"Every row stays, and one without a match gets missing values and is counted. " +
		"A column that both sides have must agree.",
	New: func() stage.Settings { return &join{} },
}

type join struct {
	With    stage.Ref    `key:"with" required:"true" help:"The input or stage to take columns from. Its keys have to be unique."`
	Key     []stage.Expr `key:"key" required:"true" help:"The columns to match on, which both sides have. Values match as text, or else as numbers, so 01 matches 1."`
	Columns []stage.Expr `key:"columns" help:"The columns to take. The default is all of them."`
}

func (s *join) Check(c *stage.Check) {
	other := c.Of(s.With)
	if other == nil {
		return
	}
	keys.Check(c, s.Key, other)
	offered := other.Fields
	if s.Columns != nil {
		offered = nil
		for _, e := range s.Columns {
			if field, ok := c.On(other).Column(e); ok {
				offered = append(offered, field)
			}
		}
	}
	for _, field := range offered {
		if _, err := c.From.Field(field.Name); err != nil {
			c.Out.Set(field.Name, field.Type)
		}
	}
	if other.Imputations > 1 && other.Design != c.From.Design {
		c.Errorf(s.With.At, "%s holds several imputations of another sample, which cannot be joined; "+
			"join the stage above %s", other.Name, other.Imputation)
	}
	if other.Design == c.From.Design {
		// Two branches of one sample are joined set by set, so the rows are imputed if either side's are.
		c.Out.Imputation = cmp.Or(c.From.Imputation, other.Imputation)
		c.Out.Imputations = max(c.From.Imputations, other.Imputations)
	}
}

func (s *join) Fit(_ context.Context, r *stage.Run) (*stage.Output, error) {
	other, active := r.Of(s.With), r.From.Active()
	everyRow := slices.Repeat([]bool{true}, other.Frame.Rows())
	matches, err := keys.Match(r, s.Key, r.From, other, everyRow)
	if err != nil {
		return nil, err
	}
	matched := count(active, func(row int) bool { return matches[row] >= 0 })
	unmatched := count(active, func(row int) bool { return matches[row] < 0 })
	if unmatched > 0 {
		r.Warnf(s.Key[0].At, "%s has no match by %s for %s of %d, where its columns are left missing",
			other.Name, keys.Describe(s.Key), problem.Count(unmatched, "row"), matched+unmatched)
	}
	out := r.Pass()
	for _, name := range other.Frame.Names() {
		if !s.takes(other, name) {
			continue
		}
		if own, err := r.From.ColumnName(name); err == nil {
			out.Data.AddCaveats(own, s.disagreement(r, own, name, matches)...)
			continue
		}
		if other.Live[name] != nil && (r.From.Units == nil || r.From.Units.Design != other.Units.Design) {
			return nil, problem.At(s.With.At, "column %s of %s depends on the weights or imputations of another "+
				"sample, whose variance a join would lose; leave it out of `columns`, "+
				"or bring these rows into that sample with a members stage", name, other.Name)
		}
		out.Data.Set(name, keys.Carry(r.Name, other, name, matches))
		out.Data.AddCaveats(name, other.Caveats[name]...)
	}
	out.Data.Joined = slices.Concat(r.From.Joined, other.Files())
	out.Data.Groupings = keys.Groupings(r.From, other)
	for _, e := range s.Columns {
		own, _ := out.Data.ColumnName(e.Source)
		if err := r.Heed(out.Data.Caveats[own]...); err != nil {
			return nil, err
		}
	}
	out.Diagnostics.Number("rows matched", float64(matched))
	out.Diagnostics.Number("rows unmatched", float64(unmatched))
	return out, nil
}

// takes reports whether `columns` asks for the other side's column of exactly this name.
func (s *join) takes(other *stage.Data, name string) bool {
	return s.Columns == nil || slices.ContainsFunc(s.Columns, func(e stage.Expr) bool {
		found, err := other.ColumnName(e.Source)
		return err == nil && found == name
	})
}

// disagreement is the error of reading a column that both sides have, unless it makes no difference which is read.
func (s *join) disagreement(r *stage.Run, own, name string, matches []int32) problem.List {
	if keys.Named(s.Key, name) {
		return nil
	}
	other, active := r.Of(s.With), r.From.Active()
	differs := keys.Differs(r.From.Frame.Column(own), other.Frame.Column(name), matches)
	rows := r.From.Rows(func(row int) bool { return active[row] && differs(row) })
	if rows == "" {
		return nil
	}
	return problem.List{problem.New(problem.Data, s.With.At, "both %s and %s have a column %s, and they differ in %s; "+
		"list the columns to take in the `columns` of stage %s, and if this one is wanted, "+
		"first give it another name in a derive stage", r.From.Name, other.Name, name, rows, r.Name)}
}
