package table

import (
	"context"
	"slices"
	"strings"

	"svypipe/pipeline/estimate"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// Each estimate holds a few columns as long as the sample, so thousands of them do not fit in memory. No difference or
// test reads two entries, and so the entries are measured a batch at a time.

// A batch may hold batchCells numbers in such columns, or leastColumns of them if that is more.
const (
	batchCells   = 5 << 20
	leastColumns = 48
)

// batch is a run of entries, with the differences and tests of their estimates.
type batch struct {
	entries []*entry
	// first is the element at which its estimates begin, and end the one after its last.
	first, end int
	// pairs and hypotheses are places in the plan's lists.
	pairs, hypotheses []int
}

// element returns the place of a row's estimate in the batch's own set.
func (b *batch) element(s slot) int { return s.element - b.first }

func (b *batch) holds(s slot) bool { return s.element >= b.first && s.element < b.end }

// divide cuts the entries into batches. A covariance needs all of them at once.
func (s *settings) divide(entries []*entry, sample *estimate.Sample, groupings int) []*batch {
	if s.Covariance.Value {
		return []*batch{{entries: entries}}
	}
	room := max(batchCells/max(len(sample.Weight.Values()), 1), leastColumns)
	batches, held := []*batch{{}}, 0
	for _, e := range entries {
		columns := sample.Columns(e.formula, groupings)
		if held > 0 && held+columns > room {
			batches = append(batches, &batch{})
			held = 0
		}
		last := batches[len(batches)-1]
		last.entries = append(last.entries, e)
		held += columns
	}
	return batches
}

// fillBatches gives each batch its elements, differences and tests.
func (p *plan) fillBatches() {
	of, end := map[*entry]*batch{}, 0
	for _, b := range p.batches {
		b.first = end
		for _, e := range b.entries {
			of[e] = b
			for _, grouping := range p.grid.groupings {
				end += len(e.levels()) * grouping.domains
			}
		}
		b.end = end
	}
	for i, pair := range p.pairs {
		b := of[p.slots[pair.this].entry]
		b.pairs = append(b.pairs, i)
	}
	for i, h := range p.hypotheses {
		b := of[h.entry]
		b.hypotheses = append(b.hypotheses, i)
	}
}

// results are the figures of all batches.
type results struct {
	// estimates has a row for each element. Its covariances are there only if the spec asks for them.
	estimates estimate.Figures
	// differences and tested have one for each of the plan's pairs and hypotheses.
	differences []estimate.Figure
	tested      []testedFigures
}

// testedFigures are those of one hypothesis, which begin at element first.
type testedFigures struct {
	figures *estimate.Figures
	first   int
}

// measure gives every batch its figures.
func (p *plan) measure(ctx context.Context, r *stage.Run) (*results, error) {
	all := &results{
		differences: make([]estimate.Figure, len(p.pairs)),
		tested:      make([]testedFigures, len(p.hypotheses)),
	}
	var advice advice
	for number, b := range p.batches {
		run := r
		if len(p.batches) > 1 {
			run = r.Collecting(func(warning problem.Problem) { advice.add(warning, number) })
		}
		figures, err := run.Measure(ctx, p.settings.Confidence.Value, func(r *stage.Run) ([]estimate.Set, error) {
			return p.sets(r, b)
		})
		if err != nil {
			return nil, err
		}
		all.add(p, b, figures)
	}
	return all, r.Heed(advice.warnings()...)
}

func (all *results) add(p *plan, b *batch, figures []estimate.Figures) {
	if b == p.batches[0] {
		all.estimates = figures[estimatesSet]
		all.estimates.Rows = slices.Grow(all.estimates.Rows, p.batches[len(p.batches)-1].end-b.end)
	} else {
		all.estimates.Rows = append(all.estimates.Rows, figures[estimatesSet].Rows...)
	}
	for i, pair := range b.pairs {
		all.differences[pair] = figures[differencesSet].Rows[i]
	}
	tested, first := figures[testsSet], 0
	for _, h := range b.hypotheses {
		all.tested[h] = testedFigures{&tested, first}
		first += len(p.hypotheses[h].rows)
	}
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

func (a advice) warnings() []problem.Problem {
	return each(a, func(c *caution) problem.Problem {
		if c.recurs {
			return problem.Warning(c.Code, c.Position, "%v (later estimates of the table have this too)", c.Bare())
		}
		return c.Problem
	})
}
