package terms

import (
	"fmt"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/screen"
	"svypipe/stages/internal/solve"
)

// Model is some terms, usually after an intercept, without the columns that earlier ones span.
type Model struct {
	*solve.Columns
	// Listed holds the terms as the spec lists them.
	Listed []stage.Expr
	// Term gives each column's place in that list, or -1 for the intercept.
	Term []int
	// Spanned names the columns that were left out, apart from lone categorical terms' first levels.
	// SpannedTerm gives each one's place in the list of terms.
	Spanned     []string
	SpannedTerm []int

	intercept bool
	// expansions has each listed term's columns, and kept marks those of all, after any intercept, that are here.
	expansions []*expansion
	kept       []bool
}

// Factors returns the expressions whose product a term is. isColumn tells a column's name, which may hold a colon.
func Factors(term stage.Expr, isColumn bool) []stage.Expr {
	if isColumn {
		return []stage.Expr{term}
	}
	var factors []stage.Expr
	for _, source := range term.Factors() {
		factors = append(factors, stage.Expr{Source: source, At: term.At})
	}
	return factors
}

// CheckModel checks a list of model terms.
func CheckModel(c *stage.Check, model []stage.Expr) {
	sound := true
	for i, term := range model {
		_, err := c.From.Field(term.Source)
		for _, factor := range Factors(term, err == nil) {
			if !factor.Given() {
				c.Errorf(term.At, "the term %q has nothing on one side of a colon", term.Source)
			}
			_, ok := c.Expr(factor)
			sound = sound && ok
		}
		// Beside other terms, a product is the interaction that it seems to be.
		if operator, _ := term.Joined(); sound && (operator == "+" || len(model) == 1) {
			c.Item(term)
		}
		if slices.Contains(Sources(model[:i]), term.Source) {
			c.Errorf(term.At, "the term %s is listed twice; remove one", term.Source)
		}
	}
}

// NewModel builds a model with an intercept for the rows that count, on all of which its terms need a value.
// fitted marks those among them that it is fitted to, or is nil for all. It is an error if the
// fitted rows cannot tell apart columns that the others do. A term that adds no column gets a warning.
func NewModel(r *stage.Run, model []stage.Expr, counts, fitted []bool) (*Model, error) {
	return (&Model{Listed: model, intercept: true}).build(r, counts, fitted)
}

// NewModelThroughOrigin is [NewModel] without the intercept. The first term that is all categories then keeps
// every level, and so stands in for it.
func NewModelThroughOrigin(r *stage.Run, model []stage.Expr, counts, fitted []bool) (*Model, error) {
	return (&Model{Listed: model}).build(r, counts, fitted)
}

func (m *Model) build(r *stage.Run, counts, fitted []bool) (*Model, error) {
	var owners []int
	if m.intercept {
		owners = []int{-1}
	}
	hasConstant := m.intercept
	for i, term := range m.Listed {
		e, err := expand(r, term, counts, hasConstant)
		if err != nil {
			return nil, err
		}
		hasConstant = hasConstant || e.allCategories()
		m.expansions = append(m.expansions, e)
		owners = append(owners, slices.Repeat([]int{i}, len(e.names))...)
	}
	all := m.allColumns(counts, m.expansions)
	var err error
	m.kept, err = all.Independent()
	if err != nil {
		return nil, err
	}
	if !m.intercept && !slices.Contains(m.kept, true) {
		return nil, problem.At(Place(m.Listed), "every term is 0 in all rows and there is no intercept, "+
			"so nothing is left to fit; check `model` and `where`")
	}
	m.Columns = all.Keep(m.kept)
	for j, kept := range m.kept {
		if kept {
			m.Term = append(m.Term, owners[j])
		} else {
			m.Spanned = append(m.Spanned, all.Names[j])
			m.SpannedTerm = append(m.SpannedTerm, owners[j])
		}
	}
	m.warnOfIdleTerms(r)
	return m, m.estimable(fitted)
}

// allColumns sets the intercept and some expansions side by side, spanned columns included.
func (m *Model) allColumns(counts []bool, expansions []*expansion) *solve.Columns {
	var terms []solve.Term
	if m.intercept {
		terms = append(terms, solve.Intercept())
	}
	for _, e := range expansions {
		terms = append(terms, e.terms...)
	}
	return solve.NewColumns(counts, terms...)
}

func (m *Model) warnOfIdleTerms(r *stage.Run) {
	for i, term := range m.Listed {
		switch {
		case slices.Contains(m.Term, i):
		case m.Before(i) == nil:
			r.Warnf(term.At, "the term %s is left out: it is 0 in all rows", term.Source)
		default:
			r.Warnf(term.At, "the term %s is left out: it is constant, or collinear with the terms before it (%s)",
				term.Source, problem.Few(m.Before(i)))
		}
	}
}

// Before names the intercept and the terms before a listed one, unless they were left out.
func (m *Model) Before(term int) []string {
	var names []string
	if m.intercept {
		names = append(names, m.Names[0])
	}
	for i, earlier := range m.Listed[:term] {
		if slices.Contains(m.Term, i) {
			names = append(names, earlier.Source)
		}
	}
	return names
}

// References names the first levels that have no column, and against which the others are measured.
func (m *Model) References() []string {
	var names []string
	for _, e := range m.expansions {
		if e.reference != "" {
			names = append(names, e.reference)
		}
	}
	return names
}

// estimable refuses columns that the fitted rows do not tell apart.
func (m *Model) estimable(fitted []bool) error {
	if fitted == nil {
		return nil
	}
	independent, err := m.On(fitted).Independent()
	if err != nil {
		return err
	}
	var lost []string
	for j, name := range m.Names {
		if !independent[j] {
			lost = append(lost, name)
		}
	}
	if lost != nil {
		return fmt.Errorf("the rows that the model is fitted to cannot estimate %s, which other rows need; "+
			"a level of that term may have no respondent, so merge levels or remove the term", problem.Few(lost))
	}
	return nil
}

// expansion is one term of the spec as columns: the product of its numbers, within each cell of its categories.
type expansion struct {
	factors []stage.Expr
	// values has each factor's column. Those of text are the categories.
	values []*arrowio.Column
	// number is nil if all factors are categories.
	number *live.Var
	cells  *Cells

	// names has the name of each column. reference is that of the cell which has none, if there is one.
	names     []string
	reference string
	terms     []solve.Term
}

// expand turns one term into columns. If the model has a constant already, a lone category loses its first level.
func expand(r *stage.Run, term stage.Expr, counts []bool, hasConstant bool) (*expansion, error) {
	_, err := r.From.ColumnName(term.Source)
	e, err := evaluate(r, Factors(term, err == nil), counts)
	if err != nil {
		return nil, err
	}
	e.names = e.cellNames()
	column := kernel.Sequence(len(e.names))
	if hasConstant && len(e.factors) == 1 && e.allCategories() && len(e.names) > 0 {
		e.reference, e.names = e.names[0], e.names[1:]
		for cell := range column {
			column[cell]--
		}
	}
	e.terms, err = e.cells.Terms(r.Name, column, e.names, e.number)
	return e, err
}

// evaluate gives a term's factors their values, and leaves its columns to the caller.
func evaluate(r *stage.Run, factors []stage.Expr, counts []bool) (*expansion, error) {
	e := &expansion{factors: factors}
	var categories []stage.Expr
	for _, factor := range factors {
		v, err := r.Value(factor)
		if err != nil {
			return nil, err
		}
		if err := r.Complete(factor, v.Column, counts); err != nil {
			return nil, err
		}
		if err := screen.Category(r.From, factor, v.Column); err != nil {
			return nil, err
		}
		e.values = append(e.values, v.Column)
		if v.Column.Kind() == arrowio.Text {
			categories = append(categories, factor)
		} else {
			r.WarnOfNonanswers(factor, v.Column, counts)
			warnOfCodes(r, factor, v.Column, counts)
			e.number = multiply(r.Name, e.number, v.Finite(r.Name))
		}
	}
	var err error
	e.cells, err = NewCells(r, categories, counts)
	return e, err
}

func (e *expansion) allCategories() bool { return e.number == nil }

// cellNames names each cell by the term's factors, with the level of each category: "stype=E:meals".
func (e *expansion) cellNames() []string {
	names := make([]string, e.cells.Count)
	for cell := range names {
		parts := Sources(e.factors)
		levels := e.cells.Key(cell)
		for i, column := range e.values {
			if column.Kind() == arrowio.Text {
				parts[i] += "=" + levels[0]
				levels = levels[1:]
			}
		}
		names[cell] = strings.Join(parts, ":")
	}
	return names
}

// multiply returns a times b, where a nil a is 1.
func multiply(stage string, a, b *live.Var) *live.Var {
	if a == nil {
		return b
	}
	return live.Product(stage, a, b)
}
