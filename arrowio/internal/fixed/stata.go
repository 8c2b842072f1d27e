package fixed

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"svypipe/arrowio/internal/raw"
)

// The two grammars are those of Stata's manual [D], under "infile (fixed format)" and "infix (fixed format)":
//
//	[infile] dictionary [using file] {
//	    _lines(2)
//	    _line(1) _column(9) double w :labels %6.2f "Final weight"
//	}
//	infix dictionary [using file] {
//	    2 lines
//	    1: str name 1-10 age 2:1-3
//	}

// stataHeading reads the words that a dictionary begins with.
func stataHeading(s *scanner) (infix, found bool) {
	passStataComments(s)
	infix = s.accept("infix")
	s.accept("infile")
	return infix, s.accept("dictionary")
}

func isStata(text string) bool {
	_, found := stataHeading(newScanner(text))
	return found
}

func passStataComments(s *scanner) {
	for s.peek() == "*" || strings.HasPrefix(s.rest, "//") {
		s.passBeyond("\n")
	}
}

func parseStata(p *pointer) {
	infix, _ := stataHeading(p.scanner)
	namesFile := p.accept("using") // which is not read, as the input's path leads to the data
	if !p.passBeyond("{") {
		p.unexpected(`"{"`)
	}
	d := &stataDictionary{pointer: p}
	entry := d.infileEntry
	p.Source = "Stata infile"
	if infix {
		entry = d.infixEntry
		p.Source = "Stata infix"
	}
	for passStataComments(p.scanner); p.err == nil && !p.accept("}"); passStataComments(p.scanner) {
		entry()
	}
	if d.declaredLines > 0 && p.lines > d.declaredLines {
		p.fail("a record is said to end with its line %d, but line %d is read", d.declaredLines, p.lines)
	}
	p.lines = max(p.lines, d.declaredLines)
	passStataComments(p.scanner)
	if !namesFile && p.peek() != "" {
		p.fail("the data follow the dictionary; save them in a file of their own, and remove them here")
	}
}

type stataDictionary struct {
	*pointer
	declaredLines int
	// strayed is set once a variable of infix names a line of its own, other than the current one.
	strayed bool
}

func (d *stataDictionary) declareLines(count int) {
	if count < 1 || count > maxLines {
		d.fail("%v", errLines)
	}
	d.declaredLines = count
}

// abbreviates reports whether a word is a keyword, or at least so many of its first letters.
func abbreviates(word, keyword string, shortest int) bool {
	return len(word) >= shortest && strings.HasPrefix(keyword, word)
}

func (d *stataDictionary) infileEntry() {
	word := d.peek()
	switch {
	case abbreviates(word, "_column", len("_col")):
		d.column = d.argument(false)
	case word == "_skip":
		d.advance(d.argument(true))
	case word == "_newline":
		d.toLine(d.recordLine + d.argument(true))
	case word == "_line":
		d.toLine(d.argument(false) - 1)
	case word == "_lines":
		d.declareLines(d.argument(false))
	case abbreviates(word, "_firstlineoffile", len("_first")):
		d.skip = max(d.argument(false)-1, 0)
	case word == "_lrecl":
		d.argument(false)
	default:
		d.infileVariable()
	}
}

// argument passes a directive, and reads the number in its brackets. An optional one is 1 by default.
func (d *stataDictionary) argument(optional bool) int {
	d.next()
	if optional && d.peek() != "(" {
		return 1
	}
	d.expect("(")
	n := d.number()
	d.expect(")")
	return n
}

// variable reads a name with the storage type before it, if any. Of that it only matters whether it is text.
func (d *stataDictionary) variable() Field {
	f := Field{declared: raw.AsNumber}
	word := d.peek()
	if length, ok := strings.CutPrefix(word, "str"); ok && (length == "L" || strings.Trim(length, "0123456789") == "") {
		f.declared = raw.AsText
	}
	if f.declared == raw.AsText || slices.Contains([]string{"byte", "int", "long", "float", "double"}, word) {
		d.next()
	}
	f.Name = d.name()
	return f
}

// stataFormat matches what follows the % of a format with a width: the width, any decimals, and a letter.
var stataFormat = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(\d{1,9})(?:\.(\d{0,9}))?([fgesS])$`)
})

func (d *stataDictionary) infileVariable() {
	f := d.variable()
	if d.accept(":") {
		f.labelSet = d.name()
	}
	var format []string
	if d.accept("%") {
		format = stataFormat().FindStringSubmatch(d.next())
	}
	if format == nil {
		d.fail("column %s has no format with a width, such as %%5f or %%3s, so its position is not fixed; "+
			"give it one, or read the file with delimiter: space", raw.Quote(f.Name))
		return
	}
	width, _ := wholeNumber(format[1])
	f.decimals, _ = wholeNumber(format[2])
	if strings.EqualFold(format[3], "s") {
		f.declared = raw.AsText
	}
	f.title = d.label()
	d.place(f, width)
}

// label reads a variable's label, if it has one. That ends with its line at the latest, whatever marks it holds.
func (d *stataDictionary) label() string {
	d.passBlanks()
	if !strings.HasPrefix(d.rest, `"`) && !strings.HasPrefix(d.rest, "`\"") {
		return ""
	}
	const longest = 1000 // so that a dictionary on one line is not searched to its end for each label
	line, _, _ := strings.Cut(d.rest[:min(len(d.rest), longest)], "\n")
	label := line[:labelSize(line)]
	d.pass(len(label))
	_, label, _ = strings.Cut(label, `"`)
	if end := strings.LastIndexByte(label, '"'); end >= 0 {
		label = label[:end]
	}
	return strings.TrimSpace(label)
}

// labelSize measures the label that a line begins with. If other entries follow on the line, it ends at its second
// quotation mark, and else at the last.
func labelSize(line string) int {
	open := strings.IndexByte(line, '"') + 1
	label, after, closed := strings.Cut(line[open:], `"`)
	if !closed {
		return len(line)
	}
	end := open + len(label) + 1
	if entries, _, _ := strings.Cut(after, `"`); !strings.Contains(entries, "%") {
		end += strings.LastIndexByte(after, '"') + 1
	}
	return len(line) - len(strings.TrimPrefix(line[end:], "'"))
}

func (d *stataDictionary) infixEntry() {
	if d.accept("/") {
		d.toLine(d.recordLine + 1)
		return
	}
	if !d.atNumber() {
		d.infixVariable()
		return
	}
	n := d.number()
	switch {
	case d.accept(":"):
		d.toLine(n - 1)
		d.strayed = false
	case d.accept("lines"):
		d.declareLines(n)
	case abbreviates(d.peek(), "firstlineoffile", len("first")):
		d.next()
		d.skip = max(n-1, 0)
	default:
		d.unexpected(`":", "lines" or "firstlineoffile"`)
	}
}

func (d *stataDictionary) infixVariable() {
	f := d.variable()
	current := d.recordLine
	first := d.number()
	if d.accept(":") {
		d.toLine(first - 1)
		d.strayed = d.strayed || d.recordLine != current
		first = d.number()
	} else if d.strayed {
		d.fail("column %s could be on either of two lines of the record; write its line, as in 1:%d",
			raw.Quote(f.Name), first)
	}
	last := first
	if d.accept("-") {
		last = d.number()
	}
	d.column = first
	d.place(f, last-first+1)
	d.recordLine = current
}
