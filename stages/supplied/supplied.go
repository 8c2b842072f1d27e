// Package supplied is the stage that reads the multiple imputations which come with a file.
//
// It only makes the completed data sets. The engine fits the stages below to each set, and their estimates
// are combined by Rubin's (1987) rules, as those of svypipe's own imputations are.
//
// A file holds its sets in one of two ways. Plausible values are columns, one for each set (columns.go).
// Implicates are rows, one for each unit in each set (rows.go). Either way the sets share the cells that are equal.
package supplied

import (
	"context"
	"slices"

	"svypipe/pipeline/stage"
	"svypipe/stages/internal/columnlist"
)

// Plugin is the supplied_imputations stage type.
var Plugin = stage.Plugin{
	Type: "supplied_imputations",
	Help: "Reads the multiple imputations that come with a file, as plausible values or as implicates. " +
		"Every stage below runs once for each completed set, and estimates are combined by Rubin's rules.",
	New: func() stage.Settings { return &settings{} },
}

type settings struct {
	Columns stage.Map[columnlist.List] `key:"columns" help:"For plausible values: a new name for each item, with a list of its columns, or a regular expression that matches their whole names in the file's order. Set i has the i-th of each."`
	Set     stage.Expr                 `key:"set" help:"For implicates, above design_weights: the column that says which completed set a row belongs to. Every set lists the same units in the same order, each with its whole weight."`
}

// ReadsColumn claims the plausible values, which a regular expression does not name.
func (s *settings) ReadsColumn(name string) bool {
	return slices.ContainsFunc(s.Columns, func(e entry) bool { return e.Value.Claims(name) })
}

func (s *settings) Check(c *stage.Check) {
	c.Out.Imputation = c.Name
	switch {
	case s.Set.Given() == (len(s.Columns) > 0):
		c.Errorf(c.At, "it needs either `columns`, for plausible values, or `set`, for a file with rows for each set")
	case s.Set.Given():
		s.checkRows(c)
	default:
		s.checkColumns(c)
	}
}

func (s *settings) Fit(_ context.Context, r *stage.Run) (*stage.Output, error) {
	if s.Set.Given() {
		return s.fromRows(r)
	}
	return s.fromColumns(r)
}
