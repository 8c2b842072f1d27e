package supplied

import (
	"cmp"
	"slices"
	"strconv"

	"svypipe/arrowio"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/columnlist"
)

// entry is an item's new name, with the columns that hold its plausible values.
type entry = stage.Entry[columnlist.List]

// plausibleValues returns the columns of each entry, of which all have the same number.
func (s *settings) plausibleValues(names []string, owner string) ([][]stage.Expr, error) {
	all := make([][]stage.Expr, len(s.Columns))
	for i, e := range s.Columns {
		columns, err := e.Value.Among(names, e.Key.Value)
		switch {
		case err != nil:
			return nil, err
		case len(columns) < 2:
			return nil, problem.At(e.Key.At, "%s stands for %s of %s, and Rubin's rules need at least 2; "+
				"list them, or match their whole names, as 'PV[0-9]+MATH' does",
				e.Key.Value, problem.Count(len(columns), "column"), owner)
		case i > 0 && len(columns) != len(all[0]):
			return nil, problem.At(e.Key.At, "%s has %d columns and %s has %d, so they make no completed sets; "+
				"give each entry one column for each set",
				e.Key.Value, len(columns), s.Columns[0].Key.Value, len(all[0]))
		}
		all[i] = columns
	}
	return all, nil
}

func (s *settings) checkColumns(c *stage.Check) {
	all, err := s.plausibleValues(columnlist.Names(c.From), c.From.Name)
	if err != nil {
		c.Report(err)
		return
	}
	c.Out.Imputations = len(all[0])
	for i, e := range s.Columns {
		c.Out.Set(e.Key.Value, itemType(c, all[i]))
	}
}

// itemType checks that the columns of one item are distinct and of one kind, and returns their type.
func itemType(c *stage.Check, columns []stage.Expr) stage.Type {
	var fields []stage.Field
	for _, column := range columns {
		field, ok := c.Column(column)
		if !ok {
			continue
		}
		if slices.ContainsFunc(fields, func(other stage.Field) bool { return other.Name == field.Name }) {
			c.Errorf(column.At, "%s is listed twice; remove one", column.Source)
		}
		fields = append(fields, field)
		if first := fields[0]; field.Kind != first.Kind {
			c.Errorf(column.At, "the type of %s is %s and that of %s is %s, so they are not one item; "+
				"give them one type under the input's `types`, or list a stray code under its `missing`",
				first.Name, first.Kind, field.Name, field.Kind)
		}
	}
	if fields == nil {
		return stage.Type{Kind: arrowio.Number}
	}
	item := fields[0].Type
	item.Notes = untitled(item.Notes)
	for _, field := range fields {
		item.Expected = cmp.Or(item.Expected, field.Expected)
	}
	return item
}

// untitled drops a title such as "Plausible value 1", which does not describe the item.
func untitled(notes arrowio.Notes) arrowio.Notes {
	notes.Title = ""
	return notes
}

// fromColumns makes a set for each plausible value. Below another multiple imputation, the engine fits the stage
// once for each of that one's sets, and it adds to each.
func (s *settings) fromColumns(r *stage.Run) (*stage.Output, error) {
	all, err := s.plausibleValues(r.From.Frame.Names(), r.From.Name)
	if err != nil {
		return nil, err
	}
	count := len(all[0])
	if r.Sets > 0 && r.Sets != count {
		return nil, problem.At(s.Columns[0].Key.At, "%s has %d columns, and a stage above makes %d completed sets, "+
			"to each of which it adds one; give both the same number", s.Columns[0].Key.Value, count, r.Sets)
	}
	out := r.Pass()
	out.Diagnostics = s.describeColumns(all)
	sets := make([]*stage.Data, count)
	for set := range sets {
		sets[set], err = s.completed(r, all, set)
		if err != nil {
			return nil, err
		}
	}
	recorded := sets
	out.Data = stage.Multiple(sets)
	if r.Sets > 0 {
		out.Data, recorded = sets[r.Set], sets[r.Set:r.Set+1]
	}
	if r.From.Units != nil { // above the design, the engine records the cells once the rows have ids
		names := make([]string, len(s.Columns))
		for i, e := range s.Columns {
			names[i] = e.Key.Value
		}
		out.AddSupplied(names, sets, recorded...)
	}
	return out, nil
}

// completed returns the incoming data with one set's value of each item.
func (s *settings) completed(r *stage.Run, all [][]stage.Expr, set int) (*stage.Data, error) {
	data := r.Pass().Data
	for i, e := range s.Columns {
		name, err := r.From.ColumnName(all[i][set].Source)
		if err != nil {
			return nil, err
		}
		column := r.From.Frame.Column(name)
		data.Set(e.Key.Value, stage.Value{Column: column.WithNotes(untitled(column.Notes())), Live: r.From.Live[name]})
	}
	return data, nil
}

// describeColumns shows which columns went together, since a regular expression leaves that to the file.
func (s *settings) describeColumns(all [][]stage.Expr) (d stage.Diagnostics) {
	listing := stage.Listing{Title: "Completed sets", Columns: []string{"set"}}
	for _, e := range s.Columns {
		listing.Columns = append(listing.Columns, e.Key.Value)
	}
	for set := range all[0] {
		row := []string{strconv.Itoa(set + 1)}
		for _, columns := range all {
			row = append(row, columns[set].Source)
		}
		listing.Rows = append(listing.Rows, row)
	}
	d.Number("imputations", float64(len(all[0])))
	d.Listings = []stage.Listing{listing}
	return d
}
