package crosstabs

import (
	"context"
	"fmt"
	"slices"

	"svypipe/pipeline/estimate"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/figures"
)

// batch is a run of questions that are measured at once, with their cells.
type batch struct {
	*book
	questions []*question
	cells     []cell
	// element gives each cell its place in the set of estimates.
	element  []int
	readings []reading
}

// batches cuts the book into parts that fit in memory. No test reads two questions.
func (b *book) batches() []*batch {
	// A batch may hold so many numbers in columns as long as the sample, and so many estimates.
	// Each batch rebuilds the replicates' weights, so those want few. Linearization is fastest while the totals of
	// all of a batch's estimates in each PSU stay in the cache.
	const numbers, leastColumns = 20 << 20, 200
	room, estimates := max(numbers/len(b.sources[0].active), leastColumns), 10_000
	if b.sources[0].run.From.Method().Traits().Linearized {
		room, estimates = room/4, 750
	}
	var batches []*batch
	groups := len(b.banner.groups)
	first, held, measured := 0, 0, 0
	for _, q := range b.questions {
		columns, count := q.columnsHeld()*len(b.panels[0]), len(q.answers)*groups
		if batches == nil || held+columns > room || measured+count > estimates {
			batches = append(batches, &batch{book: b, cells: b.cells[first:first]})
			held, measured = 0, 0
		}
		last := batches[len(batches)-1]
		last.questions = append(last.questions, q)
		last.cells = last.cells[:len(last.cells)+count]
		first, held, measured = first+count, held+columns, measured+count
	}
	return batches
}

// measure gives the batch's cells their figures and bases, and the groups that each exceeds.
func (b *batch) measure(ctx context.Context, r *stage.Run) error {
	measured, err := r.Measure(ctx, b.settings.Confidence.Value, b.sets)
	if err != nil {
		return err
	}
	estimates, differences := measured[0].Rows, measured[1].Rows
	const rounding = 1e-12 // a hundred equal weights must not come to just under 100
	sets := float64(len(b.sources))
	for i := range b.cells {
		c := &b.cells[i]
		events := estimate.Events{N: c.Events.N / sets, Effective: c.Events.Effective / sets}
		c.Row = figures.NewRow(estimates[b.element[i]], c.question.figureKind(), b.settings.Keep.Value)
		c.Events = events
		c.weighted /= sets
		c.effective = min(c.effective/sets*(1+rounding), c.N)
	}
	for line := range slices.Chunk(b.cells, len(b.banner.groups)) {
		for i, pair := range b.pairs {
			this, versus := &line[pair.This], &line[pair.Versus]
			d := figures.Difference(differences[i], &this.Row, &versus.Row, false)
			switch {
			case !(d.PValue() < b.settings.Letters.Value):
			case d.Value > 0:
				this.exceeds = append(this.exceeds, pair.Versus)
			default:
				versus.exceeds = append(versus.exceeds, pair.This)
			}
		}
		differences = differences[len(b.pairs):]
	}
	return nil
}

// sets computes the batch's estimates in one completed data set, and the differences of its pairs of groups.
func (b *batch) sets(r *stage.Run) ([]estimate.Set, error) {
	own := *b.sources[r.Set]
	own.run = r
	series, err := b.series(newScratch(&own), b.panels[r.Set])
	if err != nil {
		return nil, err
	}
	estimates := estimate.Join(series...)
	estimates.Name = func(element int) string { return b.name(slices.Index(b.element, element)) }
	var pairs []estimate.Pair
	for line := range slices.Chunk(b.element, len(b.banner.groups)) {
		for _, pair := range b.pairs {
			pairs = append(pairs, estimate.Pair{This: line[pair.This], Versus: line[pair.Versus]})
		}
	}
	return []estimate.Set{estimates, estimates.Differences(r.Name, pairs, false)}, nil
}

// name names a cell in a warning.
func (b *batch) name(cell int) string {
	c := b.cells[cell]
	name := fmt.Sprintf("the answer %q of %s", c.answer.label, c.question.name)
	if c.question.kind == mean {
		name = "the mean of " + c.question.name
	}
	if c.group.letter == "" {
		return name
	}
	return fmt.Sprintf("%s where %s is %s", name, c.group.column, c.group.label)
}

// series computes each term in each view, and notes where its estimates belong.
func (b *batch) series(s *scratch, panels []*panel) (all []*estimate.Series, err error) {
	groups := len(b.banner.groups)
	var terms []term
	var owners []*question
	cells := b.cells
	for _, q := range b.questions {
		base, err := s.base(q)
		if err != nil {
			return nil, err
		}
		own, err := s.terms(q, base)
		if err != nil {
			return nil, err
		}
		terms, owners = append(terms, own...), append(owners, slices.Repeat([]*question{q}, len(own))...)
		b.addBases(cells[:len(q.answers)*groups], base.rows, s.run.From.Weight.Values(), panels)
		cells = cells[len(q.answers)*groups:]
	}

	sample := s.run.On(&s.data).Sample()
	var views []view
	var domains []*estimate.Domains
	for _, p := range panels {
		tabulation := sample.Tabulate(p.layout)
		for _, v := range p.views {
			views, domains = append(views, v), append(domains, tabulation.Domains(v.ofCell, v.count, nil))
		}
	}
	b.element = make([]int, len(b.cells))
	line, elements := 0, 0
	for i, t := range terms {
		formula, err := sample.Parse(t.source, owners[i].entry.At)
		if err != nil {
			return nil, err
		}
		for k, v := range views {
			series, err := domains[k].Series(formula, t.categories)
			if err != nil {
				return nil, err
			}
			series.Share = owners[i].figureKind().Share
			b.place(series, v, line, elements)
			all, elements = append(all, series), elements+series.Len()
		}
		lines := max(len(t.categories.Levels), 1)
		if s.run.Guarded && s.run.Set == 0 {
			b.readings = append(b.readings, reading{all[len(all)-1].Summands(), b.cells[line*groups:][:lines*groups]})
		}
		line += lines
	}
	return all, nil
}

// place notes the cells of a series, whose first answer is on a line of the batch, and whose first estimate is an
// element of the set. It adds this data set's events to them, if a preset counts those.
func (b *batch) place(series *estimate.Series, v view, line, element int) {
	var events []estimate.Events
	if b.settings.Rules.CountEvents() {
		events = series.Events()
	}
	for i := range series.Len() {
		cell := (line+i/v.count)*len(b.banner.groups) + v.first + i%v.count
		b.element[cell] = element + i
		if events != nil {
			b.cells[cell].Events.N += events[i].N
			b.cells[cell].Events.Effective += events[i].Effective
		}
	}
}

// addBases adds one data set's Σ w and Kish's (Σ w)²/Σ w² to a question's cells. rows marks its base.
func (b *batch) addBases(cells []cell, rows []bool, weights []float64, panels []*panel) {
	type tally struct{ sum, squares float64 }
	byGroup := make([]tally, len(b.banner.groups))
	for _, p := range panels {
		byCell := make([]tally, p.layout.Cells)
		for row, number := range p.layout.Cell {
			if rows[row] {
				byCell[number].sum += weights[row]
				byCell[number].squares += weights[row] * weights[row]
			}
		}
		for _, v := range p.views {
			for number, group := range v.ofCell {
				if group >= 0 {
					byGroup[v.first+int(group)].sum += byCell[number].sum
					byGroup[v.first+int(group)].squares += byCell[number].squares
				}
			}
		}
	}
	for i := range cells {
		if own := byGroup[i%len(byGroup)]; own.squares > 0 {
			cells[i].weighted += own.sum
			cells[i].effective += own.sum * own.sum / own.squares
		}
	}
}
