package stack

import (
	"fmt"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/stages/internal/terms"
)

// This file compares the value labels of a column's parts.

// wording is a label's text without what changes no meaning.
func wording(text string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(text)), "’", "'")
}

func labelsCode(notes arrowio.Notes, code string) bool {
	return slices.ContainsFunc(notes.Labels, func(label arrowio.Label) bool { return label.Code == code })
}

// conflictingLabels describes a code that two parts label differently, or returns "".
func conflictingLabels(types []partType) string {
	type labelled struct{ text, part string }
	first := map[string]labelled{}
	for _, t := range types {
		for _, label := range t.Notes.Labels {
			earlier, seen := first[label.Code]
			if !seen {
				first[label.Code] = labelled{label.Text, t.part}
			} else if wording(earlier.text) != wording(label.Text) && earlier.part != t.part {
				return fmt.Sprintf("the code %s is labelled %q in %s and %q in %s",
					label.Code, earlier.text, earlier.part, label.Text, t.part)
			}
		}
	}
	return ""
}

// movedLabel describes an answer that has one code in a part and another in a later one, or returns "".
// A label that some part gives to several codes, such as "Other", names no one answer.
func movedLabel(types []partType) string {
	type coded struct{ code, part string }
	first := map[string]coded{}
	shared := sharedWordings(types)
	for _, t := range types {
		for _, label := range t.Notes.Labels {
			text := wording(label.Text)
			if text == "" || shared[text] || terms.ReadAsMissing(t.Notes, label.Code) {
				continue
			}
			earlier, seen := first[text]
			if !seen {
				first[text] = coded{label.Code, t.part}
			} else if earlier.code != label.Code {
				return fmt.Sprintf("%q has the code %s in %s and %s in %s",
					label.Text, earlier.code, earlier.part, label.Code, t.part)
			}
		}
	}
	return ""
}

// sharedWordings marks those that several codes of one part have.
func sharedWordings(types []partType) map[string]bool {
	shared := map[string]bool{}
	for _, t := range types {
		seen := map[string]bool{}
		for _, label := range t.Notes.Labels {
			text := wording(label.Text)
			shared[text] = shared[text] || seen[text]
			seen[text] = true
		}
	}
	return shared
}
