package estimate

import (
	"cmp"
	"math"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/formula"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
)

// reader computes one estimate over some domains.
type reader struct {
	by *Domains
	at problem.Position
	// omitted is the rows that all of its calls leave out, so that they describe the same units.
	omitted rowSet
	// inner says that the estimate stands inside an argument, or in an expression for each row.
	inner      bool
	categories Categories
}

// Categories says which variable of a formula has levels, and lists them. The zero value says that none has.
type Categories struct {
	Variable string
	Levels   []string
}

// reading is the value of an argument.
type reading struct {
	formula.Value
	source string
	// numbers is the value as a step's input, with a number for each level if it has any.
	numbers *live.Var
	// inner lists the estimates over the same domains that it holds, at any depth.
	inner []*term
}

// readingKey identifies a reading. by and omitted are set only for one with inner estimates.
type readingKey struct {
	source  string
	use     formula.Use
	by      *Domains
	omitted rowSet
}

// Argument evaluates an expression as an estimator's argument over the domains. With levels, a live value is made text.
func (by *Domains) Argument(source string, at problem.Position, levels bool) (*arrowio.Column, *live.Var, error) {
	use := formula.Any
	if levels {
		use = formula.Levels
	}
	v, err := reader{by: by, at: at}.read(source, use)
	if err != nil {
		return nil, nil, err
	}
	return v.Column, v.Live, nil
}

// read evaluates an argument, once however many estimates have it.
func (r reader) read(source string, use formula.Use) (*reading, error) {
	t := r.by.tabulation
	plainKey := readingKey{source: source, use: use}
	nestedKey := readingKey{source, use, r.by, r.omitted}
	if known := cmp.Or(t.readings[plainKey], t.readings[nestedKey]); known != nil {
		return known, nil
	}
	v := &reading{source: source}
	env := t.sample.Source.Env(r.at)
	env.Estimates = func(written formula.Call) (formula.Value, bool, error) {
		if !weightedInside(t.sample.Estimators, written.Name) {
			return t.overallOfRows(written, r.at)
		}
		c, err := bind(t.sample.Estimators, written, r.at)
		if err != nil {
			return formula.Value{}, true, err
		}
		inner, err := reader{by: r.by, at: r.at, omitted: r.omitted, inner: true}.term(c)
		if err != nil {
			return formula.Value{}, true, err
		}
		v.inner = append(append(v.inner, inner), inner.inner...)
		return r.by.spread(inner.value, inner.subset), true, nil
	}
	value, err := formula.Evaluate(source, use, env)
	if err != nil {
		return nil, problem.New(problem.Data, r.at, "%v", err)
	}
	v.Value = value
	if use != formula.Levels {
		v.numbers = asVar(value)
	}
	if v.inner == nil {
		t.readings[plainKey] = v
	} else {
		t.readings[nestedKey] = v
	}
	return v, nil
}

// readNumbers is read for a variable without categories. Text such as 32.1% gives its numbers.
func (r reader) readNumbers(source string) (*reading, error) {
	v, err := r.read(source, formula.Any)
	if err != nil || v.Column.Kind() != arrowio.Text || v.Column.AsNumbers() == nil {
		return v, err
	}
	return r.read(source, formula.Number)
}

// readLevels is read for a variable with categories. Its numbers are the places of its levels in the list, or -1.
func (r reader) readLevels(source string) (*reading, error) {
	v, err := r.read(source, formula.Levels)
	if err != nil {
		return nil, err
	}
	if v.numbers != nil {
		return v, nil
	}
	place := make(map[string]float64, len(r.categories.Levels))
	for i, level := range r.categories.Levels {
		place[level] = float64(i)
	}
	ranks, count := v.Column.Ranks()
	ofRank := kernel.Fill(make([]float64, count), -1)
	found := make([]bool, count)
	for row, rank := range ranks {
		if rank < 0 || found[rank] {
			continue
		}
		found[rank] = true
		if i, listed := place[v.Column.Text(row)]; listed {
			ofRank[rank] = i
		}
	}
	codes := v.Live
	if codes == nil {
		codes = live.Fixed(asNumbers(ranks))
	}
	v.numbers = jump("the level of "+source, func(in [][]float64, out []float64) {
		for row, code := range in[0] {
			out[row] = -1
			if code >= 0 {
				out[row] = ofRank[int(code)]
			}
		}
	}).Of(r.by.stage(), codes)
	return v, nil
}

// operands are a call's arguments, once they are read.
type operands struct {
	variables []*reading
	// condition is nil if there is none.
	condition *reading
	// gaps is the rows that lack a value for the call, or for one inside it.
	gaps  rowSet
	inner []*term
}

func (r reader) hasLevels(c *call) bool {
	return c.estimator.Traits.categories && r.categories.Levels != nil && c.variables[0] == r.categories.Variable
}

// operands reads a call's arguments, and holds them to the rule for missing values.
func (r reader) operands(c *call) (*operands, error) {
	o := &operands{}
	add := func(v *reading) error {
		gaps, err := r.gapsOf(v, o.condition)
		o.gaps = o.gaps.union(gaps)
		o.inner = append(o.inner, v.inner...)
		return err
	}
	if c.condition != "" {
		condition, err := r.read(c.condition, formula.Condition)
		if err == nil {
			err = add(condition)
		}
		if err != nil {
			return nil, err
		}
		o.condition = condition
	}
	for _, source := range c.variables {
		read := r.readNumbers
		if r.hasLevels(c) {
			read = r.readLevels
		}
		v, err := read(source)
		if err == nil {
			err = add(v)
		}
		if err != nil {
			return nil, err
		}
		o.variables = append(o.variables, v)
	}
	for _, inner := range o.inner {
		o.gaps = o.gaps.union(inner.gaps)
	}
	return o, nil
}

// term is one call's estimate over some domains.
type term struct {
	call   *call
	traits Traits
	by     *Domains
	// value has an element for each domain, or for each level and domain. exact is the same vector, but computes
	// quantiles again where value has a line in their place.
	value, exact *live.Var
	// subset marks the rows that count with 1. It is nil for all.
	subset *live.Var
	gaps   rowSet
	// variables and levels are those of its [Arguments].
	variables []*live.Var
	levels    int
	// inner lists the estimates over the same domains in its arguments, at any depth.
	inner []*term

	// parts is the estimate before standardizing, counts are those behind a proportion's levels,
	// and woodruff is set for a quantile that is shown.
	parts, counts *live.Var
	woodruff      *woodruff
}

type termKey struct {
	text             string
	omitted          rowSet
	inner, hasLevels bool
}

// term computes a call of an estimator.
func (r reader) term(c *call) (*term, error) {
	key := termKey{c.text, r.omitted, r.inner, r.hasLevels(c)}
	if known := r.by.terms[key]; known != nil {
		return known, nil
	}
	o, err := r.operands(c)
	if err != nil {
		return nil, err
	}
	t := &term{call: c, traits: c.estimator.Traits, by: r.by, gaps: o.gaps, inner: o.inner}
	t.subset = r.by.tabulation.subset(o, r.omitted.union(o.gaps))
	in := &Arguments{Names: c.variables, Constants: c.constants, by: r.by, term: t, inner: r.inner}
	for _, v := range o.variables {
		in.Values = append(in.Values, v.numbers)
	}
	if key.hasLevels {
		in.levels = len(r.categories.Levels)
	}
	t.variables, t.levels = in.Values, in.levels
	r.warnOfNonanswers(c, t, o)
	standardized := r.by.parts != nil && !r.inner
	if standardized {
		in.by = r.by.parts
	}
	t.parts, err = c.estimator.Fit(in)
	if err != nil {
		return nil, problem.New(problem.Data, r.at, "%v", err)
	}
	if t.parts == nil || len(t.parts.Values()) != max(in.levels, 1)*in.by.count {
		return nil, problem.At(r.at, "the estimator %s has to return a value for each domain", c.estimator.Name)
	}

	t.value = t.parts
	if standardized {
		t.value = r.by.standardize(t.parts)
	}
	if t.traits.Total {
		t.value = live.Apply(r.by.stage(), totalMark{}, r.by.count, t.value)
	}
	t.value = t.needingInner(t.value)
	t.exact = cmp.Or(t.exact, t.value)
	r.by.terms[key] = t
	return t, nil
}

// needingInner makes the estimate missing wherever one in its arguments is, in a replicate too.
// A condition on a missing estimate would else pass for false.
func (t *term) needingInner(value *live.Var) *live.Var {
	if t.inner == nil {
		return value
	}
	stage, levels := t.by.stage(), len(value.Values())/t.by.count
	in := []*live.Var{value}
	for _, inner := range t.inner {
		in = append(in, repeated(stage, inner.value, levels))
	}
	return live.Rowwise{
		Value: func(in [][]float64, out []float64) {
			copy(out, in[0])
			for _, inner := range in[1:] {
				for i, v := range inner {
					if math.IsNaN(v) {
						out[i] = v
					}
				}
			}
		},
		Slopes: func(live.Point) ([][]float64, error) { return [][]float64{nil}, nil },
	}.Of(stage, in...)
}
