package formula

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
)

// This file knows how estimators are written. What they compute is the business of [Env.Estimates].

// Overall names the function that computes an estimate over the whole sample.
const Overall = "overall"

// Call is a call of a function, with its arguments as they were written.
type Call struct {
	Name      string
	Arguments []string
}

func (c Call) String() string { return c.Name + "(" + strings.Join(c.Arguments, ", ") + ")" }

// written returns a call in the expression that it was parsed from.
func written(n *ast.CallNode, source string) Call {
	c := Call{Name: calleeName(n)}
	text := string([]rune(source)[n.Callee.Location().From:])
	start, done := 0, false
	scan(text, func(i, depth int) {
		sign := text[i]
		switch {
		case done:
		case sign == '(' && depth == 0:
			start = i + 1
		case sign == ',' && depth == 1, sign == ')' && depth == 0:
			if argument := strings.TrimSpace(text[start:i]); argument != "" {
				c.Arguments = append(c.Arguments, argument)
			}
			start = i + 1
			done = sign == ')'
		}
	})
	return c
}

// IsAggregate reports whether a name is that of an unweighted function over all rows.
func IsAggregate(name string) bool {
	_, ok := aggregates[name]
	return ok
}

// IsFunction reports whether a name means something in any expression.
func IsFunction(name string) bool { return slices.Contains(functionNames(), name) }

func functionNames() []string {
	return slices.Concat(
		slices.Sorted(maps.Keys(functions)),
		slices.Sorted(maps.Keys(special)),
		slices.Sorted(maps.Keys(aggregates)),
		[]string{Overall, "ntile"},
	)
}

// Calls lists the calls of estimators, and of overall(), that a smooth expression is made of.
// plain says that the expression is one call and nothing more.
func Calls(source string, estimators []string) (calls []Call, plain bool, err error) {
	root, err := parse(source)
	if err != nil {
		return nil, false, err
	}
	w := &callWalker{source: source, estimators: estimators}
	if err := w.walk(root); err != nil {
		return nil, false, err
	}
	if w.calls == nil {
		return nil, false, fmt.Errorf("%s estimates nothing; use one of %s",
			short(source), strings.Join(estimators, ", "))
	}
	call, isCall := root.(*ast.CallNode)
	return w.calls, isCall && w.isEstimator(call), nil
}

// callWalker collects the calls of estimators, and refuses whatever stands between them that is not smooth.
type callWalker struct {
	source     string
	estimators []string
	calls      []Call
}

// isEstimator tells min(y, condition) from the least of two estimates by whether it starts with a value for each row.
func (w *callWalker) isEstimator(n *ast.CallNode) bool {
	name := calleeName(n)
	if !slices.Contains(w.estimators, name) {
		return name == Overall
	}
	f, isFunction := functions[name]
	if !isFunction || len(n.Arguments) < f.least {
		return true
	}
	first := &callWalker{source: w.source, estimators: w.estimators}
	startsWithRows := first.walk(n.Arguments[0]) != nil && first.calls == nil
	return startsWithRows && len(n.Arguments) == 2 && isCondition(n.Arguments[1])
}

// isCondition reports whether a node looks like a condition: it is no number, and no arithmetic or function.
func isCondition(node ast.Node) bool {
	switch n := node.(type) {
	case *ast.IdentifierNode:
		return true
	case *ast.UnaryNode:
		return signs[n.Operator].of == nil
	case *ast.BinaryNode:
		return arithmetic[n.Operator].of == nil
	case *ast.CallNode:
		return calleeName(n) == "present"
	}
	return false
}

func (w *callWalker) walk(node ast.Node) error {
	var op operation
	var operands []ast.Node
	switch n := node.(type) {
	case *ast.IntegerNode, *ast.FloatNode:
		return nil
	case *ast.IdentifierNode:
		return fmt.Errorf("%s stands outside any estimator; write mean(%s), total(%[2]s) or the like",
			short(n.Value), n.Value)
	case *ast.UnaryNode:
		op, operands = signs[n.Operator], []ast.Node{n.Node}
	case *ast.BinaryNode:
		op, operands = arithmetic[n.Operator], []ast.Node{n.Left, n.Right}
	case *ast.CallNode:
		if w.isEstimator(n) {
			w.calls = append(w.calls, written(n, w.source))
			return nil
		}
		f, known := functions[calleeName(n)]
		if !known || !f.takes(len(n.Arguments)) {
			return w.unknown(n, known)
		}
		op, operands = f.operation, n.Arguments
	}
	if op.slope == nil {
		return fmt.Errorf("%s is not a smooth function of estimates, so it has no standard error; "+
			"a condition belongs inside an estimator", short(node.String()))
	}
	for _, operand := range operands {
		if err := w.walk(operand); err != nil {
			return err
		}
	}
	return nil
}

func (w *callWalker) unknown(n *ast.CallNode, isFunction bool) error {
	names := slices.Concat(w.estimators, []string{Overall}, slices.Sorted(maps.Keys(functions)))
	hint := problem.Suggest(calleeName(n), names)
	if hint == "" || isFunction {
		hint = "; the estimators are " + strings.Join(w.estimators, ", ")
	}
	if ours := foreignFunctions[strings.ToLower(calleeName(n))]; ours != "" && w.takes(ours) {
		hint = "; write " + ours
	}
	return fmt.Errorf("%s is not an estimator%s", short(n.String()), hint)
}

// takes reports whether a form, such as variance(y), calls one of the estimators.
func (w *callWalker) takes(form string) bool {
	name, _, _ := strings.Cut(form, "(")
	return slices.Contains(w.estimators, name)
}

// NoColumns is the scope of an expression that reads no column.
type NoColumns struct{}

// Column implements [Scope].
func (NoColumns) Column(name string) (Value, error) {
	return Value{}, fmt.Errorf("%s is no constant", short(name))
}

// Weighted implements [Scope].
func (NoColumns) Weighted() bool { return false }

// Weight implements [Scope].
func (NoColumns) Weight(string) (Value, error) {
	return Value{}, errors.New("there are no weights here")
}

// Constant returns the value of an expression such as 0.25 or 1/3, and reports whether it is a finite number.
func Constant(source string) (float64, bool) {
	node, err := parse(source)
	if err != nil || !sideOf(node).Literal {
		return 0, false
	}
	v, err := Evaluate(source, Number, Env{Scope: NoColumns{}, Rows: 1})
	if err != nil || v.Column.Kind() != arrowio.Number {
		return 0, false
	}
	return v.Column.Numbers()[0], kernel.Finite(v.Column.Numbers()[0])
}

// estimate offers a call to [Env.Estimates].
func (e *evaluator) estimate(c Call) (v value, taken bool, err error) {
	if e.Estimates == nil {
		if c.Name == Overall {
			return value{}, true, errors.New("overall() and ntile() need weights; use them below design_weights")
		}
		return value{}, false, nil
	}
	found, taken, err := e.Estimates(c)
	if !taken || err != nil {
		return value{}, taken, err
	}
	v = value{kind: arrowio.Number, numbers: found.Column.Numbers(), live: found.Live, estimate: true}
	if row := slices.Index(e.activeIfTraced(), true); row >= 0 && len(c.Arguments) == 1 {
		e.Trace(c.String(), v.numbers[row])
	}
	return v, true, nil
}

// activeIfTraced spares the work of marking the rows when nobody listens.
func (e *evaluator) activeIfTraced() []bool {
	if e.Trace == nil {
		return nil
	}
	return e.active()
}

// CountCalls counts the calls of some functions at any depth. A source that cannot be parsed has none.
func CountCalls(source string, counts func(name string) bool) int {
	root, err := parse(source)
	if err != nil {
		return 0
	}
	counter := callCounter{counts: counts}
	ast.Walk(&root, &counter)
	return counter.count
}

type callCounter struct {
	counts func(name string) bool
	count  int
}

func (c *callCounter) Visit(node *ast.Node) {
	if call, isCall := (*node).(*ast.CallNode); isCall && c.counts(calleeName(call)) {
		c.count++
	}
}
