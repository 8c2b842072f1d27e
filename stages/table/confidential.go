package table

import (
	"context"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/disclosure"
)

// This file describes the table to package disclosure, and withholds what that says.

// checkConfidential refuses an estimate that is no sum of cells, nor a function of such sums.
func (e *entry) checkConfidential(c *stage.Check) {
	for _, use := range e.formula.Uses() {
		switch {
		case use.Overall:
			c.Errorf(e.at, "`confidential` cannot protect %s, since overall() is a figure outside the table's cells; "+
				"use `margins: true`, which gives and protects the overall figures", e.name)
		case !disclosure.Protects(use.Name):
			c.Errorf(e.at, "`confidential` protects count(), total(), mean() and ratio(), and %s uses %s(); "+
				"write it with those, or take it out of the table", e.name, use.Name)
		}
	}
}

func (s *settings) checkConfidential(c *stage.Check) {
	if s.Confidential == nil {
		return
	}
	s.Confidential.Check(c)
	c.Out.Guards = true
	if s.Standardize != nil {
		c.Errorf(s.Confidential.At, "`confidential` cannot protect standardized figures, which are no sums of cells; "+
			"remove `standardize`")
	}
}

// protect decides which places to withhold. It comes before any figure is measured.
func (p *plan) protect(ctx context.Context, r *stage.Run) error {
	rules := p.settings.Confidential
	if rules == nil {
		return nil
	}
	t := &disclosure.Table{
		Data: r.From, Given: disclosure.Above(r.From),
		Parts: p.grid.cells, Cells: p.partsOfPlaces(), Columns: each(p.places, (*place).columns),
	}
	for set, s := range p.sources {
		var err error
		t.Units, err = rules.Units(s.run, s.scope)
		if err != nil {
			return err
		}
		summands, err := p.summands(set)
		if err != nil {
			return err
		}
		for i, own := range summands {
			if slices.ContainsFunc(own, func(s estimate.Summand) bool { return s.Nested }) {
				return problem.At(p.entries[i].at, "`confidential` cannot protect %s, since an estimator in its "+
					"argument differs between a margin and its cells; put that one in overall()", p.entries[i].name)
			}
		}
		t.Add(slices.Concat(summands...), p.grid.cellOf[set], s.run.From.Weight.Values())
	}
	var err error
	p.pattern, err = t.Protect(ctx, rules)
	if err != nil {
		return problem.Of(err, rules.At, "")
	}
	if cell := p.pattern.Overlooked(rules); cell >= 0 {
		r.Warnf(rules.At, "each row counts as a unit, so %v passes the rules, though it would not if the rows of one "+
			"sampled unit counted together; give `unit` the column of whom to protect, such as the enterprise",
			problem.Private("the domain"+p.whereOf(p.places[cell])))
	}
	return p.warnOfTargets(ctx, r, t.Given)
}

// summands lists what each entry reads in one source.
func (p *plan) summands(set int) ([][]estimate.Summand, error) {
	s := p.sources[set]
	s.layOut(p.grid, set)
	defer s.forget()
	var all [][]estimate.Summand
	for _, e := range p.entries {
		series, err := s.domains[0].Series(e.formula, e.categories)
		if err != nil {
			return nil, problem.Of(err, e.at, "")
		}
		all = append(all, series.Summands())
	}
	return all, nil
}

// partsOfPlaces lists the grid's cells in each place.
func (p *plan) partsOfPlaces() [][]int32 {
	members := make([]sampling.Members, len(p.grid.groupings))
	for i, g := range p.grid.groupings {
		domain := make([]int32, len(g.partOf))
		for cell, part := range g.partOf {
			domain[cell] = part / int32(len(p.grid.shares))
		}
		members[i] = sampling.MembersOf(domain, g.domains)
	}
	return each(p.places, func(at *place) []int32 { return members[at.number].Of(at.domain) })
}

// columns counts those of which the place is one level.
func (p *place) columns() (count int) {
	for _, levels := range p.grouping.levels {
		count += kernel.Bit(levels != nil)
	}
	return count
}

// isWithheld reports whether `confidential` withholds a row of the table.
func (p *plan) isWithheld(row int) bool {
	return p.pattern != nil && p.pattern.Verdicts[row/p.width].Withheld
}

// withhold leaves the rows of the withheld places their keys and one flag, whatever else was said of them.
func (p *plan) withhold(s *sheet) {
	for i := range s.rows {
		if p.isWithheld(i) {
			s.rows[i].Withhold(disclosure.Flag)
		}
	}
}

// suppressionRecord is the only file that tells the unsafe places from those that shield them.
func (p *plan) suppressionRecord(r *stage.Run, s *sheet) []stage.Record {
	if p.pattern == nil {
		return nil
	}
	var places []place
	var verdicts []disclosure.Verdict
	for i, verdict := range p.pattern.Verdicts {
		if verdict.Withheld {
			places = append(places, p.places[i])
			verdicts = append(verdicts, verdict)
		}
	}
	var t stage.Table
	t.Add("id", "", r.From.Units.ID.Take(each(verdicts, func(v *disclosure.Verdict) int32 { return v.Leader })))
	s.addDomains(&t, places, -1, "id", "suppression", "rule", "sum")
	t.Add("suppression", "", texts(verdicts, (*disclosure.Verdict).Kind))
	t.Add("rule", "", texts(verdicts, func(v *disclosure.Verdict) string { return v.Rule }))
	t.Add("sum", "", texts(verdicts, func(v *disclosure.Verdict) string { return v.Sum }))
	return []stage.Record{{Name: "confidential", Frame: t.Frame}}
}
