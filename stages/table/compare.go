package table

import (
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/terms"
)

// This file decides which rows `compare` sets against which.

type comparison struct {
	Along    stage.Expr            `key:"along" required:"true" shorthand:"true" help:"The by column whose levels are compared. It may stand alone. Without lag or with, every pair is, as the later level minus the earlier."`
	Lag      []stage.Setting[int]  `key:"lag" min:"1" help:"Takes each level minus the one that many before it."`
	With     stage.Setting[string] `key:"with" help:"Takes each level minus this one. With margins it may be (all)."`
	Relative stage.Setting[bool]   `key:"relative" help:"Gives the ratio less 1 in place of the difference."`
	Adjust   stage.Setting[string] `key:"adjust" enum:"holm" help:"Corrects the p-values for the number of pairs, within each estimate and combination of the other columns. The intervals stay as they are."`
}

// along returns the place among the `by` columns of the one whose levels are compared, or -1.
func (s *settings) along() int { return s.byColumn(s.Compare.Along.Source) }

// byColumn returns the place of a `by` column, or -1. Case matters only where it tells two apart.
func (s *settings) byColumn(wanted string) int {
	by := terms.Sources(s.by())
	if k := slices.Index(by, wanted); k >= 0 {
		return k
	}
	return slices.IndexFunc(by, func(column string) bool { return strings.EqualFold(column, wanted) })
}

func (s *settings) checkCompare(c *stage.Check) {
	compare := s.Compare
	if compare == nil || !compare.Along.Given() {
		return
	}
	if s.along() < 0 {
		c.Errorf(compare.Along.At, "`compare` works along one of the table's `by` columns, "+
			"and %s is none; add it to `by`", compare.Along.Source)
	}
	if compare.With.Given() && compare.Lag != nil {
		c.Inapplicable(compare.With.At, "with", "beside `lag`, which chooses the levels to subtract too")
	}
	if compare.With.Value == stage.All && !s.Margins.Value && s.Groupings == nil {
		c.Errorf(compare.With.At, "the table has no rows for %s; add `margins: true`", stage.All)
	}
	checkRepeats(c, compare.Lag)
}

func checkRepeats[T int | string](c *stage.Check, list []stage.Setting[T]) {
	for i, item := range list {
		if slices.ContainsFunc(list[:i], func(other stage.Setting[T]) bool { return other.Value == item.Value }) {
			c.Errorf(item.At, "%v is listed twice; remove one", item.Value)
		}
	}
}

// pair is two rows of the table, by their number.
type pair struct {
	this, versus int
	// family numbers the pairs of one estimate and level along one line, whose p-values are adjusted together.
	family int
}

// choosePairs lists the differences to take. Each joins two places on one line, for each of their rows.
func (p *plan) choosePairs() error {
	compare := p.settings.Compare
	if compare == nil {
		return nil
	}
	k := p.settings.along()
	subtracted, err := compare.subtracted(p.grid.by[k])
	if err != nil {
		return err
	}
	for number, line := range p.grid.lines(p.places, k) {
		placeOf := make(map[int32]int, len(line))
		for _, place := range line {
			placeOf[p.places[place].level(k)] = place
		}
		for _, this := range line {
			for _, level := range subtracted(p.places[this].level(k)) {
				versus, shown := placeOf[level]
				if !shown {
					continue
				}
				for i := range p.width {
					p.pairs = append(p.pairs, pair{
						this:   this*p.width + i,
						versus: versus*p.width + i,
						family: number*p.width + i,
					})
				}
			}
			if len(p.pairs) > maxRows {
				return problem.At(compare.Along.At, "there would be over %d differences, "+
					"the limit of rows in a table; choose the pairs with `lag` or `with`", maxRows)
			}
		}
	}
	if p.pairs == nil {
		return problem.At(compare.Along.At, "there is nothing to compare: %s has %s in the table, and no two rows "+
			"make such a pair with the other columns alike; check `where`, `by` and `compare`",
			compare.Along.Source, problem.Count(len(p.grid.by[k].levels), "level"))
	}
	return nil
}

// subtracted returns a function that lists the levels to take from a level. A margin is level -1.
func (c *comparison) subtracted(key *factor) (func(level int32) []int32, error) {
	if !c.With.Given() {
		return c.earlier, nil
	}
	with := int32(-1)
	if c.With.Value != stage.All {
		with = arrowio.MatchLevels([]string{c.With.Value}, key.levels)[0]
		if with < 0 {
			return nil, problem.At(c.With.At, "%s has no level %q in the table; its levels are %s",
				key.expr.Source, c.With.Value, problem.Few(key.levels))
		}
	}
	return func(level int32) []int32 {
		if level < 0 || level == with {
			return nil
		}
		return []int32{with}
	}, nil
}

// earlier lists the levels before one: those that `lag` names, or else all.
func (c *comparison) earlier(level int32) (levels []int32) {
	if c.Lag == nil {
		return kernel.Sequence(max(int(level), 0))
	}
	for _, lag := range c.Lag {
		if int(level) >= lag.Value {
			levels = append(levels, level-int32(lag.Value))
		}
	}
	return levels
}
