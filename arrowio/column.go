// Package arrowio reads survey files into Arrow records, and writes records back to files.
//
// A [Frame] is an Arrow record, and a [Column] one of its arrays: numbers, booleans, or text as codes into levels.
// The statistics read a column through plain slices over the same memory, in which NaN or the code -1 is missing.
// Both are immutable, so stages share them without copying, and Go's collector frees them. [Frame.Record] and
// [FromRecord] lead to and from other code that speaks Arrow.
//
// [Read] tells a file's format by its content. The format's reader, one of the internal packages, hands the column
// names to a choice, which answers with a plan for each, and the columns that come back are assembled into a [File].
// [Write] writes a sheet, which is a frame and any [Generated] columns, a batch of rows at a time.
package arrowio

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"svypipe/arrowio/internal/cells"
	"svypipe/arrowio/internal/raw"
	"svypipe/internal/kernel"
	"svypipe/internal/work"
)

// Kind is the type of a column.
type Kind uint8

// The kinds of column. A category is Text whose levels have an order of their own.
const (
	Number Kind = iota
	Boolean
	Text
)

func (k Kind) String() string { return [...]string{"number", "boolean", "text"}[k] }

// Column is an Arrow array with plain slices over its buffers. Callers never change the slices.
type Column struct {
	array   arrow.Array
	kind    Kind
	numbers []float64
	codes   []int32
	levels  []string
	notes   Notes
	// reasons belong to the rows, and so unlike the notes never pass to a column that is computed from this one.
	reasons []raw.Reason
}

// Notes is what a file says about a column beyond its values.
type Notes struct {
	// Title is the column's own label, such as the wording of its question.
	Title string
	// Labels are the value labels of a Stata or SPSS column, in the file's order.
	Labels []Label
	// Stray describes the first cell that kept a column of mostly numbers from being numbers,
	// such as `line 7 holds "n/a"`. It completes the error when the column is used as numbers.
	// It quotes a cell, so a message has to mark it as private.
	Stray string
	// Amounts is set if such a column has so many different numbers that it is hardly meant as categories.
	Amounts bool
	// Dates is set if the cells that kept it from being numbers include dates or times.
	Dates bool
	// Ordered is set if a spec listed the levels in their order, which may happen to be alphabetical.
	Ordered bool
	// Marks are set on a column that an expression computed.
	Marks Marks
	// mark is the decimal mark of text that [Column.AsNumbers] reads, and else 0.
	mark byte
	// declared holds the numbers that the file declares missing, and listed those that the options make so.
	declared []raw.Range
	listed   []float64
	// lettered holds the labels of Stata's missing values.
	lettered []raw.Label
}

// MissingBy reports whether a number was read as missing because the file declares it so, or the options list it.
func (n Notes) MissingBy(code float64) (declared, listed bool) {
	holds := func(r raw.Range) bool { return r.Holds(code) }
	return slices.ContainsFunc(n.declared, holds), slices.Contains(n.listed, code)
}

// MissingInBoth returns notes that hold nothing but the codes which two columns both read as missing.
//
// Deprecated: only svypipe itself needs this.
func (n Notes) MissingInBoth(other Notes) (both Notes) {
	for _, codes := range n.declared {
		if slices.Contains(other.declared, codes) {
			both.declared = append(both.declared, codes)
		}
	}
	isMissing := func(declared, listed bool) bool { return declared || listed }
	for _, code := range slices.Concat(n.listed, other.listed) {
		if isMissing(n.MissingBy(code)) && isMissing(other.MissingBy(code)) && !isMissing(both.MissingBy(code)) {
			both.listed = append(both.listed, code)
		}
	}
	return both
}

// Label gives a code its meaning. Code is written as [Column.Text] writes it.
type Label struct{ Code, Text string }

// NewNumbers takes values, in which NaN is missing, as a column.
func NewNumbers(values []float64) *Column {
	valid, missing := validity(values, presentNumbers)
	buffers := []*memory.Buffer{valid, memory.NewBufferBytes(arrow.Float64Traits.CastToBytes(values))}
	data := array.NewData(arrow.PrimitiveTypes.Float64, len(values), buffers, nil, missing, 0)
	return &Column{array: array.NewFloat64Data(data), kind: Number, numbers: values}
}

// NewBooleans takes values, which are 1, 0 or NaN for missing, as a column.
func NewBooleans(values []float64) *Column {
	valid, missing := validity(values, presentNumbers)
	truths := make([]byte, (len(values)+7)/8)
	for row, v := range values {
		truths[row/8] |= byte(kernel.Bit(v == 1)) << (row % 8)
	}
	packed := array.NewBoolean(len(values), memory.NewBufferBytes(truths), valid, missing)
	return &Column{array: packed, kind: Boolean, numbers: values}
}

// NewCodes takes indexes into levels, -1 for missing, as a text column.
// The levels are distinct, and their order is the column's level order.
func NewCodes(codes []int32, levels []string) *Column {
	valid, missing := validity(codes, presentCodes)
	buffers := []*memory.Buffer{valid, memory.NewBufferBytes(arrow.Int32Traits.CastToBytes(codes))}
	indexes := array.NewInt32Data(array.NewData(arrow.PrimitiveTypes.Int32, len(codes), buffers, nil, missing, 0))
	dictionary := array.NewStringBuilder(memory.NewGoAllocator())
	dictionary.AppendValues(levels, nil)
	layout := &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int32, ValueType: arrow.BinaryTypes.String}
	encoded := array.NewDictionaryArray(layout, indexes, dictionary.NewArray())
	return &Column{array: encoded, kind: Text, codes: codes, levels: levels}
}

// NewText makes a text column, with its levels sorted. An empty string is missing.
func NewText(values []string) *Column {
	codes := make([]int32, len(values))
	seen := map[string]int32{"": -1}
	var levels []string
	for row, v := range values {
		code, ok := seen[v]
		if !ok {
			code = int32(len(levels))
			seen[v] = code
			levels = append(levels, v)
		}
		codes[row] = code
	}
	return NewCodes(codes, sortLevels(codes, levels))
}

// presentNumbers has a bit for each of up to 64 values that is not missing, with the first value's lowest.
// It does not branch on the values, since missing ones come at random. Without its sign, a NaN's bits exceed those of
// infinity, so subtracting one more than infinity's leaves the top bit set for just the other values.
func presentNumbers(values []float64) (word uint64) {
	const infinity = 0x7ff << 52
	for _, v := range values {
		size := math.Float64bits(v) &^ topBit
		word = word>>1 | (size-(infinity+1))&topBit
	}
	return word >> (64 - len(values))
}

const topBit = 1 << 63

// presentCodes is [presentNumbers] for codes, of which a missing one is negative.
func presentCodes(codes []int32) (word uint64) {
	for _, code := range codes {
		word = word>>1 | uint64(^code)&topBit
	}
	return word >> (64 - len(codes))
}

// validity returns Arrow's bitmap of the rows that have a value, or nil if all have.
func validity[T float64 | int32](values []T, present func([]T) uint64) (bitmap *memory.Buffer, missing int) {
	var words []byte
	for from := 0; from < len(values); from += 64 {
		some := values[from:min(from+64, len(values))]
		word := present(some)
		missing += len(some) - bits.OnesCount64(word)
		if missing == 0 {
			continue
		}
		if words == nil {
			words = bytes.Repeat([]byte{0xff}, (len(values)+63)/64*8)
		}
		binary.LittleEndian.PutUint64(words[from/8:], word)
	}
	if words == nil {
		return nil, 0
	}
	return memory.NewBufferBytes(words), missing
}

// Kind returns the column's type.
func (c *Column) Kind() Kind { return c.kind }

// Len returns the number of rows.
func (c *Column) Len() int { return c.array.Len() }

// Numbers returns the values of a Number or Boolean column, with NaN for missing.
func (c *Column) Numbers() []float64 { return c.numbers }

// AsNumbers returns the column as it serves where numbers are needed. Text does so only if it was read as percentages,
// of which 32.1% is 32.1, or as numbers that a workbook's format or a fixed width pads with zeros.
// Other text gives nil.
func (c *Column) AsNumbers() *Column {
	if c.kind != Text {
		return c
	}
	if c.notes.mark == 0 {
		return nil
	}
	values := make([]float64, len(c.levels))
	for i, level := range c.levels {
		v, ok := cells.Amount(level, c.notes.mark)
		if !ok {
			return nil
		}
		values[i] = v
	}
	return NewNumbers(take(values, c.codes, math.NaN()))
}

// Notes returns the column's value labels and the like.
func (c *Column) Notes() Notes { return c.notes }

// WithNotes returns the same values with other notes.
func (c *Column) WithNotes(notes Notes) *Column {
	noted := *c
	noted.notes = notes
	return &noted
}

// Missing reports whether a row has no value.
func (c *Column) Missing(row int) bool {
	if c.kind == Text {
		return c.codes[row] < 0
	}
	return math.IsNaN(c.numbers[row])
}

// CountMissing returns the number of rows without a value.
func (c *Column) CountMissing() int { return c.array.NullN() }

// Text returns a row's value as text, or "" if it is missing.
func (c *Column) Text(row int) string {
	switch {
	case c.Missing(row):
		return ""
	case c.kind == Text:
		return c.levels[c.codes[row]]
	}
	return c.format(c.numbers[row])
}

func (c *Column) format(v float64) string {
	if c.kind == Boolean {
		return strconv.FormatBool(v != 0)
	}
	return FormatNumber(v)
}

// FormatNumber writes v with the fewest digits that read back exactly.
// Only very large and very small numbers get an exponent.
func FormatNumber(v float64) string {
	if v == 0 {
		return "0"
	}
	if size := math.Abs(v); size < 1e-6 || size >= 1e21 {
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

// Take returns the column made of the given rows. Row -1 gives a missing value.
func (c *Column) Take(rows []int32) *Column {
	notes := c.notes
	notes.Marks.Nonanswers = takeMarks(notes.Marks.Nonanswers, c.Len(), rows)
	notes.Marks.Partial = takeMarks(notes.Marks.Partial, c.Len(), rows)
	switch c.kind {
	case Text:
		return NewCodes(take(c.codes, rows, -1), c.levels).WithNotes(notes)
	case Boolean:
		return NewBooleans(take(c.numbers, rows, math.NaN())).WithNotes(notes)
	default:
		taken := NewNumbers(take(c.numbers, rows, math.NaN())).WithNotes(notes)
		taken.reasons = c.takeReasons(rows)
		return taken
	}
}

// WithMissingCodesOf returns a column of numbers whose rows from first on are those of part, and now keep the codes
// that part's file has for its missing values. Parts have to come in order. It changes nothing unless both columns
// declare the same codes, since an export could not tell the others from values.
//
// Deprecated: only svypipe itself needs this.
func (c *Column) WithMissingCodesOf(part *Column, first int) *Column {
	alike := slices.Equal(c.notes.declared, part.notes.declared) && slices.Equal(c.notes.lettered, part.notes.lettered)
	if c.kind != Number || part.reasons == nil || !alike {
		return c
	}
	with := *c
	with.reasons = slices.Clip(c.reasons)
	for _, reason := range part.reasons {
		with.reasons = append(with.reasons, raw.Reason{Row: reason.Row + int32(first), Code: reason.Code})
	}
	return &with
}

func (c *Column) takeReasons(rows []int32) (taken []raw.Reason) {
	if c.reasons == nil {
		return nil
	}
	byRow := func(reason raw.Reason, row int32) int { return cmp.Compare(reason.Row, row) }
	for i, row := range rows {
		if row < 0 || !c.Missing(int(row)) {
			continue
		}
		if at, found := slices.BinarySearchFunc(c.reasons, row, byRow); found {
			taken = append(taken, raw.Reason{Row: int32(i), Code: c.reasons[at].Code})
		}
	}
	return taken
}

func take[T float64 | int32](values []T, rows []int32, missing T) []T {
	taken := work.Make[T](len(rows))
	for i, row := range rows {
		if row < 0 {
			taken[i] = missing
		} else {
			taken[i] = values[row]
		}
	}
	return taken
}
