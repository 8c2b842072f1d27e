package columnar

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"svypipe/arrowio/internal/raw"
)

// An IPC stream is a schema, then batches of rows and of dictionary values, and an end mark. Each is a message:
//
//	the continuation mark | 4 bytes with the size of the metadata | the metadata, a FlatBuffer | the body
//
// The body holds the buffers of every column, and the metadata says where. The end mark has the size 0.
// An IPC file is the magic, a stream, a footer that repeats the schema and lists the batches, the footer's size,
// and the magic again.
const (
	arrowMagic   = "ARROW1"
	continuation = "\xff\xff\xff\xff"
)

// IsArrow reports whether a file that begins so is an Arrow IPC file or stream.
func IsArrow(start []byte) bool {
	return bytes.HasPrefix(start, []byte(arrowMagic+"\x00")) || bytes.HasPrefix(start, []byte(continuation))
}

// IsOldArrowStream reports whether a file begins as streams did before Arrow 0.15: with a schema, but no mark.
func IsOldArrowStream(start []byte) bool {
	s := &raw.Slicer{Order: binary.LittleEndian}
	size := s.Size(start, 0, 4)
	message := flatRoot(s, s.Part(start, 4, len(start)-4))
	isSchema := message.number(messageKind, 1, 0) == schemaMessage && message.field(messageHeader) != 0
	return isSchema && s.Err == nil && size%4 == 0 && message.position < size
}

// The kinds of message.
const (
	endMark = iota
	schemaMessage
	dictionaryMessage
	recordMessage
)

// The ids of the fields of each table in Arrow's File.fbs and Message.fbs.
const (
	footerSchema, footerDictionaries, footerBatches = 1, 2, 3
	messageKind, messageHeader, messageBodySize     = 1, 2, 3
	dictionaryID, dictionaryBatch, dictionaryDelta  = 0, 1, 2
	batchRows, batchNodes, batchBuffers             = 0, 1, 2
	batchCompression, batchViews                    = 3, 4
	compressionCodec                                = 0
)

// batch is some rows of every column, or the values of a dictionary.
type batch struct {
	kind int64
	// dictionary is the id of the one that the values belong to. They add to it if delta is set, and else replace it.
	dictionary int64
	delta      bool
	rows       int
	// nodes has the numbers of rows and of nulls of each array, and buffers the offset and size of each in the body.
	// views counts the extra buffers of each array of views. Every number takes 8 bytes.
	nodes, buffers, views []byte
	codec                 codec
	body                  *io.SectionReader
}

// arrowFile is the metadata of a file or a stream. The bodies stay unread until a column is wanted.
type arrowFile struct {
	raw.Slicer
	file    *io.SectionReader
	fields  []arrowField
	batches []batch
	rows    int64
	budget  *budget
}

func newArrowFile(file *io.SectionReader) *arrowFile {
	return &arrowFile{Slicer: raw.Slicer{Order: binary.LittleEndian}, file: file, budget: &budget{size: file.Size()}}
}

// ReadArrow reads a file for which [IsArrow] holds.
func ReadArrow(ctx context.Context, file *io.SectionReader, request raw.Request) (*raw.Table, error) {
	a := newArrowFile(file)
	shape := shape{format: "Arrow IPC file", size: file.Size()}
	if string(a.Read(file, 0, int64(len(arrowMagic)))) == arrowMagic {
		a.readFooter()
	} else {
		shape.format = "Arrow IPC stream"
		a.readStream()
	}
	if a.Err != nil {
		return nil, a.Err
	}
	shape.rows = a.rows
	for _, field := range a.fields {
		shape.names = append(shape.names, field.name)
		shape.titles = append(shape.titles, field.title)
	}
	return shape.readColumns(ctx, request, func(i int, plan raw.Plan) (*raw.Column, error) {
		return a.readColumn(ctx, a.fields[i], plan)
	})
}

func (a *arrowFile) readFooter() {
	const tailSize = int64(4 + len(arrowMagic))
	tail := a.Read(a.file, a.file.Size()-tailSize, tailSize)
	if !bytes.HasSuffix(tail, []byte(arrowMagic)) {
		a.Fail(raw.ErrShort)
	}
	size := int64(a.Size(tail, 0, 4))
	footer := flatRoot(&a.Slicer, a.Read(a.file, a.file.Size()-tailSize-size, size))
	a.fields = arrowFields(footer.table(footerSchema))
	const blockSize = 24 // a message's offset, and two sizes that the message repeats
	blocks := slices.Concat(footer.vector(footerDictionaries, blockSize), footer.vector(footerBatches, blockSize))
	for block := range slices.Chunk(blocks, blockSize) {
		kind, _, _ := a.readMessage(int64(a.Size(block, 0, 8)))
		if kind != dictionaryMessage && kind != recordMessage {
			a.Fail(raw.Damaged("its footer lists a batch that is not there"))
		}
	}
}

// readStream insists on the end mark, since only that tells a whole stream from one that was cut between batches.
func (a *arrowFile) readStream() {
	kind, schema, next := a.readMessage(0)
	if kind != schemaMessage {
		a.Fail(errors.New("the data does not begin as an Arrow IPC stream"))
	}
	a.fields = arrowFields(schema)
	for kind != endMark && a.Err == nil {
		if next == a.file.Size() {
			a.Fail(errors.New("the Arrow stream has no end mark, so rows may be lost; close the writer that makes it"))
		}
		kind, _, next = a.readMessage(next)
		if kind == schemaMessage {
			a.Fail(raw.Damaged("it has a second schema"))
		}
	}
	if next != a.file.Size() {
		a.Fail(raw.Damaged("more follows the end of the Arrow stream"))
	}
}

// readMessage reads the message at an offset, and notes it if it is a batch. next is the offset after it.
func (a *arrowFile) readMessage(at int64) (kind int64, header flatTable, next int64) {
	prefix := a.Read(a.file, at, 4)
	at += 4
	if string(prefix) == continuation { // old writers leave it out
		prefix = a.Read(a.file, at, 4)
		at += 4
	}
	size := a.Size(prefix, 0, 4)
	if size == 0 {
		return endMark, flatTable{Slicer: &a.Slicer}, at
	}
	message := flatRoot(&a.Slicer, a.Read(a.file, at, int64(size)))
	at += int64(size)
	kind, header = message.number(messageKind, 1, 0), message.table(messageHeader)
	bodySize := message.number(messageBodySize, 8, 0)
	a.Fail(a.budget.spend(size)) // a footer could list one large message again and again
	if bodySize < 0 || bodySize > a.file.Size()-at {
		a.Fail(raw.ErrShort)
	}
	b := batch{kind: kind, body: io.NewSectionReader(a.file, at, bodySize)}
	switch kind {
	case schemaMessage:
	case dictionaryMessage:
		b.dictionary = header.number(dictionaryID, 8, 0)
		b.delta = header.number(dictionaryDelta, 1, 0) != 0
		a.note(b, header.table(dictionaryBatch))
	case recordMessage:
		a.note(b, header)
	default:
		a.Fail(raw.Damaged("it holds a message that is no part of a table"))
	}
	return kind, header, at + bodySize
}

// note completes a batch from its metadata, and adds it to the file's.
func (a *arrowFile) note(b batch, metadata flatTable) {
	rows := metadata.number(batchRows, 8, 0)
	a.Fail(raw.CheckShape(rows, nil, a.file.Size()))
	if b.kind == recordMessage {
		a.rows += rows
	}
	b.rows = int(rows)
	b.nodes = metadata.vector(batchNodes, 16)
	b.buffers = metadata.vector(batchBuffers, 16)
	b.views = metadata.vector(batchViews, 8)
	if compression := metadata.table(batchCompression); compression.present() {
		b.codec = lz4Frame
		if compression.number(compressionCodec, 1, 0) != 0 {
			b.codec = zstdCodec
		}
	}
	a.batches = append(a.batches, b)
}

func (a *arrowFile) readColumn(ctx context.Context, field arrowField, plan raw.Plan) (*raw.Column, error) {
	indexed := field.index != nil
	doubles := field.isDouble() && !indexed
	room := int(a.rows)
	partial := func(b batch) bool { return b.kind == recordMessage && b.rows < room }
	if doubles && !slices.ContainsFunc(a.batches, partial) {
		room = 0 // the buffer of the only batch becomes the column
	}
	s, err := newSink(field.valueType, plan, room, a.budget)
	if err != nil {
		return nil, err
	}
	var dictionary []value
	for _, b := range a.batches {
		switch {
		case b.kind == recordMessage && doubles:
			b.array(s, field.before, field).addDoubles()
		case b.kind == recordMessage && indexed:
			b.array(s, field.before, arrowField{valueType: *field.index}).addIndexed(*field.index, dictionary)
		case b.kind == recordMessage:
			b.array(s, field.before, field).values(field, s.add)
		case indexed && b.dictionary == field.dictionary:
			if !b.delta {
				dictionary = nil
			}
			b.array(s, extent{}, field).values(field, func(v value) { dictionary = append(dictionary, v) })
		}
		s.Fail(ctx.Err())
		if s.Err != nil {
			return nil, s.Err
		}
	}
	return s.finish(indexed)
}

// array reads the buffers of one array, which has a field's type and comes after others of some extent.
func (b batch) array(s *sink, before extent, field arrowField) *array {
	a := &array{sink: s, end: b.rows}
	rows, nulls := s.Size(b.nodes, 16*before.nodes, 8), s.Size(b.nodes, 16*before.nodes+8, 8)
	if rows != b.rows {
		s.failWrongRows()
	}
	if field.kind == nothing { // it has no buffers at all
		return a
	}
	first := before.buffers
	for view := range before.views {
		first += s.Size(b.views, 8*view, 8)
	}
	if nulls > 0 {
		a.validity = s.Part(b.buffer(s, first), 0, bytesForBits(b.rows))
	}
	count := 1
	switch {
	case field.kind == text && field.offsetWidth == 0:
		count += s.Size(b.views, 8*before.views, 8)
	case field.kind == text:
		count++
	}
	for i := 1; i <= count && s.Err == nil; i++ {
		a.buffers = append(a.buffers, b.buffer(s, first+i))
	}
	return a
}

// buffer reads the batch's i-th buffer. A compressed one begins with its full size, or with -1 if it did not shrink.
func (b batch) buffer(s *sink, i int) []byte {
	offset, size := s.Size(b.buffers, 16*i, 8), s.Size(b.buffers, 16*i+8, 8)
	data := s.Read(b.body, int64(offset), int64(size))
	switch {
	case b.codec == uncompressed || len(data) < 8:
		return s.expand(nil, uncompressed, data, len(data), 0)
	case whole(data[:8], false) == -1:
		return s.expand(nil, uncompressed, data[8:], len(data)-8, 0)
	}
	return s.expand(nil, b.codec, data[8:], s.Size(data, 0, 8), int64(b.rows))
}
