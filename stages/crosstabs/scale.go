package crosstabs

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/terms"
)

// scale is the codes of some columns, over all completed data sets. A code is a value as text.
type scale struct {
	// codes are in order. They are those that a row in scope has, and those that are offered.
	codes []string
	// chosen holds the first kind. An offered code has a label, or is a level that a spec or a file lists.
	chosen, offered map[string]bool
	labels          map[string]string
	// notes has those of each column.
	notes []arrowio.Notes

	// numeric says that the columns hold numbers, and rows counts the values in scope in one data set.
	numeric bool
	rows    int
	// ownOrder says that some column's levels are not merely sorted.
	ownOrder bool
}

// readScale reads some columns in each completed data set. scopes marks the rows that count in each.
func readScale(runs []*stage.Run, columns []stage.Expr, scopes [][]bool) (*scale, error) {
	s := &scale{chosen: map[string]bool{}, offered: map[string]bool{}, labels: map[string]string{}, numeric: true}
	for set, run := range runs {
		s.rows = 0
		for _, column := range columns {
			v, err := run.Value(column)
			if err != nil {
				return nil, err
			}
			s.addValues(v.Column, scopes[set])
			if set > 0 {
				continue
			}
			if err := s.addLabels(column, v.Column.Notes()); err != nil {
				return nil, err
			}
		}
	}
	if !s.ownOrder {
		s.codes = sorted(s.codes)
	}
	return s, nil
}

// sorted returns some codes in the order of a file's levels: by value if they are numbers or dates.
func sorted(codes []string) []string {
	_, levels := arrowio.NewText(codes).Codes()
	return levels
}

func (s *scale) has(code string) bool { return s.chosen[code] || s.offered[code] }

// add lists a code if it is new, and puts it in one of the scale's sets.
func (s *scale) add(code string, set map[string]bool) {
	if !s.has(code) {
		s.codes = append(s.codes, code)
	}
	set[code] = true
}

func (s *scale) addValues(column *arrowio.Column, scope []bool) {
	places, levels := column.Codes()
	counts := make([]int, len(levels))
	for row, place := range places {
		if place >= 0 {
			counts[place] += kernel.Bit(scope[row])
		}
	}
	s.numeric = s.numeric && column.Kind() == arrowio.Number
	listed := column.Kind() == arrowio.Text && len(levels) <= maxAnswers &&
		(column.Notes().Ordered || !slices.Equal(levels, sorted(levels)))
	s.ownOrder = s.ownOrder || listed
	for place, code := range levels {
		s.rows += counts[place]
		if counts[place] > 0 {
			s.add(code, s.chosen)
		}
		if listed {
			s.add(code, s.offered)
		}
	}
}

func (s *scale) addLabels(column stage.Expr, notes arrowio.Notes) error {
	s.notes = append(s.notes, notes)
	for _, label := range notes.Labels {
		text := strings.TrimSpace(label.Text)
		if text == "" || label.Code == "" {
			continue
		}
		if earlier := s.labels[label.Code]; earlier != "" && !strings.EqualFold(earlier, text) && len(s.notes) > 1 {
			return problem.At(column.At, "%s labels the code %s %q, and an earlier column of the question %q; "+
				"mentions need one list of codes, so list columns that are each one answer under `ticks`",
				column.Source, label.Code, text, earlier)
		}
		s.labels[label.Code] = cmp.Or(s.labels[label.Code], text)
		if !terms.ReadAsMissing(notes, label.Code) {
			s.add(label.Code, s.offered)
		}
	}
	return nil
}

// label returns a code's label, or else the code.
func (s *scale) label(code string) string { return cmp.Or(s.labels[code], code) }

// answers returns one for each of some codes.
func (s *scale) answers(codes []string) []answer {
	answers := make([]answer, len(codes))
	for i, code := range codes {
		answers[i] = answer{label: s.label(code), members: codes[i : i+1]}
	}
	return tellApart(answers)
}

// tellApart adds its code or column to each answer that shares its label with another.
func tellApart(answers []answer) []answer {
	uses := map[string]int{}
	for _, a := range answers {
		uses[a.label]++
	}
	for i, a := range answers {
		if uses[a.label] > 1 {
			answers[i].label += " (" + a.members[0] + ")"
		}
	}
	return answers
}

// Beyond so many codes without labels, a column of numbers is taken for a measurement.
const mostWholeNumbers, mostFractions = 40, 12

// unlabelled counts the codes without a label, and reports whether one of them is a fraction.
func (s *scale) unlabelled() (count int, fractions bool) {
	for _, code := range s.codes {
		if s.offered[code] {
			continue
		}
		count++
		number, err := strconv.ParseFloat(code, 64)
		fractions = fractions || s.numeric && err == nil && number != math.Trunc(number)
	}
	return count, fractions
}

// looksMeasured reports whether the codes are rather amounts than answers.
func (s *scale) looksMeasured() bool {
	count, fractions := s.unlabelled()
	return s.numeric && count > mostWholeNumbers || fractions && count > mostFractions
}

// looksUnique reports whether most rows have a code of their own, as with ids and answers in people's own words.
func (s *scale) looksUnique() bool {
	const fewest = 20
	count, _ := s.unlabelled()
	return count > fewest && 2*count > s.rows
}
