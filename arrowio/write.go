package arrowio

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"slices"
)

// Format is a file format that [Write] can write.
type Format string

// The formats that can be written. Arrow is the IPC file format, also called Feather.
const (
	CSV     Format = "csv"
	Parquet Format = "parquet"
	Arrow   Format = "arrow"
	// SPSS and Stata keep the labels of columns and values. A Workbook has one sheet, with the codes.
	SPSS     Format = "sav"
	Stata    Format = "dta"
	Workbook Format = "xlsx"
)

// Generated is number columns that are too many to hold at once, such as 1,000 replicate weights.
type Generated struct {
	Names []string
	// Each calls emit once for each column, in any order and from any goroutine. Emit copies the values.
	Each func(ctx context.Context, emit func(column int, values []float64) error) error
}

// WriteOptions say how a frame is written.
type WriteOptions struct {
	Format Format
	// Digits is the number of significant digits in CSV. With 0, every number reads back exactly.
	Digits int
	// Printed counts the last columns that hold rounded figures and symbols. In CSV, -13* and - get no apostrophe.
	Printed int
	// Generated columns follow the frame's. They pass through a temporary file in TempDir.
	Generated *Generated
	TempDir   string
}

// Write writes a frame to w, always as the same bytes.
func Write(ctx context.Context, w io.Writer, f *Frame, options WriteOptions) (warnings []string, err error) {
	t := &sheet{frame: f.whole(), names: f.names, printed: options.Printed}
	if options.Generated != nil {
		t.names = slices.Concat(f.names, options.Generated.Names)
	}
	write, err := t.writer(ctx, options)
	if err != nil {
		return nil, err
	}
	if len(t.names) > len(f.names) {
		t.spill, err = newSpill(ctx, options.Generated, f.Rows(), options.TempDir)
		if err != nil {
			return nil, err
		}
		defer t.spill.remove()
	}
	// A bufio.Writer keeps its first error, so Flush reports one that a format's writer hid.
	buffered := bufio.NewWriterSize(w, 64<<10)
	warnings, err = write(buffered)
	if failed := buffered.Flush(); failed != nil {
		return nil, failed
	}
	return warnings, err
}

// writer refuses what a format cannot hold before any column is generated, which may take long.
func (s *sheet) writer(ctx context.Context, options WriteOptions) (func(io.Writer) ([]string, error), error) {
	switch options.Format {
	case CSV:
		return func(w io.Writer) ([]string, error) { return writeCSV(ctx, w, s, options.Digits) }, nil
	case Parquet:
		return func(w io.Writer) ([]string, error) { return nil, writeParquet(ctx, w, s) }, nil
	case Arrow:
		return func(w io.Writer) ([]string, error) { return nil, writeArrowFile(ctx, w, s) }, nil
	}
	prepare := datasetFormats[options.Format]
	if prepare == nil {
		return nil, fmt.Errorf("unknown format %q; use csv, parquet, arrow, sav, dta or xlsx", options.Format)
	}
	d, err := s.dataset(options.Format)
	if err != nil {
		return nil, err
	}
	writer, err := prepare(d)
	return func(w io.Writer) ([]string, error) { return d.Warnings(), writeDataset(ctx, w, s, d, writer) }, err
}

// sheet is a frame followed by any generated columns.
type sheet struct {
	frame *Frame
	spill *spill
	names []string
	// printed is [WriteOptions.Printed].
	printed int
}

// part is some rows of one column: numbers for a Number or Boolean column, and else codes into levels.
type part struct {
	kind    Kind
	numbers []float64
	codes   []int32
	levels  []string
	printed bool
}

func (s *sheet) kind(column int) Kind {
	if column < len(s.frame.columns) {
		return s.frame.columns[column].kind
	}
	return Number
}

func (s *sheet) isPrinted(column int) bool { return column >= len(s.names)-s.printed }

// part returns rows from to to of a column. Those of a generated column are read into scratch.
func (s *sheet) part(column, from, to int, scratch []float64) (part, error) {
	if generated := column - len(s.frame.columns); generated >= 0 {
		return part{numbers: scratch[:to-from]}, s.spill.read(generated, from, scratch[:to-from])
	}
	c := s.frame.columns[column]
	if c.kind == Text {
		return part{kind: Text, codes: c.codes[from:to], levels: c.levels, printed: s.isPrinted(column)}, nil
	}
	return part{kind: c.kind, numbers: c.numbers[from:to]}, nil
}

// batch holds the same rows of every column, in memory that is used again.
type batch struct {
	parts   []part
	scratch []float64
}

// load points at the frame's own rows, and reads those of each generated column into its share of the scratch.
func (b *batch) load(s *sheet, from, to int) (err error) {
	held := len(s.frame.columns)
	rows := to - from
	b.parts = slices.Grow(b.parts[:0], len(s.names))[:len(s.names)]
	b.scratch = slices.Grow(b.scratch[:0], (len(s.names)-held)*rows)
	for column := range b.parts {
		start := max(column-held, 0) * rows
		b.parts[column], err = s.part(column, from, to, b.scratch[start:cap(b.scratch)])
		if err != nil {
			return err
		}
	}
	return nil
}

// batchRows returns how many rows make about so many cells.
func (s *sheet) batchRows(cells int) int { return max(cells/max(len(s.names), 1), 128) }
