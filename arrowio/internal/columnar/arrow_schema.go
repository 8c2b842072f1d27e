package columnar

import (
	"bytes"
	"errors"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/ipc"

	"svypipe/arrowio/internal/raw"
)

// The numbers of Arrow's types, from its Schema.fbs.
const (
	arrowNull = iota + 1
	arrowInt
	arrowFloat
	arrowBinary
	arrowUtf8
	arrowBool
	arrowDecimal
	arrowDate
	arrowTime
	arrowTimestamp
	arrowInterval
	arrowList
	arrowStruct
	arrowUnion
	arrowFixedBinary
	arrowFixedList
	arrowMap
	arrowDuration
	arrowLargeBinary
	arrowLargeUtf8
	arrowLargeList
	arrowRunEnds
	arrowBinaryView
	arrowUtf8View
	arrowListView
	arrowLargeListView
)

// The ids of the fields of each table in Schema.fbs.
const (
	schemaEndianness, schemaFields        = 0, 1
	fieldName, fieldTypeNumber, fieldType = 0, 2, 3
	fieldEncoding, fieldChildren          = 4, 5
	fieldMetadata                         = 6
	pairKey, pairValue                    = 0, 1
	encodingID, encodingIndex             = 0, 1
)

// extent counts what a field takes of the lists in a batch. Each view has more buffers, which the batch counts.
type extent struct{ nodes, buffers, views int }

// arrowField is a column at the top of a schema.
type arrowField struct {
	name, title string
	valueType
	// offsetWidth is the size of an offset into text, or 0 for views.
	offsetWidth int
	// index is the type of the indexes of a dictionary-encoded field.
	index      *valueType
	dictionary int64
	// before is the extent of all earlier fields.
	before extent
}

func arrowFields(schema flatTable) []arrowField {
	if schema.number(schemaEndianness, 2, 0) != 0 {
		schema.Fail(errors.New("the Arrow data is big-endian, which svypipe does not read; save it as Parquet"))
	}
	var fields []arrowField
	var before extent
	for _, t := range schema.tables(schemaFields) {
		name := t.vector(fieldName, 1)
		field := arrowField{name: string(name[:min(len(name), longestName)]), before: before}
		field.valueType, field.offsetWidth = arrowType(t.number(fieldTypeNumber, 1, 0), t.table(fieldType))
		if encoding := t.table(fieldEncoding); encoding.present() {
			field.dictionary = encoding.number(encodingID, 8, 0)
			field.index = &valueType{kind: integer, width: 4}
			if index := encoding.table(encodingIndex); index.present() {
				*field.index, _ = arrowType(arrowInt, index)
			}
		}
		field.title = arrowTitle(t)
		before.add(t, 0)
		if schema.Err != nil {
			return nil
		}
		fields = append(fields, field)
	}
	return fields
}

// titleKey is the key in a field's metadata that holds its label. Arrow itself names none.
const titleKey = "label"

// arrowTitle returns a field's label. Damaged metadata gives none, since the values do not depend on it.
func arrowTitle(field flatTable) string {
	const mostPairs, longestTitle = 64, 2 << 10 // all fields may share one long list, or one long text
	field.Slicer = &raw.Slicer{Order: field.Order}
	first := field.table(fieldMetadata).position + 4
	for i := range min(len(field.vector(fieldMetadata, 4))/4, mostPairs) {
		pair := field.follow(first + 4*i)
		if string(pair.vector(pairKey, 1)) == titleKey {
			title := pair.vector(pairValue, 1)
			return strings.TrimSpace(strings.ToValidUTF8(string(title[:min(len(title), longestTitle)]), ""))
		}
	}
	return ""
}

// fieldsIn reads the schema with which a stream begins.
func fieldsIn(stream []byte) ([]arrowField, error) {
	a := newArrowFile(raw.Section(stream))
	_, schema, _ := a.readMessage(0)
	return arrowFields(schema), a.Err
}

// fieldOf describes a type of the library by way of its schema in a stream, so that one function maps all types.
func fieldOf(dataType arrow.DataType) (arrowField, error) {
	var stream bytes.Buffer
	schema := arrow.NewSchema([]arrow.Field{{Type: dataType}}, nil)
	if err := ipc.NewWriter(&stream, ipc.WithSchema(schema)).Close(); err != nil {
		return arrowField{}, err
	}
	fields, err := fieldsIn(stream.Bytes())
	if err != nil {
		return arrowField{}, err
	}
	return fields[0], nil
}

// longestName bounds the memory that a file can take by giving one long name to every column.
const longestName = 1 << 10

// arrowType reads the table of a type. The comments name its fields, in the order of their ids.
func arrowType(typeNumber int64, t flatTable) (v valueType, offsetWidth int) {
	const seconds, milliseconds = 0, 1 // and then microseconds and nanoseconds
	counting := func(moment raw.Moment, width int, unit int64) valueType {
		return valueType{kind: integer, width: width, moment: moment, perSecond: [4]int64{1, 1e3, 1e6, 1e9}[unit&3]}
	}
	switch typeNumber {
	case arrowNull:
		v.kind = nothing
	case arrowBool:
		v.kind = boolean
	case arrowInt: // bits, signed
		v = valueType{kind: integer, width: int(t.number(0, 4, 0) / 8), unsigned: t.number(1, 1, 0) == 0}
	case arrowFloat: // precision: half, single or double
		v = valueType{kind: float, width: 2 << min(uint64(t.number(0, 2, 0)), 2)}
	case arrowDecimal: // digits, scale, bits
		v = valueType{kind: decimal, scale: int(t.number(1, 4, 0)), width: int(t.number(2, 4, 128) / 8)}
	case arrowDate: // unit: days or milliseconds
		v = valueType{kind: integer, width: 4, moment: raw.Date}
		if t.number(0, 2, milliseconds) != 0 {
			v = counting(raw.Date, 8, milliseconds)
		}
	case arrowTime: // unit, bits
		v = counting(raw.Time, int(t.number(1, 4, 32)/8), t.number(0, 2, milliseconds))
	case arrowDuration: // unit
		v = counting(raw.Time, 8, t.number(0, 2, milliseconds))
	case arrowTimestamp: // unit, time zone
		v = counting(raw.DateTime, 8, t.number(0, 2, seconds))
		if zone := t.vector(1, 1); len(zone) > 0 {
			v.moment = raw.Instant
			v.zoneName = string(zone[:min(len(zone), longestName)])
		}
	case arrowUtf8, arrowBinary:
		return valueType{kind: text}, 4
	case arrowLargeUtf8, arrowLargeBinary:
		return valueType{kind: text}, 8
	case arrowUtf8View, arrowBinaryView:
		return valueType{kind: text}, 0
	case arrowInterval:
		v.name = "intervals"
	case arrowFixedBinary:
		v.name = "fixed-size binary data"
	case arrowRunEnds:
		v.name = "run-end encoded values"
	default:
		v.name = nestedValues
	}
	if v.kind == integer && (v.width < 1 || v.width > 8) || v.kind == decimal && (v.width < 4 || v.width > 32) {
		t.Fail(raw.Damaged("a column's numbers have %d bytes", v.width))
	}
	return v, 0
}

// add counts a field and its children. Even a column that cannot be read has to be counted, to find those after it.
func (e *extent) add(field flatTable, depth int) {
	const deepest = 64
	e.nodes++
	if depth > deepest {
		field.Fail(raw.Damaged("its columns nest without end"))
	}
	field.Fail(raw.CheckColumns(int64(e.nodes)))
	if field.Err != nil {
		return
	}
	if field.table(fieldEncoding).present() { // the batch has only the validity and the indexes
		e.buffers += 2
		return
	}
	switch typeNumber := field.number(fieldTypeNumber, 1, 0); typeNumber {
	case arrowNull, arrowRunEnds:
	case arrowStruct, arrowFixedList: // validity
		e.buffers++
	case arrowUnion: // each row's type, and offsets if the union is dense
		e.buffers += 1 + int(field.table(fieldType).number(0, 2, 0)&1)
	case arrowUtf8, arrowBinary, arrowLargeUtf8, arrowLargeBinary, arrowListView, arrowLargeListView:
		e.buffers += 3 // validity, offsets, and bytes or sizes
	case arrowUtf8View, arrowBinaryView:
		e.buffers += 2
		e.views++
	default: // validity, and values or offsets
		e.buffers += 2
		if typeNumber < arrowNull || typeNumber > arrowLargeListView {
			field.Fail(raw.Damaged("a column has the unknown type %d", typeNumber))
		}
	}
	for _, child := range field.tables(fieldChildren) {
		e.add(child, depth+1)
	}
}
