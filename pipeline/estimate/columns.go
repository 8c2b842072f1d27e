package estimate

import (
	"slices"

	"svypipe/pipeline/internal/formula"
)

// Columns says about how many columns, each as long as the sample, a formula holds until it is measured in so many
// groupings. It is for dividing many formulas into batches.
//
// Deprecated: only svypipe itself needs this.
func (s *Sample) Columns(f *Formula, groupings int) int {
	// A variable has its values and a copy of them by cell. Linearization adds a derivative in each grouping.
	each := 2
	if s.Method.Traits().Linearized {
		each += groupings
	}
	return each * s.variablesOf(f)
}

// variablesOf counts the variables that a formula's estimators add up, with what their conditions and inner estimates
// come to in the same unit.
func (s *Sample) variablesOf(f *Formula) (count int) {
	const ofCondition, ofInner = 2, 3
	for _, c := range f.calls {
		if c.overall != nil {
			count += s.variablesOf(c.overall)
			continue
		}
		count += max(len(c.variables), 1)
		if c.condition != "" {
			count += ofCondition
		}
		for _, argument := range append(slices.Clone(c.variables), c.condition) {
			count += ofInner * formula.CountCalls(argument, func(name string) bool {
				return weightedInside(s.Estimators, name)
			})
		}
	}
	return count
}
