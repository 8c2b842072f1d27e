package methods

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
	"svypipe/stages/internal/nesting"
	"svypipe/stages/internal/terms"
)

// This file has designs with periods. Their tiers have a group for each stratum h in each period t, and a unit for each
// PSU j in each period, so that every period is settled as it would be alone. Pooling joins the periods again:
//
//	u_jt = s_jt (z_jt − z̄_ht),   s_jt² = (1 − f_jt) n_ht/(n_ht − 1),   V = Σ_j (Σ_t u_jt)².
//
// Linearization computes V as it reads. Replicates move a PSU in all its periods at once, so that a total has V.

// pooling says which of a tier's units and groups are the same in different periods.
type pooling struct {
	// pooled is the tier without regard to periods.
	pooled sampling.Tier
	// unit and group give each unit and group of the tier its number there.
	unit, group []int32
	// period gives each group its period.
	period []int32
}

// poolingOf returns that of a design's tier number i, or nil if the design has no periods.
func poolingOf(design *sampling.Design, layout *sampling.Layout, i int) *pooling {
	if layout.Pooled == nil {
		return nil
	}
	tier := layout.Tiers[i]
	p := &pooling{
		pooled: layout.Pooled.Tiers[i],
		unit:   make([]int32, len(tier.Group)),
		group:  make([]int32, tier.Groups),
		period: make([]int32, tier.Groups),
	}
	for row, unit := range tier.Unit {
		if unit < 0 {
			continue
		}
		p.unit[unit] = p.pooled.Unit[row]
		p.group[tier.Group[unit]] = p.pooled.Group[p.unit[unit]]
		p.period[tier.Group[unit]] = design.Units.Periods.Index[row]
	}
	return p
}

// byPeriod cuts a rising list of groups where the period changes.
func (p *pooling) byPeriod(groups []int32) (lines [][]int32) {
	if p == nil {
		return [][]int32{groups}
	}
	first := 0
	for i, group := range groups {
		if i == len(groups)-1 || p.period[groups[i+1]] != p.period[group] {
			lines = append(lines, groups[first:i+1])
			first = i + 1
		}
	}
	return lines
}

// spreads returns each unit's s. It is 0 for one that is alone in its group.
func (t *settledTier) spreads() []float64 {
	ofSize := func(n int) float64 { return kernel.If(n > 1, t.scale*float64(n)/float64(n-1)) }
	return roots(t.coefficients(ofSize))
}

// periods returns each unit's period, and the number of units in each of those.
func (t *settledTier) periods() (period []int32, sizes []int) {
	period = kernel.Follow(t.Group, t.pooling.period)
	return period, sampling.Tier{Group: period, Groups: int(slices.Max(period)) + 1}.Sizes()
}

// isAloneInPeriod reports whether some single unit is the only one of its period.
func (t *settledTier) isAloneInPeriod() bool {
	if t.pooling == nil {
		return false
	}
	period, sizes := t.periods()
	return slices.ContainsFunc(t.singles, func(unit int32) bool { return sizes[period[unit]] == 1 })
}

// panelForm is one tier's term of V.
type panelForm struct {
	// contrasts has the units that are compared within their groups, and then any that are centred in their periods.
	contrasts []contrast
	// squares is Σ_j (Σ_t u_jt)².
	squares  live.Squares
	averaged averagedTier
}

// contrast is s (z − z̄) for each unit, where z̄ is the mean of some group of units.
type contrast struct {
	// spread is the s of each row's unit, and groups has a 1 in each row's group.
	spread []float64
	groups *live.Matrix
	// ofMean is what each row takes of its group's total. Over the rows of a unit that makes −s z̄.
	ofMean []float64
}

func newPanelForm(t *settledTier) panelForm {
	pooled := t.pooling.pooled
	f := panelForm{
		contrasts: []contrast{newContrast(t.Unit, t.spreads(), t.Group, t.sizes)},
		squares:   live.Squares{Unit: pooled.Unit, Coefficient: kernel.Ones(len(pooled.Group))},
	}
	if t.centred {
		spreads := make([]float64, len(t.Group))
		for _, unit := range t.singles {
			spreads[unit] = math.Sqrt(t.share(int(unit)))
		}
		period, sizes := t.periods()
		f.contrasts = append(f.contrasts, newContrast(t.Unit, spreads, period, sizes))
	}
	return f
}

// newContrast takes each row's unit, each unit's s and group, and each group's number of units.
func newContrast(unitOf []int32, spreads []float64, groupOf []int32, sizes []int) contrast {
	rows := len(unitOf)
	c := contrast{
		spread: kernel.Gather(make([]float64, rows), spreads, unitOf),
		groups: live.Indicators(rows, kernel.Follow(unitOf, groupOf), len(sizes)),
		ofMean: make([]float64, rows),
	}
	members := sampling.MembersOf(unitOf, len(groupOf))
	for row, unit := range unitOf {
		if unit >= 0 {
			c.ofMean[row] = -spreads[unit] / float64(sizes[groupOf[unit]]*len(members.Of(int(unit))))
		}
	}
	return c
}

// deviations returns the gradient whose rows add up to u_jt in each unit.
func (f panelForm) deviations(g *live.Gradient) *live.Gradient {
	u := live.NewGradient(g.Estimates())
	for _, c := range f.contrasts {
		u.Add(g, c.spread)
		u.AddLowRank(c.ofMean, c.groups, g.Project(c.groups, nil))
	}
	return u
}

// addTo is that of a [quadratic].
func (f panelForm) addTo(variances []float64, covariance *live.Block, g *live.Gradient, supports []sampling.Support) {
	pooled := quadratic{squares: []live.Squares{f.squares}, averaged: map[int]averagedTier{0: f.averaged}}
	pooled.addTo(variances, covariance, f.deviations(g), supports)
}

// inPeriods splits groups of rows that respond together by period, since each period's response is its own.
func inPeriods(units *sampling.Units, group []int32) []int32 {
	periods := units.Design.Units.Periods
	if periods == nil {
		return group
	}
	rows, _ := units.RowsIn(units.Design.Units)
	split := slices.Clone(group)
	terms.Refine(split, int(slices.Max(group))+1, follow(periods.Index, rows), periods.Count)
	return split
}

// notWithPeriods is the refusal of a setting that has no formula for periods.
func notWithPeriods(setting string, design *sampling.Design, remedy string) error {
	return fmt.Errorf("%s has no formula for the `period` of stage %s, whose samples may overlap; %s",
		setting, design.Stage, remedy)
}

// reviewPeriods refuses the linearizations that have no formula for periods.
func (l *Linearization) reviewPeriods(design *sampling.Design) error {
	switch {
	case l.layoutOf(design).Pooled == nil || design != l.Design:
		return nil
	case l.Form == IgnorableStrata:
		return notWithPeriods("`form: ignorable_strata`", design, "remove it")
	case l.Model:
		return notWithPeriods("`inference: model`", design, "remove it")
	}
	return nil
}

// panelJackknife deletes each PSU in turn, in all its periods. A whole deletion moves period t's total by
// n_ht/(n_ht − 1) (z̄_ht − z_jt), and needs c_jt = (1 − f_jt)(n_ht − 1)/n_ht. A replicate has only one coefficient,
// so it takes the largest, c_j, and goes the share λ = √(c_jt/c_j) of the way in each period.
func (p *planner) panelJackknife() (*plan, error) {
	t := p.tiers[0]
	needed := t.coefficients(func(n int) float64 { return t.scale * float64(n-1) / float64(n) })
	strata := sampling.MembersOf(t.Group, t.Groups)
	appearances := sampling.MembersOf(t.pooling.unit, len(t.pooling.pooled.Group))
	var deleted []int
	var coefficients []float64
	for psu := range t.pooling.pooled.Group {
		largest := 0.0
		for _, unit := range appearances.Of(psu) {
			largest = max(largest, needed[unit])
		}
		if largest > 0 {
			deleted = append(deleted, psu)
			coefficients = append(coefficients, largest)
		}
	}
	if len(deleted) > MaxReplicates {
		return nil, p.tooMany(len(deleted), "use bootstrap or linearization")
	}
	return &plan{
		design:       p.design,
		tier:         t,
		coefficients: coefficients,
		describe: func(replicate int) string {
			stratum := t.pooling.pooled.Group[deleted[replicate]]
			return "which leaves out a PSU of " + p.layout.Pooled.StratumName(int(stratum))
		},
		multiply: func(replicate int, a []float64) {
			for _, unit := range appearances.Of(deleted[replicate]) {
				if needed[unit] == 0 {
					continue
				}
				lambda := math.Sqrt(needed[unit] / coefficients[replicate])
				stratum := strata.Of(int(t.Group[unit]))
				for _, other := range stratum {
					a[other] = 1 + lambda/float64(len(stratum)-1)
				}
				a[unit] = 1 - lambda
			}
		},
	}, nil
}

// panelBootstrap draws e_j = ±1 for each pooled unit of each tier. A tier adds δ (s_jt e_j − m_ht) to the multiplier,
// where m_ht is the group's mean of s e. That moves a total by δ Σ_j e_j Σ_t u_jt, so c = 1/(δ² R) gives V in
// expectation, however few PSUs a period has. Resampling the pooled PSUs would not, and could leave a period none.
//
// |s e − m| is below twice the root of the group's largest share. With equal probabilities the shares of T tiers add
// up to at most 1, and δ = 1/(2√T) keeps every multiplier positive. Otherwise δ is lowered until none is negative.
func (p *planner) panelBootstrap() *plan {
	count := cmp.Or(p.Count, usualBootstraps)
	spreads := make([][]float64, len(p.tiers))
	for i, t := range p.tiers {
		spreads[i] = t.spreads()
	}
	delta := 1 / max(2*math.Sqrt(float64(len(p.tiers))), p.largestMove(spreads))
	last := len(p.tiers) - 1
	return &plan{
		design:       p.design,
		tier:         p.tiers[last],
		coefficients: equalCoefficients(count, 1/(delta*delta*float64(count))),
		multiply: func(replicate int, a []float64) {
			random := p.Random(p.number*MaxReplicates + replicate)
			var above []float64
			for i, t := range p.tiers {
				signs := make([]float64, len(t.pooling.pooled.Group))
				for unit := range signs {
					signs[unit] = float64(2*random.IntN(2) - 1)
				}
				moves := kernel.Gather(make([]float64, len(t.Group)), signs, t.pooling.unit)
				kernel.Multiply(moves, moves, spreads[i])
				means := t.means(moves)
				for unit, group := range t.Group {
					moves[unit] -= means[group]
				}
				above = t.inherit(moves, above)
			}
			kernel.Axpy(a, delta, above)
		},
	}
}

// largestMove bounds the sum over the tiers of |s e − m|. That is largest if a unit's sign differs from all others'.
func (p *planner) largestMove(spreads [][]float64) float64 {
	var above []float64
	for i, t := range p.tiers {
		means := t.means(spreads[i])
		moves := make([]float64, len(t.Group))
		for unit, group := range t.Group {
			moves[unit] = spreads[i][unit]*(1-2/float64(t.sizes[group])) + means[group]
		}
		above = t.inherit(moves, above)
	}
	return slices.Max(above)
}

// means returns each group's mean of a value of the units.
func (t *settledTier) means(values []float64) []float64 {
	means := make([]float64, t.Groups)
	for unit, group := range t.Group {
		means[group] += values[unit] / float64(t.sizes[group])
	}
	return means
}

// inherit adds to each unit's value that of its unit in the tier above, which is nil for the first, and returns them.
func (t *settledTier) inherit(values, above []float64) []float64 {
	if above != nil {
		for unit, parent := range t.parent {
			values[unit] += above[parent]
		}
	}
	return values
}

// pooledTier returns the tier of the pooled units, in which u needs no centring and has the coefficient 1.
// A unit whose group was collapsed goes with it, as in its last period.
func (t *settledTier) pooledTier() *settledTier {
	pooled := t.pooling.pooled
	pooled.Group = slices.Clone(pooled.Group)
	for unit, group := range t.Group {
		pooled.Group[t.pooling.unit[unit]] = t.pooling.group[group]
	}
	return &settledTier{Tier: pooled, sizes: pooled.Sizes(), parent: pooled.Group, scale: 1}
}

// panelStrata lays a design with periods out for an analysis. The rows of one subject in a PSU count as one,
// since they are far from independent, and a change is their difference.
func panelStrata(design *sampling.Design, t *settledTier, by detail) designStrata {
	pooled := t.pooledTier()
	rowOf, psuOf := pooled.Unit, kernel.Sequence(len(pooled.Group))
	if by == byRow {
		codes, levels := cmp.Or(design.Units.Periods.Subject, design.Units.ID).Ranks()
		subjects := nesting.Clusters(pooled.Unit, len(pooled.Group), codes, levels)
		rowOf, psuOf = subjects.Unit, subjects.Group
	}
	s := layOut(pooled, rowOf, psuOf)
	form := newPanelForm(t)
	s.panel = &form
	return s
}
