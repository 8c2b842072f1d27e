package estimate

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"svypipe/pipeline/internal/formula"
	"svypipe/pipeline/problem"
)

// Formula is a smooth expression of estimators, such as mean(y, sex == "f") - mean(y, sex == "m").
type Formula struct {
	source string
	at     problem.Position
	// plain says that it is one call and nothing more.
	plain bool
	// calls are those outside any argument, from left to right.
	calls []*call
}

// call is an estimator with its arguments, or else overall().
type call struct {
	// text is the whole call, and tells it from others.
	text      string
	estimator *Estimator
	variables []string
	constants []float64
	// condition is "" if there is none.
	condition string

	// overall is the estimate of a call of overall(), and by lists the columns that follow it.
	overall *Formula
	by      []string
}

// Use is one estimator that a formula calls outside any argument.
type Use struct {
	Name   string
	Traits Traits
	// Variable is its first argument, if it has one.
	Variable string
	// Overall says that it stands inside overall().
	Overall bool
}

// Compares reports whether the variable is a comparison, which is known to be true or false without being computed.
func (u Use) Compares() bool { return formula.IsComparison(u.Variable) }

// Uses lists the estimators that the formula calls outside any argument.
func (f *Formula) Uses() []Use {
	var uses []Use
	for _, c := range f.calls {
		if c.overall == nil {
			use := Use{Name: c.estimator.Name, Traits: c.estimator.Traits}
			if len(c.variables) > 0 {
				use.Variable = c.variables[0]
			}
			uses = append(uses, use)
			continue
		}
		for _, use := range c.overall.Uses() {
			use.Overall = true
			uses = append(uses, use)
		}
	}
	return uses
}

// Traits returns those of the formula's estimator if it is one call and nothing more, and otherwise none.
func (f *Formula) Traits() Traits {
	if !f.plain || f.calls[0].overall != nil {
		return Traits{}
	}
	return f.calls[0].estimator.Traits
}

// Parse reads a formula that has passed its checks.
func (s *Sample) Parse(source string, at problem.Position) (*Formula, error) {
	return parse(s.Estimators, source, at)
}

func parse(estimators []Estimator, source string, at problem.Position) (*Formula, error) {
	names := make([]string, len(estimators))
	for i, e := range estimators {
		names[i] = e.Name
	}
	written, plain, err := formula.Calls(source, names)
	if err != nil {
		return nil, err
	}
	f := &Formula{source: source, at: at, plain: plain}
	for _, w := range written {
		c, err := bind(estimators, w, at)
		if err != nil {
			return nil, err
		}
		f.calls = append(f.calls, c)
	}
	return f, nil
}

// bind gives each argument of a call its role.
func bind(estimators []Estimator, written formula.Call, at problem.Position) (*call, error) {
	c, arguments := &call{text: written.String()}, written.Arguments
	if written.Name == formula.Overall {
		if len(arguments) == 0 {
			return nil, errors.New("overall needs an estimate, as in overall(median(income))")
		}
		inner, err := parse(estimators, arguments[0], at)
		c.overall, c.by = inner, arguments[1:]
		return c, err
	}
	e := named(estimators, written.Name)
	needed := e.Variables + len(e.Constants)
	if len(arguments) < needed || len(arguments) > needed+1 {
		return nil, fmt.Errorf("%s has %s here; write %s, and a condition last if you need one",
			e.Name, problem.Count(len(arguments), "argument"), e.Usage)
	}
	c.estimator, c.variables = e, arguments[:e.Variables]
	for i, constant := range e.Constants {
		text := arguments[e.Variables+i]
		value, ok := formula.Constant(text)
		if !ok || constant.Valid != nil && !constant.Valid(value) {
			return nil, fmt.Errorf("%s, and is %s", cmp.Or(constant.Rule, "a constant has to be a number"), text)
		}
		c.constants = append(c.constants, value)
	}
	if len(arguments) > needed {
		c.condition = arguments[needed]
	}
	return c, nil
}

// weightedInside reports whether a call inside an argument is an estimator's. There the built-in min and max keep the
// meaning that they have in any other expression.
func weightedInside(estimators []Estimator, name string) bool {
	e := named(estimators, name)
	return e != nil && (!e.Traits.Extreme || !formula.IsAggregate(name))
}

// sameColumn reports whether two items of a list of columns are one, but for letter case, spaces and brackets around.
func sameColumn(a, b string) bool {
	bare := func(s string) string { return strings.Trim(strings.Join(strings.Fields(s), ""), "()") }
	return strings.EqualFold(bare(a), bare(b))
}

func hasColumn(list []string, column string) bool {
	return slices.ContainsFunc(list, func(other string) bool { return sameColumn(column, other) })
}
