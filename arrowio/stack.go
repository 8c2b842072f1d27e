package arrowio

import (
	"cmp"
	"math"
	"slices"

	"svypipe/arrowio/internal/cells"
	"svypipe/arrowio/internal/raw"
	"svypipe/internal/work"
)

// stack is a column with the rows of the parts so far.
type stack struct {
	column *raw.Column
	levels raw.Dictionary
	// filled is set once a part has a value. Until then the kind is open, as writers give an empty column any type.
	filled bool
}

// add puts a part's column below, and reports whether it is of the same kind.
func (s *stack) add(part *raw.Column, plan raw.Plan) bool {
	filled := part.First(func(int32) bool { return true }) >= 0 ||
		slices.ContainsFunc(part.Numbers, func(v float64) bool { return !math.IsNaN(v) })
	title := part.Title
	if s.column != nil {
		title = cmp.Or(s.column.Title, title)
	}
	switch {
	case s.column == nil:
		s.column = emptyLike(part, 0)
	case s.column.Kind == part.Kind:
	case !filled:
		part = emptyLike(s.column, len(part.Codes)+len(part.Numbers))
	case !s.filled:
		s.column = emptyLike(part, len(s.column.Codes)+len(s.column.Numbers))
	case plan.Type == raw.AsText || hasLongIDs(part.Levels) || hasLongIDs(s.levels.Levels()):
		spellOut(part)
		if s.column.Kind != raw.Text {
			spellOut(s.column)
			raw.Recode(s.column.Codes, s.levels.Codes(s.column.Levels))
		}
	default:
		return false
	}
	c := s.column
	c.Title = title
	raw.Recode(part.Codes, s.levels.Codes(part.Levels))
	c.Codes = append(work.Grow(c.Codes, len(part.Codes)), part.Codes...)
	c.Numbers = append(work.Grow(c.Numbers, len(part.Numbers)), part.Numbers...)
	if filled {
		c.Ordered = part.Ordered && (c.Ordered || !s.filled)
		c.Single = part.Single && (c.Single || !s.filled)
		s.filled = true
	}
	return true
}

func (s *stack) finish() *raw.Column {
	if s.column.Kind == raw.Text {
		s.column.Levels = s.levels.Levels()
	}
	return s.column
}

// emptyLike returns so many missing values of a column's type.
func emptyLike(c *raw.Column, rows int) *raw.Column {
	empty := *c
	empty.Codes, empty.Levels, empty.Numbers = nil, nil, nil
	if c.Kind == raw.Text {
		empty.Codes = slices.Repeat([]int32{-1}, rows)
	} else {
		empty.Numbers = slices.Repeat([]float64{math.NaN()}, rows)
	}
	return &empty
}

// hasLongIDs holds for whole numbers that a part gives as text, because a float64 would round some.
func hasLongIDs(levels []string) bool {
	return slices.ContainsFunc(levels, func(level string) bool {
		_, form := cells.Parse(level, '.')
		return form&cells.Huge != 0
	})
}

// spellOut makes text of a column of numbers or booleans.
func spellOut(c *raw.Column) {
	if c.Kind == raw.Text {
		return
	}
	column := NewNumbers
	if c.Kind == raw.Boolean {
		column = NewBooleans
	}
	codes, levels := column(c.Numbers).Codes()
	*c = raw.Column{Kind: raw.Text, Codes: codes, Levels: levels}
}
