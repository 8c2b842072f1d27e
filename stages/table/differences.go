package table

import (
	"cmp"
	"math"
	"slices"

	"svypipe/pipeline/estimate"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/figures"
)

// differences returns those of a batch's pairs, of which there may be none.
func (p *plan) differences(stageName string, b *batch, estimates estimate.Set) estimate.Set {
	pairs := each(b.pairs, func(number *int) estimate.Pair {
		rows := p.pairs[*number]
		return estimate.Pair{This: b.element(p.slots[rows.this]), Versus: b.element(p.slots[rows.versus])}
	})
	return estimates.Differences(stageName, pairs, len(pairs) > 0 && p.settings.Compare.Relative.Value)
}

// difference is a row of the table of differences.
type difference struct {
	estimate.Figure
	this, versus *row
	pValue       float64
	// ofBase is what is wrong with the base of a relative change.
	ofBase string
}

// The flags of a relative change.
const (
	baseNotPositive = "base is not positive"
	baseImprecise   = "base too imprecise for a ratio"
)

// largestG bounds Fieller's g = (t · se/base)², which is 1 where the base's interval reaches 0, and the ratio's has no
// limit. Wald's interval takes g for 0. At 1/4 a 95% interval can miss on one side 7.5% of the time, and not 2.5%.
const largestG = 0.25

// judgeBase returns the flag that a figure gives to the changes that are relative to it, or "".
func judgeBase(base estimate.Figure, critical *estimate.Critical) string {
	if base.Value <= 0 {
		return baseNotPositive
	}
	if !(base.DF > 0) {
		return ""
	}
	t := critical.T(base.DF)
	if g := t * t * base.Variance / (base.Value * base.Value); g > largestG {
		return baseImprecise
	}
	return ""
}

func (d *difference) suppressed() bool { return d.this.Suppressed || d.versus.Suppressed }

// flag has what is wrong with the base, and what the rules say of either side.
// Beside a suppressed side it says nothing of the other.
func (d *difference) flag() string {
	var further []string
	if d.ofBase != "" {
		further = append(further, d.ofBase)
	}
	for _, side := range []*row{d.this, d.versus} {
		for _, flag := range side.RuleFlags {
			if side.Suppressed == d.suppressed() && !slices.Contains(further, flag) {
				further = append(further, flag)
			}
		}
	}
	return figures.JoinFlags(cmp.Or(d.Empty, d.Caution), further)
}

func (p *plan) differencesTable(r *stage.Run, s *sheet, measured []estimate.Figure) stage.Table {
	compare := p.settings.Compare
	k := p.settings.along()
	rows := make([]difference, len(p.pairs))
	critical := estimate.NewCritical(p.settings.Confidence.Value)
	families := map[int][]*float64{}
	for i, pair := range p.pairs {
		d := &rows[i]
		d.this, d.versus = &s.rows[pair.this], &s.rows[pair.versus]
		d.Figure = figures.Difference(measured[i], &d.this.Row, &d.versus.Row, compare.Relative.Value)
		d.pValue = d.PValue()
		if compare.Relative.Value && !math.IsNaN(d.Value) {
			d.ofBase = judgeBase(d.versus.Figure, critical)
		}
		if compare.Adjust.Given() && !math.IsNaN(d.pValue) {
			families[pair.family] = append(families[pair.family], &d.pValue)
		}
	}
	for _, family := range families {
		holm(family)
	}

	t := stage.Table{Suffix: "_differences", Notes: slices.Concat(compare.notes(), r.VarianceNotes())}
	t.Notes = append(t.Notes, p.settings.confidenceNote()+": Wald.")
	s.addDomains(&t, each(rows, func(d *difference) place { return d.this.place }), -1, "versus", "p_value")
	t.Add("versus", compare.role(), texts(rows, func(d *difference) string {
		return p.grid.label(k, d.versus.place.level(k))
	}))
	addStatistics(&t, each(rows, func(d *difference) slot { return d.this.slot }))
	t.AddEstimates(each(rows, func(d *difference) estimate.Figure { return d.Figure }), p.settings.Confidence.Value)
	t.Add("p_value", stage.RolePValue, numbers(rows, func(d *difference) float64 { return d.pValue }))
	t.Add("flag", stage.RoleFlag, texts(rows, (*difference).flag))
	for i := range rows {
		if rows[i].suppressed() {
			t.Status[i] = stage.Suppressed
		}
	}
	return t
}

// holm adjusts m p-values in place, by Holm's step-down rule: the i-th smallest, from 0, is multiplied by
// m − i, and none may fall below an earlier one or pass 1.
func holm(pValues []*float64) {
	slices.SortStableFunc(pValues, func(a, b *float64) int { return cmp.Compare(*a, *b) })
	earlier := 0.0
	for i, p := range pValues {
		*p = min(max(*p*float64(len(pValues)-i), earlier), 1)
		earlier = *p
	}
}

// role is that of the column `versus`.
func (c *comparison) role() stage.Role {
	if c.Relative.Value {
		return stage.RoleBase
	}
	return stage.RoleVersus
}

func (c *comparison) notes() []string {
	notes := []string{"Each row is its level of " + c.Along.Source + " minus the level under versus."}
	if c.Relative.Value {
		notes[0] = "Each row is its level of " + c.Along.Source + " over the level under versus, less 1: " +
			"0.02 is 2% more."
	}
	if c.Adjust.Given() {
		return append(notes, "The p-values of two-sided t tests are adjusted by Holm's rule. The intervals are not.")
	}
	return append(notes, "The p-values are those of two-sided t tests, each on its own.")
}
