package xlsx

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"svypipe/arrowio/internal/cells"
)

// sharedStrings returns the texts to which cells refer by number, tidied. It gives none if the list is broken.
func sharedStrings(xml string) (texts []string) {
	s := newScanner(xml)
	for s.next() {
		if s.name == "si" && !s.ends {
			texts = append(texts, tidy(richText(s)))
		}
	}
	if s.err != nil {
		return nil
	}
	return texts
}

// richText joins the runs of the string that has just started. It leaves out rPh, which gives a pronunciation.
func richText(s *scanner) string {
	var runs []string
	pronounced := false
	for depth := s.depth(); s.inside(depth); {
		switch {
		case s.name == "rPh":
			pronounced = !s.ends
		case s.name == "t" && !s.ends && !pronounced:
			runs = append(runs, s.content())
		}
	}
	text := strings.Join(runs, "")
	if !strings.Contains(text, "_x") {
		return text
	}
	return escape.ReplaceAllStringFunc(text, func(escaped string) string {
		character, _ := strconv.ParseUint(escaped[2:6], 16, 16)
		if !utf8.ValidRune(rune(character)) {
			return ""
		}
		return string(rune(character))
	})
}

// escape matches a character that XML cannot hold, such as _x000D_.
var escape = regexp.MustCompile(`_x[0-9a-fA-F]{4}_`)

// tidy trims a cell, and makes 1.1 of the 1.1000000000000001 that Excel stores, which shows if the column stays text.
func tidy(cell string) string {
	cell = cells.Trim(cell)
	if len(cell) < 17 || !strings.Contains(cell, ".") {
		return cell
	}
	if v, err := strconv.ParseFloat(cell, 64); err == nil && strconv.FormatFloat(v, 'G', 17, 64) == cell {
		return strconv.FormatFloat(v, 'G', -1, 64)
	}
	return cell
}
