// Package stata reads .dta files in formats 113 to 119, and writes 118, as StataCorp's "help dta" describes them.
//
// A file has a header, descriptors of the variables, characteristics, the rows, long strings and value labels, in that
// order. The format's number is its release. Later releases widen some sizes, and from 117 on they wrap each section
// in tags, so one reader follows them all.
package stata

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"strconv"

	"svypipe/arrowio/internal/raw"
)

// Is reports whether a file that begins so is a Stata file.
// An older one has no mark, but begins with its release, its byte order, a 1, and a byte that is unused.
func Is(start []byte) bool {
	return bytes.HasPrefix(start, []byte("<stata_dta>")) ||
		len(start) > 4 && start[0] >= 102 && start[0] <= 115 && start[1] <= 2 && start[2] == 1 && start[3] <= 1
}

// reader follows one file.
type reader struct {
	*raw.Cursor
	release int
	rows    int64
	fields  []raw.Field
	// labelSets has the name of each field's value labels.
	labelSets []string
	// longTexts holds the strL values, by the bytes with which a row refers to them.
	longTexts map[string]string
}

// Read reads a file for which [Is] holds.
func Read(ctx context.Context, file *io.SectionReader, request raw.Request) (*raw.Table, error) {
	r := &reader{Cursor: raw.NewCursor(file), longTexts: map[string]string{}}
	columns := r.header()
	r.Fail(raw.CheckColumns(columns))
	width := r.descriptors(columns)
	r.skipCharacteristics()
	r.tag("<data>")
	if !r.Has(r.rows, width) {
		return nil, r.Err
	}
	declared := ""
	if r.release >= 118 {
		declared = "utf-8"
	}
	charset, err := raw.NewCharset(request.Encoding, declared)
	if err != nil {
		return nil, err
	}
	rows, err := raw.NewRows(ctx, r.fields, r.rows, file.Size(), request, charset)
	if err != nil {
		return nil, err
	}
	rows.AddFrom(r.Cursor, r.rows, width)
	r.tag("</data>")
	r.readLongTexts()
	r.readLabels()
	r.tag("</stata_dta>")
	if r.Err != nil {
		return nil, r.Err
	}
	table, err := rows.Table(fmt.Sprintf("Stata (format %d)", r.release))
	r.Fail(err) // looking up the long strings may have failed too
	if r.Err != nil {
		return nil, r.Err
	}
	return table, nil
}

// tag passes over some tags, in a release that has them.
func (r *reader) tag(text string) {
	if r.release >= 117 && r.Has(1, int64(len(text))) && !r.Next(text) {
		r.Fail(raw.Damaged("%s is not where Stata puts it", text))
	}
}

// from returns a size that changed in some release.
func (r *reader) from(release, size, before int) int {
	if r.release >= release {
		return size
	}
	return before
}

func (r *reader) header() (columns int64) {
	tagged := r.Next("<stata_dta><header><release>")
	if tagged {
		r.release, _ = strconv.Atoi(string(r.Bytes(3)))
	} else {
		r.release = int(r.Uint(1))
	}
	switch {
	case tagged && r.release >= 117 && r.release <= 119:
	case !tagged && r.release >= 113 && r.release <= 115:
		if r.Uint(1) == 1 {
			r.Order = binary.BigEndian
		}
		r.Skip(2)
		columns = r.Uint(2)
		r.rows = r.Uint(4)
		r.Skip(81 + 18) // the label and the time
		return columns
	case r.release < 102:
		r.Fail(raw.Damaged("its header is not Stata's"))
	case r.release < 113:
		r.Fail(fmt.Errorf("the file is in Stata's format %d, from before Stata 8, which svypipe does not read; "+
			"save it again with a newer Stata, or from R with haven", r.release))
	default:
		r.Fail(fmt.Errorf("the file is in Stata's format %d, which svypipe does not read; "+
			"in Stata, drop any alias variables and save it again", r.release))
	}
	r.tag("</release><byteorder>")
	if r.Next("MSF") {
		r.Order = binary.BigEndian
	} else {
		r.tag("LSF")
	}
	r.tag("</byteorder><K>")
	columns = r.Uint(r.from(119, 4, 2))
	r.tag("</K><N>")
	r.rows = r.Uint(r.from(118, 8, 4))
	r.tag("</N><label>")
	r.Skip(r.Uint(r.from(118, 2, 1)))
	r.tag("</label><timestamp>")
	r.Skip(r.Uint(1))
	r.tag("</timestamp></header><map>")
	r.Skip(14 * 8) // the offsets of the sections, which are read in order anyway
	r.tag("</map>")
	return columns
}

// descriptors reads what the file says of each variable, and returns the length of a row.
func (r *reader) descriptors(columns int64) (width int64) {
	nameSize := r.from(118, 129, 33)
	if !r.Has(columns, int64(nameSize)) {
		return 0
	}
	r.fields = make([]raw.Field, columns)
	r.tag("<variable_types>")
	for i := range r.fields {
		r.fields[i] = r.field(int(r.Uint(r.from(117, 2, 1))))
		r.fields[i].Offset = int(width)
		width += int64(r.fields[i].Width)
	}
	r.tag("</variable_types><varnames>")
	for i := range r.fields {
		r.fields[i].Name = r.text(nameSize)
	}
	r.tag("</varnames><sortlist>")
	r.Skip((columns + 1) * int64(r.from(119, 4, 2)))
	r.tag("</sortlist><formats>")
	for i := range r.fields {
		setClock(&r.fields[i], r.text(r.from(118, 57, r.from(114, 49, 12))))
	}
	r.tag("</formats><value_label_names>")
	for range r.fields {
		r.labelSets = append(r.labelSets, r.text(nameSize))
	}
	r.tag("</value_label_names><variable_labels>")
	for i := range r.fields {
		r.fields[i].Title = r.text(r.from(118, 321, 81))
	}
	r.tag("</variable_labels>")
	return width
}

func (r *reader) text(size int) string { return string(raw.Unpadded(r.Bytes(int64(size)))) }

// skipCharacteristics passes over notes and the like. Before release 117, a zero kind ends their list.
func (r *reader) skipCharacteristics() {
	if r.release < 117 {
		for kind := int64(1); kind != 0; {
			kind = r.Uint(1)
			r.Skip(r.Uint(4))
		}
		return
	}
	for r.tag("<characteristics>"); r.Next("<ch>"); r.tag("</ch>") {
		r.Skip(r.Uint(4))
	}
	r.tag("</characteristics>")
}
