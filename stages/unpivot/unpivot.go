// Package unpivot is the unpivot stage, which turns a cross-tab into a table with a row for each of its cells.
//
// The listed columns are stacked into one column of values, beside one that names the column which each came from.
// All other columns are repeated.
package unpivot

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/work"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/keys"
)

// Plugin is the unpivot stage type.
var Plugin = stage.Plugin{
	Type: "unpivot",
	Help: "Makes a row of each listed column, before design_weights. " +
		"Use it for targets that come as a cross-tab. The other columns are repeated on each row.",
	New: func() stage.Settings { return &settings{} },
}

type settings struct {
	Columns []stage.Expr          `key:"columns" required:"true" help:"The columns that become rows. Leave out a column of totals."`
	Name    stage.Setting[string] `key:"name" required:"true" help:"A name for the new column that says which listed column a row came from. Its levels are in the order listed."`
	Value   stage.Setting[string] `key:"value" required:"true" help:"A name for the new column of their values."`
}

func (s *settings) Check(c *stage.Check) {
	if c.From.Design != "" {
		c.Errorf(c.At, "no row can be made below the design_weights stage %s; unpivot the file above it", c.From.Design)
	}
	listed := s.checkColumns(c)
	c.Out.Fields = slices.DeleteFunc(c.Out.Fields, func(field stage.Field) bool { return has(listed, field.Name) })
	s.checkNew(c, "name", s.Name)
	c.Out.Set(s.Name.Value, stage.Type{Kind: arrowio.Text})
	s.checkNew(c, "value", s.Value)
	if len(listed) > 0 {
		c.Out.Set(s.Value.Value, valueType(listed))
	}
}

// checkColumns returns the listed columns that exist. They have to be of one type.
func (s *settings) checkColumns(c *stage.Check) (listed []stage.Field) {
	for _, e := range s.Columns {
		field, ok := c.Column(e)
		switch {
		case !ok:
		case has(listed, field.Name):
			c.Errorf(e.At, "%s is listed twice; remove one", e.Source)
		case len(listed) > 0 && valueKind(field.Type) != valueKind(listed[0].Type):
			c.Report(mixedTypes(e.At, listed[0], field))
		default:
			listed = append(listed, field)
		}
	}
	return listed
}

// valueKind takes text that serves as numbers, such as percentages, for numbers.
func valueKind(t stage.Type) arrowio.Kind {
	if t.Kind == arrowio.Text && arrowio.NewText(nil).WithNotes(t.Notes).AsNumbers() != nil {
		return arrowio.Number
	}
	return t.Kind
}

// valueType keeps the note of a cell that made a column text, which explains a later refusal.
func valueType(listed []stage.Field) stage.Type {
	t := stage.Type{Kind: valueKind(listed[0].Type)}
	for _, field := range listed {
		if t.Kind == arrowio.Text {
			t.Notes.Stray = cmp.Or(t.Notes.Stray, field.Notes.Stray)
		}
	}
	return t
}

func has(fields []stage.Field, name string) bool {
	return slices.ContainsFunc(fields, func(field stage.Field) bool { return field.Name == name })
}

func mixedTypes(at problem.Position, a, b stage.Field) error {
	for _, field := range []stage.Field{a, b} {
		if valueKind(field.Type) == arrowio.Text && field.Notes.Stray != "" {
			return problem.At(at, "column %s is text beside columns of numbers, because %s; "+
				"correct the file, or list the code under the input's `missing`",
				field.Name, problem.Private(field.Notes.Stray))
		}
	}
	return problem.At(at, "the type of %s is %s and that of %s is %s, so one column cannot hold both; "+
		"give them one type under the input's `types`", a.Name, a.Kind, b.Name, b.Kind)
}

// checkNew refuses a new column's name if another has it, whether or not any stage reads that one.
func (s *settings) checkNew(c *stage.Check, key string, name stage.Setting[string]) {
	taken := slices.Clone(c.Out.Unread)
	for _, field := range c.Out.Fields {
		taken = append(taken, field.Name)
	}
	if slices.ContainsFunc(taken, func(other string) bool { return strings.EqualFold(other, name.Value) }) {
		c.Errorf(name.At, "there is already a column %s; give `%s` another name", name.Value, key)
	}
}

func (s *settings) Fit(_ context.Context, r *stage.Run) (*stage.Output, error) {
	from := r.From.Frame
	// The levels are spelt as the spec has them, so that a file with headings in capitals gives the same.
	listed, levels := make([]string, len(s.Columns)), make([]string, len(s.Columns))
	for i, e := range s.Columns {
		name, err := r.From.ColumnName(e.Source)
		if err != nil {
			return nil, err
		}
		listed[i] = name
		levels[i] = e.Source
	}

	// The cells are taken as they are read, row by row.
	count := from.Rows() * len(listed)
	if err := keys.CheckMadeRows(r, count, len(from.Names())-len(listed)+2); err != nil {
		return nil, err
	}
	rowOfCell, columnOfCell := work.Make[int32](count), work.Make[int32](count)
	for cell := range count {
		rowOfCell[cell] = int32(cell / len(listed))
		columnOfCell[cell] = int32(cell % len(listed))
	}
	long := arrowio.NewFrame(len(rowOfCell), nil, nil)
	for _, name := range from.Names() {
		if !slices.Contains(listed, name) {
			long = long.With(name, from.Column(name).Take(rowOfCell))
		}
	}
	long = long.With(s.Name.Value, arrowio.NewCodes(columnOfCell, levels))
	long = long.With(s.Value.Value, stack(from, listed))

	out := r.Pass()
	out.Data.Frame = long
	// The rows are no longer the file's, and are numbered afresh.
	out.Data.Origin += " unpivoted by " + strings.Join(listed, ", ")
	out.Data.FileRow = nil
	out.Data.File = nil
	out.Data.Joined = r.From.Files()
	out.Diagnostics.Number("rows read", float64(from.Rows()))
	out.Diagnostics.Number("rows made", float64(long.Rows()))
	return out, nil
}

// stack returns the cells of the listed columns, which have one type, row by row.
func stack(frame *arrowio.Frame, listed []string) *arrowio.Column {
	columns := make([]*arrowio.Column, len(listed))
	for i, name := range listed {
		column := frame.Column(name)
		columns[i] = cmp.Or(column.AsNumbers(), column)
	}
	switch columns[0].Kind() {
	case arrowio.Text:
		return arrowio.NewText(cells(columns, (*arrowio.Column).Text))
	case arrowio.Boolean:
		return arrowio.NewBooleans(cells(columns, number))
	default:
		return arrowio.NewNumbers(cells(columns, number))
	}
}

func number(column *arrowio.Column, row int) float64 { return column.Numbers()[row] }

func cells[T string | float64](columns []*arrowio.Column, read func(*arrowio.Column, int) T) []T {
	values := work.Make[T](columns[0].Len() * len(columns))[:0]
	for row := range columns[0].Len() {
		for _, column := range columns {
			values = append(values, read(column, row))
		}
	}
	return values
}
