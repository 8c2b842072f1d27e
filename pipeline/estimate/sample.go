package estimate

import (
	"svypipe/arrowio"
	"svypipe/pipeline/internal/formula"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
)

// Sample is one completed data set with its weights. A stage's Run makes it.
type Sample struct {
	// Stage names the steps that are recorded.
	Stage  string
	Weight *live.Var
	Units  *sampling.Units
	Method sampling.Method
	// Response is the product of each row's response probabilities, or nil for 1.
	Response   []float64
	Estimators []Estimator
	Source     Source
}

// Source is what estimates need of the stage that asks for them.
type Source interface {
	// Env returns the columns and weights for an expression at some place in the spec.
	Env(at problem.Position) formula.Env
	// Complete returns an error if the value of an expression is missing or infinite on a row that matters.
	Complete(source string, at problem.Position, column *arrowio.Column, matters []bool) error
	// Rows describes some rows for a message, or returns "" if there are none.
	Rows(holds func(row int) bool) string
	Warn(at problem.Position, message string)
}

// Weight returns weight as a column of its own, for one estimator or fit to read. A derivative by it is then the
// weight's direct effect on that estimate, which a design effect and `inference: model` need.
func Weight(stage string, weight *live.Var) *live.Var {
	return live.Apply(stage, weightMark{}, len(weight.Values()), weight)
}

// weightMark and totalMark are steps by which such a weight, and a count or total, can be found on a tape.
type (
	weightMark struct{ live.Alias }
	totalMark  struct{ live.Alias }
)

// marked returns the columns on a tape that steps of one type made.
func marked[Mark weightMark | totalMark](tape *live.Tape) (found []*live.Var) {
	for _, v := range live.Find[Mark](tape.Linear()) {
		found = append(found, v)
	}
	return found
}
