package xlsx

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"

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
	return escapes.ReplaceAllStringFunc(text, unescape)
}

// escapes matches a run of characters that XML cannot hold, such as _x000D_.
var escapes = regexp.MustCompile(`(?:_x[0-9a-fA-F]{4}_)+`)

// unescape reads such a run as UTF-16, in which an emoji takes two.
func unescape(run string) string {
	var units []uint16
	for ; run != ""; run = run[len("_x0000_"):] {
		unit, _ := strconv.ParseUint(run[2:6], 16, 16)
		units = append(units, uint16(unit))
	}
	return string(utf16.Decode(units))
}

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
