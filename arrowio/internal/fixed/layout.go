// Package fixed reads text whose fields lie at fixed positions.
//
// A [Layout] lists the fields of a record, which is one line or several. The spec may give it, or [ParseDictionary]
// finds it in one of Stata's two kinds of dictionary, or in a SAS program. Their parsers share a scanner, and a pointer
// that moves along the record as each field is placed. Whatever would change where a field lies, and is not
// understood, is refused. [Read] cuts the wanted fields from each line, and types each distinct cell once.
package fixed

import (
	"errors"
	"fmt"

	"svypipe/arrowio/internal/raw"
)

// The limits on a layout. docs/limits.md lists them.
const (
	// MaxDictionaryBytes is the size of the largest dictionary.
	MaxDictionaryBytes = 16 << 20
	maxWidth           = 32_767
	maxLines           = 1000
	maxDecimals        = 31
)

// Layout says where the fields of a file are.
type Layout struct {
	// Source names the kind of dictionary, and is empty for positions from the spec.
	Source string
	Fields []Field
	// skip counts the lines above the data, and lines those of a record.
	skip, lines int
	// hasDoFile is set once one has given the labels.
	hasDoFile bool
}

// Field is a column of the file.
type Field struct {
	Name string
	// First and Last are its positions, counted from 1. line is its line in the record, counted from 0.
	First, Last, line int
	declared          raw.Type
	// decimals is the number of digits after the point, in a cell that has no point.
	decimals int
	// pointIsBlank is set for text in which a lone point is missing.
	pointIsBlank bool
	// title is the label of the variable, and labels those of its values.
	title  string
	labels []raw.Label
	// labelSet names the value labels that a do-file may define.
	labelSet string
	// informat names a way of storing the field that is not understood.
	informat string
	// changedOn is the line on which a SAS program or a do-file goes on to change the column, or 0.
	changedOn int
}

// Add checks a field, and adds it.
func (l *Layout) Add(f Field) error {
	name := raw.Quote(f.Name)
	switch {
	case f.First < 1 || f.Last < f.First:
		return fmt.Errorf("column %s lies at %d-%d, but positions count from 1 and from left to right",
			name, f.First, f.Last)
	case f.Last > raw.MaxRowBytes || f.Last-f.First >= maxWidth:
		return fmt.Errorf("column %s is wider than %d or ends past position %d, which are the limits",
			name, maxWidth, raw.MaxRowBytes)
	case f.line < 0 || f.line >= maxLines:
		return errLines
	case f.decimals > maxDecimals:
		return fmt.Errorf("column %s has more than %d implied decimals, which is the limit", name, maxDecimals)
	}
	l.Fields = append(l.Fields, f)
	l.lines = max(l.lines, f.line+1)
	return raw.CheckColumns(int64(len(l.Fields)))
}

var (
	errLines    = fmt.Errorf("the lines of a record count from 1 to at most %d", maxLines)
	errLabels   = fmt.Errorf("the columns have more than %d value labels in all, which is the limit", maxLabels)
	errExpanded = fmt.Errorf("the lists of variables expand to more than %d items, which is the limit", maxExpanded)
)

// ParseDictionary reads a dictionary of Stata, or else a SAS program.
func ParseDictionary(text string) (*Layout, error) {
	p := &pointer{scanner: newScanner(text), column: 1}
	if isStata(text) {
		parseStata(p)
	} else {
		parseSAS(p)
	}
	switch {
	case p.err != nil:
		return nil, p.err
	case p.Source == "":
		return nil, errors.New("this is neither a Stata dictionary (.dct) nor a SAS program with an INPUT statement; " +
			"give one of those, or list the columns under positions")
	case len(p.Fields) == 0:
		return nil, errors.New("it lists no column")
	}
	return &p.Layout, nil
}

// pointer builds a layout. It stands where the next field begins, unless the dictionary moves it.
type pointer struct {
	*scanner
	Layout
	// recordLine counts from 0, and column from 1.
	recordLine, column int
}

// toLine moves to the start of a line of the record, which then has at least that line.
func (p *pointer) toLine(line int) {
	if line < 0 || line >= maxLines {
		p.fail("%v", errLines)
		return
	}
	p.recordLine, p.column = line, 1
	p.lines = max(p.lines, line+1)
}

// advance moves to the right, but never so far that the sum could overflow.
func (p *pointer) advance(columns int) { p.column = min(p.column+columns, raw.MaxRowBytes+1) }

// place adds a field of some width where the pointer stands, and moves past it.
func (p *pointer) place(f Field, width int) {
	f.First, f.Last, f.line = p.column, p.column+width-1, p.recordLine
	if err := p.Add(f); err != nil {
		p.fail("%v", err)
	}
	p.advance(width)
}
