package formula

import (
	"fmt"
	"math"
	"slices"

	"github.com/expr-lang/expr/ast"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
)

// Logic has three values, as in SQL: true, false and missing.

// truth makes a condition of a boolean, or of a number that is 1 or 0 on every row with a weight.
func (e *evaluator) truth(v value) (value, error) {
	switch v.kind {
	case arrowio.Boolean:
		if v.live != nil {
			v.live = v.live.Stepwise()
		}
		return v, nil
	case arrowio.Text:
		return value{}, fmt.Errorf("%s is text where a condition is needed; "+
			`compare it with a level, as in x == "yes"`, v)
	}
	if err := e.needDistribution(v); err != nil {
		return value{}, err
	}
	active := e.active()
	for row, x := range v.numbers {
		if x != 0 && x != 1 && !math.IsNaN(x) && (v.scalar || active[row]) {
			return value{}, problem.At(problem.Position{}, "%s is used as a condition but holds %s, "+
				"which is neither 1 nor 0; compare it, as in x == 1", v, problem.Private(problem.Number(x)))
		}
	}
	// An imputed 1 or 0 shifts a little in a replicate, so the nearer of the two counts.
	return e.apply(test(func(x []float64) bool { return x[0] >= 0.5 }), v), nil
}

// truths evaluates some conditions.
func (e *evaluator) truths(nodes ...ast.Node) ([]value, error) {
	operands, err := e.holding(nodes...)
	for i := 0; err == nil && i < len(operands); i++ {
		operands[i], err = e.truth(operands[i])
	}
	return operands, err
}

func (e *evaluator) negation(node ast.Node) (value, error) {
	operands, err := e.truths(node)
	if err != nil {
		return value{}, err
	}
	not := operation{kind: arrowio.Boolean, of: func(x []float64) float64 { return 1 - x[0] }}
	return e.apply(not, operands...), nil
}

// The value of one operand that decides `and`, and `or`, even if the other is missing.
const (
	falseDecides = 0
	trueDecides  = 1
)

// logic is `and` or `or`.
func (e *evaluator) logic(n *ast.BinaryNode, decisive float64) (value, error) {
	operands, err := e.truths(n.Left, n.Right)
	if err != nil {
		return value{}, err
	}
	decide := func(x []float64) float64 {
		if x[0] == decisive || x[1] == decisive {
			return decisive
		}
		return (x[0] + x[1]) / 2 // both are the other truth value, or else this is missing
	}
	result := e.apply(operation{kind: arrowio.Boolean, of: decide, seesMissing: true}, operands...)
	nonanswers := slices.Concat(operands[0].marks.Nonanswers, operands[1].marks.Nonanswers)
	result.marks.Nonanswers = whereTrue(distinctMarks(nonanswers), result)
	return e.markPartial(result, operands[0], operands[1], true), nil
}

// present says which rows have a value. That is the same in every replicate, so it has no lineage.
func (e *evaluator) present(v value) value {
	v.live = nil
	v.expected = ""
	v.marks = arrowio.Marks{}
	hasValue := test(func(x []float64) bool { return !math.IsNaN(x[0]) })
	hasValue.seesMissing = true
	return e.apply(hasValue, v)
}

// The places of the operands of a choice.
const (
	firstChoice = iota
	secondChoice
	choiceCondition
)

// conditional is `c ? a : b`.
func (e *evaluator) conditional(n *ast.ConditionalNode) (value, error) {
	inner := *e
	inner.blanking = isNil(n.Exp1) || isNil(n.Exp2)
	condition, err := inner.truths(n.Cond)
	if err != nil {
		return value{}, err
	}
	pick := func(x []float64) int {
		if math.IsNaN(x[choiceCondition]) {
			return choiceCondition // so the result is missing too
		}
		return int(1 - x[choiceCondition])
	}
	alternatives, err := e.all(n.Exp1, n.Exp2)
	if err != nil {
		return value{}, err
	}
	result, err := e.choose(alternatives, pick, condition...)
	if err != nil {
		return value{}, err
	}
	result.marks.Partial = slices.Concat(result.marks.Partial, condition[0].marks.Partial)
	for i, alternative := range alternatives {
		// In `worked ? pay : 0`, a row without pay has a value only if it did not work.
		if other := alternatives[1-i]; other.scalar && !math.IsNaN(other.numbers[0]) {
			result = e.markPartial(result, condition[0], alternative, false)
		}
	}
	return result, nil
}

func isNil(node ast.Node) bool {
	_, is := node.(*ast.NilNode)
	return is
}

// coalesce is `a ?? b`.
func (e *evaluator) coalesce(n *ast.BinaryNode) (value, error) {
	alternatives, err := e.all(n.Left, n.Right)
	if err != nil {
		return value{}, err
	}
	return e.choose(alternatives, func(x []float64) int { return kernel.Bit(math.IsNaN(x[firstChoice])) })
}

// choose gives each row the operand that pick names, and that operand's derivative.
func (e *evaluator) choose(alternatives []value, pick func(x []float64) int, condition ...value) (value, error) {
	a, b, err := e.alike(alternatives[firstChoice], alternatives[secondChoice])
	if err != nil {
		return value{}, err
	}
	choice := operation{
		kind:        a.kind,
		of:          func(x []float64) float64 { return x[pick(x)] },
		slope:       func(x []float64, _ float64, i int) float64 { return kernel.Indicator(i == pick(x)) },
		seesMissing: true,
		selects:     true,
	}
	result := e.apply(choice, append([]value{a, b}, condition...)...)
	result.levels = a.levels
	notes, keeps := sharedNotes(alternatives[firstChoice], alternatives[secondChoice])
	if keeps && !result.scalar {
		result.column = result.export(e.Rows).Column.WithNotes(notes)
	}
	return result, nil
}

// sharedNotes returns the notes that hold for a choice between two values, and reports whether any are of use.
// They are a column's own if the other is nil, and the labels of two columns that have the same,
// with the codes that the first reads as missing.
func sharedNotes(a, b value) (notes arrowio.Notes, keeps bool) {
	if a.untyped {
		a, b = b, a
	}
	notes = a.notes()
	// The choice may well have removed the stray cell, and it has marks of its own.
	notes.Stray, notes.Amounts = "", false
	notes.Marks = arrowio.Marks{}
	if !b.untyped {
		notes.Title, notes.Dates, notes.Ordered = "", false, false
		return notes, notes.Labels != nil && a.kind == b.kind && slices.Equal(notes.Labels, b.notes().Labels)
	}
	return notes, notes.Labels != nil || notes.Title != "" || a.asNumbers().kind != a.kind
}

// alike gives two alternatives one kind, and if that is text, the same levels.
// nil takes the other's kind, and a boolean beside a number counts as one.
func (e *evaluator) alike(a, b value) (first, second value, err error) {
	a, b = besideNumbers(a, b)
	switch {
	case a.untyped:
		a.kind = b.kind
	case b.untyped:
		b.kind = a.kind
	}
	switch {
	case (a.kind == arrowio.Text) != (b.kind == arrowio.Text):
		err = fmt.Errorf("%s is a %s and %s is a %s, but a column has one type; "+
			"convert one with string(x) or number(x)", a, a.kind, b, b.kind)
	case a.kind != b.kind:
		a.kind, b.kind = arrowio.Number, arrowio.Number
	case a.kind == arrowio.Text:
		a, b = e.shareLevels(a, b, mergeLevels(a, b))
	}
	return a, b, err
}
