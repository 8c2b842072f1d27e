package formula

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/expr-lang/expr/ast"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/internal/words"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
)

// Value is a column with its lineage.
type Value struct {
	Column *arrowio.Column
	// Live is nil if the values do not depend on the sample. For text it holds the codes.
	Live *live.Var
	// Expected names the column of imputed expected values that this one depends on.
	Expected string
	// Curved says that a column of a [Scope] is not linear in them.
	Curved bool
}

// Take returns the listed rows of a value. Row -1 is missing.
func (v Value) Take(stage string, rows []int32) Value {
	taken := Value{Column: v.Column.Take(rows), Expected: v.Expected}
	if v.Live != nil {
		taken.Live = live.TakeOrMissing(stage, v.Live, rows)
	}
	return taken
}

// Scope gives an expression its columns and weights.
type Scope interface {
	Column(name string) (Value, error)
	// Weighted reports whether the rows have weights, so that `weight` means the incoming one.
	Weighted() bool
	// Weight returns a stage's weights, or the incoming ones for "".
	Weight(stage string) (Value, error)
}

// Env is where an expression is evaluated. Warn and Trace may be nil, and so may Active if there are no rows.
type Env struct {
	Scope Scope
	// Stage names the steps that the expression adds to a lineage.
	Stage string
	Rows  int
	// Active marks the rows that aggregates count.
	Active func() []bool
	// Within, unless it is nil, makes aggregates run over each group instead, and count all its rows.
	Within *Groups
	Warn   func(message words.Message)
	// Trace hears the value of each aggregate.
	Trace func(source string, value float64)
	// Estimates is offered each call first, and takes those of estimators. It is nil where there are no weights.
	Estimates func(Call) (v Value, taken bool, err error)
	// Kinks, unless it is nil, is marked in each row where an operation has no finite derivative.
	Kinks []bool
	// InWhole is nil unless the rows are only some of their sample's.
	InWhole InWhole
}

// Use is what an expression's value is needed as.
type Use uint8

// The uses of a value.
const (
	Any       Use = iota
	Number        // a number, or a boolean
	Condition     // a boolean, or a number that is 1 or 0
	Levels        // anything; a live value is made text
)

// Evaluate computes an expression for every row.
func Evaluate(source string, use Use, env Env) (Value, error) {
	e := &evaluator{Env: env, source: source, held: use == Condition || use == Levels}
	v, err := e.whole()
	if err == nil {
		v, err = e.as(use, v)
	}
	if err != nil {
		return Value{}, err
	}
	return v.export(env.Rows), nil
}

// evaluator computes the nodes of one source.
type evaluator struct {
	Env
	source string
	// held is set inside a jump, where weights are held at their full-sample values.
	held bool
	// blanking is set within the condition of a choice that makes values missing, as in `q == 9 ? nil : q`.
	blanking bool
}

// as makes a value fit for a use, or refuses it.
func (e *evaluator) as(use Use, v value) (value, error) {
	switch use {
	case Number:
		return v.numeric()
	case Condition:
		return e.truth(v)
	case Levels:
		if err := e.needDistribution(v); err != nil || v.live == nil {
			return v, err
		}
		return e.factor(v), nil
	}
	return v, nil
}

// whole evaluates the source, which is a column if it is exactly a column's name.
func (e *evaluator) whole() (value, error) {
	if _, err := e.Scope.Column(e.source); err == nil && !isLiteral(e.source) {
		return e.name(e.source)
	}
	node, err := parse(e.source)
	if err != nil {
		return value{}, err
	}
	return e.evaluate(node)
}

func isLiteral(source string) bool { return source == "true" || source == "false" }

// evaluate computes a node, and notes it on the value for messages. A column goes by its own name.
func (e *evaluator) evaluate(node ast.Node) (value, error) {
	v, err := e.dispatch(node)
	if v.name == "" {
		v.node = node
	}
	return v, err
}

func (e *evaluator) dispatch(node ast.Node) (value, error) {
	switch n := node.(type) {
	case *ast.IdentifierNode:
		return e.name(n.Value)
	case *ast.IntegerNode:
		return constant(arrowio.Number, float64(n.Value)), nil
	case *ast.FloatNode:
		return constant(arrowio.Number, n.Value), nil
	case *ast.BoolNode:
		return constant(arrowio.Boolean, kernel.Indicator(n.Value)), nil
	case *ast.StringNode:
		return constantText(n.Value), nil
	case *ast.NilNode:
		v := constant(arrowio.Number, math.NaN())
		v.untyped = true
		return v, nil
	case *ast.UnaryNode:
		return e.unary(n)
	case *ast.BinaryNode:
		return e.binary(n)
	case *ast.ConditionalNode:
		return e.conditional(n)
	case *ast.CallNode:
		return e.call(n)
	case *ast.MemberNode:
		return value{}, fmt.Errorf("%s is not a column here; "+
			"inside an expression, write a name with a dot as column(%q)", short(n.String()), n.String())
	}
	return value{}, fmt.Errorf("%s is not something that an expression can use here", short(node.String()))
}

// all evaluates some operands.
func (e *evaluator) all(nodes ...ast.Node) ([]value, error) {
	values := make([]value, len(nodes))
	for i, node := range nodes {
		v, err := e.evaluate(node)
		if err != nil {
			return nil, err
		}
		values[i] = v
	}
	return values, nil
}

// holding is all for the operands of a jump.
func (e *evaluator) holding(nodes ...ast.Node) ([]value, error) {
	inner := *e
	inner.held = true
	return inner.all(nodes...)
}

// name reads a bare name: the incoming weight, or a column.
func (e *evaluator) name(name string) (value, error) {
	if name != "weight" || !e.Scope.Weighted() {
		return e.column(name)
	}
	if _, err := e.Scope.Column(name); err == nil {
		return value{}, errors.New("`weight` could be the incoming weight or the data's column; " +
			"write weight_of(\"STAGE\") for a stage's weights, or column(\"weight\")")
	}
	return e.weight("")
}

func (e *evaluator) column(name string) (value, error) {
	v, err := e.Scope.Column(name)
	word := strings.ToLower(name)
	switch {
	case err == nil:
		read := imported(name, v)
		read.marks = e.marksOf(read)
		return read, nil
	case word == "na" || word == "null":
		err = fmt.Errorf("%w; a missing value is written nil, and tested with present(x)", err)
	case isLiteral(word):
		err = problem.New(problem.UnknownColumn, problem.Position{},
			"unknown column %q; write %s in lower case", name, word)
	}
	return value{}, err
}

// weight reads a stage's weights, or the incoming ones for "".
func (e *evaluator) weight(stage string) (value, error) {
	v, err := e.Scope.Weight(stage)
	if err != nil {
		return value{}, err
	}
	if e.held {
		v.Live = nil
	}
	return imported("weight", v), nil
}

// active marks the rows whose values matter. It makes a new slice each time, so a caller asks once.
func (e *evaluator) active() []bool {
	if e.Active == nil {
		return nil
	}
	return e.Active()
}

func (e *evaluator) warnf(format string, args ...any) {
	if e.Warn != nil {
		e.Warn(words.Sprintf(format, args...))
	}
}
