package table

import (
	"slices"

	"svypipe/pipeline/problem"
	"svypipe/stages/internal/figures"
)

// suits reports whether the entry can take an interval.
func (e *entry) suits(i figures.Interval) bool {
	switch i {
	case figures.KornGraubard:
		return e.share
	case figures.Logit:
		return e.traits().Share || !e.unbounded && !e.traits().Total && !e.traits().Quantile()
	}
	return true
}

// chooseIntervals gives each estimate its preset's interval, or else the table's where that suits
// it, or else its own default. It returns the names of those that no rule covers.
func (s *settings) chooseIntervals(entries []*entry) (unruled []string, err error) {
	asked := figures.Interval(s.Interval.Value)
	used := false
	for _, e := range entries {
		required := s.Rules.Interval(e.kind())
		switch {
		case required != "":
			e.interval = required
		case asked != "" && e.suits(asked):
			e.interval = asked
		case e.traits().Share:
			e.interval = figures.Logit
		case e.traits().Quantile():
			e.interval = figures.Woodruff
		default:
			e.interval = figures.Wald
		}
		used = used || e.interval == asked
		if s.Rules.Miss(e.kind()) {
			unruled = append(unruled, e.name)
		}
	}
	if err := s.Rules.CheckKinds(each(entries, func(e **entry) figures.Kind { return (*e).kind() })); err != nil {
		return nil, err
	}
	switch {
	case asked == "" || used:
		return unruled, nil
	case slices.ContainsFunc(entries, func(e *entry) bool { return e.suits(asked) }):
		// Before the data is read, a mean that a preset claims may yet turn out to be no proportion.
		if slices.ContainsFunc(entries, func(e *entry) bool { return e.mayBeShare() && !e.classified }) {
			return unruled, nil
		}
		return nil, problem.At(s.Interval.At, "`interval: %s` would apply to nothing, "+
			"because the preset in `rules` sets its own; remove it", asked)
	case asked == figures.Logit:
		return nil, problem.At(s.Interval.At, "`interval: logit` is for estimates between 0 and 1, "+
			"and this table has none; remove it, or use `log`")
	}
	return nil, problem.At(s.Interval.At, "`interval: korn_graubard` is for %s, and this table has none; remove it",
		figures.ShareScope)
}
