package table

import (
	"errors"
	"slices"

	"svypipe/pipeline/estimate"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/disclosure"
)

// plan is a table whose rows are known, and not yet their figures.
type plan struct {
	settings *settings
	sources  []*source
	grid     *grid
	entries  []*entry
	batches  []*batch
	places   []place
	// slots has one for each row of the table. The rows of each place come together, and there are width of them.
	slots []slot
	width int

	// pairs and hypotheses are the rows of the tables of differences and of tests.
	pairs      []pair
	hypotheses []hypothesis
	trail      trail
	// events has those of all estimates in each source, if a preset counts them.
	events [][]estimate.Events
	// pattern has a verdict for each place, if the table is confidential.
	// warned says that the stages above give one of them away.
	pattern *disclosure.Pattern
	warned  bool
}

// slot is one row of the table.
type slot struct {
	place place
	entry *entry
	// level is the row's place among the entry's levels, and element its place in the set of all estimates.
	level, element int
}

// plan reads the data, and lists the rows of every table that the stage writes.
func (s *settings) plan(r *stage.Run) (*plan, error) {
	sources, err := s.readSources(r)
	if err != nil {
		return nil, err
	}
	g, err := s.newGrid(r, sources)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(sources, func(s *source) bool { return slices.Contains(s.scope, true) }) {
		r.Warnf(s.Where.At, "no row with a weight belongs in the table; check `where` and `by`")
	}
	entries, err := s.readEntries(sources[0])
	if err != nil {
		return nil, err
	}
	batches := s.divide(entries, sources[0].run.Sample(), len(g.groupings))
	if err := classify(batches, sources, g); err != nil {
		return nil, err
	}
	if err := g.checkSize(entries); err != nil {
		return nil, err
	}
	p := &plan{settings: s, sources: sources, grid: g, entries: entries, batches: batches, places: g.places()}
	p.fillSlots()
	if s.Covariance.Value && len(p.slots) > stage.MaxCovarianceRows {
		return nil, problem.At(s.Covariance.At, "`covariance` takes a table of at most %d rows, and this one has %d; "+
			"split it, or use `compare` for differences", stage.MaxCovarianceRows, len(p.slots))
	}
	p.warnOfLagOrder(r)
	p.warnOfLagGap(r)
	p.warnOfPooling(r)
	if err := errors.Join(p.choosePairs(), p.chooseHypotheses()); err != nil {
		return nil, err
	}
	p.fillBatches()
	return p, nil
}

// fillSlots lists the rows by place, entry and level. The set has the series by entry and then by grouping,
// and each series has its estimates by level and then by domain.
func (p *plan) fillSlots() {
	// first gives each entry and grouping the place of its series in the set.
	first := make([][]int, len(p.entries))
	count := 0
	for i, e := range p.entries {
		for _, grouping := range p.grid.groupings {
			first[i] = append(first[i], count)
			count += len(e.levels()) * grouping.domains
		}
		p.width += len(e.levels())
	}
	p.slots = make([]slot, 0, count)
	for _, at := range p.places {
		for i, e := range p.entries {
			for level := range e.levels() {
				element := first[i][at.number] + level*at.grouping.domains + at.domain
				p.slots = append(p.slots, slot{place: at, entry: e, level: level, element: element})
			}
		}
	}
}

// The sets that are measured, by their place.
const (
	estimatesSet = iota
	differencesSet
	testsSet
)

// sets computes, in one completed data set, all that is to be measured of one batch.
func (p *plan) sets(r *stage.Run, b *batch) ([]estimate.Set, error) {
	source := p.sources[r.Set]
	source.layOut(p.grid, r.Set)
	defer source.forget()
	series, err := b.series(source)
	if err != nil {
		return nil, err
	}
	p.trail.add(p, b, source, series)
	p.countEvents(r.Set, series)
	estimates := estimate.Join(series...)
	if p.settings.Covariance.Value {
		estimates.Blocks = []int{len(p.slots)}
	}
	estimates.Name = func(element int) string { return p.elementName(b.first + element) }
	estimates.Overall = p.overallElements(b)
	differences := p.differences(r.Name, b, estimates)
	differences.Name = func(element int) string { return p.differenceName(b.pairs[element]) }
	return []estimate.Set{
		estimatesSet:   estimates,
		differencesSet: differences,
		testsSet:       p.tested(r.Name, b, estimates, series),
	}, nil
}

func (p *plan) countEvents(set int, series []*estimate.Series) {
	if !p.settings.Rules.CountEvents() {
		return
	}
	if p.events == nil {
		p.events = make([][]estimate.Events, len(p.sources))
	}
	for _, s := range series {
		p.events[set] = append(p.events[set], s.Events()...)
	}
}

// meanEvents averages an estimate's events over the completed data sets, as its n is.
func (p *plan) meanEvents(element int) (mean estimate.Events) {
	for _, events := range p.events {
		mean.N += events[element].N
		mean.Effective += events[element].Effective
	}
	sets := float64(max(len(p.events), 1))
	return estimate.Events{N: mean.N / sets, Effective: mean.Effective / sets}
}

// series computes each entry over each grouping. Its error has the problems of all of them.
func (b *batch) series(s *source) ([]*estimate.Series, error) {
	var all []*estimate.Series
	var problems problem.List
	for _, e := range b.entries {
		for _, domains := range s.domains {
			series, err := domains.Series(e.formula, e.categories)
			if err != nil {
				problems = append(problems, problem.Of(err, e.at, "")...)
				break
			}
			series.Share = e.share
			all = append(all, series)
		}
	}
	problems = slices.CompactFunc(problems, func(a, b problem.Problem) bool { return a.Message == b.Message })
	return all, problems.Err()
}
