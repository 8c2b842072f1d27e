package fixed

import (
	"iter"
	"slices"
	"strings"
)

// commands gives the words of each command of a do-file, with the line on which it begins. A quoted text is one word,
// which keeps a single mark before it. A command ends with its line, or with a semicolon after #delimit ;.
func commands(text string) iter.Seq2[int, []string] {
	return func(yield func(line int, words []string) bool) {
		s, end := newScanner(text), "\n"
		for s.rest != "" {
			s.passBlanks()
			line := s.line
			switch {
			case strings.HasPrefix(s.rest, "#d"):
				directive, _, _ := strings.Cut(s.rest, "\n")
				directive, _, _ = strings.Cut(directive, "/")
				end = "\n"
				if strings.Contains(directive, ";") {
					end = ";"
				}
				s.passBeyond("\n")
			case strings.HasPrefix(s.rest, "//"):
				s.passBeyond("\n")
			case strings.HasPrefix(s.rest, "*"):
				s.passBeyond(end)
			case !yield(line, commandWords(s, end)):
				return
			}
		}
	}
}

func commandWords(s *scanner, end string) (words []string) {
	begins := func(mark string) bool { return strings.HasPrefix(s.rest, mark) }
	for s.rest != "" && !begins(end) {
		switch {
		case begins("/*"):
			s.pass(len("/*"))
			s.passBeyond("*/")
		case begins("///"): // which joins the next line to this one
			s.passBeyond("\n")
		case begins("//"):
			comment, _, _ := strings.Cut(s.rest, "\n")
			s.pass(len(comment))
		case s.rest[0] <= ' ':
			s.pass(1)
		case begins("`\""):
			words = append(words, quotedWord(s, "`\"", `"'`))
		case begins(`"`):
			words = append(words, quotedWord(s, `"`, `"`))
		default:
			size := strings.IndexAny(s.rest, " \t\n\",=()/:"+end)
			if size < 0 {
				size = len(s.rest)
			}
			words = append(words, s.rest[:max(size, 1)])
			s.pass(max(size, 1))
		}
	}
	s.pass(min(len(end), len(s.rest)))
	return words
}

// withoutPrefixes leaves the command that follows "quietly", "bysort household:", "if condition" and the like.
func withoutPrefixes(words []string) []string {
	changesData := func(word string) bool {
		return slices.Contains([]string{"replace", "recode", "mvdecode", "drop", "keep"}, word)
	}
	for len(words) > 0 {
		word := words[0]
		switch {
		case word == ":", abbreviates(word, "capture", 3), abbreviates(word, "quietly", 3),
			abbreviates(word, "noisily", 1):
			words = words[1:]
		case abbreviates(word, "bysort", 2), word == "if", word == "else":
			// The end of a condition is not marked, but only these commands matter after one.
			start := slices.IndexFunc(words, changesData)
			if start < 0 {
				return nil
			}
			return words[start:]
		default:
			return words
		}
	}
	return nil
}

// quotedWord ends a text that is never closed with its line.
func quotedWord(s *scanner, opening, closing string) string {
	s.pass(len(opening))
	size := 0
	for size < len(s.rest) && s.rest[size] != '\n' && !strings.HasPrefix(s.rest[size:], closing) {
		size++
	}
	word := `"` + s.rest[:size]
	s.pass(size)
	if strings.HasPrefix(s.rest, closing) {
		s.pass(len(closing))
	}
	return word
}
