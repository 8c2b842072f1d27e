package table

import (
	"context"
	"slices"

	"svypipe/pipeline/estimate"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/figures"
)

// Each estimate holds a few columns as long as the sample, so thousands of them do not fit in memory. No difference or
// test reads two entries, and so the entries are measured a batch at a time.

// roomFor returns how many such columns a batch may hold. A test replaces it.
var roomFor = func(rows int) int {
	const cells, leastColumns = 6 << 20, 48
	return max(cells/max(rows, 1), leastColumns)
}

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
	room := roomFor(len(sample.Weight.Values()))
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
	return all, figures.InBatches(r, p.batches, func(run *stage.Run, b *batch) error {
		measured, err := run.Measure(ctx, p.settings.Confidence.Value, func(r *stage.Run) ([]estimate.Set, error) {
			return p.sets(r, b)
		})
		if err == nil {
			all.add(p, b, measured)
		}
		return err
	})
}

func (all *results) add(p *plan, b *batch, measured []estimate.Figures) {
	if b == p.batches[0] {
		all.estimates = measured[estimatesSet]
		all.estimates.Rows = slices.Grow(all.estimates.Rows, p.batches[len(p.batches)-1].end-b.end)
	} else {
		all.estimates.Rows = append(all.estimates.Rows, measured[estimatesSet].Rows...)
	}
	for i, pair := range b.pairs {
		all.differences[pair] = measured[differencesSet].Rows[i]
	}
	tested, first := measured[testsSet], 0
	for _, h := range b.hypotheses {
		all.tested[h] = testedFigures{&tested, first}
		first += len(p.hypotheses[h].rows)
	}
}
