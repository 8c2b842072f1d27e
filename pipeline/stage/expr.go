package stage

import (
	"strings"

	"svypipe/pipeline/internal/formula"
)

// This file tells a stage what an expression's text says, without evaluating it.

// Mentioned is what an expression might read.
type Mentioned = formula.Mentioned

// Mentions lists what an expression or a model term might read. It passes over syntax errors.
func (e Expr) Mentions() Mentioned { return formula.Mentions(e.Source) }

// Factors splits a model term at the colons that make it a product.
func (e Expr) Factors() []string { return formula.SplitTerm(e.Source) }

// Joined returns the operands of a sum or product that stands in no brackets, which in another
// program's model formula would each be a term.
func (e Expr) Joined() (operator string, operands []string) { return formula.Joined(e.Source) }

// Side is one side of a comparison.
type Side = formula.Side

// Comparisons returns the comparisons that a condition joins by "and", "or" and "not".
func (e Expr) Comparisons() [][2]Side { return formula.Compared(e.Source) }

// Jump is the error of linearizing something that is not smooth, for a step's Linearize to return.
func Jump(what string) error { return formula.Jump(what) }

// ExpectedValues is the error for what, which reads the distribution of a column of imputed expected values.
func ExpectedValues(what, column string) error { return formula.ExpectedValues(what, column) }

// IsName reports whether the expression is one bare name.
func (e Expr) IsName() bool { return formula.IsName(e.Source) }

// Ends returns the two columns of what is written as a run of them, such as q1..q9.
// The engine reads those of a file, and all between them.
func (e Expr) Ends() (first, last string, isRun bool) {
	first, last, isRun = strings.Cut(e.Source, "..")
	first, last = strings.TrimSpace(first), strings.TrimSpace(last)
	isRun = isRun && first != "" && last != "" && !strings.Contains(first, " in ")
	return first, last, isRun
}

// Expand returns the expression with each defined name replaced by its text in brackets, and lists those names.
func (e Expr) Expand(definitions map[string]string) (expanded Expr, used []string) {
	e.Source, used = formula.Expand(e.Source, definitions)
	return e, used
}
