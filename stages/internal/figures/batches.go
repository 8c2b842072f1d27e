package figures

import (
	"slices"
	"strings"

	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// InBatches calls measure with each batch of a stage's estimates, and gives the warnings of all of them as few.
func InBatches[Batch any](r *stage.Run, batches []Batch, measure func(*stage.Run, Batch) error) error {
	if len(batches) == 1 {
		return measure(r, batches[0])
	}
	var advice advice
	for number, b := range batches {
		run := r.Collecting(func(warning problem.Problem) { advice.add(warning, number) })
		if err := measure(run, b); err != nil {
			return err
		}
	}
	return r.Heed(advice.warnings()...)
}

// advice is the variance method's warnings. Each batch would repeat one about its own estimates, so a warning whose
// cure an earlier batch has given is told as a remark on that one.
type advice []caution

type caution struct {
	problem.Problem
	batch  int
	recurs bool
}

func (a *advice) add(warning problem.Problem, batch int) {
	if slices.ContainsFunc(*a, func(c caution) bool { return c.Problem == warning }) {
		return
	}
	earlier := slices.IndexFunc(*a, func(c caution) bool { return c.batch < batch && cure(c.Problem) == cure(warning) })
	if earlier >= 0 {
		(*a)[earlier].recurs = true
		return
	}
	*a = append(*a, caution{Problem: warning, batch: batch})
}

// cure returns the last part of a warning, which says what to do.
func cure(warning problem.Problem) string {
	parts := strings.Split(warning.Message, "; ")
	return parts[len(parts)-1]
}

func (a advice) warnings() (warnings []problem.Problem) {
	for _, c := range a {
		warning := c.Problem
		if c.recurs {
			warning = problem.Warning(c.Code, c.Position, "%v (later estimates of the table have this too)", c.Bare())
		}
		warnings = append(warnings, warning)
	}
	return warnings
}
