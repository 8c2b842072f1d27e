// Package export is the stage that writes weighted rows for other programs.
//
// A selection is the rows to write, and stacks each column over the data sets of a multiple imputation. Replicate
// weights could fill the memory, so the stage only says how to generate them, and they are made as the file is written.
package export

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/pipeline/stage"
)

// Plugin is the export stage type.
var Plugin = stage.Plugin{
	Type: "export",
	Help: "Writes the rows that have a weight to a file under exports/. " +
		"Below a variance stage with replicates it adds the columns weight_1, weight_2 and so on, " +
		"and writes their coefficients to a CSV file beside it. " +
		"After multiple imputation it writes every completed data set, numbered in the column imputation.",
	New:   func() stage.Settings { return &settings{} },
	Pools: true,
}

type settings struct {
	Columns    []stage.Expr          `key:"columns" help:"The columns or expressions to write before the weight. The default is the id."`
	AllColumns stage.Setting[bool]   `key:"all_columns" help:"Write every column, also those that no stage reads. Any expressions in columns follow them."`
	WeightName stage.Setting[string] `key:"weight_name" default:"weight" help:"The name of the weight. Those of the replicate weights add _1, _2 and so on."`
	Format     stage.Setting[string] `key:"format" enum:"csv,parquet,arrow,sav,dta,xlsx" default:"csv" help:"The file's format. Numbers read back exactly from each. SPSS's sav and Stata's dta keep variable and value labels."`
}

const setColumn = "imputation"

func (s *settings) format() arrowio.Format { return arrowio.Format(s.Format.Value) }

// ReadsColumn implements [stage.ColumnReader].
func (s *settings) ReadsColumn(string) bool { return s.AllColumns.Value }

var replicateSuffix = regexp.MustCompile(`_[1-9][0-9]*$`)

// isWeight reports whether the export may give that name to a weight. It ignores letter case, as SAS and SPSS do.
func (s *settings) isWeight(name string) bool {
	return strings.EqualFold(name, s.WeightName.Value) ||
		strings.EqualFold(replicateSuffix.ReplaceAllString(name, ""), s.WeightName.Value)
}

// taken reports whether the export may write a column of that name itself.
func (s *settings) taken(name string, multiple bool) bool {
	return s.isWeight(name) || multiple && strings.EqualFold(name, setColumn)
}

func (s *settings) Check(c *stage.Check) {
	c.NeedsWeights()
	s.checkWeightName(c)
	for i, e := range s.Columns {
		_, notColumn := c.From.Field(e.Source)
		switch {
		case s.isWeight(e.Source):
			c.Errorf(e.At, "the export keeps the name %s for a weight, which it always writes; remove it from "+
				"`columns`, or if the data's column is wanted, give the weight another `weight_name`", e.Source)
		case s.taken(e.Source, c.From.Imputations > 1):
			c.Errorf(e.At, "the export keeps the name %s for a column of its own; remove it from `columns`, "+
				"and if the data's column is wanted, copy it to another name in a derive stage", e.Source)
		case slices.ContainsFunc(s.Columns[:i], func(other stage.Expr) bool { return other.Source == e.Source }):
			c.Errorf(e.At, "%s is listed twice; remove one", e.Source)
		case notColumn != nil:
			if _, ok := c.Expr(e); ok {
				c.Describes(e)
			}
		}
	}
	c.Out.Final = true
}

func (s *settings) checkWeightName(c *stage.Check) {
	name := s.WeightName.Value
	if name == "" || name != strings.TrimSpace(name) {
		c.Errorf(s.WeightName.At, "`weight_name` cannot be empty, or begin or end with a space")
	} else if valid := s.format().Names([]string{name})[0]; valid != name {
		c.Errorf(s.WeightName.At, "a %s file does not allow the name %q; write %s", s.format(), name, valid)
	}
	for _, field := range c.From.Fields {
		if s.AllColumns.Value && s.isWeight(field.Name) {
			c.Errorf(s.AllColumns.At, "the data has a column %s, and the export keeps that name for a weight; "+
				"give the weight another, as in `weight_name: final_%s`", field.Name, name)
			return
		}
	}
}

func (s *settings) Fit(_ context.Context, r *stage.Run) (*stage.Output, error) {
	chosen := selectRows(r.From)
	columns, err := s.columns(r, chosen)
	if err != nil {
		return nil, err
	}
	weights := make([]float64, 0, chosen.total)
	for i, set := range chosen.sets {
		weights = chosen.appendRows(weights, i, set.Weight.Values())
	}
	weight := arrowio.NewNumbers(weights).WithNotes(arrowio.Notes{Title: "Weight after the stage " + r.From.Name})
	columns = append(columns, column{name: s.WeightName.Value, values: weight})

	out := r.Pass()
	out.Exports = []stage.Export{{Format: s.format()}}
	out.Diagnostics.Number("rows", float64(chosen.total))
	var replicates []string
	if replicationOf(r.From) != nil {
		if err := s.addReplicates(r, chosen, columns, out); err != nil {
			return nil, err
		}
		replicates = out.Exports[0].Generated.Names
	}
	if err := s.rename(r, columns, replicates, &out.Diagnostics); err != nil {
		return nil, err
	}
	out.Exports[0].Frame = frameOf(chosen.total, columns)
	return out, nil
}
