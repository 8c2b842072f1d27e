package stack

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/work"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/terms"
)

// piece is one part's rows of a column. Its Column is nil if the part lacks it.
type piece struct {
	part *stage.Data
	stage.Value
	caveats problem.List
}

// column is the pieces of one column, in the order of the parts.
type column struct {
	name   string
	rows   int
	pieces []piece
}

// setColumns gives data every column that some part has.
func setColumns(r *stage.Run, data *stage.Data, parts []*stage.Data) {
	var names []string
	for _, part := range parts {
		names = addNames(names, part.Frame.Names())
	}
	for _, name := range names {
		c := findColumn(name, parts)
		stacked := c.stacked()
		data.Set(name, stage.Value{Column: stacked, Live: c.lineage(r.Name, stacked)})
		data.AddCaveats(name, c.caveats(r)...)
	}
}

func findColumn(name string, parts []*stage.Data) column {
	c := column{name: name, rows: rowsOf(parts)}
	for _, part := range parts {
		p := piece{part: part}
		if own, err := part.ColumnName(name); err == nil {
			p.Value = stage.Value{Column: part.Frame.Column(own), Live: part.Live[own]}
			p.caveats = part.Caveats[own]
		}
		c.pieces = append(c.pieces, p)
	}
	return c
}

// types returns the types of the pieces that exist and meet a condition.
func (c column) types(counts func(*arrowio.Column) bool) (types []partType) {
	for _, p := range c.pieces {
		if p.Column != nil && counts(p.Column) {
			t := stage.Type{Kind: p.Column.Kind(), Notes: p.Column.Notes()}
			types = append(types, partType{part: p.part.Name, Type: t})
		}
	}
	return types
}

func always(*arrowio.Column) bool { return true }

// settlesKind is false for a column of numbers without a value, as a question that was not asked is often read.
func settlesKind(c *arrowio.Column) bool {
	return c.Kind() == arrowio.Text || c.CountMissing() < c.Len()
}

// caveats returns what a stage that reads the column has to be told.
func (c column) caveats(r *stage.Run) (caveats problem.List) {
	var lacking []string
	for _, p := range c.pieces {
		caveats = append(caveats, p.caveats...)
		if p.Column == nil {
			lacking = append(lacking, p.part.Name)
		}
		if p.isTiedToPart() {
			caveats = append(caveats, problem.New(problem.Data, r.At, "column %s of %s holds weights or estimates "+
				"of that sample, whose variance stage %s cannot carry; derive it below the stack, "+
				"or derive the final condition or category in each part", c.name, p.part.Name, r.Name))
		}
	}
	if mixed := mixedKinds(c.types(settlesKind)); mixed != "" {
		caveats = append(caveats, problem.New(problem.Data, r.At, "stage %s cannot stack column %s, since %s; "+
			"give it one type under the inputs' `types`, list a stray code under `missing`, "+
			"or recode it in a derive stage above", r.Name, c.name, mixed))
	}
	if conflict := conflictingLabels(c.types(always)); conflict != "" {
		caveats = append(caveats, problem.New(problem.Data, r.At, "stage %s cannot stack column %s, since %s; "+
			"give the parts the same codes in a derive stage above, or derive label(%[2]s) in each and read that",
			r.Name, c.name, conflict))
	}
	if uneven := c.unevenlyMissing(); uneven != "" {
		caveats = append(caveats, problem.Warning(problem.Data, r.At, "%s, so their figures have different bases; "+
			"treat it alike with the inputs' `missing` or `declared_missing`", uneven))
	}
	if moved := movedLabel(c.types(always)); moved != "" {
		caveats = append(caveats, problem.Warning(problem.Data, r.At, "in column %s, %s, so it counts as two answers; "+
			"give the parts the same codes in a derive stage above, or derive label(%[1]s) in each and read that",
			c.name, moved))
	}
	if lacking != nil && !c.isEarlierLabel() {
		caveats = append(caveats, problem.Warning(problem.Data, r.At, "there is no column %s in %s, so stage %s "+
			"leaves it missing in those rows; if it has another name there, copy it in a derive stage above",
			c.name, strings.Join(lacking, ", "), r.Name))
	}
	return caveats
}

// stacked returns the pieces end to end.
func (c column) stacked() *arrowio.Column {
	t := stackedType(c.types(always))
	t.Notes.Marks = c.marks()
	switch t.Kind {
	case arrowio.Text:
		return c.text().WithNotes(t.Notes)
	case arrowio.Boolean:
		return arrowio.NewBooleans(c.numbers()).WithNotes(t.Notes)
	default:
		numbers := c.numbers()
		t.Notes.Labels = slices.DeleteFunc(t.Notes.Labels, func(label arrowio.Label) bool {
			return !terms.ReadAsMissing(t.Notes, label.Code) && c.isNeverAnswer(label, numbers)
		})
		return c.withMissingCodes(arrowio.NewNumbers(numbers).WithNotes(t.Notes))
	}
}

// isNeverAnswer reports whether a code is missing in every part that labels it, and a value in none.
// A stack declares only what all parts do, so its label would otherwise offer an answer that nobody seems to give.
func (c column) isNeverAnswer(label arrowio.Label, numbers []float64) bool {
	for _, t := range c.types(always) {
		if labelsCode(t.Notes, label.Code) && !terms.ReadAsMissing(t.Notes, label.Code) {
			return false
		}
	}
	code, _ := strconv.ParseFloat(label.Code, 64)
	return !slices.Contains(numbers, code)
}

// withMissingCodes keeps a refusal apart from a question that was not asked, for an export.
func (c column) withMissingCodes(stacked *arrowio.Column) *arrowio.Column {
	first := 0
	for _, p := range c.pieces {
		if p.Column != nil {
			stacked = stacked.WithMissingCodesOf(p.Column, first)
		}
		first += p.part.Frame.Rows()
	}
	return stacked
}

// unevenlyMissing describes a labelled code that is missing in one part and an answer in another, or returns "".
func (c column) unevenlyMissing() string {
	for _, p := range c.pieces {
		if p.Column == nil {
			continue
		}
		for _, label := range p.Column.Notes().Labels {
			if !terms.ReadAsMissing(p.Column.Notes(), label.Code) {
				continue
			}
			code, _ := strconv.ParseFloat(label.Code, 64)
			for _, other := range c.pieces {
				isNumbers := other.Column != nil && other.Column.Kind() == arrowio.Number
				if isNumbers && other.part != p.part && slices.Contains(other.Column.Numbers(), code) {
					return fmt.Sprintf("the code %s of column %s, labelled %q, is missing in %s and an answer in %s",
						label.Code, c.name, label.Text, p.part.Name, other.part.Name)
				}
			}
		}
	}
	return ""
}

func (c column) numbers() []float64 {
	numbers := work.Make[float64](c.rows)[:0]
	for _, p := range c.pieces {
		if p.Column == nil {
			numbers = append(numbers, slices.Repeat([]float64{math.NaN()}, p.part.Frame.Rows())...)
		} else {
			numbers = append(numbers, p.Column.Numbers()...)
		}
	}
	return numbers
}

// text merges the pieces' levels. They are sorted, unless some piece has an order of its own. Then that piece's
// levels come first, and the others follow as the parts bring them.
func (c column) text() *arrowio.Column {
	var ordered, plain []string
	for _, p := range c.pieces {
		if p.Column == nil {
			continue
		}
		_, levels := p.Column.Codes()
		if p.Column.Notes().Ordered || !slices.Equal(levels, sorted(levels)) {
			ordered = append(ordered, levels...)
		} else {
			plain = append(plain, levels...)
		}
	}
	var levels []string
	place := map[string]int32{}
	for _, level := range append(ordered, sorted(plain)...) {
		if _, seen := place[level]; !seen {
			place[level] = int32(len(levels))
			levels = append(levels, level)
		}
	}
	codes := work.Make[int32](c.rows)[:0]
	for _, p := range c.pieces {
		start := len(codes)
		codes = append(codes, slices.Repeat([]int32{-1}, p.part.Frame.Rows())...)
		if p.Column == nil {
			continue
		}
		own, ownLevels := p.Column.Codes()
		for row, code := range own {
			if code >= 0 {
				codes[start+row] = place[ownLevels[code]]
			}
		}
	}
	return arrowio.NewCodes(codes, levels)
}

// sorted returns the distinct levels in the order that an input would give them.
func sorted(levels []string) []string {
	_, inOrder := arrowio.NewText(levels).Codes()
	return inOrder
}

// marks moves the pieces' marks to their rows in the stack.
func (c column) marks() (all arrowio.Marks) {
	start := 0
	for _, p := range c.pieces {
		if p.Column != nil {
			own := p.Column.Notes().Marks
			all.Nonanswers = addMarks(all.Nonanswers, own.Nonanswers, start)
			all.Partial = addMarks(all.Partial, own.Partial, start)
		}
		start += p.part.Frame.Rows()
	}
	return all
}

func addMarks(all, own []arrowio.Mark, start int) []arrowio.Mark {
	for _, mark := range own {
		moved := arrowio.Mark{About: mark.About}
		for _, row := range mark.Rows {
			moved.Rows = append(moved.Rows, row+int32(start))
		}
		all = append(all, moved)
	}
	return all
}
