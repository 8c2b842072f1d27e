package design

import (
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/keys"
	"svypipe/stages/internal/terms"
)

const mostPeriods = 5000

// identity says what each row is.
type identity struct {
	keys.IDs
	// periods is nil without the key `period`.
	periods *sampling.Periods
}

func (s *settings) identify(r *stage.Run) (rows identity, err error) {
	const remedy = "give a column that names each row, and put a shared code under `cluster`"
	if !s.Period.Given() {
		rows.IDs, err = keys.Identify(r, s.ID, remedy+"; if it repeats over time, name the column of time in `period`")
		return rows, err
	}
	period, err := r.Levels(s.Period)
	if err != nil {
		return identity{}, err
	}
	if err := r.Complete(s.Period, period.Column, nil); err != nil {
		return identity{}, err
	}
	groups := terms.Cross(nil, []*arrowio.Column{period.Column}, r.From.Active())
	if groups.Count > mostPeriods {
		return identity{}, problem.At(s.Period.At, "%s has %d levels, and the limit is %d periods; "+
			"`period` names the column of time, such as the quarter", s.Period.Source, groups.Count, mostPeriods)
	}
	rows.periods = &sampling.Periods{Index: groups.Index, Count: groups.Count, Level: period.Column}
	rows.IDs, err = keys.IdentifyIn(r, s.ID, rows.periods, remedy)
	return rows, err
}

// subjects returns the column that is the same for one row in all periods.
func (rows identity) subjects() *arrowio.Column {
	if rows.periods.Subject != nil {
		return rows.periods.Subject
	}
	return rows.Column
}

func (s *settings) checkPeriod(c *stage.Check) {
	c.Out.Periodic = s.Period.Given()
	c.Out.Followed = s.Period.Given() && s.ID.Given()
	if !s.Period.Given() {
		return
	}
	c.Levels(s.Period)
	if s.scheme() == sampling.Poisson {
		c.Errorf(s.Period.At, "`period` has no variance formula under `sampling: poisson`; "+
			"give each period a design_weights stage of its own, and do not compare them")
	}
	if s.Joint.Given() {
		c.Errorf(s.Period.At, "`period` has no variance formula with `joint_probabilities`; "+
			"remove those, and Brewer's approximation is used")
	}
	isPeriod := func(e stage.Expr) bool { return e.Source == s.Period.Source }
	if slices.ContainsFunc(slices.Concat(s.Strata, s.Cluster), isPeriod) {
		c.Errorf(s.Period.At, "%s is also under `strata` or `cluster`, so no unit would be the same in two periods; "+
			"remove it there, since each period has its own strata already", s.Period.Source)
	}
}

// warnOfRotation points out units that rotate at a large sampling fraction. The formula shrinks the covariance
// of two periods by 1 − f, which is right for a fixed panel. A unit that replaces another comes from the same
// finite population, and that takes more off the covariance.
func warnOfRotation(r *stage.Run, period stage.Expr, layout *sampling.Layout) {
	const notable = 0.05
	largest := 0.0
	for i := range layout.Tiers {
		largest = max(largest, rotatingFraction(layout, i))
	}
	if largest >= notable*(1-rounding) {
		r.Warnf(period.At, "units rotate between periods at a sampling fraction of %.0f%%, so the variance of a "+
			"change is too small by about that share; for one that errs on the safe side, give `weight` "+
			"without `population_size` or `sampling`, which leaves out the finite population correction", 100*largest)
	}
}

// rotatingFraction returns the mean probability of a tier's sampled units, in the groups that keep some of their
// units from one period to another and change others. It is 0 if there are none.
func rotatingFraction(layout *sampling.Layout, i int) float64 {
	tier, pooled := layout.Tiers[i], layout.Pooled.Tiers[i]
	down := sampling.Layout{Tiers: layout.Tiers[:i+1]}
	fractions := down.RowFractions(nil)
	if fractions == nil {
		return 0
	}
	rowOf := slices.Repeat([]int32{-1}, len(tier.Group)) // any one row of each unit
	for row, unit := range tier.Unit {
		if unit >= 0 {
			rowOf[unit] = int32(row)
		}
	}
	same := kernel.Follow(rowOf, pooled.Unit)

	// These count the periods of each pooled unit and group.
	ofUnit, ofGroup := make([]int, len(pooled.Group)), make([]int, pooled.Groups)
	counted := make([]bool, tier.Groups)
	for unit, group := range tier.Group {
		ofUnit[same[unit]]++
		ofGroup[pooled.Group[same[unit]]] += kernel.Bit(!counted[group])
		counted[group] = true
	}
	keeps, changes := make([]bool, pooled.Groups), make([]bool, pooled.Groups)
	for unit, group := range pooled.Group {
		keeps[group] = keeps[group] || ofUnit[unit] > 1
		changes[group] = changes[group] || ofUnit[unit] < ofGroup[group]
	}
	var sum, count float64
	for unit, row := range rowOf {
		if group := pooled.Group[same[unit]]; keeps[group] && changes[group] && !tier.Certain(unit) {
			sum += fractions[row]
			count++
		}
	}
	return sum / max(count, 1)
}
