// Package spss reads .sav and .zsav files, and writes the first, as the GNU PSPP developers' guide describes them.
//
// A file is a dictionary and then the rows. A row is made of slots of 8 bytes, and each variable takes one or more.
// The rows are stored as they are, or as bytecodes, which a .zsav file packs further into blocks of zlib.
package spss

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"slices"

	"svypipe/arrowio/internal/raw"
	"svypipe/internal/words"
)

// Is reports whether a file that begins so is an SPSS system file.
func Is(start []byte) bool {
	return bytes.HasPrefix(start, []byte("$FL2")) || bytes.HasPrefix(start, []byte("$FL3"))
}

// Read reads a file for which [Is] holds.
func Read(ctx context.Context, file *io.SectionReader, request raw.Request) (*raw.Table, error) {
	d, err := readDictionary(raw.NewCursor(file))
	if err != nil {
		return nil, err
	}
	fields := make([]raw.Field, len(d.variables))
	for i, v := range d.variables {
		fields[i] = d.field(v)
		if fields[i].Offset+fields[i].Width > slotBytes*len(d.slots) {
			return nil, raw.Damaged("variable %s lies outside the row", raw.Quote(v.name))
		}
	}
	charset, err := raw.NewCharset(request.Encoding, d.encoding)
	if err != nil {
		return nil, err
	}
	choose := request.Choose
	var warnings []words.Message
	request.Choose = func(names []string) ([]raw.Plan, error) {
		plans, err := choose(names)
		warnings = d.keepDeclared(fields, plans)
		return plans, err
	}
	rows, err := raw.NewRows(ctx, fields, max(d.rows, 0), file.Size(), request, charset)
	if err != nil {
		return nil, err
	}
	next, format, err := d.rowSource(file)
	if err != nil {
		return nil, err
	}
	if err := d.readRows(rows, next); err != nil {
		return nil, raw.ShortIfEnded(err)
	}
	table, err := rows.Table(format)
	if err != nil {
		return nil, err
	}
	table.Warnings = append(table.Warnings, warnings...)
	return table, nil
}

// keepDeclared describes anew, without their declared missing values, the fields whose plans keep those.
// It warns of a plan that seems to ask for that, but does not.
func (d *dictionary) keepDeclared(fields []raw.Field, plans []raw.Plan) (warnings []words.Message) {
	for i, plan := range plans {
		v := d.variables[i]
		switch {
		case plan.KeepDeclared:
			v.missing, v.ranged = nil, false
			fields[i] = d.field(v)
		case plan.NoMissing && !plan.Aside && len(v.missing) > 0:
			warnings = append(warnings, words.Sprintf("the file declares missing values for column %s, "+
				"which stay missing under missing: {%s: []}; "+
				"set declared_missing: {%[2]s: keep} to keep them as values",
				raw.Quote(plan.Name), plan.Name))
		}
	}
	return warnings
}

func (d *dictionary) readRows(rows *raw.Rows, next func(row []byte) error) error {
	row := make([]byte, slotBytes*len(d.slots))
	for rows.Count() != d.rows {
		err := next(row)
		if d.rows < 0 && errors.Is(err, io.EOF) { // a writer that cannot seek leaves the count at -1
			return nil
		}
		if err == nil {
			err = rows.Add(row)
		}
		if err != nil {
			return err
		}
	}
	// Reading on to the end also checks the sum of a last zlib block.
	err := next(row)
	switch {
	case err == nil:
		return raw.Damaged("it has more rows than it claims")
	case errors.Is(err, io.EOF) || errors.Is(err, raw.ErrShort):
		return nil
	}
	return err
}

const slotBytes = 8

// A long string is stored in segments of 255 bytes, each of which takes 256.
// It has one for every 252 bytes of its width all the same.
const (
	segmentBytes = 255
	segmentShare = 252
)

func (d *dictionary) field(v *variable) raw.Field {
	field := raw.Field{Name: v.name, Offset: slotBytes * v.slot, Width: slotBytes, Title: v.title, Labels: v.labels}
	if v.width == 0 {
		field.Declared = d.declaredMissing(v)
		field.Number = d.numberDecoder(field.Declared)
		field.Reason = func(cell []byte) (float64, bool) {
			code := d.number(cell)
			return code, code != d.sysmis && !math.IsNaN(code)
		}
		field.Clock = clock(v.format)
		return field
	}
	field.Width = v.width + (v.width-1)/segmentBytes
	var joined []byte
	field.Text = func(cell []byte) []byte {
		joined = joined[:0]
		for segment := range slices.Chunk(cell, segmentBytes+1) {
			joined = append(joined, segment[:min(len(segment), segmentBytes)]...)
		}
		return raw.Unpadded(joined)
	}
	field.Resolve = func(text string) string {
		if slices.ContainsFunc(v.missing, func(code []byte) bool { return string(raw.Unpadded(code)) == text }) {
			return ""
		}
		return text
	}
	return field
}

// declaredMissing returns the numbers that a variable declares missing.
func (d *dictionary) declaredMissing(v *variable) (declared []raw.Range) {
	codes := v.missing
	if v.ranged {
		declared = append(declared, raw.Range{Low: d.number(codes[0]), High: d.number(codes[1])})
		codes = codes[2:]
	}
	for _, code := range codes {
		declared = append(declared, raw.Range{Low: d.number(code), High: d.number(code)})
	}
	return declared
}

// numberDecoder gives NaN for the system's missing value, and for the declared ones.
func (d *dictionary) numberDecoder(declared []raw.Range) func([]byte) float64 {
	return func(cell []byte) float64 {
		value := d.number(cell)
		if value == d.sysmis || slices.ContainsFunc(declared, func(r raw.Range) bool { return r.Holds(value) }) {
			return math.NaN()
		}
		return value
	}
}

// epoch is 14 October 1582, from which SPSS counts seconds.
const epoch = -141428 * raw.Day

// clock tells dates and times by their print format.
func clock(format int) raw.Clock {
	switch format {
	case 20, 23, 24, 28, 29, 30, 38, 39: // DATE, ADATE, JDATE, MOYR, QYR, WKYR, EDATE, SDATE
		return raw.Clock{Moment: raw.Date, Seconds: 1, Epoch: epoch}
	case 22, 41: // DATETIME, YMDHMS
		return raw.Clock{Moment: raw.DateTime, Seconds: 1, Epoch: epoch}
	case 21, 25, 40: // TIME, DTIME, MTIME
		return raw.Clock{Moment: raw.Time, Seconds: 1}
	}
	return raw.Clock{}
}
