package arrowio

import (
	"math"
	"reflect"
	"slices"
	"sync"
	"weak"

	"svypipe/arrowio/internal/raw"
)

// patch stands for a column that differs from another in some rows. The whole column exists only while it is in use.
type patch struct {
	base *Column
	rows []int32
	// values has one for each of those rows.
	values  *Column
	notes   Notes
	reasons []raw.Reason

	mutex sync.Mutex
	whole weak.Pointer[Column]
}

// column returns the whole column, and makes it again if the collector has freed it.
func (p *patch) column() *Column {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if whole := p.whole.Value(); whole != nil {
		return whole
	}
	var whole *Column
	switch p.base.kind {
	case Text:
		whole = NewCodes(overlaid(p.base.codes, p.rows, p.values.codes), p.base.levels)
	case Boolean:
		whole = NewBooleans(overlaid(p.base.numbers, p.rows, p.values.numbers))
	default:
		whole = NewNumbers(overlaid(p.base.numbers, p.rows, p.values.numbers))
	}
	whole.notes, whole.reasons = p.notes, p.reasons
	p.whole = weak.Make(whole)
	return whole
}

func overlaid[T float64 | int32](base []T, rows []int32, values []T) []T {
	whole := slices.Clone(base)
	for i, row := range rows {
		whole[row] = values[i]
	}
	return whole
}

// Sharing returns a frame with the same content, which holds only the cells that differ from those of another.
// That suits the completed sets of a multiple imputation. A column of which half differs is kept as it is.
//
// Deprecated: only svypipe itself needs this.
func (f *Frame) Sharing(other *Frame) *Frame {
	if f.rows != other.rows {
		return f
	}
	columns, patches := slices.Clone(f.columns), map[string]*patch{}
	for i, own := range f.columns {
		name := f.names[i]
		if own == nil {
			patches[name] = f.patches[name]
		}
		if own == nil || i < len(other.columns) && own == other.columns[i] {
			continue
		}
		base := other.Column(name)
		if base == nil || base.array == own.array || base.kind != own.kind || !slices.Equal(base.levels, own.levels) {
			continue
		}
		rows := Differing(base, own)
		switch {
		case len(rows) == 0 && reflect.DeepEqual(base.notes, own.notes) && slices.Equal(base.reasons, own.reasons):
			columns[i] = base
		case len(rows) < f.rows/2:
			columns[i] = nil
			patches[name] = &patch{
				base: base, rows: rows, values: own.Take(rows), notes: own.notes, reasons: own.reasons,
			}
		}
	}
	return newFrame(f.rows, f.names, columns, patches)
}

// whole returns the frame without patches.
func (f *Frame) whole() *Frame {
	if f.patches == nil {
		return f
	}
	columns := make([]*Column, len(f.columns))
	for i := range columns {
		columns[i] = f.at(i)
	}
	return NewFrame(f.rows, f.names, columns)
}

// at returns the column in some place.
func (f *Frame) at(i int) *Column {
	if f.columns[i] == nil && f.patches != nil {
		return f.patches[f.names[i]].column()
	}
	return f.columns[i]
}

// Differing returns the rows in which some columns of one length do not all have the same value, or all lack one.
//
// Deprecated: only svypipe itself needs this.
func Differing(columns ...*Column) (rows []int32) {
	first := columns[0]
	differs := make([]bool, first.Len())
	for _, other := range columns[1:] {
		switch {
		case other.array == first.array:
		case first.kind != Text && other.kind != Text:
			for row, a := range first.numbers {
				b := other.numbers[row]
				differs[row] = differs[row] || a != b && !(math.IsNaN(a) && math.IsNaN(b))
			}
		default:
			for row := range differs {
				differs[row] = differs[row] || first.Text(row) != other.Text(row)
			}
		}
	}
	for row, does := range differs {
		if does {
			rows = append(rows, int32(row))
		}
	}
	return slices.Clone(rows) // without the room that it grew
}
