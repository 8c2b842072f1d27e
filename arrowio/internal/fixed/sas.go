package fixed

import (
	"fmt"
	"slices"
	"strings"

	"svypipe/arrowio/internal/cells"
	"svypipe/arrowio/internal/raw"
)

// The limits on what a SAS program's lists may expand to.
const (
	maxExpanded = 2_000_000
	maxLabels   = 5_000_000
)

// sasProgram is what the statements of a program say of the file. Its maps go by names in lower case.
//
// INPUT places the fields. LENGTH, INFORMAT and ATTRIB may declare them text. FORMAT and ATTRIB give them the labels of
// a VALUE statement, and LABEL and ATTRIB their titles.
// No statement is run, so one that would change the data is noted or refused.
type sasProgram struct {
	*pointer
	text      map[string]bool
	formatOf  map[string]string
	titles    map[string]string
	labels    map[string][]raw.Label
	changedOn map[string]int
	// inData is set in a DATA step, and reading in the one that reads the file.
	inData, reading bool
	// expanded counts the names in all lists, and the characters that are read again for them.
	expanded int
}

func parseSAS(p *pointer) {
	s := &sasProgram{
		pointer: p, inData: true, // a program may be no more than the statements of that step
		text: map[string]bool{}, formatOf: map[string]string{}, titles: map[string]string{},
		labels: map[string][]raw.Label{}, changedOn: map[string]int{},
	}
	for s.peek() != "" {
		s.statement()
	}
	labels := 0
	for i := range s.Fields {
		f := &s.Fields[i]
		name := strings.ToLower(f.Name)
		if s.text[name] {
			f.declared = raw.AsText
		}
		f.labels = s.labels[s.formatOf[name]]
		f.title = s.titles[name]
		f.changedOn = s.changedOn[name]
		labels += len(f.labels)
	}
	if labels > maxLabels {
		s.fail("%v", errLabels)
	}
}

// harmless lists statements that change no value and no row.
var harmless = strings.Fields(`keep drop retain missing put file do end title title1 title2 title3 footnote
	options libname filename dm ods`)

func (s *sasProgram) statement() {
	if s.peek() == "*" || strings.HasPrefix(s.rest, "%*") { // quotation marks in a comment need not pair
		s.passBeyond(";")
		return
	}
	word := strings.ToLower(s.next())
	switch {
	case word == ";":
		return
	case s.peek() == "=":
		s.change(word)
	case word == "data" || word == "proc" || word == "run" || word == "quit":
		s.inData, s.reading = word == "data", false
	case word == "infile":
		s.infile()
	case word == "input":
		s.input()
	case word == "length" || word == "informat" || word == "format" || word == "attrib":
		s.attributes(word)
	case word == "label":
		s.label()
	case word == "value":
		s.value()
	case word == "if" || word == "else":
		s.conditional(word)
		return
	case s.reading && !slices.Contains(harmless, word):
		s.refuse(strings.ToUpper(word))
	}
	for token := s.next(); token != ";" && token != ""; {
		token = s.next()
	}
}

func (s *sasProgram) refuse(statement string) {
	s.fail("the statement that begins with %s may change the rows or their values, and svypipe runs none; "+
		"remove it from the program, and do its work in a filter or derive stage", raw.Quote(statement))
}

func (s *sasProgram) change(name string) {
	if s.inData && s.Source != "" && s.changedOn[name] == 0 {
		s.changedOn[name] = s.line
	}
}

// conditional passes on to the statement that a condition governs. An IF without one selects rows.
func (s *sasProgram) conditional(word string) {
	for word == "if" && !s.accept("then") {
		if token := s.next(); token == ";" || token == "" {
			if s.reading {
				s.refuse("IF")
			}
			return
		}
	}
}

func (s *sasProgram) infile() {
	s.reading = true
	s.next() // the file, which is not read, as the input's path leads to the data
	for !s.atEnd() {
		switch option := strings.ToLower(s.next()); option {
		case "dsd", "dlm", "delimiter", "dlmstr":
			s.fail("the program reads a delimited file; remove the key dictionary, since svypipe reads that as it is")
		case "firstobs":
			s.expect("=")
			s.skip = max(s.number()-1, 0)
		case "obs":
			s.expect("=")
			if !s.accept("max") {
				s.fail("OBS= keeps only some rows; remove it from the program")
			}
		}
	}
}

func (s *sasProgram) atEnd() bool { return s.peek() == ";" || s.peek() == "" }

func (s *sasProgram) expand(items int) {
	s.expanded += items
	if s.expanded > maxExpanded {
		s.fail("%v", errExpanded)
	}
}

// rewind goes back to read some text again.
func (s *sasProgram) rewind(to scanner) {
	s.expand(len(to.rest) - len(s.rest))
	if s.err == nil {
		*s.scanner = to
	}
}

// names reads a variable, or a numbered range such as q1-q12.
func (s *sasProgram) names() []string {
	first := s.name()
	before := *s.scanner
	if !s.accept("-") || !isName(s.peek()) {
		*s.scanner = before
		return []string{first}
	}
	last := s.name()
	stem := strings.TrimRight(first, "0123456789")
	from, numbered := wholeNumber(first[len(stem):])
	to, lastNumbered := wholeNumber(strings.TrimPrefix(strings.ToLower(last), strings.ToLower(stem)))
	const longestName = 64
	if !numbered || !lastNumbered || to < from || len(first) > longestName {
		s.fail("%s is no numbered range of variables; list them one by one", raw.Quote(first+"-"+last))
	}
	s.expand(to - from)
	var names []string
	for n := from; n <= to && s.err == nil; n++ {
		names = append(names, fmt.Sprintf("%s%0*d", stem, len(first)-len(stem), n))
	}
	return names
}

// attributes reads lists of variables, each followed by what they have: `a b $ 5`, `a b SEXF.` or `a FORMAT=SEXF.`.
func (s *sasProgram) attributes(statement string) {
	var names []string
	complete := false
	for !s.atEnd() {
		attribute := statement
		if isName(s.peek()) {
			listed := s.names()
			if !s.accept("=") {
				if complete {
					names, complete = nil, false
				}
				names = append(names, listed...)
				continue
			}
			attribute = strings.ToLower(strings.Join(listed, ""))
		}
		isText := s.accept("$")
		value := s.next()
		s.expand(len(names))
		for _, name := range names {
			name = strings.ToLower(name)
			s.text[name] = s.text[name] || isText && s.Source == ""
			if attribute == "format" {
				s.formatOf[name] = formatName(value, isText)
			}
			if attribute == "label" && isQuoted(value) {
				s.titles[name] = strings.TrimSpace(unquoted(value))
			}
		}
		complete = true
	}
}

// label reads the labels of variables. One without quotation marks is passed over.
func (s *sasProgram) label() {
	for !s.atEnd() {
		name := strings.ToLower(s.next())
		if s.accept("=") && isQuoted(s.peek()) {
			s.titles[name] = strings.TrimSpace(unquoted(s.next()))
		}
	}
}

// formatName strips the width and the decimals from a format.
func formatName(format string, isText bool) string {
	name, _, _ := strings.Cut(strings.ToLower(format), ".")
	name = strings.TrimRight(name, "0123456789")
	if isText {
		return "$" + name
	}
	return name
}

// value reads the labels of a format. A range of values gets none, so that its codes stay apart.
func (s *sasProgram) value() {
	isText := s.accept("$")
	name := formatName(s.next(), isText)
	if s.accept("(") {
		s.passBeyond(")")
	}
	var labels []raw.Label
	var left []string // the tokens before an equals sign
	for !s.atEnd() {
		if !s.accept("=") {
			left = append(left, s.next())
			continue
		}
		text := s.labelText(isText)
		for _, code := range strings.Split(strings.Join(left, "\x00"), "\x00,\x00") {
			if label, ok := labelOf(code, isText); ok && text != "" {
				label.Text = text
				labels = append(labels, label)
			}
		}
		left = nil
	}
	if name != "" {
		s.labels[name] = labels
	}
}

// labelText reads a label, which in a format for numbers may go on in further quotations.
// It is empty for a format in brackets.
func (s *sasProgram) labelText(codesAreQuoted bool) string {
	if s.accept("[") {
		s.passBeyond("]")
		return ""
	}
	if s.atEnd() {
		return ""
	}
	if !isQuoted(s.peek()) {
		return s.next()
	}
	var text strings.Builder
	text.WriteString(unquoted(s.next()))
	for !codesAreQuoted && isQuoted(s.peek()) {
		text.WriteString(unquoted(s.next()))
	}
	return strings.Join(strings.Fields(text.String()), " ")
}

// labelOf reads a single code from its tokens, which zero bytes part.
func labelOf(code string, isText bool) (label raw.Label, ok bool) {
	if isText {
		single := code != "" && !strings.Contains(code, "\x00") && !strings.EqualFold(code, "other")
		if single && isQuoted(code) {
			code = strings.TrimSpace(unquoted(code))
		}
		return raw.Label{Code: code}, single && code != ""
	}
	v, form := cells.Parse(strings.Replace(code, "-\x00", "-", 1), '.')
	return raw.Label{Number: v}, form != 0
}
