package solve

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"svypipe/pipeline/problem"
)

// Failure is the error of an equation without a root that could be found.
type Failure struct {
	// Names, Target and Reached have a value for each column of C. Gap is their difference over its scale.
	Names                []string
	Target, Reached, Gap []float64
	Iterations           int
	// Drifting names the parameters that grow without end, if that is why the equation fails.
	Drifting []string
	// Moving names the parameters that the iteration moved furthest.
	Moving []string
	// OutOfReach says that a hasty iteration found the bounds too tight, so that no other start would do better.
	OutOfReach bool
}

// newFailure describes a point that is no root, to which so many iterations led from start.
func (s *system) newFailure(start []float64, end point, iterations int) *Failure {
	f := &Failure{
		Names:      s.equation.c.Names(),
		Target:     slices.Clone(s.target),
		Reached:    moved(s.target, 1, end.gap),
		Iterations: iterations,
		OutOfReach: s.gaveUp,
	}
	for j, gap := range end.gap {
		f.Gap = append(f.Gap, math.Abs(gap)/s.equation.scales[j])
	}
	s.layOut()
	effects := effectsOf(s.layout.x, moved(end.params, -1, start))
	f.Moving = s.namesAbove(effects, 0.1*slices.Max(effects))
	return f
}

// Worst lists up to three of the equations that are furthest from being met.
func (f *Failure) Worst() []int {
	order := make([]int, len(f.Gap))
	for j := range order {
		order[j] = j
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(f.Gap[b], f.Gap[a]) })
	order = order[:min(3, len(order))]
	return slices.DeleteFunc(order, func(j int) bool { return f.Gap[j] < 1e-3*slices.Max(f.Gap) })
}

// Misses describes the worst equations.
func (f *Failure) Misses() string {
	var misses []string
	for _, j := range f.Worst() {
		target, reached := problem.Apart(f.Target[j], f.Reached[j])
		misses = append(misses, fmt.Sprintf("%s (target %s, reached %s)", f.Names[j], target, reached))
	}
	return problem.Few(misses)
}

func (f *Failure) Error() string {
	if f.Drifting != nil {
		return "there is no finite solution for " + problem.Few(f.Drifting)
	}
	iterations := problem.Count(f.Iterations, "iteration")
	return fmt.Sprintf("no solution was found in %s; furthest off: %s", iterations, f.Misses())
}
