package live

import (
	"cmp"
	"slices"

	"svypipe/internal/kernel"
)

// A design variance reads a gradient only through its totals in the sampling units:
//
//	z_j = Σ value_k G_k, over the rows k of unit j.
//
// With many units and many estimates those do not fit in memory, so this file forms them a batch of units at a time.

// batchCells bounds the dense work space for one batch of units, so that it stays in the cache.
const batchCells = 1 << 17

// unitTotals is a gradient made ready to give the totals of any run of units.
type unitTotals struct {
	estimates int
	// batch is the most units that should be asked for at once.
	batch int
	parts []partByUnit
}

// partByUnit is a part, with the unit and the value of each of its own rows.
type partByUnit struct {
	part
	unit  []int32
	value []float64
	// order lists the rows by unit, and unit j's begin at starts[j]. Both are nil until they are sorted.
	// A part with far fewer rows than there are units, as one group's under `within` is, goes without starts.
	order, starts []int32
	// direct says to multiply each row of X by B. Otherwise X is added up in each unit first.
	direct bool
}

// totalsFirst reports whether the part has a B, which is applied to the units' totals of X.
func (p partByUnit) totalsFirst() bool { return p.b != nil && !p.direct }

// totalsBy prepares the totals in so many units. A nil unit puts all rows in unit 0, and a nil value is all 1.
// Unless they fit in one batch, it sorts the rows.
func (g *Gradient) totalsBy(unit []int32, units int, value []float64) *unitTotals {
	t := &unitTotals{estimates: g.estimates}
	widest := max(g.estimates, 1)
	for _, p := range g.parts {
		prepared := partByUnit{
			part:   p,
			unit:   p.follow(unit),
			value:  p.spread(value),
			direct: p.b != nil && p.suitsDirect(units),
		}
		if prepared.totalsFirst() {
			widest = max(widest, p.x.Columns)
		}
		t.parts = append(t.parts, prepared)
	}
	t.batch = max(batchCells/widest, 1)
	if units > t.batch {
		t.sort(units)
	}
	return t
}

// suitsDirect reports whether a part of low rank has so few rows in each unit that totals of X save nothing.
// It counts the operations of the two ways.
func (p part) suitsDirect(units int) bool {
	estimates := p.b.Columns
	totals := units * p.x.Columns
	nonzeroTotals := min(p.x.entries(), totals)
	return p.x.entries()*estimates <= totals+nonzeroTotals*estimates
}

// sort lists each part's rows by unit. Before that, only all the units at once can be asked for.
func (t *unitTotals) sort(units int) {
	const fewRows = 16
	for i := range t.parts {
		p := &t.parts[i]
		switch {
		case p.order != nil:
		case i > 0 && kernel.Same(p.unit, t.parts[i-1].unit):
			p.order, p.starts = t.parts[i-1].order, t.parts[i-1].starts
		case p.unit != nil && len(p.unit) < units/fewRows:
			p.order = slices.DeleteFunc(kernel.Sequence(len(p.unit)), func(row int32) bool { return p.unit[row] < 0 })
			slices.SortStableFunc(p.order, func(a, b int32) int { return cmp.Compare(p.unit[a], p.unit[b]) })
		default:
			p.order, p.starts = kernel.SortByGroup(p.unit, units)
		}
	}
}

// start returns the place in order at which a unit's rows begin.
func (p *partByUnit) start(unit int) int {
	if p.starts != nil {
		return int(p.starts[unit])
	}
	place, _ := slices.BinarySearchFunc(p.order, unit, func(row int32, unit int) int { return int(p.unit[row]) - unit })
	return place
}

// of returns the totals of count units, from first on, with a row for each. They lie in space, which it may replace.
func (t *unitTotals) of(first, count int, space *[]float64) *Block {
	cells := count * t.estimates
	if cap(*space) < cells {
		*space = make([]float64, cells)
	}
	totals := &Block{Rows: count, Columns: t.estimates, Data: (*space)[:cells]}
	clear(totals.Data)
	t.add(totals.Data, first, count)
	return totals
}

// add adds the totals of count units, from first on, to the rows of out.
// They are U' diag(value × scale) X B, where U has a 1 in each row's unit.
func (t *unitTotals) add(out []float64, first, count int) {
	var batch rowBatch
	var units, term entries
	for _, p := range t.parts {
		target, width := out, t.estimates
		if p.totalsFirst() {
			width = p.x.Columns
			target = make([]float64, count*width)
		}
		start, end := 0, p.x.Rows
		if p.order != nil {
			start, end = p.start(first), p.start(first+count)
		}
		u := Term{Offset: -first, Index: p.unit, Width: count}
		for from := start; from < end; from += batchRows {
			batch.load(p.order, from, min(from+batchRows, end), p.unit, p.scale, p.value)
			units.load(u, batch.rows(), nil, width)
			for _, x := range p.x.Terms {
				term.load(x, batch.rows(), &batch.scale, 1)
				if p.direct {
					units.addRows(target, &term, p.b)
				} else {
					units.addProducts(target, &term)
				}
			}
		}
		if p.totalsFirst() {
			kernel.AddProduct(out[:count*t.estimates], target, p.b.Data, width, t.estimates)
		}
	}
}

// totalsReader gives the totals of runs of units, in any order and to several goroutines at once.
type totalsReader struct {
	// batch is the most units that a run should have.
	batch int
	// of is as in [unitTotals.of]. The caller may change what it returns.
	of func(first, count int, space *[]float64) *Block
}

// readTotals chooses how to form the totals. The arguments are those of [Gradient.totalsBy].
func (g *Gradient) readTotals(unit []int32, units int, value []float64) totalsReader {
	// One pass in the rows' own order beats fetching each unit's rows, if all the totals take little memory.
	const cellsPerRow = 16
	if units*g.estimates > min(projectedCells, cellsPerRow*len(unit)) {
		totals := g.totalsBy(unit, units, value)
		totals.sort(units)
		return totalsReader{batch: totals.batch, of: totals.of}
	}
	all := g.Project(Indicators(len(unit), unit, units), value)
	return totalsReader{
		batch: max(units/lanes, batchCells/max(g.estimates, 1), 1),
		of:    func(first, count int, _ *[]float64) *Block { return all.rows(first, count) },
	}
}
