package fixed

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"svypipe/arrowio/internal/raw"
)

// A do-file gives a Stata dictionary its labels, by the commands of Stata's manual [D], under "label":
//
//	label define yesno 1 "Yes" 2 "No" [, add | modify | replace]
//	label values q1 q3-q7 r* yesno
//	label variable q1 "Did you vote?"
//
// No other command is run, so it only matters whether one changes a column or drops rows.

// doFile follows the commands of one.
type doFile struct {
	fields []Field
	// places finds a field by its name, and else by that in lower case.
	places map[string]int
	sets   map[string]map[int]string
	// searched counts the fields that lists have covered.
	searched int
}

// AddLabels takes the labels of variables and values from a do-file.
func (l *Layout) AddLabels(text string) error {
	if !strings.HasPrefix(l.Source, "Stata") {
		return errors.New("a do-file labels only the columns of a Stata dictionary; remove the key")
	}
	l.hasDoFile = true
	d := &doFile{fields: l.Fields, places: map[string]int{}, sets: map[string]map[int]string{}}
	for i, f := range l.Fields {
		d.places[strings.ToLower(f.Name)] = i
	}
	for i, f := range l.Fields {
		d.places[f.Name] = i
	}
	found := false
	for line, words := range commands(text) {
		isLabel, err := d.run(line, words)
		if err != nil {
			return fmt.Errorf("line %d: %w", line, err)
		}
		found = found || isLabel
	}
	if !found {
		return errors.New("it has no label command; give the do-file that came with the dictionary")
	}
	return d.finish()
}

// run reports whether a command is one of label's.
func (d *doFile) run(line int, words []string) (isLabel bool, err error) {
	words = withoutPrefixes(words)
	if len(words) < 3 {
		return false, nil
	}
	makesOthers := func(word string) bool { return abbreviates(word, "generate", 1) || abbreviates(word, "prefix", 3) }
	_, options := splitOptions(words)
	command := words[0]
	switch {
	case abbreviates(command, "label", 2):
		return true, d.label(words[1], words[2:])
	case command == "replace":
		return false, d.change(line, words[1:2])
	case command == "recode" && !slices.ContainsFunc(options, makesOthers), command == "mvdecode":
		end := slices.IndexFunc(words, func(word string) bool { return word == "(" || word == "," || word == "if" })
		return false, d.change(line, words[1:max(end, 2)])
	case (command == "drop" || command == "keep") && (words[1] == "if" || words[1] == "in"):
		return false, errors.New("the command drops rows, and svypipe runs none; " +
			"remove it, and do its work with a filter stage")
	}
	return false, nil
}

// change notes that a line changes the columns of a list.
func (d *doFile) change(line int, list []string) error {
	if slices.ContainsFunc(list, hasMacro) {
		return errors.New("the command changes columns that a macro names, and svypipe runs none; " +
			"remove it, and do its work with missing or a derive stage")
	}
	return d.each(list, func(i int) { d.fields[i].changedOn = line })
}

func hasMacro(word string) bool { return word[0] != '"' && strings.ContainsAny(word, "`$") }

func splitOptions(words []string) (before, options []string) {
	if comma := slices.Index(words, ","); comma >= 0 {
		return words[:comma], words[comma+1:]
	}
	return words, nil
}

func (d *doFile) label(subcommand string, words []string) error {
	words, options := splitOptions(words)
	if len(words) == 0 || slices.ContainsFunc(words, hasMacro) {
		return errors.New("the label command has a macro or no name, and no loop is run; write it out")
	}
	last := len(words) - 1
	switch {
	case abbreviates(subcommand, "define", 2):
		if d.sets[words[0]] == nil || slices.Contains(options, "replace") {
			d.sets[words[0]] = map[int]string{}
		}
		return define(d.sets[words[0]], words[1:])
	case abbreviates(subcommand, "values", 3):
		if last == 0 { // which takes a variable's labels away
			return d.each(words, func(i int) { d.fields[i].labelSet = "" })
		}
		return d.each(words[:last], func(i int) { d.fields[i].labelSet = words[last] })
	case abbreviates(subcommand, "variable", 3):
		title := strings.TrimPrefix(strings.Join(words[1:], " "), `"`)
		return d.each(words[:1], func(i int) { d.fields[i].title = strings.TrimSpace(title) })
	case subcommand == "drop" && words[0] == "_all":
		clear(d.sets)
	case subcommand == "drop":
		for _, name := range words {
			delete(d.sets, name)
		}
	}
	return nil
}

// define passes over the labels of .a to .z, which are read as plain missing values.
func define(set map[int]string, words []string) error {
	for pair := range slices.Chunk(words, 2) {
		code, err := strconv.Atoi(pair[0])
		isLetter := len(pair[0]) == 2 && pair[0][0] == '.'
		if len(pair) < 2 || err != nil && !isLetter {
			return fmt.Errorf("expected a whole number and its label but found %s; correct the command",
				raw.Quote(pair[0]))
		}
		text := strings.TrimPrefix(pair[1], `"`)
		switch {
		case isLetter:
		case text == "":
			delete(set, code)
		default:
			set[code] = text
		}
	}
	return nil
}

// each visits the fields of a list of names, ranges such as a-c, and patterns. A name that the dictionary lacks is
// that of a variable which the do-file makes.
func (d *doFile) each(list []string, visit func(field int)) error {
	joined := strings.NewReplacer(" - ", "-", "- ", "-", " -", "-").Replace(strings.Join(list, " "))
	for _, item := range strings.Fields(joined) {
		if item == "_all" {
			item = "*"
		}
		first, last, pattern := 0, len(d.fields)-1, item
		if !strings.ContainsAny(item, "*?") {
			from, to, _ := strings.Cut(item, "-")
			first, last, pattern = d.place(from), d.place(cmp.Or(to, from)), ""
		}
		d.searched += max(last-first, 0)
		if d.searched > maxExpanded {
			return errExpanded
		}
		for i := first; i >= 0 && i <= last; i++ {
			if matches, _ := path.Match(pattern, d.fields[i].Name); matches || pattern == "" {
				visit(i)
			}
		}
	}
	return nil
}

func (d *doFile) place(name string) int {
	for _, spelling := range []string{name, strings.ToLower(name)} {
		if i, found := d.places[spelling]; found {
			return i
		}
	}
	return -1
}

// finish gives each column of numbers its labels, in the order of their codes.
func (d *doFile) finish() error {
	count := 0
	for i := range d.fields {
		f, set := &d.fields[i], d.sets[d.fields[i].labelSet]
		if f.declared != raw.AsNumber || len(set) == 0 {
			continue
		}
		count += len(set)
		if count > maxLabels {
			return errLabels
		}
		for _, code := range slices.Sorted(maps.Keys(set)) {
			f.labels = append(f.labels, raw.Label{Number: float64(code), Text: set[code]})
		}
	}
	return nil
}
