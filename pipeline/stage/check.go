package stage

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/internal/formula"
	"svypipe/pipeline/problem"
)

// Check collects the problems of one stage's settings. Its methods that take an [Expr] pass over
// one that is not given, and report false if it is not given or has a problem.
type Check struct {
	// Name and At are the stage's.
	Name string
	At   problem.Position
	// From is the schema that expressions are checked against.
	From *Schema
	// Out starts as a copy of From. The plugin changes it to describe its output.
	Out *Schema

	schemas    map[string]*Schema
	estimators []estimate.Estimator
	problems   *problem.List
	within     *formula.Groups
}

// Errorf reports a problem. A zero position stands for the stage's own.
func (c *Check) Errorf(at problem.Position, format string, args ...any) {
	c.Report(problem.At(at, format, args...))
}

// Warnf reports something that is allowed but probably not meant.
func (c *Check) Warnf(at problem.Position, format string, args ...any) {
	c.Report(problem.Warning(problem.Spec, at, format, args...))
}

// Report adds an error, unless it is nil.
func (c *Check) Report(err error) {
	for _, p := range problem.Of(err, c.At, "") {
		if !slices.Contains(*c.problems, p) {
			*c.problems = append(*c.problems, p)
		}
	}
}

// Inapplicable reports a key that the spec gives, as its position shows, but that has no effect.
// reason completes "`key` does not apply …".
func (c *Check) Inapplicable(at problem.Position, key, reason string) {
	if at != (problem.Position{}) {
		c.Errorf(at, "`%s` does not apply %s; remove it", key, reason)
	}
}

// Of returns the schema of another input or stage. If that has no rows to read, it reports so and returns nil.
func (c *Check) Of(ref Ref) *Schema {
	schema := c.schemas[ref.Name]
	if schema.Final {
		c.Errorf(ref.At, "stage %s makes results, not rows; name the stage that it reads instead", ref.Name)
		return nil
	}
	return schema
}

// On returns a check of the same stage whose expressions read another schema.
func (c *Check) On(schema *Schema) *Check {
	other := *c
	other.From = schema
	return &other
}

// Within returns the check that goes with [Run.Within].
func (c *Check) Within() *Check {
	other := *c
	other.within = &formula.Groups{}
	return &other
}

// NeedsWeights reports a problem unless the incoming rows have weights.
func (c *Check) NeedsWeights() bool {
	if c.From.Design == "" {
		c.Errorf(c.At, "%s has no weights yet; put a design_weights stage between them", c.From.Name)
	}
	return c.From.Design != ""
}

// ChangesWeights reports a problem unless the stage may change weights, or impute, where it stands.
func (c *Check) ChangesWeights() {
	c.NeedsWeights()
	c.Out.Adjusts = true
	if c.From.Variance != "" {
		c.Errorf(c.At, "it stands below the variance stage %s, which would miss this step; "+
			"move %[1]s down, below %s", c.From.Variance, c.Name)
	}
	if c.From.Reserved != nil {
		c.Errorf(c.At, "the weights of %s serve only its own regression; put this stage above it",
			c.From.Reserved.Stage)
	}
}

// Expr checks an expression of any type.
func (c *Check) Expr(e Expr) (Type, bool) { return c.evaluate(e, formula.Any) }

// Number checks an expression that has to be a number, or a condition that counts as 1 or 0.
func (c *Check) Number(e Expr) (Type, bool) { return c.evaluate(e, formula.Number) }

// Condition checks an expression that has to be true or false, or a number that is 1 or 0.
func (c *Check) Condition(e Expr) bool {
	_, ok := c.evaluate(e, formula.Condition)
	return ok
}

// Levels checks expressions whose values make groups, as `by` and `classes` do.
func (c *Check) Levels(exprs ...Expr) bool {
	all := true
	for i, e := range exprs {
		_, ok := c.evaluate(e, formula.Levels)
		if e.Given() && slices.ContainsFunc(exprs[:i], func(other Expr) bool { return other.Source == e.Source }) {
			c.Errorf(e.At, "%s is listed twice; remove one", e.Source)
			ok = false
		}
		if ok {
			c.Item(e)
		}
		all = all && ok
	}
	return all
}

// Item warns if an item of a list is written like a + b, which in other programs is two items. [Check.Levels] calls it.
func (c *Check) Item(e Expr) {
	if _, err := c.From.Field(e.Source); err == nil {
		return
	}
	if operator, operands := formula.Joined(e.Source); operands != nil {
		c.Warnf(e.At, "%s is one value, computed with %s; for separate items write [%s], "+
			"or else put it in round brackets to keep it as it is",
			e.Source, operator, strings.Join(operands, ", "))
	}
}

// Column checks that e is the name of a column, and returns it with the data's own spelling.
func (c *Check) Column(e Expr) (Field, bool) {
	if !e.Given() {
		return Field{}, false
	}
	field, err := c.From.Field(e.Source)
	if err != nil {
		c.Errorf(e.At, "%v", err)
	}
	return field, err == nil
}

// evaluate finds an expression's type by evaluating it on no rows.
func (c *Check) evaluate(e Expr, use formula.Use) (Type, bool) {
	if !e.Given() {
		return Type{}, false
	}
	env := c.checker(e.At).Expressions()
	env.Within = c.within
	v, err := formula.Evaluate(e.Source, use, env)
	if err != nil {
		c.Errorf(e.At, "%v", err)
		return Type{}, false
	}
	scope := env.Scope
	if c.within != nil {
		scope = formula.GroupedScope{Scope: scope}
	}
	curved := v.Expected != "" && formula.Curved(e.Source, scope) != ""
	return Type{Kind: v.Column.Kind(), Notes: v.Column.Notes(), Expected: v.Expected, curved: curved}, true
}

// checkScope is a schema as expressions see it: columns of the right types, without any rows.
type checkScope struct{ *Check }

func (s checkScope) Column(name string) (formula.Value, error) {
	field, err := s.From.Field(name)
	if err != nil {
		return formula.Value{}, err
	}
	empty := arrowio.NewNumbers(nil)
	switch field.Kind {
	case arrowio.Boolean:
		empty = arrowio.NewBooleans(nil)
	case arrowio.Text:
		empty = arrowio.NewText(nil)
	}
	return formula.Value{Column: empty.WithNotes(field.Notes), Expected: field.Expected, Curved: field.curved}, nil
}

func (s checkScope) Weighted() bool { return s.From.Design != "" }

func (s checkScope) Earlier(int) (rows []int32, ok bool) { return nil, s.From.Followed }

func (s checkScope) PeriodNames() []string { return nil }

func (s checkScope) Weight(stage string) (formula.Value, error) {
	if !s.Weighted() {
		return formula.Value{}, errors.New("there are no weights before design_weights")
	}
	if other := s.schemas[stage]; stage != "" && (other == nil || other.Final || other.Design != s.From.Design) {
		return formula.Value{}, fmt.Errorf("weight_of(%q) needs a stage that weights the sample of %s",
			stage, s.From.Design)
	}
	return formula.Value{Column: arrowio.NewNumbers(nil)}, nil
}
