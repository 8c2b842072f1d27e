package columnar

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"time"

	"github.com/apache/arrow/go/v17/arrow/float16"

	"svypipe/arrowio/internal/raw"
	"svypipe/internal/work"
)

type valueKind uint8

const (
	unsupported valueKind = iota
	nothing
	boolean
	float
	integer
	decimal
	text
	uuid
	// julian is the INT96 of older Parquet writers: nanoseconds, then a Julian day.
	julian
)

// valueType says how the bytes of one value are read.
type valueType struct {
	kind valueKind
	// name completes "column x holds" for an unsupported type.
	name string
	// width is the number of bytes, or 0 if it varies.
	width               int
	unsigned, bigEndian bool
	// A decimal is stored as an integer that is 10^scale times its value.
	scale int
	// An integer with a moment counts perSecond units to a second, or days if that is 0.
	moment    raw.Moment
	perSecond int64
	// zoneName is the time zone of an instant, if the file names one.
	zoneName string
}

const nestedValues = "lists or nested records"

func (t valueType) isDouble() bool { return t.kind == float && t.width == 8 }

// isText reports whether the values become text, as dates and times do.
func (t valueType) isText() bool {
	return t.kind == text || t.kind == uuid || t.kind == julian || t.moment != raw.NoMoment
}

// value is a number, or else a code in the sink's dictionary. One that is neither is missing.
type value struct {
	number float64
	code   int32
}

// noDate is the code of a moment that no calendar holds. It is refused at the end, when its row is known.
const noDate = -2

func number(v float64) value { return value{v, -1} }

func missing() value { return number(math.NaN()) }

// sink gathers one column. It keeps the first error of whatever feeds it.
type sink struct {
	raw.Slicer
	valueType
	plan       raw.Plan
	column     raw.Column
	dictionary raw.Dictionary
	// huge lists the rows of a column of numbers whose whole numbers a float64 would round.
	huge    []hugeValue
	scratch []byte
	budget  *budget
	// zone is nil where instants are written in UTC.
	zone *time.Location
}

type hugeValue struct{ row, code int32 }

// newSink reserves room for so many rows.
func newSink(t valueType, plan raw.Plan, rows int, budget *budget) (*sink, error) {
	if t.kind == unsupported {
		return nil, fmt.Errorf("column %s holds %s, which svypipe does not read; %w",
			raw.Quote(plan.Name), t.name, errType)
	}
	if plan.Type == raw.AsNumber {
		t.moment = raw.NoMoment
	}
	s := &sink{Slicer: raw.Slicer{Order: binary.LittleEndian}, valueType: t, plan: plan, budget: budget}
	if t.moment == raw.Instant && t.zoneName != "" {
		zone, err := raw.Zone(t.zoneName, plan.Name)
		if err != nil && !plan.Aside {
			return nil, err
		}
		s.zone = zone
	}
	rows = min(rows, int(budget.size)) // until the rows are seen, their number is only a claim
	switch {
	case t.isText():
		s.column = raw.Column{Kind: raw.Text, Codes: work.Make[int32](rows)[:0]}
	case t.kind == boolean:
		s.column = raw.Column{Kind: raw.Boolean, Numbers: work.Make[float64](rows)[:0]}
	default:
		s.column = raw.Column{Numbers: work.Make[float64](rows)[:0], Single: t.kind == float && t.width == 4}
	}
	return s, nil
}

func (s *sink) add(v value) {
	if s.column.Kind == raw.Text {
		s.column.Codes = append(work.Grow(s.column.Codes, 1), v.code)
		return
	}
	if v.code >= 0 {
		s.huge = append(s.huge, hugeValue{int32(len(s.column.Numbers)), v.code})
	}
	s.column.Numbers = append(work.Grow(s.column.Numbers, 1), v.number)
}

// addFrom is [sink.add] for the value at each of some places, without a call for each.
func (s *sink) addFrom(values []value, places []uint32) {
	if s.column.Kind == raw.Text {
		codes := work.Grow(s.column.Codes, len(places))
		for _, place := range places {
			codes = append(codes, values[place].code)
		}
		s.column.Codes = codes
		return
	}
	numbers := work.Grow(s.column.Numbers, len(places))
	for _, place := range places {
		v := values[place]
		if v.code >= 0 {
			s.huge = append(s.huge, hugeValue{int32(len(numbers)), v.code})
		}
		numbers = append(numbers, v.number)
	}
	s.column.Numbers = numbers
}

func (s *sink) lookUp(dictionary []value, index uint64) value {
	if index >= uint64(len(dictionary)) {
		s.failNoLevel()
		return missing()
	}
	return dictionary[index]
}

func (s *sink) failNoLevel() {
	s.Fail(raw.Damaged("column %s refers to a level that it does not have", raw.Quote(s.plan.Name)))
}

func (s *sink) failWrongRows() {
	s.Fail(raw.Damaged("column %s has the wrong number of rows", raw.Quote(s.plan.Name)))
}

// convert reads one value, which has the type's width if that is fixed.
func (s *sink) convert(cell []byte) value {
	switch {
	case s.Err != nil || s.kind == nothing:
		return missing()
	case s.isDouble():
		return number(math.Float64frombits(binary.LittleEndian.Uint64(cell)))
	case s.kind == float && s.width == 4:
		return number(float64(math.Float32frombits(binary.LittleEndian.Uint32(cell))))
	case s.kind == float:
		return number(float64(float16.FromLEBytes(cell).Float32()))
	case s.kind == integer:
		return s.integer(cell)
	case s.kind == decimal:
		return s.decimal(cell)
	case s.kind == uuid:
		s.scratch = fmt.Appendf(s.scratch[:0], "%x-%x-%x-%x-%x", cell[:4], cell[4:6], cell[6:8], cell[8:10], cell[10:])
		return s.text(s.scratch)
	case s.kind == julian:
		const julian1970 = 2440588
		nanoseconds, day := int64(binary.LittleEndian.Uint64(cell)), int64(binary.LittleEndian.Uint32(cell[8:]))
		return s.when(raw.DateTime, (day-julian1970)*raw.Day, nanoseconds)
	}
	return s.text(cell)
}

// text checks the size of all distinct texts, since views and shared prefixes can make many long ones of few bytes.
func (s *sink) text(cell []byte) value {
	before := s.dictionary.Size()
	v := value{math.NaN(), s.dictionary.Code(cell)}
	if s.dictionary.Size() > before && int64(s.dictionary.Size()) > raw.MaxExpanded(s.budget.size) {
		s.Fail(raw.ErrExpansion)
	}
	return v
}

// whole reads a little-endian integer of up to 8 bytes.
func whole(cell []byte, unsigned bool) int64 {
	if len(cell) == 8 {
		return int64(binary.LittleEndian.Uint64(cell))
	}
	v := int64(raw.Uint(binary.LittleEndian, cell))
	if unsigned {
		return v
	}
	unused := 64 - 8*len(cell)
	return v << unused >> unused // the shift back copies the sign into the unused bits
}

// integer gives text for a moment, and for a whole number that a float64 would round.
func (s *sink) integer(cell []byte) value {
	v := whole(cell, s.unsigned)
	switch {
	case s.moment != raw.NoMoment && s.perSecond == 0:
		return s.when(s.moment, v*raw.Day, 0)
	case s.moment != raw.NoMoment:
		return s.when(s.moment, v/s.perSecond, v%s.perSecond*(1e9/s.perSecond))
	case s.unsigned && uint64(v) > 1<<53:
		s.scratch = strconv.AppendUint(s.scratch[:0], uint64(v), 10)
	case v > 1<<53 || v < -1<<53:
		s.scratch = strconv.AppendInt(s.scratch[:0], v, 10)
	default:
		return number(float64(v))
	}
	return s.text(s.scratch)
}

func (s *sink) when(moment raw.Moment, seconds, nanoseconds int64) value {
	var text []byte
	var ok bool
	if s.zone != nil {
		text, ok = raw.AppendInstant(s.scratch[:0], s.zone, seconds, nanoseconds)
	} else {
		text, ok = raw.AppendMoment(s.scratch[:0], moment, seconds, nanoseconds)
	}
	if !ok {
		return value{math.NaN(), noDate}
	}
	s.scratch = text
	return s.text(text)
}

// decimal reads a two's-complement integer that is 10^scale times the value.
func (s *sink) decimal(cell []byte) value {
	if len(cell) == 0 || len(cell) > 32 || s.scale < -100 || s.scale > 100 {
		s.Fail(raw.Damaged("column %s holds an impossible decimal", raw.Quote(s.plan.Name)))
		return missing()
	}
	s.scratch = append(s.scratch[:0], cell...)
	if s.bigEndian {
		slices.Reverse(s.scratch)
	}
	// An integer up to 2^53 and a power of ten up to 10^22 are exact, so their quotient is correctly rounded.
	// The integer is in its low 8 bytes if the others only repeat its sign.
	split := min(8, len(cell))
	low, high := whole(s.scratch[:split], false), s.scratch[split:]
	fits := bytes.Count(high, []byte{byte(low >> 63)}) == len(high)
	if fits && low >= -1<<53 && low <= 1<<53 && s.scale >= 0 && s.scale <= 22 {
		return number(float64(low) / math.Pow10(s.scale))
	}
	slices.Reverse(s.scratch)
	unscaled := new(big.Int).SetBytes(s.scratch)
	if negative := s.scratch[0] >= 0x80; negative {
		unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(cell))))
	}
	if s.scale == 0 { // it may be an id, and keeps all its digits
		return s.text(unscaled.Append(s.scratch[:0], 10))
	}
	v, _ := strconv.ParseFloat(fmt.Sprintf("%de%d", unscaled, -s.scale), 64)
	return number(v)
}

// finish returns the column. If ordered, text keeps the order in which its levels were met.
func (s *sink) finish(ordered bool) (*raw.Column, error) {
	if s.Err != nil {
		return nil, s.Err
	}
	if len(s.huge) > 0 {
		s.spellOut()
	}
	c := &s.column
	if c.Kind != raw.Text {
		return c, nil
	}
	if row := slices.Index(c.Codes, noDate); row >= 0 {
		return nil, raw.NoDate(s.plan.Name, row)
	}
	c.Levels = s.dictionary.Levels()
	c.Ordered = ordered && s.kind == text
	charset, err := raw.NewCharset("", "utf-8")
	if err == nil && charset.Column(c, s.plan.Name) != nil {
		err = fmt.Errorf("column %s holds bytes that are not UTF-8 text; %w", raw.Quote(s.plan.Name), errType)
	}
	return c, err
}

// spellOut makes text of a column of whole numbers, some of which are huge, so that no two ids become one.
func (s *sink) spellOut() {
	codes := make([]int32, len(s.column.Numbers))
	for row, v := range s.column.Numbers {
		codes[row] = -1
		if !math.IsNaN(v) {
			s.scratch = strconv.AppendInt(s.scratch[:0], int64(v), 10)
			codes[row] = s.dictionary.Code(s.scratch)
		}
	}
	for _, huge := range s.huge {
		codes[huge.row] = huge.code
	}
	s.column = raw.Column{Kind: raw.Text, Codes: codes}
}
