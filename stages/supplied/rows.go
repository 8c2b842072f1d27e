package supplied

import (
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/keys"
	"svypipe/stages/internal/terms"
)

// fewestSets is all that is known of the number of implicates before the rows are read.
const fewestSets = 2

// mostSets is the limit of an imputation stage too. A column with more levels names units, not sets.
const mostSets = 1000

func (s *settings) checkRows(c *stage.Check) {
	c.Levels(s.Set)
	c.Out.Imputations = fewestSets
	c.Out.SetsInRows = true
	if c.From.Design != "" {
		c.Errorf(s.Set.At, "the design_weights stage %s has taken the rows of all sets for different units; "+
			"put this stage above it", c.From.Design)
	} else if c.From.Imputations > 1 {
		c.Errorf(s.Set.At, "stage %s has already made completed sets; put this stage above it", c.From.Imputation)
	}
}

// fromRows makes a set of the rows of each level of `set`. Each gets its own design, since its weights may be its own.
// The engine compares their ids, once a stage below has declared those.
func (s *settings) fromRows(r *stage.Run) (*stage.Output, error) {
	rows, fromZero, err := s.rowsOfSets(r)
	if err != nil {
		return nil, err
	}
	s.warnOfGroupsAcross(r, rows)
	sets := make([]*stage.Data, len(rows))
	for set := range sets {
		sets[set] = r.Pass().Data
		sets[set].SetColumn = s.Set.Source
		keys.Keep(sets[set], rows[set])
		if set > 0 {
			sets[set].Frame = sets[set].Frame.Sharing(sets[0].Frame)
		}
	}
	if fromZero {
		if err := s.checkNotOriginal(sets[0].Frame, sets[1].Frame); err != nil {
			return nil, err
		}
	}
	out := &stage.Output{Data: stage.Multiple(sets)}
	out.Diagnostics.Number("imputations", float64(len(sets)))
	out.Diagnostics.Number("rows in each set", float64(len(rows[0])))
	return out, nil
}

// warnOfGroupsAcross warns of a stage above whose groups have rows of several sets.
// A household's sum then holds each member once for every set.
func (s *settings) warnOfGroupsAcross(r *stage.Run, rows [][]int32) {
	if r.From.Groupings == nil {
		return
	}
	setOf := slices.Repeat([]int32{-1}, r.From.Frame.Rows())
	for set, own := range rows {
		for _, row := range own {
			setOf[row] = int32(set)
		}
	}
	for _, above := range r.From.Groupings {
		groups, err := terms.WholeGroups(r.Quiet(), above.Within)
		if err != nil { // a join has left its columns behind
			continue
		}
		if _, nested := kernel.Containers(groups.Index, setOf); !nested {
			r.Warnf(above.Within[0].At, "a group of stage %s has rows in several of the %d completed sets, so its "+
				"sums and counts run over all of them; add %s to its `within`, or put it below this stage",
				above.Stage, len(rows), s.Set.Source)
		}
	}
}

// checkNotOriginal refuses the data before imputation, which SPSS, Stata and mice put first as set 0.
// Under `missing: omit`, its complete cases would be pooled with the sets.
func (s *settings) checkNotOriginal(first, second *arrowio.Frame) error {
	for _, name := range first.Names() {
		one, other := first.Column(name), second.Column(name)
		for row := range first.Rows() {
			if one.Missing(row) && !other.Missing(row) {
				return problem.New(problem.Data, s.Set.At, "set 0 lacks values of %s that the next has, so it is the "+
					"data before imputation; leave it out with a filter stage above this one, `where: %s != 0`",
					name, s.Set.Source)
			}
		}
	}
	return nil
}

// rowsOfSets returns the rows of each set, in the order of their levels. All have the same number.
// fromZero reports that the first level is 0.
func (s *settings) rowsOfSets(r *stage.Run) (rows [][]int32, fromZero bool, err error) {
	levels, err := terms.Group(r, []stage.Expr{s.Set}, nil)
	if err != nil {
		return nil, false, err
	}
	if levels.Count < fewestSets || levels.Count > mostSets {
		return nil, false, problem.New(problem.Data, s.Set.At,
			"%s has %s, and there can be from %d to %d completed sets; name the column that numbers them",
			s.Set.Source, problem.Count(levels.Count, "level"), fewestSets, mostSets)
	}
	rows = make([][]int32, levels.Count)
	for row, set := range levels.Index {
		rows[set] = append(rows[set], int32(row))
	}
	for set := range rows {
		if len(rows[set]) != len(rows[0]) {
			return nil, false, problem.New(problem.Data, s.Set.At,
				"the sets of %s are unequal: %s has %s, and %s has %d; every set has to list the same units",
				s.Set.Source, problem.Private(levels.Name(0)),
				problem.Count(len(rows[0]), "row"), problem.Private(levels.Name(set)), len(rows[set]))
		}
	}
	return rows, levels.Key(0)[0] == "0", nil
}
