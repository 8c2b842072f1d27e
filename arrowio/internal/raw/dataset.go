package raw

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"svypipe/internal/moment"
	"svypipe/internal/words"
)

// Dataset is a table that is to be written for SPSS, Stata or Excel. A format first fits it to its own types and
// limits, and then gives a [Writer].
type Dataset struct {
	Variables []*Variable
	Rows      int
	losses    []loss
}

// Writer writes a data set that was fitted to its format.
type Writer func(w io.Writer, rows EachRow) error

// EachRow calls write for one row after another, with the value of each variable that is not text.
type EachRow func(write func(row int, numbers []float64) error) error

// Variable is a column of a [Dataset]. A format may replace its slices, but never changes their content.
// Its levels are only those that some row has.
type Variable struct {
	Name string
	Column
	// Generated marks numbers that only [EachRow] gives.
	Generated bool
	// Moment says what the numbers count, after [Variable.CountTime]. Fractions is set if some second has decimals.
	Moment    Moment
	Fractions bool
}

// loss is something that a format cannot keep, with the variables that it befalls.
type loss struct {
	format string
	names  []string
}

// Lose notes a warning about a variable. Its format has one %s, for the names of all the variables that share it.
func (d *Dataset) Lose(v *Variable, format string) {
	i := slices.IndexFunc(d.losses, func(l loss) bool { return l.format == format })
	if i < 0 {
		i = len(d.losses)
		d.losses = append(d.losses, loss{format: format})
	}
	if l := &d.losses[i]; l.names == nil || l.names[len(l.names)-1] != Quote(v.Name) {
		l.names = append(l.names, Quote(v.Name))
	}
}

// Warnings says what the format could not keep. They name no cell, since a cell may be a unit's id.
func (d *Dataset) Warnings() (warnings []string) {
	for _, l := range d.losses {
		warnings = append(warnings, fmt.Sprintf(l.format, words.Few(l.names)))
	}
	return warnings
}

// Refuse returns the error for a variable with a value that a format has no room for.
func (v *Variable) Refuse(value, format string) error {
	return fmt.Errorf("column %s holds %s, which %s cannot store; change it in a derive stage, or export to Parquet",
		Quote(v.Name), value, format)
}

// CheckValues refuses text with a zero byte, and a number as large as Stata's missing value, such as infinity.
func (v *Variable) CheckValues(format string) error {
	if slices.ContainsFunc(v.Numbers, func(x float64) bool { return math.Abs(x) >= plainMissing }) {
		return v.Refuse("a number that is infinite or nearly so", format)
	}
	if slices.ContainsFunc(v.Levels, func(level string) bool { return strings.Contains(level, "\x00") }) {
		return v.Refuse("text with a zero byte", format)
	}
	return nil
}

// Declares reports whether a number is one of the variable's codes for a missing value.
func (v *Variable) Declares(code float64) bool {
	return slices.ContainsFunc(v.Declared, func(r Range) bool { return r.Holds(code) })
}

// Text returns a row of a text variable, or "" if it is missing.
func (v *Variable) Text(row int) string {
	if code := v.Codes[row]; code >= 0 {
		return v.Levels[code]
	}
	return ""
}

// Width returns the number of bytes in the longest text, and at least 1.
func (v *Variable) Width() int {
	width := 1
	for _, level := range v.Levels {
		width = max(width, len(level))
	}
	return width
}

// Extent returns a range that holds 0 and all the numbers, and reports whether they are whole.
func (v *Variable) Extent() (extent Range, whole bool) {
	whole = !v.Generated
	for _, x := range v.Numbers {
		if !math.IsNaN(x) {
			extent = Range{Low: min(extent.Low, x), High: max(extent.High, x)}
			whole = whole && x == math.Trunc(x)
		}
	}
	return extent, whole
}

// LabelTruths makes a boolean variable the labelled numbers 0 and 1, for a format that has no such type.
func (v *Variable) LabelTruths() {
	if v.Kind == Boolean {
		v.Kind = Number
		v.Labels = []Label{{Number: 0, Text: "false"}, {Number: 1, Text: "true"}}
	}
}

// Calendar is how a format counts one kind of moment.
type Calendar struct {
	Moment Moment
	// Milliseconds is the length of the unit, and Epoch the Unix time from which it counts.
	Milliseconds, Epoch int64
	// Earliest is the least count that the format shows rightly.
	Earliest float64
}

// CountTime turns text into the numbers of the first calendar that has all of its values exactly.
// Other text stays as it is, and so does a time with a zone, which none of the formats has.
func (v *Variable) CountTime(calendars ...Calendar) {
	if len(v.Levels) == 0 || len(v.Labels) > 0 {
		return
	}
	for _, calendar := range calendars {
		if counts, ok := calendar.counts(v.Levels); ok {
			v.Moment = calendar.Moment
			v.Fractions = slices.ContainsFunc(v.Levels, func(level string) bool { return strings.Contains(level, ".") })
			v.Evaluate(Number, counts)
			return
		}
	}
}

// counts takes only the spelling that a reader would give the value again, so that a score of 2:1 is no time.
// A space may stand for the T.
func (c Calendar) counts(levels []string) (counts []float64, ok bool) {
	var spelt []byte
	for _, level := range levels {
		milliseconds := moment.Parse(level).Milliseconds()
		spelt, ok = AppendMoment(spelt[:0], c.Moment, milliseconds/1000, milliseconds%1000*1e6)
		count := float64(milliseconds-1000*c.Epoch) / float64(c.Milliseconds)
		if !ok || string(spelt) != strings.Replace(level, " ", "T", 1) || count < c.Earliest {
			return nil, false
		}
		counts = append(counts, count)
	}
	return counts, true
}

// ReasonFinder returns a function that gives the code of a missing row, if it has one. Rows have to come in order.
func (v *Variable) ReasonFinder() func(row int) (code float64, found bool) {
	rest := v.Reasons
	return func(row int) (float64, bool) {
		if len(rest) == 0 || int(rest[0].Row) != row {
			return 0, false
		}
		code := rest[0].Code
		rest = rest[1:]
		return code, true
	}
}
