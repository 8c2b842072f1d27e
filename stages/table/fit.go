package table

import (
	"context"
	"math"
	"slices"
	"strings"

	"svypipe/pipeline/estimate"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/figures"
	"svypipe/stages/internal/terms"
)

// Fit implements [stage.Settings].
func (s *settings) Fit(ctx context.Context, r *stage.Run) (*stage.Output, error) {
	p, err := s.plan(r)
	if err != nil {
		return nil, err
	}
	if err := p.protect(ctx, r); err != nil {
		return nil, err
	}
	measured, err := p.measure(ctx, r)
	if err != nil {
		return nil, err
	}
	sheet, err := p.newSheet(r, measured.estimates.Rows)
	if err != nil {
		return nil, err
	}
	p.withhold(sheet)
	table := sheet.table()
	table.Notes = p.notes(r)

	out := r.Pass()
	out.Tables = []stage.Table{table}
	out.Records = p.suppressionRecord(r, sheet)
	if s.Compare != nil {
		out.Tables = append(out.Tables, p.differencesTable(r, sheet, measured.differences))
	}
	if s.Tests != nil {
		out.Tables = append(out.Tables, p.testsTable(r, sheet, measured.tested))
	}
	if s.Covariance.Value {
		elements := make([]int, len(p.slots))
		for i, slot := range p.slots {
			elements[i] = slot.element
		}
		covariance := measured.estimates.Joint(elements...).Covariance()
		out.Tables = append(out.Tables, stage.CovarianceTable(covariance, table.Status))
	}
	if err := p.addLayout(r, sheet, out); err != nil {
		return nil, err
	}
	out.Diagnostics.Trail = p.trail.points(sheet)
	out.Diagnostics.Timeline = p.timeline(r, table)
	sheet.listSources(p, &out.Diagnostics)
	sheet.summarize(r, &out.Diagnostics)
	return out, p.guard(r, sheet, out)
}

// FitCensus applies no rules, which judge estimates, and makes no tests or covariances: a true value has none.
func (s *settings) FitCensus(ctx context.Context, r *stage.Run) (*stage.Output, error) {
	plain := *s
	plain.Rules = nil
	plain.Confidential = nil
	plain.Tests = nil
	plain.Layout = nil
	plain.Covariance.Value = false
	plain.Keep.Value = true
	return plain.Fit(ctx, r)
}

// notes tell the table's readers how it was made.
func (p *plan) notes(r *stage.Run) []string {
	s := p.settings
	var notes []string
	if s.Where.Given() {
		notes = append(notes, "Rows where "+s.Where.Source+".")
	}
	if s.omits() {
		notes = append(notes, "Each estimate leaves out the rows that lack a value for it.")
	}
	if s.Confidential != nil {
		notes = append(notes, "Rows that are flagged confidential are withheld to protect single units.")
	}
	if s.Standardize != nil {
		notes = append(notes, "Standardized over "+strings.Join(terms.Sources(s.Standardize.By), " and ")+".")
	}
	return slices.Concat(notes, r.VarianceNotes(), []string{p.intervalNote()}, s.Rules.Notes())
}

func (p *plan) intervalNote() string {
	var kinds []string
	names := map[string][]string{}
	for _, e := range p.entries {
		kind := e.interval.Title()
		switch {
		case e.traits().Extreme:
			kind = "none"
		case e.interval == figures.Woodruff && len(p.sources) > 1:
			kind = "Woodruff (Wald where imputations differ)"
		}
		if names[kind] == nil {
			kinds = append(kinds, kind)
		}
		names[kind] = append(names[kind], e.name)
	}
	if len(kinds) > 1 {
		for i, kind := range kinds {
			kinds[i] += " for " + strings.Join(names[kind], ", ")
		}
	}
	return p.settings.confidenceNote() + ": " + strings.Join(kinds, "; ") + "."
}

func (s *settings) confidenceNote() string {
	return problem.Number(100*s.Confidence.Value) + "% confidence intervals"
}

// summarize counts the rows by outcome, and warns of those that were left empty for a reason that
// the user may not expect.
func (s *sheet) summarize(run *stage.Run, diagnostics *stage.Diagnostics) {
	var withheld, flagged, awkward int
	var reasons []string
	cure := "merge small domains to fill them"
	for i := range s.rows {
		r := &s.rows[i]
		if r.Suppressed {
			withheld++
			continue
		}
		if r.Flag() != "" {
			flagged++
		}
		if !math.IsNaN(r.Value) || r.Empty == estimate.NoCases {
			continue
		}
		awkward++
		if !slices.Contains(reasons, string(r.Empty)) {
			reasons = append(reasons, string(r.Empty))
		}
		if r.Hidden {
			cure = "merge small domains to fill them, or set `keep_estimates: true` to show the estimates alone"
		}
	}
	diagnostics.Number("rows", float64(len(s.rows)))
	diagnostics.Number("flagged rows", float64(flagged))
	diagnostics.Number("suppressed rows", float64(withheld))
	if awkward > 0 {
		run.Warnf(problem.Position{}, "no standard error can be estimated for %s of %d, "+
			"so the figures there are empty (%s); %s",
			problem.Count(awkward, "row"), len(s.rows), strings.Join(reasons, "; "), cure)
	}
}
