package arrowio

import (
	"bufio"
	"context"
	"errors"
	"io"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
)

// arrowBatchCells is about how many cells one record batch holds.
const arrowBatchCells = 1 << 19

// WriteStream writes a frame as an Arrow IPC stream. Numbers go out from the frame's own buffers.
// Text goes as plain strings, which every program reads, and which show no level that no row has.
func WriteStream(w io.Writer, f *Frame) error {
	s := &sheet{frame: f.whole(), names: f.names}
	buffered := bufio.NewWriterSize(w, 64<<10)
	layout := arrowSchema(s)
	writer := ipc.NewWriter(buffered, ipc.WithSchema(layout))
	if err := writeRecords(context.Background(), writer, layout, s); err != nil {
		return err
	}
	return buffered.Flush()
}

func writeArrowFile(ctx context.Context, w io.Writer, s *sheet) error {
	layout := arrowSchema(s)
	writer, err := ipc.NewFileWriter(&positioned{Writer: w}, ipc.WithSchema(layout))
	if err != nil {
		return err
	}
	return writeRecords(ctx, writer, layout, s)
}

func arrowSchema(s *sheet) *arrow.Schema {
	types := [...]arrow.DataType{
		Number:  arrow.PrimitiveTypes.Float64,
		Boolean: arrow.FixedWidthTypes.Boolean,
		Text:    arrow.BinaryTypes.String,
	}
	fields := make([]arrow.Field, len(s.names))
	for i, name := range s.names {
		fields[i] = arrow.Field{Name: name, Type: types[s.kind(i)], Nullable: true}
	}
	return arrow.NewSchema(fields, nil)
}

type recordWriter interface {
	Write(arrow.Record) error
	Close() error
}

func writeRecords(ctx context.Context, w recordWriter, layout *arrow.Schema, s *sheet) error {
	var rows batch
	arrays := make([]arrow.Array, len(s.names))
	step := s.batchRows(arrowBatchCells)
	for from := 0; from < s.frame.Rows(); from += step {
		to := min(from+step, s.frame.Rows())
		if err := errors.Join(ctx.Err(), rows.load(s, from, to)); err != nil {
			return err
		}
		for i, p := range rows.parts {
			arrays[i] = p.array()
		}
		if err := w.Write(array.NewRecord(layout, arrays, int64(to-from))); err != nil {
			return err
		}
	}
	return w.Close()
}

func (p part) array() arrow.Array {
	switch p.kind {
	case Number:
		return NewNumbers(p.numbers).array
	case Boolean:
		return NewBooleans(p.numbers).array
	}
	texts := array.NewStringBuilder(memory.NewGoAllocator())
	texts.Reserve(len(p.codes))
	for _, code := range p.codes {
		if code < 0 {
			texts.AppendNull()
		} else {
			texts.Append(p.levels[code])
		}
	}
	return texts.NewArray()
}

// positioned lets the IPC file writer ask where it is, which is all that it seeks for.
type positioned struct {
	io.Writer
	position int64
}

func (p *positioned) Write(data []byte) (int, error) {
	n, err := p.Writer.Write(data)
	p.position += int64(n)
	return n, err
}

func (p *positioned) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, errors.ErrUnsupported
	}
	return p.position, nil
}
