package export

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"svypipe/arrowio"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// column is one that the file will have.
type column struct {
	name   string
	values *arrowio.Column
	// at is its entry in `columns`, if it has one, and computed is set if that is an expression.
	at       problem.Position
	computed bool
	// live is set if replicates change its values.
	live bool
}

// columns returns those that come before the weight: the number of the imputation, and the id or those asked for.
func (s *settings) columns(r *stage.Run, chosen selection) (columns []column, err error) {
	multiple := len(chosen.sets) > 1
	if multiple {
		columns = append(columns, column{name: setColumn, values: chosen.setNumbers()})
	}
	if len(s.Columns) == 0 && !s.AllColumns.Value {
		columns = append(columns, s.idColumn(chosen))
	}
	for _, e := range s.entries(chosen.sets[0], multiple) {
		if s.taken(e.Source, multiple) {
			return nil, problem.At(e.At, "the data has a column %s, and the export keeps that name for itself; "+
				"list the others in `columns`, and copy this one to another name in a derive stage", e.Source)
		}
		c, err := evaluate(r, chosen, e)
		if err != nil {
			return nil, err
		}
		columns = append(columns, c)
	}
	if multiple && strings.EqualFold(s.WeightName.Value, setColumn) {
		return nil, problem.At(s.WeightName.At, "the column %s numbers the data sets; give another name", setColumn)
	}
	return columns, nil
}

// entries puts the data's columns before the listed ones, if all are asked for, and then lists none twice.
func (s *settings) entries(data *stage.Data, multiple bool) (entries []stage.Expr) {
	if !s.AllColumns.Value {
		return s.Columns
	}
	for _, name := range data.Frame.Names() {
		numbersSets := multiple && strings.EqualFold(name, data.SetColumn) && strings.EqualFold(name, setColumn)
		if !numbersSets {
			entries = append(entries, stage.Expr{Source: name, At: s.AllColumns.At})
		}
	}
	for _, e := range s.Columns {
		if _, err := data.ColumnName(e.Source); err != nil {
			entries = append(entries, e)
		}
	}
	return entries
}

// evaluate takes an entry for the name of a column if there is one, whatever an expression would make of that.
func evaluate(r *stage.Run, chosen selection, e stage.Expr) (column, error) {
	name := e.Source
	var notColumn error
	if chosen.sets[0].Frame.Column(name) == nil { // ColumnName reads every name, which is slow for all of a wide file
		name, notColumn = chosen.sets[0].ColumnName(name)
	}
	c := column{name: e.Source, at: e.At, computed: notColumn != nil}
	var sets []*arrowio.Column
	for _, set := range r.Completed() {
		v := stage.Value{Column: set.From.Frame.Column(name), Live: set.From.Live[name]}
		if c.computed {
			var err error
			v, err = set.Value(e)
			if err != nil {
				return c, err
			}
		}
		sets = append(sets, v.Column)
		c.live = v.Live != nil
	}
	c.values = chosen.stack(sets)
	return c, nil
}

func (s *settings) idColumn(chosen selection) column {
	name := idName(chosen.sets[0])
	for _, other := range []string{"id", "row"} {
		if s.taken(name, len(chosen.sets) > 1) {
			name = other
		}
	}
	var ids []*arrowio.Column
	for _, set := range chosen.sets {
		ids = append(ids, set.Units.ID)
	}
	return column{name: name, values: chosen.stack(ids)}
}

func idName(data *stage.Data) string {
	if data.Units.IDName != "" {
		return data.Units.IDName
	}
	for _, name := range data.Frame.Names() {
		if data.Frame.Column(name) == data.Units.ID {
			return name
		}
	}
	return "id"
}

// rename gives the columns names that the format allows. One that has no label gets its old name as that.
// The weights choose first, since the file of coefficients and the user's own programs refer to them.
func (s *settings) rename(r *stage.Run, columns []column, replicates []string, diagnostics *stage.Diagnostics) error {
	own := append([]string{s.WeightName.Value}, replicates...)
	others := columns[:len(columns)-1]
	names := slices.Clone(own)
	for _, c := range others {
		names = append(names, c.name)
	}
	valid := s.format().Names(names)
	if !slices.Equal(valid[:len(own)], own) {
		return problem.At(s.WeightName.At, "a %s file does not allow the name %s for a replicate weight; "+
			"give a shorter `weight_name`", s.format(), own[len(own)-1])
	}
	listing := stage.Listing{Title: "Renamed columns", Columns: []string{"column", "name in the file"}}
	var unexpected []string
	for i, name := range valid[len(own):] {
		c := &others[i]
		if name == c.name {
			continue
		}
		listing.Rows = append(listing.Rows, []string{c.name, name})
		if !c.computed {
			unexpected = append(unexpected, strconv.Quote(c.name)+" as "+name)
		}
		notes := c.values.Notes()
		notes.Title = cmp.Or(notes.Title, c.name)
		c.name, c.values = name, c.values.WithNotes(notes)
	}
	if listing.Rows != nil {
		diagnostics.Listings = append(diagnostics.Listings, listing)
	}
	if unexpected != nil {
		r.Warnf(s.Format.At, "a %s file does not allow every name, so it has %s; "+
			"to choose a name, copy the column in a derive stage and list the copy",
			s.format(), problem.Few(unexpected))
	}
	return nil
}

func frameOf(rows int, columns []column) *arrowio.Frame {
	names, values := make([]string, len(columns)), make([]*arrowio.Column, len(columns))
	for i, c := range columns {
		names[i], values[i] = c.name, c.values
	}
	return arrowio.NewFrame(rows, names, values)
}
