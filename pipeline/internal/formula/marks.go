package formula

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"sync"

	"github.com/expr-lang/expr/ast"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
)

// Two things about a row can spoil an estimate, and no longer show in its value: that it came from a code for
// "don't know", and that only its answer decided whether it has a value at all. So such rows are marked where that is
// plain. The marks follow the operations, stay with a derived column, and are judged on the rows that a stage counts.

// nonanswer matches the value labels that say that a question was not answered, after any code that they begin with.
var nonanswer = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(nonanswerPattern) })

const nonanswerPattern = `(?i)^[\W\d]*(vol\W+)?(` +
	`refus(ed|al|e\W*$|\b)|(dk|rf)\b|no (answer|response)|not (answered|stated|ascertained)|declined to|prefer not|` +
	`rather not|can(.?t|not) (say|choose)|ne sait pas|wei(ß|ss) nicht|keine angabe|verweigert|no (sabe|contesta)|` +
	`não (sabe|respondeu)|non (sa|risponde)\b|weet niet)` +
	`|\b(do(es)?n.?t|do(es)? not) know\b|[/,] ?refused`

// marksOf returns the marks of a column as it is read. Its own labels say more than what it was made of.
func (e *evaluator) marksOf(v value) arrowio.Marks {
	notes := v.notes()
	switch {
	case v.kind == arrowio.Boolean:
	case e.held || v.kind != arrowio.Number:
		notes.Marks.Nonanswers = nil // a jump takes its operands as codes, or sorts them out
	case notes.Labels != nil:
		notes.Marks.Nonanswers = labelledNonanswers(v)
	}
	return notes.Marks
}

// labelledNonanswers has a mark for each code of a column whose label says that there was no answer.
func labelledNonanswers(v value) (marks []arrowio.Mark) {
	for _, label := range v.notes().Labels {
		code, err := strconv.ParseFloat(label.Code, 64)
		if err != nil || !nonanswer().MatchString(label.Text) {
			continue
		}
		mark := arrowio.Mark{About: fmt.Sprintf("the code %s of %s, labelled %q", label.Code, v.name, label.Text)}
		for row, x := range v.numbers {
			if x == code {
				mark.Rows = append(mark.Rows, int32(row))
			}
		}
		marks = withMark(marks, mark)
	}
	return marks
}

// markOrdered marks the rows in which a comparison such as age >= 65 holds only because a refusal has a large code.
// One that holds for no answer at all, as age >= 98 does, is the way to find such codes.
func markOrdered(result, a, b value) value {
	if a.scalar {
		a, b = b, a
	}
	if a.name == "" || !b.scalar || result.scalar || a.notes().Labels == nil {
		return result
	}
	marks := whereTrue(labelledNonanswers(a), result)
	answers := 0
	for _, x := range result.numbers {
		answers += kernel.Bit(x == 1)
	}
	for _, mark := range marks {
		answers -= len(mark.Rows)
	}
	if answers > 0 {
		result.marks.Nonanswers = marks
	}
	return result
}

// whereTrue keeps the marked rows in which a condition holds.
func whereTrue(marks []arrowio.Mark, condition value) (kept []arrowio.Mark) {
	for _, mark := range marks {
		mark.Rows = slices.DeleteFunc(slices.Clone(mark.Rows), func(row int32) bool {
			return int(row) >= len(condition.numbers) || condition.numbers[row] != 1
		})
		kept = withMark(kept, mark)
	}
	return kept
}

func withMark(marks []arrowio.Mark, mark arrowio.Mark) []arrowio.Mark {
	if len(mark.Rows) == 0 {
		return marks
	}
	return append(slices.Clip(marks), mark)
}

// inherited returns the marks that an operation's result has from its operands.
func inherited(op operation, operands []value) (marks arrowio.Marks) {
	for i, operand := range operands {
		own := operand.marks
		if op.selects {
			own = arrowio.Marks{
				Nonanswers: selected(own.Nonanswers, op, operands, i),
				Partial:    selected(own.Partial, op, operands, i),
			}
		}
		if op.kind == arrowio.Number {
			marks.Nonanswers = append(marks.Nonanswers, own.Nonanswers...)
		}
		marks.Partial = append(marks.Partial, own.Partial...)
	}
	// A column that is read again and again, as in a power series, brings its marks each time.
	marks.Nonanswers = distinctMarks(marks.Nonanswers)
	marks.Partial = distinctMarks(marks.Partial)
	return marks
}

func distinctMarks(marks []arrowio.Mark) (distinct []arrowio.Mark) {
	for _, mark := range marks {
		same := func(m arrowio.Mark) bool { return m.About == mark.About && slices.Equal(m.Rows, mark.Rows) }
		if !slices.ContainsFunc(distinct, same) {
			distinct = append(distinct, mark)
		}
	}
	return distinct
}

// selected keeps the marked rows in which an operation selects operand i.
func selected(marks []arrowio.Mark, op operation, operands []value, i int) (kept []arrowio.Mark) {
	if marks == nil {
		return nil
	}
	columns := make([][]float64, len(operands))
	for j, operand := range operands {
		columns[j] = operand.rows()
	}
	x := make([]float64, len(operands))
	for _, mark := range marks {
		var rows []int32
		for _, row := range mark.Rows {
			for j, column := range columns {
				x[j] = column[min(int(row), len(column)-1)] // a constant has one number for all rows
			}
			if op.slope(x, op.at(x), i) != 0 {
				rows = append(rows, row)
			}
		}
		kept = withMark(kept, arrowio.Mark{About: mark.About, Rows: rows})
	}
	return kept
}

// markPartial marks the rows of a result in which one of two operands is missing, if some of those have a result and
// some have none. With either, it may be the first or the second; without, only the second.
func (e *evaluator) markPartial(result, first, second value, either bool) value {
	if first.scalar || second.scalar || !slices.ContainsFunc(result.numbers, math.IsNaN) {
		return result
	}
	// Missing values come at random, so this does not branch on them: each row is written, and kept only if it counts.
	rows, count, undecided := make([]int32, len(result.numbers)), 0, 0
	others, firstMayLack := second.rows(), kernel.Bit(either)
	for row, x := range first.rows() {
		lacksFirst, lacksSecond := kernel.Bit(math.IsNaN(x)), kernel.Bit(math.IsNaN(others[row]))
		partial := (lacksFirst ^ lacksSecond) & (lacksSecond | firstMayLack)
		rows[count] = int32(row)
		count += partial
		undecided += partial & kernel.Bit(math.IsNaN(result.numbers[row]))
	}
	if undecided > 0 && undecided < count {
		mark := arrowio.Mark{About: short(e.source), Rows: slices.Clone(rows[:count])}
		result.marks.Partial = withMark(result.marks.Partial, mark)
	}
	return result
}

// warnOfMentions warns of a sum such as (first == 2) + (second == 2), which is missing for all who named one thing.
// The items of a score have gaps too. Mentions differ from them in that no row meets two of the conditions, and in
// that a later one is asked only after the one before it.
func (e *evaluator) warnOfMentions(earlier, later value) {
	if e.Warn == nil || earlier.scalar || later.scalar || later.kind != arrowio.Boolean || !comparesCodes(later.node) {
		return
	}
	active := e.active()
	var adds, loses bool
	for row, x := range earlier.numbers {
		y := later.numbers[row]
		if !active[row] || math.IsNaN(x) && y != 1 {
			continue
		}
		if x != 0 && (x != 1 || y == 1) {
			return
		}
		adds = adds || y == 1
		loses = loses || x == 1 && math.IsNaN(y)
	}
	if adds && loses {
		e.warnf("the sum of %s and %s is missing wherever the latter is, even if the former holds, so `missing: omit` "+
			"would leave out all who gave fewer answers; if a blank means no further mention, say so, "+
			"as in (x ?? 0) == 2", earlier, later)
	}
}

func comparesCodes(node ast.Node) bool {
	n, isBinary := node.(*ast.BinaryNode)
	return isBinary && (n.Operator == "==" || n.Operator == "in")
}

// NonanswerWarning returns the warning for the value of a source that is taken as a quantity, or "" if no row
// that counts comes from a code for a refusal or "don't know".
func NonanswerWarning(source string, column *arrowio.Column, counts func(row int) bool) string {
	return nonanswerWarning(source, column.Notes().Marks, func(row int32) bool {
		return int(row) < column.Len() && counts(int(row)) && !column.Missing(int(row))
	})
}

func nonanswerWarning(source string, marks arrowio.Marks, counts func(row int32) bool) string {
	for _, mark := range marks.Nonanswers {
		if slices.ContainsFunc(mark.Rows, counts) {
			return fmt.Sprintf("in %s, %s, counts as a quantity; list the code under the input's `missing`, "+
				"or leave its rows out with a condition", short(source), mark.About)
		}
	}
	return ""
}

// OmissionWarning returns the warning for the value of a source whose missing rows are left out, or "" unless that
// depends on their answers. It does if, of the rows that count and lack the same part, some stay and some go.
func OmissionWarning(source string, column *arrowio.Column, counts func(row int) bool) string {
	for _, mark := range column.Notes().Marks.Partial {
		var stays, goes bool
		for _, row := range mark.Rows {
			if int(row) < column.Len() && counts(int(row)) {
				missing := column.Missing(int(row))
				goes = goes || missing
				stays = stays || !missing
			}
		}
		if !stays || !goes {
			continue
		}
		what := short(source)
		if mark.About != what {
			what += ", which comes from " + mark.About + ","
		}
		return fmt.Sprintf("a row that lacks a part of %s has a value only if its other answers decide it, so "+
			"`missing: omit` selects rows by their answers and can bias the result; say what a missing part means, "+
			"as in (x ?? 0) == 2, impute it, or keep only complete rows with present(x)", what)
	}
	return ""
}
