package estimate

// Summand is one variable of one call in a formula, with the rows that the call reads.
type Summand struct {
	// Estimator is the call's name, and Variable and Condition are as it writes them. A count has no variable.
	Estimator, Variable, Condition string
	// Values has the variable on every row, and is nil for a count. If it has Levels, it holds their numbers.
	Values []float64
	Levels int
	// Within is 1 on the rows that meet the condition and lack no value, or is nil if all do.
	Within []float64
	// Nested says that an argument holds an estimate over the same domains, so that margins do not add up.
	Nested bool
}

// Summands lists what the series' calls read on the full sample, apart from those in overall().
// It is for disclosure control, which has to know the rows behind each figure.
func (s *Series) Summands() []Summand {
	var all []Summand
	for _, t := range s.terms {
		c := t.call
		one := Summand{Estimator: c.estimator.Name, Condition: c.condition, Levels: t.levels, Nested: t.inner != nil}
		if t.subset != nil {
			one.Within = t.subset.Values()
		}
		if len(t.variables) == 0 {
			all = append(all, one)
		}
		for i, variable := range t.variables {
			one.Variable, one.Values = c.variables[i], variable.Values()
			all = append(all, one)
		}
	}
	return all
}
