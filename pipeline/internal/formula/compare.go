package formula

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"

	"github.com/expr-lang/expr/ast"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/internal/words"
	"svypipe/pipeline/problem"
)

// relation is what a comparison asks of two numbers.
type relation func(a, b float64) bool

func (holds relation) operation() operation {
	indicator := func(a, b float64) float64 { return kernel.Indicator(holds(a, b)) }
	of := func(x []float64) float64 { return indicator(x[0], x[1]) }
	byOrder := [4]float64{math.NaN(), indicator(0, 1), indicator(1, 0), indicator(0, 0)}
	return operation{kind: arrowio.Boolean, of: of, byOrder: &byOrder}
}

var comparisons = map[string]relation{
	"==": func(a, b float64) bool { return a == b },
	"!=": func(a, b float64) bool { return a != b },
	"<":  func(a, b float64) bool { return a < b },
	"<=": func(a, b float64) bool { return a <= b },
	">":  func(a, b float64) bool { return a > b },
	">=": func(a, b float64) bool { return a >= b },
}

func isEquality(operator string) bool { return operator == "==" || operator == "!=" }

func (e *evaluator) comparison(n *ast.BinaryNode) (value, error) {
	operands, err := e.holding(n.Left, n.Right)
	if err != nil {
		return value{}, e.withQuotingAdvice(err, n)
	}
	a, b := besideNumbers(operands[0], operands[1])
	if !isEquality(n.Operator) {
		a, b = bothAsNumbers(a, b)
	}
	if err := errors.Join(e.needDistribution(a, b), sameKind(n.Operator, a, b)); err != nil {
		return value{}, err
	}
	holds := comparisons[n.Operator]
	switch {
	case a.kind == arrowio.Text:
		return e.compareText(n.Operator, a, b)
	case isEquality(n.Operator):
		e.warnOfMissingCode(a, b)
		e.warnOfMissingCode(b, a)
		return e.apply(holds.operation(), e.snap(a), e.snap(b)), nil
	}
	return markOrdered(e.order(holds, a, b), a, b), nil
}

// compareText compares dates and times by value. Other text gets the same levels on both sides, in the order of their
// bytes, whose places are then compared.
func (e *evaluator) compareText(operator string, a, b value) (value, error) {
	if both := e.asDated(a, b); both != nil {
		return e.compareDated(operator, both[0], both[1]), nil
	}
	switch {
	case isEquality(operator):
		e.warnOfAbsent(a, b)
		e.warnOfAbsent(b, a)
	case !slices.IsSorted(a.levels) || !slices.IsSorted(b.levels):
		return value{}, fmt.Errorf("%s %s %s would compare letters, which is not the order of the levels; "+
			"list the levels with `in [...]`, or convert with number(x)", a, operator, b)
	default:
		e.warnOfByteOrder(operator, a, b)
	}
	levels := slices.Concat(a.levels, b.levels)
	slices.Sort(levels)
	a, b = e.shareLevels(a, b, slices.Compact(levels))
	return e.apply(comparisons[operator].operation(), a, b), nil
}

// withQuotingAdvice adds to the error of a comparison that sets a text column against a bare word which is no column.
func (e *evaluator) withQuotingAdvice(err error, n *ast.BinaryNode) error {
	word, bare := n.Right.(*ast.IdentifierNode)
	left, leftErr := e.Scope.Column(n.Left.String())
	if !bare || leftErr != nil || left.Column.Kind() != arrowio.Text {
		return err
	}
	return fmt.Errorf("%w; text needs quotes, as in %s %s %q", err, n.Left, n.Operator, word.Value)
}

// sameKind refuses to compare text with a number, and anything with a value that is always missing.
// It advises quotes only for equality, since by order "9" is over "18".
func sameKind(operator string, a, b value) error {
	if a.isNothing() || b.isNothing() {
		return errors.New("a comparison with a missing value is always missing; write present(x) or !present(x)")
	}
	if (a.kind == arrowio.Text) == (b.kind == arrowio.Text) {
		return nil
	}
	text, number := a, b
	if b.kind == arrowio.Text {
		text, number = b, a
	}
	switch {
	case number.node != nil && bareDate.MatchString(number.node.String()):
		return fmt.Errorf("%s is text, and %s is a subtraction; write a date as text, as in \"2024-03-31\"",
			text, number)
	case text.notes().Stray != "" && isEquality(operator):
		return fmt.Errorf("%w; to compare it as text, put the value in quotes", text.noNumber())
	case text.notes().Stray != "":
		return text.noNumber()
	case number.notes().Labels != nil:
		return fmt.Errorf("%s holds codes, not their labels; compare label(%s) with %s", number, number.source(), text)
	case !isEquality(operator):
		return fmt.Errorf("%s is text and %s is a %s, so they cannot be compared; read the text with number(x), "+
			"or list its levels with `in [...]`", text, number, number.kind)
	}
	return fmt.Errorf("%s is text and %s is a %s, so they cannot be compared; text needs quotes, and a %[3]s has none",
		text, number, number.kind)
}

// bareDate is how the parser writes 2024-03-31 back.
var bareDate = regexp.MustCompile(`^\d{4} - \d\d? - \d\d?$`)

// isNothing reports whether a value was written as nil or "".
func (v value) isNothing() bool {
	text, isQuoted := v.node.(*ast.StringNode)
	return v.untyped || isQuoted && text.Value == ""
}

// warnOfAbsent warns when a column is compared with quoted text that is none of its levels.
func (e *evaluator) warnOfAbsent(column, constant value) {
	text, _ := constant.quoted()
	if e.Warn != nil && text != "" && !column.scalar && !slices.Contains(column.levels, text) {
		// The nearest level may be one unit's name or id.
		e.warnf("%s is never %q%s", column, text, words.Message{Whole: problem.Suggest(text, column.levels)})
	}
}

// warnOfMissingCode warns when a column is compared with a code that was read as missing, and so matches no row.
func (e *evaluator) warnOfMissingCode(column, constant value) {
	if e.Warn == nil || e.blanking || column.scalar || !constant.scalar {
		return
	}
	code := constant.numbers[0]
	declared, listed := column.notes().MissingBy(code)
	if !declared && !listed {
		return
	}
	// An imputation may have brought the code back, and without missing values no row had it.
	if slices.Contains(column.numbers, code) || !slices.ContainsFunc(column.numbers, math.IsNaN) {
		return
	}
	reason := "the input lists that code under `missing`; to count it, take it off that list"
	if declared {
		reason = "the file declares that code missing; to count it, set `declared_missing: keep` on the input, " +
			"for all columns or for this one"
	}
	e.warnf("%s is never %s, since %s", column, arrowio.FormatNumber(code), reason)
}

// membership is `x in [a, b]` or `x in 1..5`.
func (e *evaluator) membership(n *ast.BinaryNode) (value, error) {
	if list, ok := n.Right.(*ast.ArrayNode); ok {
		return e.inList(n.Left, list.Nodes)
	}
	if span, ok := n.Right.(*ast.BinaryNode); ok && span.Operator == ".." {
		return e.inRange(n.Left, span.Left, span.Right)
	}
	return value{}, errors.New("`in` needs a list such as [1, 2] or a range such as 1..5")
}

// inRange holds for the whole numbers from low to high.
func (e *evaluator) inRange(subject, low, high ast.Node) (value, error) {
	operands, err := e.holding(subject, low, high)
	if err != nil {
		return value{}, err
	}
	e.warnOfMissingCode(operands[0], operands[1])
	operands[0] = e.snap(operands[0])
	within := func(x []float64) bool { return x[0] >= x[1] && x[0] <= x[2] && x[0] == math.Trunc(x[0]) }
	return e.compute(test(within), operands)
}

func (e *evaluator) inList(subject ast.Node, items []ast.Node) (value, error) {
	operands, err := e.holding(append([]ast.Node{subject}, items...)...)
	if err != nil {
		return value{}, err
	}
	x := operands[0]
	if len(operands) > 1 {
		x, _ = besideNumbers(x, operands[1])
	}
	for _, member := range operands[1:] {
		if !member.scalar {
			return value{}, fmt.Errorf("the list after `in` takes constants, and %s is not one", member)
		}
		if err := sameKind("==", x, member); err != nil {
			return value{}, err
		}
	}
	if all := e.asDated(operands...); all != nil && x.kind == arrowio.Text {
		return e.amongDated(all[0], all[1:]), nil
	}
	members := map[float64]bool{}
	for _, member := range operands[1:] {
		if text, ok := member.quoted(); ok {
			e.warnOfAbsent(x, member)
			members[float64(slices.Index(x.levels, text))] = true
		} else {
			e.warnOfMissingCode(x, member)
			members[member.numbers[0]] = true
		}
	}
	isMember := test(func(x []float64) bool { return members[x[0]] })
	return e.apply(isMember, e.snap(x)), e.needDistribution(x)
}
