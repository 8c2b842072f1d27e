package raw

import (
	"context"
	"math"
	"slices"

	"svypipe/internal/work"
)

// Field is a column of a format that stores rows of a fixed length.
type Field struct {
	Name          string
	Offset, Width int
	// Number decodes a number, and gives NaN for a missing one. It is nil for text.
	Number func(cell []byte) float64
	// Reason, if set, decodes the code of a missing number, if it has one.
	Reason func(cell []byte) (code float64, found bool)
	// Single is set for numbers in single precision, and Clock for those that count time.
	Single bool
	Clock  Clock
	// Text decodes a cell, and is [Unpadded] if nil.
	Text func(cell []byte) []byte
	// Resolve, if set, replaces each distinct text after the last row. One that it makes missing loses its label.
	Resolve func(text string) string
	// Title is the label of the variable, and Labels those of its values.
	Title  string
	Labels []Label
	// Declared holds the codes for which Number gives NaN.
	Declared []Range
}

// Rows gathers the wanted fields of each row into columns.
type Rows struct {
	ctx     context.Context
	size    int64
	charset *Charset
	plans   []Plan
	wanted  []gathering
	count   int
}

// gathering is a wanted field with its values so far. index is its place among all fields.
type gathering struct {
	*Field
	Column
	index      int
	dictionary Dictionary
}

// NewRows asks which fields are wanted from a file of the given size, which claims to have so many rows.
// It keeps the fields, so labels may be added until [Rows.Table].
func NewRows(
	ctx context.Context, fields []Field, claimed, size int64, request Request, charset *Charset,
) (*Rows, error) {
	names := make([]string, len(fields))
	for i, field := range fields {
		names[i] = field.Name
	}
	plans, err := request.Choose(charset.Names(names))
	if err == nil {
		err = CheckShape(claimed, plans, size)
	}
	if err != nil {
		return nil, err
	}
	r := &Rows{ctx: ctx, size: size, charset: charset, plans: plans}
	room := min(claimed, size/int64(len(fields))) // until the rows are seen, their number is only a claim
	for i, plan := range plans {
		if !plan.Wanted {
			continue
		}
		g := gathering{Field: &fields[i], index: i}
		if g.Number != nil {
			g.Numbers = work.Grow(g.Numbers, int(room))
		} else {
			g.Kind = Text
			g.Codes = work.Grow(g.Codes, int(room))
		}
		if g.Text == nil {
			g.Text = Unpadded
		}
		r.wanted = append(r.wanted, g)
	}
	return r, nil
}

// Count returns the number of rows added.
func (r *Rows) Count() int64 { return int64(r.count) }

// Add takes the values from one row, in which every field must lie.
func (r *Rows) Add(row []byte) error {
	texts := 0
	for i := range r.wanted {
		g := &r.wanted[i]
		cell := row[g.Offset : g.Offset+g.Width]
		if g.Kind == Number {
			v := g.Number(cell)
			g.Numbers = append(work.Grow(g.Numbers, 1), v)
			if math.IsNaN(v) && g.Reason != nil {
				if code, found := g.Reason(cell); found {
					g.Reasons = append(g.Reasons, Reason{Row: int32(r.count), Code: code})
				}
			}
		} else {
			g.Codes = append(work.Grow(g.Codes, 1), g.dictionary.Code(g.Text(cell)))
			texts += g.dictionary.Size()
		}
	}
	if int64(texts) > MaxExpanded(r.size) {
		return ErrExpansion
	}
	r.count++
	if r.count%4096 != 0 { // the other checks cost too much for every row
		return nil
	}
	if err := CheckShape(r.Count(), r.plans, r.size); err != nil {
		return err
	}
	return r.ctx.Err()
}

// AddFrom adds so many rows of some width, which the file stores one after another. The cursor keeps any error.
func (r *Rows) AddFrom(c *Cursor, count, width int64) {
	row := make([]byte, min(width, c.Left)) // a file without rows may claim any width
	for r.Count() < count && c.Err == nil {
		c.Fill(row)
		c.Fail(r.Add(row))
	}
}

// Table returns the columns, with text decoded and dates written out.
func (r *Rows) Table(format string) (*Table, error) {
	table := &Table{Rows: r.count, Columns: make([]*Column, len(r.plans))}
	for i := range r.wanted {
		g := &r.wanted[i]
		column, plan := &g.Column, r.plans[g.index]
		column.Levels = g.dictionary.Levels()
		column.Labels = slices.Clone(g.Field.Labels) // fields may share them, and they are decoded in place
		column.Declared = g.Field.Declared
		column.Single = g.Field.Single
		column.Title = r.charset.title(g.Field.Title)
		if g.Resolve != nil {
			column.Rename(g.Resolve)
			column.Labels = slices.DeleteFunc(column.Labels, func(l Label) bool { return g.Resolve(l.Code) == "" })
		}
		if err := r.charset.Column(column, plan.Name); err != nil {
			return nil, err
		}
		if column.Kind == Number && g.Clock.Moment != NoMoment && plan.Type != AsNumber {
			if err := column.toMoments(g.Clock, plan.Name); err != nil {
				return nil, err
			}
		}
		table.Columns[g.index] = column
	}
	table.Detect("format", format)
	table.Detect("encoding", r.charset.Name())
	return table, nil
}
