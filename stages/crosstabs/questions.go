package crosstabs

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// This file turns the spec's entries into questions, which takes no data.

// kind is how a question's columns hold its answers. It is spelt as the key that gives them.
type kind string

const (
	single   kind = "column"
	inGrid   kind = "grid"
	mentions kind = "mentions"
	ticks    kind = "ticks"
	mean     kind = "mean"
)

// several reports whether all of an entry's columns make one question, to which a row may give several answers.
func (k kind) several() bool { return k == mentions || k == ticks }

// question is the answers that share a base. The fields after columns are settled by the data.
type question struct {
	entry *entry
	// number is its entry's place in the spec, from 1.
	number  int
	kind    kind
	name    string
	columns []stage.Expr

	title string
	// stem is what the labels of its ticks, or of all items of its grid, begin with.
	stem string
	// scale is nil for ticks and means.
	scale   *scale
	answers []answer
	// ticked has, for each column of ticks, the codes that the entry's key of that name stands for.
	ticked [][]string
	// binary says that its column holds only zeros and ones.
	binary bool
}

// answer is one line of a question.
type answer struct {
	label string
	// members are the codes that give it, or for ticks the columns.
	members []string
}

// questions lists those of all entries. names has the data's columns in their order.
func (s *settings) questions(names []string) ([]*question, error) {
	var all []*question
	var problems []error
	type key struct {
		name   string
		isMean bool // a scale and its mean may share a name
	}
	seen := map[key]bool{}
	for i := range s.Questions {
		e := &s.Questions[i]
		own, err := e.questions(names)
		problems = append(problems, err)
		for _, q := range own {
			q.number = i + 1
			k := key{q.name, q.kind == mean}
			if seen[k] {
				problems = append(problems, problem.At(e.At, "the book has the question %s already; "+
					"give this one another `name`, or take it out of the earlier entry or run", q.name))
				break
			}
			seen[k] = true
			all = append(all, q)
		}
		if len(all) > maxQuestions {
			return nil, problem.At(e.At, "the book has more questions than the limit of %d; "+
				"divide them between stages", maxQuestions)
		}
	}
	return all, errors.Join(problems...)
}

// given returns the one key that has the entry's columns, with those.
func (e *entry) given() (kind, []stage.Expr, error) {
	lists := map[kind][]stage.Expr{inGrid: e.Grid, mentions: e.Mentions, ticks: e.Ticks}
	if e.Column.Given() {
		lists[single] = []stage.Expr{e.Column}
	}
	if e.Mean.Given() {
		lists[mean] = []stage.Expr{e.Mean}
	}
	absent := func(k kind) bool { return lists[k] == nil }
	kinds := slices.DeleteFunc([]kind{single, inGrid, mentions, ticks, mean}, absent)
	if len(kinds) != 1 {
		return "", nil, problem.At(e.At,
			"a question needs exactly one of `column`, `grid`, `mentions`, `ticks` and `mean`")
	}
	return kinds[0], lists[kinds[0]], nil
}

func (e *entry) questions(names []string) ([]*question, error) {
	kind, written, err := e.given()
	if err != nil {
		return nil, err
	}
	columns, err := expandRuns(written, names)
	switch {
	case err != nil:
		return nil, err
	case kind == mean && e.Nets != nil:
		return nil, problem.At(e.Nets[0].Key.At, "`nets` does not apply to a mean; remove it")
	case kind != ticks && e.Ticked.Given():
		return nil, problem.At(e.Ticked.At, "`ticked` applies only to `ticks`; remove it")
	case kind.several() && !e.Name.Given():
		return nil, problem.At(e.At, "`%s` needs a `name` for its question, as in {name: reasons, %[1]s: [...]}", kind)
	case kind.several():
		return []*question{{entry: e, kind: kind, name: e.Name.Value, columns: columns}}, nil
	case e.Name.Given() && (kind == inGrid || len(columns) > 1):
		return nil, problem.At(e.Name.At, "`name` does not apply to a grid or a run, "+
			"whose questions are named by their columns; remove it, or give a grid a `title`")
	case e.Title.Given() && kind != inGrid && len(columns) > 1:
		return nil, problem.At(e.Title.At, "`title` is the wording of one question, and this is a run of %d; "+
			"remove it, or make them a `grid`", len(columns))
	}
	questions := make([]*question, len(columns))
	for i, column := range columns {
		name := cmp.Or(e.Name.Value, column.Source)
		questions[i] = &question{entry: e, kind: kind, name: name, columns: columns[i : i+1]}
	}
	return questions, nil
}

func (q *question) check(c *stage.Check) {
	c.Condition(q.entry.Where)
	c.Describes(q.entry.Where)
	c.Describes(q.columns...)
	if q.kind != mean && q.kind != ticks {
		c.Levels(q.columns...)
		return
	}
	for i, column := range q.columns {
		if slices.ContainsFunc(q.columns[:i], func(other stage.Expr) bool { return other.Source == column.Source }) {
			c.Errorf(column.At, "%s is listed twice; remove one", column.Source)
		}
		if q.entry.Ticked.Given() {
			c.Levels(column)
			continue
		}
		if field, err := c.From.Field(column.Source); err == nil && q.kind == ticks && field.Kind == arrowio.Text {
			c.Errorf(column.At, "a tick is 1 or 0, and %s is text; say which text is a tick, as in `ticked: Yes`, "+
				"or list columns that hold answers under `mentions`", column.Source)
			continue
		}
		c.Number(column)
	}
}

// describe returns what the workbook and the report need to know of the question.
func (q *question) describe(where stage.Expr) stage.BookQuestion {
	var conditions []string
	for _, condition := range []stage.Expr{where, q.entry.Where} {
		if condition.Given() {
			conditions = append(conditions, condition.Source)
		}
	}
	if len(conditions) > 1 {
		conditions = []string{"(" + conditions[0] + ")", "(" + conditions[1] + ")"}
	}
	d := stage.BookQuestion{
		Title: cmp.Or(q.entry.Title.Value, q.title), Where: strings.Join(conditions, " and "), Base: q.entry.Base.Value,
		Answers: len(q.answers), Nets: len(q.entry.Nets), Mean: q.kind == mean, Several: q.kind.several(),
	}
	if q.kind == inGrid {
		d.Title, d.Grid, d.GridTitle = q.title, q.number, cmp.Or(q.entry.Title.Value, asQuestion(q.stem))
	}
	if q.kind == ticks {
		d.Title, d.Stem = cmp.Or(d.Title, asQuestion(q.stem)), q.stem
	}
	return d
}
