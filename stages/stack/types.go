package stack

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/pipeline/stage"
)

// This file finds the names and types of a stack's columns.

func fieldNames(part *stage.Schema) (names []string) {
	for _, field := range part.Fields {
		names = append(names, field.Name)
	}
	return names
}

// addNames adds a part's column names to those of the parts before it. The first spelling of a name is kept.
// Letter case tells two columns apart only where one part has both.
func addNames(names, part []string) []string {
	for i, name := range part {
		alike := func(other string) bool { return strings.EqualFold(other, name) }
		hasTwin := slices.ContainsFunc(part[:i], alike) || slices.ContainsFunc(part[i+1:], alike)
		if !slices.ContainsFunc(names, alike) || hasTwin && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func stackedFields(parts []*stage.Schema) (fields []stage.Field) {
	var names []string
	for _, part := range parts {
		names = addNames(names, fieldNames(part))
	}
	for _, name := range names {
		var types []partType
		for _, part := range parts {
			if field, err := part.Field(name); err == nil {
				types = append(types, partType{part: part.Name, Type: field.Type})
			}
		}
		fields = append(fields, stage.Field{Name: name, Type: stackedType(types)})
	}
	return fields
}

// partType is the type that a column has in one part.
type partType struct {
	part string
	stage.Type
}

// stackedType returns the type of a column that has the given types in the parts. Booleans beside numbers are 1 and 0.
// Numbers beside text give text, with a note that explains the refusal of a stage that needs numbers.
func stackedType(types []partType) stage.Type {
	stacked := types[0].Type
	stacked.Notes = readingOf(stacked.Notes)
	for _, t := range types {
		if !reflect.DeepEqual(readingOf(t.Notes), stacked.Notes) {
			stacked.Notes = stacked.Notes.MissingInBoth(t.Notes)
		}
	}
	kind, notes := stacked.Kind, stacked.Notes
	for _, t := range types {
		switch {
		case t.Kind == arrowio.Text:
			kind = arrowio.Text
		case t.Kind == arrowio.Number && kind == arrowio.Boolean:
			kind = arrowio.Number
		}
		if stacked.Expected == "" && t.Expected != "" {
			stacked = t.Type
		}
		notes.Title = cmp.Or(notes.Title, t.Notes.Title)
		notes.Amounts = notes.Amounts || t.Notes.Amounts
		notes.Dates = notes.Dates || t.Notes.Dates
		notes.Ordered = notes.Ordered || t.Notes.Ordered
		if notes.Stray == "" && t.Notes.Stray != "" {
			notes.Stray = fmt.Sprintf("in %s, %s", t.part, t.Notes.Stray)
		}
		for _, label := range t.Notes.Labels {
			if !labelsCode(notes, label.Code) {
				notes.Labels = append(notes.Labels, label)
			}
		}
	}
	notes.Stray = cmp.Or(notes.Stray, mixedKinds(types))
	stacked.Kind = kind
	stacked.Notes = notes
	return stacked
}

// readingOf leaves of some notes only their private part, which says how text such as 32,1% is read as a number.
func readingOf(notes arrowio.Notes) arrowio.Notes {
	notes.Title = ""
	notes.Labels = nil
	notes.Stray = ""
	notes.Amounts = false
	notes.Dates = false
	notes.Ordered = false
	notes.Marks = arrowio.Marks{}
	return notes
}

// mixedKinds describes a column that is text in one part and not in another, and returns "" for any other.
func mixedKinds(types []partType) string {
	text := slices.IndexFunc(types, func(t partType) bool { return t.Kind == arrowio.Text })
	other := slices.IndexFunc(types, func(t partType) bool { return t.Kind != arrowio.Text })
	if text < 0 || other < 0 {
		return ""
	}
	return fmt.Sprintf("it holds %ss in %s and text in %s", types[other].Kind, types[other].part, types[text].part)
}
