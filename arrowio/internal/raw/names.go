package raw

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Naming is a format's rules for the names of variables. All formats allow letters, digits and underscores.
type Naming struct {
	// Inner holds the other characters that are allowed, and First those that may begin a name as letters do.
	Inner, First string
	Fits         func(name string) bool
	Reserved     func(name string) bool
	// IgnoresCase is set if names that differ only in letter case are one.
	IgnoresCase bool
}

// Names returns a valid name for each, and no two alike. A valid name stays as it is, unless an earlier one has it.
func (n Naming) Names(names []string) []string {
	valid := make([]string, len(names))
	taken := map[string]bool{}
	claim := func(i int, name string) {
		key := name
		if n.IgnoresCase {
			key = strings.ToUpper(name)
		}
		if !taken[key] {
			taken[key], valid[i] = true, name
		}
	}
	for i, name := range names {
		if n.mend(name, "") == name {
			claim(i, name)
		}
	}
	numbers := map[string]int{} // the last that was tried for each mended name
	for i, name := range names {
		for plain := n.mend(name, ""); valid[i] == ""; {
			numbers[plain]++
			if number := numbers[plain]; number == 1 {
				claim(i, plain)
			} else {
				claim(i, n.mend(plain, "_"+strconv.Itoa(number)))
			}
		}
	}
	return valid
}

// mend joins the allowed parts of a name by underscores, and shortens it until it fits with a suffix.
func (n Naming) mend(name, suffix string) string {
	forbidden := func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Nd) && !strings.ContainsRune("_"+n.Inner, r)
	}
	name = strings.Join(strings.FieldsFunc(name, forbidden), "_")
	if first, _ := utf8.DecodeRuneInString(name); !unicode.IsLetter(first) && !strings.ContainsRune(n.First, first) {
		name = "v" + name
	}
	const longest = 128 // bytes, in any format
	name = CutBytes(name, longest)
	for !n.Fits(name + suffix) {
		name = CutBytes(name, len(name)-1)
	}
	name = strings.TrimRight(name+suffix, ".") // which would end a command
	if n.Reserved(name) {
		name += "_"
	}
	return name
}

// CutBytes shortens text to at most so many bytes, without splitting a character.
func CutBytes(text string, size int) string {
	if len(text) <= size {
		return text
	}
	for size > 0 && !utf8.RuneStart(text[size]) {
		size--
	}
	return text[:size]
}
