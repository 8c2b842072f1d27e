// Package raw holds what the readers of all formats share.
//
// A reader gets a [Request], and answers it with a [Table] of [Column] values. On the way it passes the column names to
// the request, and gets a [Plan] for each. Text is kept as codes into levels, which a [Dictionary] gives out.
//
// No size in a file is trusted. A [Cursor] reads a file in order, and a [Slicer] at given places. Both check every
// size against what is there, and keep their first error, so that a parser can follow its format line by line.
// The limits bound what compressed data may grow to.
//
// Stata, SPSS and SAS store rows of a fixed length. Their readers describe each [Field], with a [Clock] for a date,
// and leave the rest to [Rows] and a [Charset].
package raw

import (
	"math"
	"slices"
	"strconv"

	"svypipe/internal/words"
)

// Request is what the spec asks of a file.
type Request struct {
	Delimiter, Decimal, Encoding, Sheet string
	// Skip is the number of lines above the column names, or -1 to detect it.
	Skip int
	// Wants reports whether the spec may mean a column of some name.
	Wants func(name string) bool
	// Choose is called once with the file's column names, and returns a plan for each.
	Choose func(names []string) ([]Plan, error)
}

// Type is a column's type as the spec declares it.
type Type uint8

// The declared types. A category is text.
const (
	Inferred Type = iota
	AsNumber
	AsText
)

// Plan says what to do with one column.
type Plan struct {
	Name    string
	Wanted  bool
	Type    Type
	Missing []string
	// Aside marks a column that the spec does not name. If it is read all the same, it raises no warning.
	Aside bool
	// OwnMissing is set if the spec lists missing codes for this very column, even none.
	OwnMissing bool
	// NoMissing is set if that list is empty, and KeepDeclared if the codes that the file declares missing stay values.
	NoMissing, KeepDeclared bool
}

// Detail is one thing detected about a file.
type Detail struct{ Name, Value string }

// Table is a file's content.
type Table struct {
	Rows int
	// Columns has an entry for each plan, which is nil unless the column is wanted.
	Columns  []*Column
	Detected []Detail
	Warnings []words.Message
}

// Detect records one thing detected.
func (t *Table) Detect(name, value string) { t.Detected = append(t.Detected, Detail{name, value}) }

// DetectFootnotes records how many rows were left out as footnotes, if any were.
func (t *Table) DetectFootnotes(count int) {
	if count > 0 {
		t.Detect("footnotes", strconv.Itoa(count))
	}
}

// Kind is the type of a column's values.
type Kind uint8

// The kinds of column.
const (
	Number Kind = iota
	Boolean
	Text
)

// Label gives a code its meaning. The code is Number in a column of numbers, and else Code.
type Label struct {
	Number     float64
	Code, Text string
}

// Range is the numbers from Low to High, which are equal for a single one.
type Range struct{ Low, High float64 }

// Holds reports whether x is in the range.
func (r Range) Holds(x float64) bool { return r.Low <= x && x <= r.High }

// Column holds Numbers with NaN for missing, or, if it is Text, Codes into distinct Levels with -1 for missing.
type Column struct {
	Kind    Kind
	Numbers []float64
	Codes   []int32
	Levels  []string
	// Ordered is set if the file gives the levels their order.
	Ordered bool
	// Single is set if the file stores the numbers in single precision.
	Single bool
	Labels []Label
	// Declared holds the numbers that were read as missing because the file says so.
	Declared []Range
	// Reasons are in the order of their rows.
	Reasons []Reason
	// Title, Stray and Amounts become the column's notes of those names.
	Title, Stray string
	Amounts      bool
	// Mark is the decimal mark of text that also serves as numbers, such as 32.1%, and else 0.
	Mark byte
}

// Rename changes each level, in order, to rename(level).
// Levels that become equal merge, and those that become empty are missing.
func (c *Column) Rename(rename func(level string) string) {
	changed := false
	for i, level := range c.Levels {
		c.Levels[i] = rename(level)
		changed = changed || c.Levels[i] != level || level == ""
	}
	if !changed {
		return
	}
	var merged Dictionary
	Recode(c.Codes, merged.Codes(c.Levels))
	c.Levels = merged.Levels()
}

// Recode replaces each code that is not missing by its entry in places.
func Recode(codes, places []int32) {
	for row, code := range codes {
		if code >= 0 {
			codes[row] = places[code]
		}
	}
}

// Evaluate turns a text column into numbers or booleans, given the value of each level.
func (c *Column) Evaluate(kind Kind, values []float64) {
	c.Kind = kind
	c.Numbers = make([]float64, len(c.Codes))
	for row, code := range c.Codes {
		if code < 0 {
			c.Numbers[row] = math.NaN()
		} else {
			c.Numbers[row] = values[code]
		}
	}
	c.Codes, c.Levels, c.Ordered = nil, nil, false
}

// First returns the first row whose level has the property, or -1.
func (c *Column) First(has func(code int32) bool) int {
	return slices.IndexFunc(c.Codes, func(code int32) bool { return code >= 0 && has(code) })
}

// Warnf adds a warning, which it formats as [words.Sprintf] does.
func (t *Table) Warnf(format string, args ...any) {
	t.Warnings = append(t.Warnings, words.Sprintf(format, args...))
}
