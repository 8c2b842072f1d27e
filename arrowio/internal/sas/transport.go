package sas

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"strconv"
	"strings"

	"svypipe/arrowio/internal/raw"
)

// A transport file is made of records of 80 bytes, some of which are headers. In order:
//
//	LIBRARY   and two records about the file
//	MEMBER    with the size of a variable's description; then DSCRPTR, and two records about the data set
//	NAMESTR   with the number of variables; then their descriptions, padded to a whole record
//	LABELV8   or LABELV9, and the labels that are too long for a description, if there are any
//	OBS       and the rows, one after another, padded with spaces to a whole record
//
// Version 8 names its headers LIBV8, MEMBV8 and so on.
const (
	recordBytes  = 80
	headerPrefix = "HEADER RECORD*******"
)

// IsTransport reports whether a file that begins so is a transport file of version 5 or 8.
func IsTransport(start []byte) bool { return isHeader(start, "LIBRARY") || isHeader(start, "LIBV8") }

func isHeader(record []byte, kind string) bool {
	return len(record) >= 48 && string(record[:20]) == headerPrefix && string(record[20:20+len(kind)]) == kind &&
		string(record[28:48]) == "HEADER RECORD!!!!!!!"
}

// ReadTransport reads a file for which [IsTransport] holds.
func ReadTransport(ctx context.Context, file *io.SectionReader, request raw.Request) (*raw.Table, error) {
	c := raw.NewCursor(file)
	c.Order = binary.BigEndian
	format := "SAS transport 5"
	long := isHeader(c.Bytes(3*recordBytes), "LIBV8")
	if long {
		format = "SAS transport 8"
	}
	fields, width := transportFields(c, long)
	readLongTitles(c, fields)
	if c.Err != nil {
		return nil, c.Err
	}
	count, err := countRows(io.NewSectionReader(file, file.Size()-c.Left, c.Left), max(width, 1))
	if err != nil {
		return nil, err
	}
	charset, err := raw.NewCharset(request.Encoding, "")
	if err != nil {
		return nil, err
	}
	rows, err := raw.NewRows(ctx, fields, count, file.Size(), request, charset)
	if err != nil {
		return nil, err
	}
	rows.AddFrom(c, count, width)
	if c.Err != nil {
		return nil, c.Err
	}
	return rows.Table(format)
}

// headerNumber reads a header of some kind, and returns the number written in part of it.
func headerNumber(c *raw.Cursor, kind string, from, to int) int64 {
	record := c.Bytes(recordBytes)
	if !isHeader(record, kind) {
		c.Fail(raw.Damaged("the %s header is not where SAS puts it", kind))
		return 0
	}
	number, _ := strconv.ParseInt(strings.TrimSpace(string(record[from:to])), 10, 64)
	return number
}

// transportFields reads the variables' descriptions, and returns the length of a row. A description has the type at
// byte 0, the width at 4, the name at 8, the label at 16, the format at 56 and, in version 8, a longer
// name at 88.
func transportFields(c *raw.Cursor, longNames bool) (fields []raw.Field, width int64) {
	size := headerNumber(c, "MEMB", 74, 78)
	c.Skip(3 * recordBytes)
	count := headerNumber(c, "NAM", 48, 58)
	if size != 136 && size != 140 {
		c.Fail(raw.Damaged("a variable's description takes %d bytes", size))
	}
	c.Fail(raw.CheckColumns(count))
	for int64(len(fields)) < count && c.Has(1, size) {
		entry := c.Bytes(size)
		field := raw.Field{
			Name:   string(raw.Unpadded(entry[8:16])),
			Title:  string(raw.Unpadded(entry[16:56])),
			Offset: int(width),
			Width:  int(c.Order.Uint16(entry[4:])),
		}
		if name := raw.Unpadded(entry[88:120]); longNames && len(name) > 0 {
			field.Name = string(name)
		}
		kind := c.Order.Uint16(entry)
		switch {
		case kind == numeric && field.Width >= 2 && field.Width <= 8:
			field.Number = ibmNumber
			field.Clock = clock(string(raw.Unpadded(entry[56:64])))
		case kind != character:
			c.Fail(raw.Damaged("variable %s has an impossible type or length", raw.Quote(field.Name)))
		}
		fields = append(fields, field)
		width += int64(field.Width)
	}
	c.Skip((recordBytes - count*size%recordBytes) % recordBytes)
	return fields, width
}

// readLongTitles reads up to the rows. Each long label has the variable's number, the sizes of its name and label and,
// under LABELV9, those of its format and informat, all in 2 bytes. Then come those texts.
func readLongTitles(c *raw.Cursor, fields []raw.Field) {
	var section []byte
	for c.Err == nil {
		record := c.Bytes(recordBytes)
		if isHeader(record, "OBS") {
			break
		}
		section = append(section, record...)
	}
	if !isHeader(section, "LABELV") {
		return
	}
	entries := raw.NewCursor(raw.Section(section[recordBytes:]))
	entries.Order = binary.BigEndian
	for {
		number, nameSize, titleSize := entries.Uint(2), entries.Uint(2), entries.Uint(2)
		var formatsSize int64
		if isHeader(section, "LABELV9") {
			formatsSize = entries.Uint(2) + entries.Uint(2)
		}
		entries.Skip(nameSize)
		title := entries.Bytes(titleSize)
		entries.Skip(formatsSize)
		if entries.Err != nil || number < 1 || number > int64(len(fields)) { // the padding has begun
			return
		}
		if titleSize > 0 {
			fields[number-1].Title = string(raw.Unpadded(title))
		}
	}
}

// countRows finds the number of rows, which the file does not give. Up to 79 spaces fill its last record, so the rows
// are the fewest that hold everything before those.
func countRows(data *io.SectionReader, width int64) (int64, error) {
	c := raw.NewCursor(data)
	record := make([]byte, recordBytes)
	for c.Left > 0 && c.Err == nil {
		c.Fill(record)
		if isHeader(record, "MEMB") {
			return 0, errors.New("the transport file holds several data sets, " +
				"and svypipe reads only a file with one; export the one you need")
		}
	}
	if c.Err != nil || data.Size() == 0 {
		return 0, c.Err
	}
	spaces := recordBytes - len(bytes.TrimRight(record, " "))
	content := data.Size() - int64(min(spaces, recordBytes-1))
	count := (content + width - 1) / width
	if count*width > data.Size() {
		return 0, raw.ErrShort
	}
	return count, nil
}

// ibmNumber decodes a sign, an exponent e of 7 bits and a fraction f of up to 56, as ± f / 2^56 × 16^(e − 64).
// A fraction of zero is zero, or a missing value if the first byte is its tag.
func ibmNumber(cell []byte) float64 {
	var full [8]byte
	copy(full[:], cell)
	first, fraction := cell[0], binary.BigEndian.Uint64(full[:])&(1<<56-1)
	if fraction == 0 && (first == '.' || first == '_' || first >= 'A' && first <= 'Z') {
		return math.NaN()
	}
	v := math.Ldexp(float64(fraction), 4*(int(first&0x7f)-64)-56)
	if first >= 0x80 {
		return -v
	}
	return v
}
