package columnar

import (
	"math"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"

	"svypipe/arrowio/internal/raw"
	"svypipe/internal/work"
)

// array is some rows of one column in Arrow's layout, from a file's batch or from memory. What its buffers hold
// depends on the type:
//
//	booleans          a bit for each row, the lowest first
//	numbers, indexes  one value after another
//	text              rows + 1 offsets, and the bytes between them
//	text in views     16 bytes for each row, and any number of buffers into which those point
//
// Every size and offset is checked, and a fault goes to the sink.
type array struct {
	*sink
	// The rows are those from first up to end. Only a slice of an array in memory has a first above 0.
	first, end int
	// validity has a bit for each row that is not missing, or is nil if none is.
	validity []byte
	buffers  [][]byte
}

// buffer returns the i-th buffer, which must hold at least so many bytes.
func (a *array) buffer(i, least int) []byte {
	var data []byte
	if i < len(a.buffers) {
		data = a.buffers[i]
	}
	a.Part(data, 0, least)
	return data
}

func bit(bits []byte, i int) byte { return bits[i/8] >> (i % 8) & 1 }

func bytesForBits(count int) int { return (count + 7) / 8 }

// each emits each row's value, and calls at only for those that are not missing.
func (a *array) each(emit func(value), at func(row int) value) {
	for row := a.first; row < a.end && a.Err == nil; row++ {
		if a.validity == nil || bit(a.validity, row) == 1 {
			emit(at(row))
		} else {
			emit(missing())
		}
	}
}

// values reads an array that is not dictionary-encoded, or a dictionary's own values.
func (a *array) values(field arrowField, emit func(value)) {
	switch {
	case field.kind == nothing:
		a.each(emit, func(int) value { return missing() })
	case field.kind == boolean:
		bits := a.buffer(0, bytesForBits(a.end))
		a.each(emit, func(row int) value { return number(float64(bit(bits, row))) })
	case field.kind != text:
		width := field.width
		data := a.buffer(0, a.end*width)
		a.each(emit, func(row int) value { return a.convert(data[row*width : (row+1)*width]) })
	case field.offsetWidth == 0:
		views := a.buffer(0, a.end*viewBytes)
		a.each(emit, func(row int) value { return a.text(a.viewed(views[row*viewBytes:][:viewBytes])) })
	default:
		width := field.offsetWidth
		offsets, data := a.buffer(0, 0), a.buffer(1, 0)
		a.each(emit, func(row int) value {
			start, end := a.Size(offsets, row*width, width), a.Size(offsets, (row+1)*width, width)
			return a.text(a.Part(data, start, end-start))
		})
	}
}

const viewBytes = 16

// viewed returns the text of a view. A view begins with the text's size in 4 bytes. A short text follows at once.
// For a longer one there follow its first 4 bytes, the number of the buffer that holds it, and its offset there.
func (a *array) viewed(view []byte) []byte {
	size := a.Size(view, 0, 4)
	if size <= viewBytes-4 {
		return view[4 : 4+size]
	}
	return a.Part(a.buffer(1+a.Size(view, 8, 4), 0), a.Size(view, 12, 4), size)
}

// addIndexed adds the rows of a dictionary-encoded array to the column.
func (a *array) addIndexed(index valueType, dictionary []value) {
	width := index.width
	data := a.buffer(0, a.end*width)
	a.each(a.add, func(row int) value {
		return a.lookUp(dictionary, uint64(whole(data[row*width:(row+1)*width], index.unsigned)))
	})
}

// addDoubles adds an array of float64 to the column, whose numbers have the same layout. So the buffer, which has to
// be the reader's own, gets NaN where rows are missing, and becomes the column itself if that has no room reserved.
func (a *array) addDoubles() {
	data := a.buffer(0, 8*a.end)
	if a.Err != nil {
		return
	}
	numbers := arrow.Float64Traits.CastFromBytes(data)[a.first:a.end]
	for row := 0; a.validity != nil && row < len(numbers); row++ {
		if bit(a.validity, a.first+row) == 0 {
			numbers[row] = math.NaN()
		}
	}
	if cap(a.column.Numbers) == 0 {
		a.column.Numbers = slices.Clip(numbers)
	} else {
		a.column.Numbers = append(work.Grow(a.column.Numbers, len(numbers)), numbers...)
	}
}

// ReadArray reads an array in memory, of any type that an Arrow file may hold, exactly as if it were in one.
// The column shares no memory with it.
func ReadArray(data arrow.ArrayData, plan raw.Plan) (*raw.Column, error) {
	field, err := fieldOf(data.DataType())
	if err != nil {
		return nil, err
	}
	// What is in memory already cannot expand from next to nothing.
	s, err := newSink(field.valueType, plan, data.Len(), &budget{size: math.MaxInt32})
	if err != nil {
		return nil, err
	}
	if field.index == nil {
		inMemory(s, data).values(field, s.add)
		return s.finish(false)
	}
	var dictionary []value
	inMemory(s, data.Dictionary()).values(field, func(v value) { dictionary = append(dictionary, v) })
	inMemory(s, data).addIndexed(*field.index, dictionary)
	return s.finish(true)
}

func inMemory(s *sink, data arrow.ArrayData) *array {
	a := &array{sink: s, first: data.Offset(), end: data.Offset() + data.Len()}
	for i, buffer := range data.Buffers() {
		var bytes []byte
		if buffer != nil {
			bytes = buffer.Bytes()
		}
		if i > 0 {
			a.buffers = append(a.buffers, bytes)
		} else if data.NullN() != 0 && len(bytes) > 0 {
			a.validity = a.Part(bytes, 0, bytesForBits(a.end))
		}
	}
	return a
}
