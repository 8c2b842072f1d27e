package simulate

import (
	"math"
	"slices"
	"strings"

	"svypipe/internal/kernel"
	"svypipe/internal/work"
	"svypipe/pipeline/stage"
)

// tally gathers what the samples gave for each estimate. It takes them in order.
type tally struct {
	series []*series
	byID   map[rowID]*series
	// figures is the number of outcomes held.
	figures int
}

// series is one estimate over all the samples that have it.
type series struct {
	// table is the first that had the row.
	table    table
	keys     []string
	outcomes []outcome
	// truth is the value in a fixed population, or the one that the file gives. It is NaN otherwise.
	truth float64
	// components holds the sums of the variance's parts by name, over componentCount samples.
	components     map[string]float64
	componentCount int
	// hasSE says that some sample gave it a standard error. None gives one to a minimum, for example.
	hasSE bool
	// suppressed says that the spec's rules withheld it in some sample.
	suppressed bool
}

func (t *tally) seriesOf(in table, row int) *series {
	id := in.id(row)
	s := t.byID[id]
	if s == nil {
		s = &series{table: in, keys: in.keys(row), truth: math.NaN(), components: map[string]float64{}}
		t.series = append(t.series, s)
		t.byID[id] = s
	}
	return s
}

// list gives the rows of a census their place, and with fixed also their truth.
func (t *tally) list(census []table, fixed bool) {
	for _, in := range census {
		for row, value := range in.numbers(stage.RoleEstimate) {
			s := t.seriesOf(in, row)
			if fixed {
				s.truth = value
			}
		}
	}
}

// add takes one sample's tables, with those of its own population if that was drawn afresh.
func (t *tally) add(tables, census []table) {
	truths := map[rowID]float64{}
	for _, in := range census {
		for row, value := range in.numbers(stage.RoleEstimate) {
			truths[in.id(row)] = value
		}
	}
	for _, in := range tables {
		t.addTable(in, truths)
	}
}

func (t *tally) addTable(in table, truths map[rowID]float64) {
	se := in.numbers(stage.RoleSE)
	low, high := in.numbers(stage.RoleLower), in.numbers(stage.RoleUpper)
	components := in.namesOf(stage.RoleComponent)
	for row, estimate := range in.numbers(stage.RoleEstimate) {
		s := t.seriesOf(in, row)
		s.table.model = in.model // which a census does not know
		s.suppressed = s.suppressed || in.StatusOf(row) == stage.Suppressed
		if !in.StatusOf(row).HasFigures() || !kernel.Finite(estimate) {
			continue
		}
		truth, ok := truths[in.id(row)]
		if !ok {
			truth = math.NaN()
		}
		s.outcomes = append(work.Grow(s.outcomes, 1),
			outcome{estimate: estimate, variance: se[row] * se[row], low: low[row], high: high[row], truth: truth})
		t.figures++
		s.hasSE = s.hasSE || in.StatusOf(row) != stage.NoSE
		if components != nil && kernel.Finite(se[row]) {
			for _, name := range components {
				s.components[name] += in.numbersNamed(name)[row]
			}
			s.componentCount++
		}
	}
}

// meanComponent returns the mean of one part of the variance, or NaN if the estimate has no such part.
func (s *series) meanComponent(name string) float64 {
	if sum, ok := s.components[name]; ok {
		return sum / float64(s.componentCount)
	}
	return math.NaN()
}

// levels returns the keys that are not empty.
func (s *series) levels() []string {
	return slices.DeleteFunc(slices.Clone(s.keys), func(key string) bool { return key == "" })
}

// label names a row within its table.
func label(levels []string) string { return strings.Join(levels, " / ") }

// summarize compares the estimates with what they estimate.
func (s *series) summarize() summary {
	if kernel.Finite(s.truth) {
		for i := range s.outcomes {
			s.outcomes[i].truth = s.truth
		}
	}
	sum := summarize(s.outcomes, s.table.model)
	neverShown := s.suppressed && s.outcomes == nil // its truth may be one unit's value, and serves no comparison
	if kernel.Finite(s.truth) && !neverShown {
		sum.truth = s.truth
	}
	if !s.hasSE { // it promises no interval, so it misses none
		sum.coverage = measured{math.NaN(), math.NaN()}
	}
	return sum
}
