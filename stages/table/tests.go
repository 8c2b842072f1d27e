package table

import (
	"cmp"
	"slices"

	"svypipe/pipeline/estimate"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// The tests, named as in a spec.
const (
	testIndependence = "independence"
	testEqual        = "equal"
)

// maxTested is the most estimates in one test, whose covariance is held whole and factorized.
const maxTested = 1000

func (s *settings) checkTests(c *stage.Check) {
	switch {
	case s.Tests == nil:
	case s.Groupings != nil:
		c.Errorf(s.Tests[0].At, "`tests` run along the last `by` column, and `groupings` has no one such column; "+
			"test each crossing in a table with `by`")
	case s.By == nil:
		c.Inapplicable(s.Tests[0].At, "tests", "without `by`")
	}
	checkRepeats(c, s.Tests)
}

// hypothesis is a row of the table of tests: that one entry is the same along one line of places.
type hypothesis struct {
	test  string
	entry *entry
	// rows are the table's own, by place and then by the entry's level.
	rows []int
}

// testOf returns the test that an entry gets, or "".
func (s *settings) testOf(e *entry) (string, error) {
	test := testEqual
	if e.categories.Levels != nil {
		test = testIndependence
	}
	i := slices.IndexFunc(s.Tests, func(t stage.Setting[string]) bool { return t.Value == test })
	switch {
	case i < 0:
		return "", nil
	case test == testIndependence && (!e.traits().Share || s.Standardize != nil):
		return "", problem.At(s.Tests[i].At, "the test of independence is for a plain proportion of categories, "+
			"and %s is standardized or part of an expression; "+
			"name one level, as in proportion(%s == …), and test that with `equal`",
			e.name, e.categories.Variable)
	}
	return test, nil
}

// chooseHypotheses lists a test for each entry that gets one, on each line along the last `by` column.
// Margins take no part.
func (p *plan) chooseHypotheses() error {
	s, k := p.settings, len(p.grid.by)-1
	if s.Tests == nil {
		return nil
	}
	for _, line := range p.grid.lines(p.places, k) {
		line = slices.DeleteFunc(line, func(place int) bool { return p.places[place].level(k) < 0 })
		first := 0
		for _, e := range p.entries {
			test, err := s.testOf(e)
			if err != nil {
				return err
			}
			h := hypothesis{test: test, entry: e}
			for _, place := range line {
				for level := range e.levels() {
					h.rows = append(h.rows, place*p.width+first+level)
				}
			}
			first += len(e.levels())
			if test == "" {
				continue
			}
			if len(h.rows) > maxTested {
				return problem.At(s.Tests[0].At, "the test of %s would take %d estimates, over the limit of %d; "+
					"merge levels, or put another column last in `by`", e.name, len(h.rows), maxTested)
			}
			p.hypotheses = append(p.hypotheses, h)
		}
	}
	if p.hypotheses == nil {
		return problem.At(s.Tests[0].At, "`%s` applies to none of the estimates: `independence` tests a proportion of "+
			"categories, such as proportion(factor(x)), and `equal` any other estimate", s.Tests[0].Value)
	}
	return nil
}

// tested returns the estimates that a batch's tests read, a block for each.
// Those of a test of independence are the cells' shares of the whole line. Each rests on the rows of all its levels.
func (p *plan) tested(stageName string, b *batch, estimates estimate.Set, series []*estimate.Series) estimate.Set {
	if b.hypotheses == nil {
		return estimate.Set{Value: live.Fixed(nil)}
	}
	hypotheses := each(b.hypotheses, func(number *int) hypothesis { return p.hypotheses[*number] })
	var set estimate.Set
	var elements []int32
	for _, h := range hypotheses {
		var supports []*estimate.Support
		for _, row := range h.rows {
			slot := p.slots[row]
			if slot.level == 0 {
				supports = append(supports, estimates.Support[b.element(slot)])
			}
			elements = append(elements, int32(b.element(slot)))
		}
		line := estimate.Union(supports...)
		for range h.rows {
			set.Support = append(set.Support, line)
		}
		set.Blocks = append(set.Blocks, len(h.rows))
	}

	// Both kinds are made for every test, the estimates and then the shares, and each takes its own.
	values := live.Take(stageName, estimates.Value, elements)
	shares := estimate.Shares(stageName, live.Take(stageName, countsOf(stageName, series), elements), set.Blocks)
	var chosen []int32
	for _, h := range hypotheses {
		offset := 0
		if h.test == testIndependence {
			offset = len(elements)
		}
		for range h.rows {
			chosen = append(chosen, int32(offset+len(chosen)))
		}
	}
	set.Value = live.Take(stageName, live.Stack(stageName, values, shares), chosen)
	return set
}

// countsOf returns the weighted count behind each estimate of some series, or 0 where it is no share of a category.
func countsOf(stageName string, series []*estimate.Series) *live.Var {
	counts := make([]*live.Var, len(series))
	for i, s := range series {
		counts[i] = cmp.Or(s.Counts(), live.Fixed(make([]float64, s.Len())))
	}
	return live.Stack(stageName, counts...)
}

// outcome is a hypothesis with its test.
type outcome struct {
	estimate.Test
	test   string
	first  *row
	status stage.Status
}

// decide tests a hypothesis whose estimates begin at element first. It leaves out the levels that have no cases.
// It gives no figure if any other row is suppressed or lacks a standard error: a test of the rest is another test.
func (h hypothesis) decide(s *sheet, figures estimate.Figures, first int) outcome {
	o := outcome{test: h.test, first: &s.rows[h.rows[0]], status: stage.Empty}
	var elements []int
	var rows []*row
	for i, number := range h.rows {
		if r := &s.rows[number]; r.Empty != estimate.NoCases {
			elements = append(elements, first+i)
			rows = append(rows, r)
		}
	}
	if i := slices.IndexFunc(rows, func(r *row) bool { return r.Suppressed }); i >= 0 {
		o.Test = estimate.Untested(estimate.Flag(rows[i].Flag()))
		o.status = stage.Suppressed
		return o
	}
	levels := len(o.first.entry.levels())
	unmeasured := slices.IndexFunc(rows, func(r *row) bool { return r.Status() != stage.Shown })
	invariable := slices.DeleteFunc(slices.Clone(rows), func(r *row) bool { return r.Variance > 0 })
	switch {
	case len(rows) < 2*levels:
		o.Test = estimate.Untested(oneLevel)
	case unmeasured >= 0:
		o.Test = estimate.Untested(cmp.Or(rows[unmeasured].Empty, estimate.NoStandardError))
	case h.test == testIndependence:
		o.Test = independence(figures, elements, levels)
	case len(invariable) > 1:
		o.Test = estimate.Untested(estimate.NoVariation) // two levels would differ by a certainty, or not at all
	default:
		o.Test = figures.Joint(elements...).Contrasts().Wald()
	}
	if o.Flag == "" {
		o.status = stage.Shown
	}
	return o
}

const oneLevel estimate.Flag = "fewer than two levels with cases"

// independence tests a table with so many categories, leaving out those that none of its rows has.
func independence(figures estimate.Figures, elements []int, categories int) estimate.Test {
	occurs := make([]bool, categories)
	for i, element := range elements {
		occurs[i%categories] = occurs[i%categories] || figures.Rows[element].Value != 0
	}
	var kept []int
	for i, element := range elements {
		if occurs[i%categories] {
			kept = append(kept, element)
		}
	}
	rows := len(elements) / categories
	return figures.Joint(kept...).Independence(rows, len(kept)/rows)
}

func (p *plan) testsTable(r *stage.Run, s *sheet, tested []testedFigures) stage.Table {
	outcomes := make([]outcome, len(p.hypotheses))
	for i, h := range p.hypotheses {
		outcomes[i] = h.decide(s, *tested[i].figures, tested[i].first)
	}
	k := len(p.grid.by) - 1
	t := stage.Table{Suffix: "_tests", Status: each(outcomes, func(o *outcome) stage.Status { return o.status })}
	s.addDomains(&t, each(outcomes, func(o *outcome) place { return o.first.place }), k,
		"test", "f", "df1", "df2", "p_value")
	t.Add("test", stage.RoleKey, texts(outcomes, func(o *outcome) string { return o.test }))
	t.Add("statistic", stage.RoleStatistic, texts(outcomes, func(o *outcome) string { return o.first.entry.name }))
	t.Add("f", stage.RoleTest, numbers(outcomes, func(o *outcome) float64 { return o.F }))
	t.Add("df1", stage.RoleDF, numbers(outcomes, func(o *outcome) float64 { return o.DF1 }))
	t.Add("df2", stage.RoleDF, numbers(outcomes, func(o *outcome) float64 { return o.DF2 }))
	t.Add("p_value", stage.RolePValue, numbers(outcomes, func(o *outcome) float64 { return o.PValue }))
	t.Add("flag", stage.RoleFlag, texts(outcomes, func(o *outcome) string { return string(o.Flag) }))

	along := p.grid.by[k].expr.Source
	for _, test := range p.settings.Tests {
		t.Notes = append(t.Notes, map[string]string{
			testIndependence: "independence: Rao and Scott's second-order F test. " +
				"A small p-value says that the shares differ between the levels of " + along + ".",
			testEqual: "equal: Wald's F test, adjusted for the design's degrees of freedom. " +
				"A small p-value says that the estimate differs between the levels of " + along + ".",
		}[test.Value])
	}
	t.Notes = append(t.Notes, r.VarianceNotes()...)
	return t
}
