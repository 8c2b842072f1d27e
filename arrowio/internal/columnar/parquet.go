package columnar

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"io"

	"github.com/apache/arrow/go/v17/parquet"
	"github.com/apache/arrow/go/v17/parquet/metadata"
	"github.com/apache/arrow/go/v17/parquet/schema"

	"svypipe/arrowio/internal/raw"
)

// A Parquet file is the magic, row groups, a footer in Thrift, the footer's size in 4 bytes, and the magic again.
// A row group has a chunk of pages for each column. A file with an encrypted footer has another magic.
const parquetMagic, encryptedMagic = "PAR1", "PARE"

// IsParquet reports whether a file that begins so is a Parquet file, and not text whose first column is named PAR1.
// The magic has to be followed by a control character, as the header of a page begins with one, or by a zero byte.
func IsParquet(start []byte) bool {
	plain, encrypted := bytes.HasPrefix(start, []byte(parquetMagic)), bytes.HasPrefix(start, []byte(encryptedMagic))
	control := len(start) > 4 && start[4] > '\r' && start[4] < ' '
	return (plain || encrypted) && (control || bytes.IndexByte(start, 0) >= 0)
}

// parquetColumn is a top-level field of a Parquet file.
type parquetColumn struct {
	valueType
	physical parquet.Type
	optional bool
	chunks   []chunk
}

// chunk is where one row group keeps a column's pages.
type chunk struct {
	start, size, rows int64
	codec             codec
}

// footer is what a Parquet file says of itself.
type footer struct {
	names   []string
	columns []parquetColumn
	rows    int64
	// arrow has the fields of the Arrow table that was saved, by name. Only they show categories, durations, labels and
	// time zones.
	arrow map[string]arrowField
}

// ReadParquet reads a file for which [IsParquet] holds.
func ReadParquet(ctx context.Context, file *io.SectionReader, request raw.Request) (*raw.Table, error) {
	f, err := readFooter(file)
	if err != nil {
		return nil, err
	}
	budget := &budget{size: file.Size()}
	shape := shape{format: "Parquet", names: f.names, rows: f.rows, size: file.Size()}
	for _, name := range f.names {
		shape.titles = append(shape.titles, f.arrow[name].title)
	}
	return shape.readColumns(ctx, request, func(i int, plan raw.Plan) (*raw.Column, error) {
		column, saved := f.columns[i], f.arrow[f.names[i]]
		if saved.moment == raw.Time && column.kind == integer && column.moment == raw.NoMoment {
			column.moment, column.perSecond = saved.moment, saved.perSecond
		}
		column.zoneName = saved.zoneName
		s, err := newSink(column.valueType, plan, int(f.rows), budget)
		if err != nil {
			return nil, err
		}
		p := &pages{sink: s, layout: column}
		ordered := saved.index != nil
		for _, c := range column.chunks {
			p.read(file, c)
			s.Fail(ctx.Err())
			ordered = ordered && (p.entries != nil || c.rows == 0) // only a dictionary page keeps the order
		}
		return s.finish(ordered)
	})
}

func readFooter(file *io.SectionReader) (f *footer, err error) {
	s := &raw.Slicer{Order: binary.LittleEndian}
	tail := s.Read(file, file.Size()-8, 8)
	switch {
	case bytes.HasSuffix(tail, []byte(encryptedMagic)):
		return nil, errEncrypted
	case !bytes.HasSuffix(tail, []byte(parquetMagic)):
		return nil, raw.ErrShort
	}
	size := int64(s.Size(tail, 0, 4))
	data := s.Read(file, file.Size()-8-size, size)
	newer := (&thrift{input: input{s, data}}).prepareFooter()
	if s.Err != nil {
		return nil, s.Err
	}
	defer func() {
		if recover() != nil { // the library panics on a schema that contradicts itself
			f, err = nil, raw.Damaged("its schema makes no sense")
		}
	}()
	meta, err := metadata.NewFileMetaData(data, nil)
	if err != nil {
		return nil, raw.Damaged("its footer cannot be read")
	}
	return describe(meta, newer)
}

// prepareFooter makes a footer safe for the library. It walks all of it, since the library would allocate any list's
// claimed length. And it hides the logical types that are newer than the library, which would take the whole schema
// for damaged. It returns the names of the columns that had such a type.
func (t *thrift) prepareFooter() (newer map[string]bool) {
	const footerSchema, footerEncryption = 2, 8
	newer = map[string]bool{}
	for field := range t.fields {
		if field.id == footerEncryption { // the footer is plain, but some columns are not
			t.Fail(errEncrypted)
		}
		if field.id != footerSchema || field.kind != thriftList {
			t.scalar(field)
			continue
		}
		for kind := range t.items {
			if kind != thriftStruct {
				t.Fail(errMetadata)
			} else if name, hidden := t.hideNewerType(); hidden {
				newer[name] = true
			}
		}
	}
	return newer
}

// hideNewerType reads a SchemaElement. A logical type is a struct with one field, whose id says which type it is.
// To hide one, its own id is raised by 1, to one that means nothing and is passed over.
func (t *thrift) hideNewerType() (name string, hidden bool) {
	const elementName, elementLogicalType, newestKnown = 4, 10, 15
	for field := range t.fields {
		switch {
		case field.id == elementName && field.kind == thriftBinary:
			name = string(t.take(t.count()))
		case field.id == elementLogicalType && field.kind == thriftStruct:
			for logical := range t.fields {
				t.scalar(logical)
				if step := field.header[0] >> 4; logical.id > newestKnown && !hidden && step > 0 && step < 15 {
					field.header[0] += 1 << 4
					hidden = true
				}
			}
		default:
			t.scalar(field)
		}
	}
	return name, hidden
}

var errEncrypted = errors.New("the Parquet file is encrypted, which svypipe does not read; save it without encryption")

func describe(meta *metadata.FileMetaData, newer map[string]bool) (*footer, error) {
	f := &footer{arrow: savedArrowFields(meta)}
	// The chunks of a row group belong to the leaves of the schema's tree, of which a nested field has several.
	leafOf := map[schema.Node]int{}
	for leaf := range meta.Schema.NumColumns() {
		leafOf[meta.Schema.ColumnRoot(leaf)] = leaf
	}
	for _, group := range meta.RowGroups {
		if group.NumRows < 0 || group.NumRows > raw.MaxRows || len(group.Columns) != meta.Schema.NumColumns() {
			return nil, raw.Damaged("a row group does not fit the schema")
		}
		f.rows += group.NumRows
	}
	if f.rows != meta.NumRows && meta.NumRows != 0 { // some writers leave the sum at 0
		return nil, raw.Damaged("it claims %d rows but holds %d", meta.NumRows, f.rows)
	}
	root := meta.Schema.Root()
	for i := range root.NumFields() {
		node := root.Field(i)
		var column parquetColumn
		leaf, flat := node.(*schema.PrimitiveNode)
		switch {
		case !flat || node.RepetitionType() == parquet.Repetitions.Repeated:
			column.name = nestedValues
		case newer[node.Name()]:
			column.name = "shapes or another of Parquet's newer types"
		default:
			column.valueType = parquetType(leaf)
			column.physical = leaf.PhysicalType()
			column.optional = node.RepetitionType() == parquet.Repetitions.Optional
		}
		if column.kind != unsupported {
			column.chunks = chunksOf(meta, leafOf[node])
		}
		f.names = append(f.names, node.Name())
		f.columns = append(f.columns, column)
	}
	return f, nil
}

func chunksOf(meta *metadata.FileMetaData, leaf int) (chunks []chunk) {
	for _, group := range meta.RowGroups {
		m := group.Columns[leaf].MetaData
		c := chunk{start: m.DataPageOffset, size: m.TotalCompressedSize, rows: group.NumRows, codec: codec(m.Codec)}
		// Writers give either offset as 0 where there is no such page.
		if dictionary := m.GetDictionaryPageOffset(); dictionary > 0 && (dictionary < c.start || c.start == 0) {
			c.start = dictionary
		}
		chunks = append(chunks, c)
	}
	return chunks
}

// parquetType combines a column's physical type, which says how it is stored, with the logical one that it stands for.
func parquetType(node *schema.PrimitiveNode) valueType {
	var v valueType
	switch node.PhysicalType() {
	case parquet.Types.Boolean:
		return valueType{kind: boolean}
	case parquet.Types.Float:
		return valueType{kind: float, width: 4}
	case parquet.Types.Double:
		return valueType{kind: float, width: 8}
	case parquet.Types.Int96:
		return valueType{kind: julian, width: 12}
	case parquet.Types.Int32:
		v = valueType{kind: integer, width: 4}
	case parquet.Types.Int64:
		v = valueType{kind: integer, width: 8}
	case parquet.Types.ByteArray:
		v = valueType{kind: text, bigEndian: true}
	default:
		v = valueType{name: "fixed-size binary data", width: node.TypeLength(), bigEndian: true}
	}
	// The library has checked that the logical type suits the physical one.
	switch logical := node.LogicalType().(type) {
	case *schema.IntLogicalType:
		v.unsigned = !logical.IsSigned()
	case *schema.DecimalLogicalType:
		v.kind, v.scale = decimal, int(logical.Scale())
	case schema.DateLogicalType:
		v.moment = raw.Date
	case *schema.TimeLogicalType:
		v.moment, v.perSecond = raw.Time, perSecond(logical.TimeUnit())
	case *schema.TimestampLogicalType:
		v.moment, v.perSecond = raw.DateTime, perSecond(logical.TimeUnit())
		if logical.IsAdjustedToUTC() {
			v.moment = raw.Instant
		}
	case schema.UUIDLogicalType:
		v.kind = uuid
	case schema.Float16LogicalType:
		v.kind = float
	}
	return v
}

func perSecond(unit schema.TimeUnitType) int64 {
	switch unit {
	case schema.TimeUnitMillis:
		return 1e3
	case schema.TimeUnitMicros:
		return 1e6
	}
	return 1e9
}

// savedArrowFields returns nothing if there is no sound Arrow schema, since the values do not depend on it.
func savedArrowFields(meta *metadata.FileMetaData) map[string]arrowField {
	encoded := meta.KeyValueMetadata().FindValue("ARROW:schema")
	if encoded == nil {
		return nil
	}
	stream, _ := base64.StdEncoding.DecodeString(*encoded)
	fields, _ := fieldsIn(stream)
	byName := map[string]arrowField{}
	for _, field := range fields {
		byName[field.name] = field
	}
	return byName
}
