package spss

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"svypipe/arrowio/internal/raw"
)

// records gathers a dictionary, whose parts each come in an order of their own.
type records struct {
	variables, labels raw.Packer
	// These are the contents of extension records.
	display, stringLabels raw.Packer
	names, widths         []string
	// segments and slots count what the variables have taken so far.
	segments, slots int
}

// packDictionary returns all that comes before the rows. Its date is fixed, so that every run gives the same bytes.
// It names no weight variable, since SPSS would take that for frequencies, and give wrong standard errors.
func packDictionary(variables []written, rows int) raw.Packer {
	var r records
	for _, v := range variables {
		r.add(v)
	}
	const layout, noWeight = 2, 0
	var p raw.Packer
	p.Padded("$FL2@(#) SPSS DATA FILE svypipe", 4+60, ' ')
	p.Int32(layout, r.slots, bytecodeCompression, noWeight, rows)
	p.Float64(usualBias)
	p.Padded("01 Jan 7000:00:00", 9+8+64, ' ')
	p.Padded("", 3, 0)
	p = slices.Concat(p, r.variables, r.labels)

	extension := func(subtype, size int, content []byte) {
		if len(content) > 0 {
			p.Int32(extensionRecord, subtype, size, len(content)/size)
			p = append(p, content...)
		}
	}
	const version, anyMachine, ieee, compressed, littleEndian, utf8Page = 20, -1, 1, 1, 2, 65001
	var integers, floats raw.Packer
	integers.Int32(version, 0, 0, anyMachine, ieee, compressed, littleEndian, utf8Page)
	floats.Float64(-math.MaxFloat64, math.MaxFloat64, math.Nextafter(-math.MaxFloat64, 0)) // missing, highest, lowest
	extension(machineIntegers, 4, integers)
	extension(machineFloats, 8, floats)
	extension(displayParameters, 4, r.display)
	extension(longNames, 1, []byte(strings.Join(r.names, "\t")))
	extension(veryLongStrings, 1, []byte(strings.Join(r.widths, "")))
	extension(encodingName, 1, []byte("UTF-8"))
	extension(longStringLabels, 1, r.stringLabels)
	p.Int32(lastRecord, 0)
	return p
}

func (r *records) add(v written) {
	r.addLabels(v)
	for i, width := range v.segments() {
		r.segments++
		short := "V" + strconv.Itoa(r.segments) // the name of 8 bytes, which only old programs show
		if i == 0 {
			r.names = append(r.names, short+"="+v.Name)
		}
		if i == 0 && v.width > segmentBytes {
			r.widths = append(r.widths, fmt.Sprintf("%s=%05d\x00\t", short, v.width))
		}
		r.addSegment(v, short, width)
	}
}

func (r *records) addSegment(v written, short string, width int) {
	p := &r.variables
	format := printFormat(v.Variable, width)
	missing, count := missingValues(v.Declared)
	p.Int32(variableRecord, width, min(len(v.Title), 1), count, format.packed(), format.packed())
	p.Padded(short, 8, ' ')
	if v.Title != "" {
		p.Int32(len(v.Title))
		p.Padded(v.Title, (len(v.Title)+3)&^3, ' ')
	}
	p.Float64(missing...)
	for range slotsFor(width) - 1 {
		const continuation = -1
		p.Int32(variableRecord, continuation, 0, 0, 0, 0)
		p.Padded("", 8, ' ')
	}
	r.slots += slotsFor(width)

	const nominal, scale, left, right, widestColumn = 1, 3, 0, 1, 40
	isCategory := func(l raw.Label) bool { return !v.Declares(l.Number) }
	columns := min(max(format.width, 8), widestColumn)
	switch {
	case width > 0:
		r.display.Int32(nominal, columns, left)
	case slices.ContainsFunc(v.Labels, isCategory):
		r.display.Int32(nominal, columns, right)
	default:
		r.display.Int32(scale, columns, right)
	}
}

// missingValues undoes [dictionary.declaredMissing]. The count is negative if the values begin with a range.
func missingValues(declared []raw.Range) (values []float64, count int) {
	sign := 1
	for _, r := range declared {
		values = append(values, r.Low)
		if r.High != r.Low {
			values, sign = append(values, r.High), -1
		}
	}
	return values, sign * len(values)
}

// addLabels has to come before the variable takes its slots. A code of more than one slot needs an extension record.
func (r *records) addLabels(v written) {
	if len(v.Labels) == 0 {
		return
	}
	if v.width > slotBytes {
		p := &r.stringLabels
		p.Counted(v.Name)
		p.Int32(v.width, len(v.Labels))
		for _, label := range v.Labels {
			p.Int32(v.width)
			p.Padded(label.Code, v.width, ' ')
			p.Counted(label.Text)
		}
		return
	}
	p := &r.labels
	p.Int32(labelsRecord, len(v.Labels))
	for _, label := range v.Labels {
		if v.width > 0 {
			p.Padded(label.Code, slotBytes, ' ')
		} else {
			p.Float64(label.Number)
		}
		p.Uint(1, int64(len(label.Text)))
		p.Padded(label.Text, len(label.Text)|7, ' ') // with its size, a multiple of 8
	}
	p.Int32(labelledRecord, 1, r.slots+1)
}

// format says how SPSS shows a value.
type format struct{ kind, width, decimals int }

func (f format) packed() int { return f.kind<<16 | f.width<<8 | f.decimals }

func printFormat(v *raw.Variable, width int) format {
	const a, f, e, timeOfDay, dateTime, sortableDate = 1, 5, 17, 21, 22, 39
	withFractions := func(kind, width int) format {
		if v.Fractions {
			return format{kind, width + len(".000"), 3}
		}
		return format{kind, width, 0}
	}
	switch {
	case width > 0:
		return format{a, width, 0}
	case v.Moment == raw.Date:
		return format{sortableDate, len("yyyy/mm/dd"), 0}
	case v.Moment == raw.DateTime:
		return withFractions(dateTime, len("dd-mmm-yyyy hh:mm:ss"))
	case v.Moment == raw.Time:
		return withFractions(timeOfDay, len("hhhhh:mm:ss"))
	}
	extent, whole := v.Extent()
	digits := len(strconv.FormatFloat(max(extent.High, -extent.Low), 'f', 0, 64))
	switch {
	case digits > 20:
		return format{e, 12, 4}
	case whole:
		return format{f, max(digits+len("-"), 8), 0}
	}
	return format{f, max(digits+len("-.0000"), 12), 4}
}
