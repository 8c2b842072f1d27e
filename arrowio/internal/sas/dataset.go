package sas

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"

	"svypipe/arrowio/internal/raw"
)

// dataSet is what the subheaders of a .sas7bdat file say.
type dataSet struct {
	*book
	rowLength, rows, columns int
	// mixedRows is how many rows a page holds that also has subheaders.
	mixedRows int
	// texts holds the blocks of text into which names, formats and titles refer.
	texts, names, formats, titles [][]byte
	fields                        []raw.Field
	// expand is nil unless the rows are compressed.
	expand func(row, packed []byte) []byte
}

// ReadDataSet reads a file for which [IsDataSet] holds.
// The description may lie on any page, so it is gathered in a first pass.
func ReadDataSet(ctx context.Context, file *io.SectionReader, request raw.Request) (*raw.Table, error) {
	b, err := openBook(file)
	if err != nil {
		return nil, err
	}
	d := &dataSet{book: b}
	for index := int64(0); index < d.pageCount && d.Err == nil; index++ {
		d.subheaders(d.load(index, false), d.describe)
		d.Fail(ctx.Err())
	}
	format := d.finishDescription()
	declared, known := encodings[d.encoding]
	if !known && request.Encoding == "" {
		d.Fail(fmt.Errorf("the file has SAS's encoding number %d, which svypipe does not know; set encoding",
			d.encoding))
	}
	if d.Err != nil {
		return nil, d.Err
	}
	charset, err := raw.NewCharset(request.Encoding, declared)
	if err != nil {
		return nil, err
	}
	rows, err := raw.NewRows(ctx, d.fields, int64(d.rows), file.Size(), request, charset)
	if err != nil {
		return nil, err
	}
	d.readRows(rows)
	if d.Err != nil {
		return nil, d.Err
	}
	return rows.Table(format)
}

// describe takes one piece of the description. Each begins with its signature, in one word. The page's memory is used
// again, so what is kept is copied.
func (d *dataSet) describe(s subheader) {
	word := d.word
	// A list has a word and 8 bytes before its entries, and a word and 4 bytes after them.
	entries := func(size int) [][]byte {
		count := (len(s.data) - 2*word - 12) / size
		list := slices.Clone(d.Part(s.data, word+8, count*size))
		return slices.Collect(slices.Chunk(list, size))
	}
	switch s.signature {
	case rowSize:
		d.rowLength = d.Size(s.data, 5*word, word)
		d.rows = d.Size(s.data, 6*word, word)
		d.mixedRows = d.Size(s.data, 15*word, word)
	case columnCount:
		d.columns = d.Size(s.data, word, word)
	case columnTexts:
		d.texts = append(d.texts, slices.Clone(s.data[word:]))
	case columnNames:
		d.names = append(d.names, entries(8)...)
	case columnFormat:
		d.formats = append(d.formats, slices.Clone(d.Part(s.data, 22+3*word, 6)))
		d.titles = append(d.titles, slices.Clone(d.Part(s.data, 28+3*word, 6)))
	case columnAttributes:
		// An entry has the offset in the row in a word, the width in 4 bytes, 2 of flags, and the type.
		for _, entry := range entries(word + 8) {
			field := raw.Field{Offset: d.Size(entry, 0, word), Width: d.Size(entry, word, 4)}
			if entry[word+6] == numeric {
				field.Number = d.truncatedNumber
			}
			d.fields = append(d.fields, field)
		}
	}
	d.Fail(raw.CheckColumns(int64(max(len(d.names), len(d.fields), len(d.formats), len(d.texts)))))
}

// The types of a variable, in both formats.
const numeric, character = 1, 2

// truncatedNumber decodes a float64 of which only the most significant bytes are stored.
// Every kind of missing value is a NaN.
func (d *dataSet) truncatedNumber(cell []byte) float64 {
	if len(cell) == 8 && d.Order == binary.LittleEndian {
		return math.Float64frombits(binary.LittleEndian.Uint64(cell))
	}
	return math.Float64frombits(raw.Uint(d.Order, cell) << (64 - 8*len(cell)))
}

// text follows a reference, which has the number of a block, an offset and a size, each in 2 bytes.
func (d *dataSet) text(reference []byte) string {
	const longest = 256
	block, size := d.Size(reference, 0, 2), d.Size(reference, 4, 2)
	if size > 0 && (block >= len(d.texts) || size > longest) {
		d.Fail(raw.Damaged("a column's name or format is not there"))
	}
	if size == 0 || d.Err != nil {
		return ""
	}
	return string(raw.Unpadded(d.Part(d.texts[block], d.Size(reference, 2, 2), size)))
}

// title is [dataSet.text] for the label of a variable, without which the file can still be read.
func (d *dataSet) title(reference []byte) string {
	if d.Err != nil {
		return ""
	}
	title := d.text(reference)
	d.Err = nil
	return title
}

// finishDescription completes the fields, and returns the name of the format.
func (d *dataSet) finishDescription() string {
	complete := len(d.texts) > 0 && len(d.fields) == d.columns && len(d.names) == d.columns
	if !complete || d.rowLength == 0 || d.rowLength > raw.MaxRowBytes {
		d.Fail(raw.Damaged("its columns are not all described"))
		return ""
	}
	for i := range d.fields {
		field := &d.fields[i]
		field.Name = d.text(d.names[i])
		if i < len(d.formats) {
			field.Clock = clock(d.text(d.formats[i]))
			field.Title = d.title(d.titles[i])
		}
		if field.Width > d.rowLength-field.Offset || field.Number != nil && (field.Width < 2 || field.Width > 8) {
			d.Fail(raw.Damaged("column %s lies outside the row", raw.Quote(field.Name)))
		}
	}
	switch {
	// The first block of text names the compression.
	case bytes.Contains(d.texts[0], []byte("SASYZCRL")):
		d.expand = expandRuns
		return "SAS data set (COMPRESS=CHAR)"
	case bytes.Contains(d.texts[0], []byte("SASYZCR2")):
		d.expand = expandRoss
		return "SAS data set (COMPRESS=BINARY)"
	}
	return "SAS data set"
}

// readRows is the second pass. In a compressed file, a row that would not shrink is stored as it is.
func (d *dataSet) readRows(rows *raw.Rows) {
	add := func(row []byte) {
		if len(row) != d.rowLength {
			d.Fail(raw.Damaged("row %d has the wrong length, or is encrypted", rows.Count()+1))
		} else if d.Err == nil {
			d.Fail(rows.Add(row))
		}
	}
	expanded := make([]byte, 0, d.rowLength)
	for index := int64(0); index < d.pageCount && rows.Count() < int64(d.rows) && d.Err == nil; index++ {
		h := d.load(index, true)
		d.subheaders(h, func(s subheader) {
			switch {
			case s.signature != rowSubheader || d.expand == nil:
			case s.compressed:
				add(d.expand(expanded, s.data))
			default:
				add(s.data)
			}
		})
		at, count := d.plainRows(h)
		for count = min(count, d.rows-int(rows.Count())); count > 0 && d.Err == nil; count-- {
			add(d.Part(d.page, at, d.rowLength))
			at += d.rowLength
		}
	}
	if rows.Count() != int64(d.rows) {
		d.Fail(raw.Damaged("it claims %d rows but holds %d", d.rows, rows.Count()))
	}
}

// plainRows finds the rows that a page holds outside subheaders.
func (d *dataSet) plainRows(h pageHead) (at, count int) {
	switch {
	case h.kind&dataPage != 0:
		return h.end, h.blocks
	case h.kind&mixedPage == 0:
		return 0, 0
	}
	// SAS pads the pointers to a multiple of 8 bytes. Stat/Transfer may not.
	at = h.end
	if at%8 != 0 {
		padding := string(d.Part(d.page, at, 4))
		if !d.writtenByOtherSoftware || padding == "\x00\x00\x00\x00" || padding == "    " {
			at += 4
		}
	}
	return at, d.mixedRows
}
