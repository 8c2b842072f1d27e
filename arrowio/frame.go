package arrowio

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
)

// Frame is an Arrow record batch, with its columns by name.
type Frame struct {
	rows int
	// record makes the Arrow record when it is first wanted. Most frames are only steps on the way to another.
	record func() arrow.Record
	names  []string
	// columns has nil where a patch stands for one, by its name. Only [Frame.Sharing] makes those.
	columns []*Column
	patches map[string]*patch
	// retained lists the caller's arrays whose memory a frame from [FromRecord] shares.
	retained []arrow.Array
	// searches counts the look-ups of a name, and places makes an index once there have been many.
	searches atomic.Int64
	places   func() map[string]int
}

// NewFrame makes a frame of named columns, each of which has the given number of rows.
func NewFrame(rows int, names []string, columns []*Column) *Frame {
	return newFrame(rows, names, columns, nil)
}

func newFrame(rows int, names []string, columns []*Column, patches map[string]*patch) *Frame {
	f := &Frame{rows: rows, names: names, columns: columns, patches: patches}
	f.record = sync.OnceValue(f.newRecord)
	f.places = sync.OnceValue(f.newPlaces)
	return f
}

func (f *Frame) newPlaces() map[string]int {
	places := make(map[string]int, len(f.names))
	for i, name := range slices.Backward(f.names) {
		places[name] = i
	}
	return places
}

// place returns where a name stands, or -1. Most frames are searched too seldom to repay an index.
func (f *Frame) place(name string) int {
	const many = 64
	if len(f.names) < many || f.searches.Add(1) < many {
		return slices.Index(f.names, name)
	}
	if i, found := f.places()[name]; found {
		return i
	}
	return -1
}

func (f *Frame) newRecord() arrow.Record {
	names, columns := f.names, f.whole().columns
	fields := make([]arrow.Field, len(columns))
	arrays := make([]arrow.Array, len(columns))
	for i, column := range columns {
		fields[i] = arrow.Field{Name: names[i], Type: column.array.DataType(), Nullable: true}
		arrays[i] = column.array
	}
	return array.NewRecord(arrow.NewSchema(fields, nil), arrays, int64(f.rows))
}

// Record returns the frame's Arrow record, without a copy. The caller must not change it, nor release it more often
// than it retains it. Its columns are float64, boolean, or a dictionary of strings with int32 indexes, and a missing
// value is null.
func (f *Frame) Record() arrow.Record { return f.record() }

// Rows returns the number of rows.
func (f *Frame) Rows() int { return f.rows }

// Names returns the columns' names in order. The caller must not change them.
func (f *Frame) Names() []string { return f.names }

// Column returns the column with exactly this name, or nil.
func (f *Frame) Column(name string) *Column {
	if i := f.place(name); i >= 0 {
		return f.at(i)
	}
	return nil
}

// With returns a frame in which column is added, or replaces the one with exactly that name.
func (f *Frame) With(name string, column *Column) *Frame {
	i := slices.Index(f.names, name)
	if i < 0 {
		names, columns := slices.Concat(f.names, []string{name}), slices.Concat(f.columns, []*Column{column})
		return newFrame(f.rows, names, columns, f.patches)
	}
	columns := slices.Clone(f.columns)
	columns[i] = column
	return newFrame(f.rows, f.names, columns, f.patches)
}

// Take returns the frame made of the given rows. Row -1 gives missing values.
func (f *Frame) Take(rows []int32) *Frame {
	columns := make([]*Column, len(f.columns))
	for i := range columns {
		columns[i] = f.at(i).Take(rows)
	}
	return NewFrame(len(rows), f.names, columns)
}
