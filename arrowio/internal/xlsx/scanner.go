package xlsx

import (
	"errors"
	"strconv"
	"strings"
	"unicode/utf8"
)

var errXML = errors.New("not valid XML")

// scanner goes through XML one tag at a time. What it gives is part of the XML, so that it need not allocate.
// encoding/xml does for every tag, and takes many times as long on a sheet.
type scanner struct {
	rest string
	// open holds the full names of the elements that have not ended.
	open []string
	err  error

	// name is that of the current element, without a prefix. ends is set at its end, which an empty element has too.
	name        string
	ends, empty bool
	attributes  []attribute
	// text is what stood between the tag before and this one.
	text string
}

type attribute struct{ name, value string }

func newScanner(xml string) *scanner {
	if !utf8.ValidString(xml) {
		return &scanner{err: errXML}
	}
	return &scanner{rest: xml}
}

func (s *scanner) fail() bool {
	s.err = errXML
	return false
}

// next moves to the start or end of an element, and reports whether there was one. If not, err tells why.
func (s *scanner) next() bool {
	s.text = ""
	if s.empty {
		s.empty, s.ends = false, true
		return true
	}
	var earlier []byte // the text before a comment or the like
	for s.err == nil {
		at := strings.IndexByte(s.rest, '<')
		if at < 0 || at+1 == len(s.rest) {
			return (at >= 0 || len(s.open) > 0) && s.fail()
		}
		text := s.unescaped(s.rest[:at])
		s.rest = s.rest[at+1:]
		if s.rest[0] == '!' || s.rest[0] == '?' {
			earlier = append(append(earlier, text...), s.aside()...)
			continue
		}
		s.text = text
		if earlier != nil {
			s.text = string(earlier) + text
		}
		s.ends = s.rest[0] == '/'
		if s.ends {
			return s.endTag() && s.err == nil
		}
		return s.startTag() && s.err == nil
	}
	return false
}

// aside passes over a comment, a declaration or literal text, and returns the last.
func (s *scanner) aside() (literal string) {
	until := func(start, end string) (inside string) {
		inside, rest, found := strings.Cut(s.rest[len(start):], end)
		s.rest = rest
		if !found {
			s.fail()
		}
		return inside
	}
	switch {
	case strings.HasPrefix(s.rest, "![CDATA["):
		return lineEnds.Replace(until("![CDATA[", "]]>"))
	case strings.HasPrefix(s.rest, "!--"):
		until("!--", "-->")
	case s.rest[0] == '?':
		until("?", "?>")
	default:
		until("!", ">")
	}
	return ""
}

// endsName marks the bytes that cannot be part of a name.
var endsName = func() (ends [256]bool) {
	for _, b := range []byte(" \t\r\n<>/=\"'&") {
		ends[b] = true
	}
	return ends
}()

// word reads a name, and returns it also without its prefix.
func (s *scanner) word() (full, local string) {
	end, start := 0, 0
	for ; end < len(s.rest) && !endsName[s.rest[end]]; end++ {
		if s.rest[end] == ':' {
			start = end + 1
		}
	}
	full, local, s.rest = s.rest[:end], s.rest[start:end], s.rest[end:]
	return full, local
}

// take passes over any white space, and then over a byte if that comes next.
func (s *scanner) take(b byte) bool {
	for len(s.rest) > 0 && s.rest[0] <= ' ' {
		s.rest = s.rest[1:]
	}
	if len(s.rest) == 0 || s.rest[0] != b {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

func (s *scanner) endTag() bool {
	s.rest = s.rest[1:]
	full, local := s.word()
	last := len(s.open) - 1
	if last < 0 || s.open[last] != full || !s.take('>') {
		return s.fail()
	}
	s.name, s.open = local, s.open[:last]
	return true
}

func (s *scanner) startTag() bool {
	const deepest = 1000
	full, local := s.word()
	if full == "" || len(s.open) == deepest {
		return s.fail()
	}
	s.name, s.attributes = local, s.attributes[:0]
	for !s.take('>') {
		if s.take('/') {
			s.empty = true
			return s.take('>') || s.fail()
		}
		name, _ := s.word()
		if name == "" || !s.take('=') {
			return s.fail()
		}
		quote := byte('"')
		if !s.take(quote) {
			quote = '\''
			if !s.take(quote) {
				return s.fail()
			}
		}
		end := strings.IndexByte(s.rest, quote)
		if end < 0 {
			return s.fail()
		}
		s.attributes = append(s.attributes, attribute{name, s.unescaped(s.rest[:end])})
		s.rest = s.rest[end+1:]
	}
	s.open = append(s.open, full)
	return true
}

// attribute returns one of the element that has just started, or "".
func (s *scanner) attribute(name string) string {
	for _, a := range s.attributes {
		if a.name == name {
			return a.value
		}
	}
	return ""
}

// inside moves to the next tag within the element that started with so many open, and stops at that one's end.
func (s *scanner) inside(depth int) bool { return s.next() && (!s.ends || len(s.open) > depth) }

// depth returns the number of elements around the one that has just started.
func (s *scanner) depth() int {
	if s.empty {
		return len(s.open)
	}
	return len(s.open) - 1
}

// content returns the text of the element that has just started, which may have no others inside.
func (s *scanner) content() string {
	if s.next() && !s.ends {
		s.fail()
	}
	return s.text
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// unescaped gives text as XML means it, and refuses the control characters that it forbids.
func (s *scanner) unescaped(text string) string {
	plain := true
	for i := range len(text) {
		b := text[i]
		switch {
		case b > '&':
		case b == '&' || b == '\r':
			plain = false
		case b < ' ' && b != '\t' && b != '\n':
			s.fail()
		}
	}
	if plain {
		return text
	}
	var meant strings.Builder
	for text = lineEnds.Replace(text); s.err == nil; {
		before, after, found := strings.Cut(text, "&")
		meant.WriteString(before)
		if !found {
			break
		}
		name, rest, ended := strings.Cut(after, ";")
		character, known := entity(name)
		if !ended || !known {
			s.fail()
		}
		meant.WriteRune(character)
		text = rest
	}
	return meant.String()
}

var entities = map[string]rune{"lt": '<', "gt": '>', "amp": '&', "apos": '\'', "quot": '"'}

func entity(name string) (character rune, known bool) {
	digits, numbered := strings.CutPrefix(name, "#")
	if !numbered {
		character, known = entities[name]
		return character, known
	}
	base := 10
	if hexadecimal, ok := strings.CutPrefix(digits, "x"); ok {
		digits, base = hexadecimal, 16
	}
	number, err := strconv.ParseUint(digits, base, 21)
	return rune(number), err == nil && number <= utf8.MaxRune
}
