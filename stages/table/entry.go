package table

import (
	"math"
	"slices"

	"svypipe/arrowio"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/figures"
)

// entry is one of `estimates`. The fields after formula are settled by the data.
type entry struct {
	name    string
	at      problem.Position
	formula *estimate.Formula

	// classified says that the data has been read.
	classified bool
	// categories is set if a proportion in it gives a row for each level of a variable.
	categories estimate.Categories
	// share says that the estimate is one proportion, or one mean of zeros and ones.
	share bool
	// unbounded says that some value of the estimate lies outside 0 to 1.
	unbounded bool
	interval  figures.Interval
}

// traits are those of the entry's estimator if it is one call and nothing more, and otherwise none.
func (e *entry) traits() estimate.Traits { return e.formula.Traits() }

// kind is what the presets go by.
func (e *entry) kind() figures.Kind {
	counts := func(use estimate.Use) bool { return use.Traits.Total || use.Traits.Rate }
	return figures.Kind{Share: e.share, Counts: slices.ContainsFunc(e.formula.Uses(), counts)}
}

// mayBeShare reports whether the entry is a mean, which the data may show to be one of zeros and ones.
func (e *entry) mayBeShare() bool {
	return e.traits().Average && !e.traits().Share && e.formula.Uses()[0].Variable != ""
}

// levels returns the `level` of each of the estimate's rows in a domain.
func (e *entry) levels() []string {
	if e.categories.Levels == nil {
		return []string{""}
	}
	return e.categories.Levels
}

func (s *settings) checkEstimates(c *stage.Check) {
	if !s.checkDefinitions(c) {
		return
	}
	estimates, unused := s.expanded()
	for _, definition := range unused {
		c.Fragment(definition.Value, s.by())
	}
	var entries []*entry
	for _, written := range estimates {
		e := &entry{name: written.Key.Value, at: written.Value.At}
		e.formula = c.Formula(written.Value, s.by(), len(s.by()) > 0 || s.Where.Given())
		if e.formula == nil {
			continue
		}
		if s.Standardize != nil {
			e.checkStandardized(c)
		}
		if s.Confidential != nil {
			e.checkConfidential(c)
		}
		e.share = e.traits().Share || e.mayBeShare()
		entries = append(entries, e)
	}
	if entries != nil && len(entries) == len(estimates) {
		_, err := s.chooseIntervals(entries)
		c.Report(err)
	}
}

// readEntries parses the estimates.
func (s *settings) readEntries(first *source) ([]*entry, error) {
	estimates, _ := s.expanded()
	entries := make([]*entry, len(estimates))
	for i, written := range estimates {
		formula, err := first.run.Sample().Parse(written.Value.Source, written.Value.At)
		if err != nil {
			return nil, err
		}
		entries[i] = &entry{name: written.Key.Value, at: written.Value.At, formula: formula}
	}
	return entries, nil
}

// classify classifies every entry. The arguments that it evaluates are kept only if there is one batch.
func classify(batches []*batch, sources []*source, g *grid) error {
	for _, b := range batches {
		for set, s := range sources {
			s.layOut(g, set)
		}
		for _, e := range b.entries {
			if err := e.classify(sources); err != nil {
				return err
			}
		}
		if len(batches) > 1 {
			for _, s := range sources {
				s.forget()
			}
		}
	}
	return nil
}

// classify decides from the data which proportions have levels, and which means are of zeros and ones.
func (e *entry) classify(sources []*source) error {
	e.classified = true
	e.share = e.traits().Share
	for _, use := range e.formula.Uses() {
		if !use.Traits.Categories() && !e.mayBeShare() {
			continue
		}
		if use.Compares() {
			e.share = e.share || e.mayBeShare()
			continue
		}
		variable := stage.Expr{Source: use.Variable, At: e.at}
		binary, err := isBinary(variable, use.Traits.Categories(), sources)
		switch {
		case err != nil:
			return err
		case e.mayBeShare():
			e.share = binary
		case binary:
		case e.categories.Levels == nil:
			e.categories.Variable = use.Variable
			e.categories.Levels, err = argumentLevels(variable, sources)
			if err != nil {
				return err
			}
		case e.categories.Variable != use.Variable:
			return problem.At(e.at, "%s mixes the levels of %s and %s; "+
				"name a level of one, as in proportion(%[3]s == …)", e.name, e.categories.Variable, use.Variable)
		}
	}
	return nil
}

// isBinary reports whether a variable is a condition, or holds only zeros and ones on the rows with a weight.
// Imputed probabilities count as such in a proportion, where other fractions are an error.
func isBinary(variable stage.Expr, inProportion bool, sources []*source) (bool, error) {
	binary := true
	for _, s := range sources {
		column, lineage, err := s.domains[0].Argument(variable.Source, variable.At, false)
		if err != nil || column.Kind() != arrowio.Number {
			return err == nil && column.Kind() == arrowio.Boolean, err
		}
		for row, y := range column.Numbers() {
			switch {
			case y == 0 || y == 1 || math.IsNaN(y) || !s.active[row]:
			case !inProportion:
				return false, nil
			case lineage != nil && y > 0 && y < 1: // an imputed probability
			case y != math.Trunc(y):
				return false, problem.At(variable.At, "proportion needs a condition or categories, "+
					"and %s holds fractions; write mean(%[1]s), proportion(%[1]s > …) or proportion(factor(%[1]s))",
					variable.Source)
			default:
				binary = false
			}
		}
	}
	return binary, nil
}

// argumentLevels lists the levels that a variable has in any source. One that holds estimates over the table's
// domains may have other levels in each grouping.
func argumentLevels(variable stage.Expr, sources []*source) ([]string, error) {
	var names [][]string
	for _, s := range sources {
		var last *arrowio.Column
		for _, domains := range s.domains {
			column, _, err := domains.Argument(variable.Source, variable.At, true)
			if err != nil {
				return nil, err
			}
			if column == last {
				break
			}
			own, err := occurring(variable, column, s.scope)
			if err != nil {
				return nil, err
			}
			names = append(names, own)
			last = column
		}
	}
	return mergeLevels(names), nil
}
