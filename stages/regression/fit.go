package regression

import (
	"context"
	"fmt"
	"slices"

	"svypipe/pipeline/estimate"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/disclosure"
)

// Fit implements [stage.Settings].
func (s *settings) Fit(ctx context.Context, r *stage.Run) (*stage.Output, error) {
	// The model of the first completed data set describes them all.
	var first *model
	figures, err := r.Measure(ctx, s.Confidence.Value, func(r *stage.Run) ([]estimate.Set, error) {
		m, err := s.newModel(r)
		if err != nil {
			return nil, err
		}
		if first == nil {
			first = m
		}
		if err := m.agreesWith(first); err != nil {
			return nil, err
		}
		if err := m.review(); err != nil {
			return nil, err
		}
		return m.sets(first)
	})
	if err != nil {
		return nil, err
	}
	first.reviewFigures(figures[0])

	out := r.Pass()
	out.Tables = first.tables(r, figures)
	if r.Guarded && first.Outcome == nil {
		out.Published = disclosure.Fitted(first.Run, first.X.Matrix, first.Y.Values(), first.Fitted)
	}
	out.Diagnostics.Text("family", s.Family.Value)
	first.Describe(&out.Diagnostics)
	out.Diagnostics.Iterations = first.fit.Iterations
	return out, nil
}

// sets returns what has to be measured: the coefficients, then a set for each test that compares two fits, and last
// any margins. All rest on the fitted rows.
func (m *model) sets(first *model) ([]estimate.Set, error) {
	s := m.settings
	coefficients := estimate.Set{
		Value: m.publish(m.fit.Coefficients),
		Name:  func(j int) string { return "the coefficient " + m.coefficients[j].name },
	}
	if count := len(m.coefficients); s.Covariance.Value && count > stage.MaxCovarianceRows {
		return nil, problem.At(s.Covariance.At, "the model has %d coefficients, past the limit of %d for "+
			"`covariance`; remove it, or use fewer terms", count, stage.MaxCovarianceRows)
	}
	if s.Covariance.Value || s.asks(testTerms) {
		coefficients.Blocks = []int{len(m.coefficients)}
	}
	sets := []estimate.Set{coefficients}
	for _, test := range s.comparisons() {
		set, err := m.comparison(test, first.basis())
		if err != nil {
			return nil, fmt.Errorf("for the %s test, %w", test, err)
		}
		sets = append(sets, set)
	}
	if s.Margins != nil {
		set, err := m.margins()
		if err != nil {
			return nil, err
		}
		sets = append(sets, set)
	}
	support := []*estimate.Support{estimate.Over(m.Fitted)}
	for i := range sets {
		sets[i].Support = support
	}
	return sets, nil
}

// tables lays out the figures of [model.sets].
func (m *model) tables(r *stage.Run, figures []estimate.Figures) []stage.Table {
	s := m.settings
	coefficients := s.coefficientTable(m.names(), figures[0].Rows)
	coefficients.Notes = slices.Concat(m.notes(), s.varianceNotes(r))
	tables := []stage.Table{coefficients}
	if s.Tests != nil {
		tables = append(tables, s.testTable(m.test(figures[0], figures[1:])))
	}
	if s.Margins != nil {
		margins := s.marginTable(figures[len(figures)-1])
		margins.Notes = slices.Concat(m.marginNotes(), s.varianceNotes(r))
		tables = append(tables, margins)
	}
	if s.Covariance.Value {
		tables = append(tables, covarianceTable(figures[0], coefficients.Status))
	}
	return tables
}

// agreesWith refuses to pool the models of two imputations whose coefficients mean different things.
func (m *model) agreesWith(first *model) error {
	if m.Family.OfLevels() {
		if odd := notInBoth(m.Outcome.Names, first.Outcome.Names); len(odd) > 0 {
			return fmt.Errorf("only some imputations have rows in which %s is %s, so they cannot be combined; "+
				"merge rare levels of the outcome", m.Spec.Outcome.Source, problem.Few(odd))
		}
	}
	odd := notInBoth(m.names(), first.names())
	for i, p := range m.parts {
		odd = append(odd, notInBoth(p.References(), first.parts[i].References())...)
	}
	if len(odd) > 0 {
		return fmt.Errorf("only some imputations have a coefficient for %s, so they cannot be combined; "+
			"merge rare levels of that term", problem.Few(slices.Compact(slices.Sorted(slices.Values(odd)))))
	}
	return nil
}

// notInBoth returns the names that only one of two lists has.
func notInBoth(a, b []string) []string {
	if slices.Equal(a, b) {
		return nil
	}
	inBoth := func(name string) bool { return slices.Contains(a, name) && slices.Contains(b, name) }
	return slices.DeleteFunc(slices.Concat(a, b), inBoth)
}
