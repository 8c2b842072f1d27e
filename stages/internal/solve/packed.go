package solve

import (
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

const (
	// block is the number of rows that go through all terms together, so that they stay in the cache.
	block = 512
	// maxCells bounds the crossing of indicator terms, so that its table stays in the cache too.
	maxCells = 2048
	// rowsInCell is the fewest rows a cell at which a crossing saves more than its table costs.
	rowsInCell = 16
)

// packed is a matrix laid out for many passes: only the rows that count, with small indicator
// terms crossed so that one look-up serves several.
type packed struct {
	// rows lists the rows that count, and is nil if all do.
	rows      []int32
	matrix    *live.Matrix
	crossings []crossing
	// Of the terms that are in no crossing, numbers has those without an index, which are in the columns
	// numbered, and indexed has the others.
	numbers  [][]float64
	numbered []int
	indexed  *live.Matrix
	// repeated is nil unless the rows are known to be the same within groups.
	repeated *repeated
}

// crossing gives each row a cell, and each cell a column of each of its terms.
type crossing struct {
	cell  []int32
	cells int
	terms []live.Term
}

// pack keeps the rows that count, or all if counts is nil.
func pack(m *live.Matrix, counts []bool) *packed {
	p := &packed{matrix: &live.Matrix{Rows: m.Rows, Columns: m.Columns, Terms: slices.Clone(m.Terms)}}
	if slices.Contains(counts, false) {
		p.rows = kernel.Marked(counts)
		p.matrix.Rows = len(p.rows)
	}
	for i := range p.matrix.Terms {
		t := &p.matrix.Terms[i]
		t.Index, t.Value = Pick(t.Index, p.rows), Pick(t.Value, p.rows)
		if t.Value == nil {
			p.cross(*t)
		}
	}
	p.findValued()
	return p
}

// Pick returns the listed rows of a column, or the column itself if either is nil.
func Pick[T bool | int32 | float64](values []T, rows []int32) []T {
	if values == nil || rows == nil {
		return values
	}
	kept := make([]T, len(rows))
	for i, row := range rows {
		kept[i] = values[row]
	}
	return kept
}

// states is the number of values that a term's index takes, -1 included.
func states(t live.Term) int {
	if t.Index == nil {
		return 1
	}
	return t.Width + 1
}

// cross adds a term of indicators to the first crossing that has room for it, or to a new one.
func (p *packed) cross(t live.Term) {
	most := min(maxCells, p.matrix.Rows/rowsInCell)
	i := slices.IndexFunc(p.crossings, func(c crossing) bool { return c.cells == 1 || c.cells*states(t) <= most })
	if i < 0 {
		i = len(p.crossings)
		p.crossings = append(p.crossings, crossing{cell: make([]int32, p.matrix.Rows), cells: 1})
		clear(p.crossings[i].cell) // see live.NewBlock
	}
	c := &p.crossings[i]
	for row, j := range t.Index {
		c.cell[row] += int32(c.cells) * (j + 1)
	}
	c.cells *= states(t)
	c.terms = append(c.terms, t)
}

// spread sets each cell to the sum of its columns' coefficients. The first term's index varies fastest.
func (c crossing) spread(table, coefficients []float64) {
	size := 1
	table[0] = 0
	for _, t := range c.terms {
		if t.Index == nil {
			for cell := range table[:size] {
				table[cell] += coefficients[t.Offset]
			}
			continue
		}
		for j, coefficient := range coefficients[t.Offset:][:t.Width] {
			part := table[(j+1)*size:][:size]
			for cell, earlier := range table[:size] {
				part[cell] = earlier + coefficient
			}
		}
		size *= states(t)
	}
}

// fold adds each cell to the sums of its columns, and uses up the table.
func (c crossing) fold(table, sums []float64) {
	size := c.cells
	for _, t := range slices.Backward(c.terms) {
		size /= states(t)
		if t.Index == nil {
			sums[t.Offset] += kernel.Sum(table[:size])
			continue
		}
		for j := range t.Width {
			part := table[(j+1)*size:][:size]
			sums[t.Offset+j] += kernel.Sum(part)
			kernel.Axpy(table[:size], 1, part)
		}
	}
}

// findValued sorts the terms that have values into numbers and indexed.
func (p *packed) findValued() {
	p.numbers, p.numbered = nil, nil
	p.indexed = &live.Matrix{Rows: p.matrix.Rows, Columns: p.matrix.Columns}
	for _, t := range p.matrix.Terms {
		switch {
		case t.Value == nil:
		case t.Index == nil:
			p.numbers = append(p.numbers, t.Value)
			p.numbered = append(p.numbered, t.Offset)
		default:
			p.indexed.Terms = append(p.indexed.Terms, t)
		}
	}
}

// with returns the matrix with other values in some terms.
func (p *packed) with(terms []int, values [][]float64) *packed {
	if len(terms) == 0 {
		return p
	}
	matrix := *p.matrix
	matrix.Terms = slices.Clone(matrix.Terms)
	other := *p
	other.matrix, other.repeated = &matrix, nil
	for i, term := range terms {
		matrix.Terms[term].Value = Pick(values[i], p.rows)
	}
	other.findValued()
	return &other
}

// product multiplies blocks of rows by one vector of coefficients.
type product struct {
	*packed
	// ofNumbers holds the coefficients of the plain numbers, and tables each crossing's sum of coefficients by cell.
	coefficients, ofNumbers []float64
	tables                  [][]float64
	// ofGroups has each group's product, if the rows are repeated.
	ofGroups []float64
}

func (p *packed) newProduct() *product {
	if p.repeated != nil {
		return &product{packed: p, ofGroups: make([]float64, p.repeated.groups())}
	}
	return &product{packed: p, ofNumbers: make([]float64, len(p.numbered)), tables: p.newTables()}
}

// by sets the coefficients.
func (p *product) by(coefficients []float64) {
	if p.repeated != nil {
		p.repeated.times(p.ofGroups, coefficients)
		return
	}
	p.coefficients = coefficients
	for i, c := range p.crossings {
		c.spread(p.tables[i], coefficients)
	}
	for i, column := range p.numbered {
		p.ofNumbers[i] = coefficients[column]
	}
}

func (p *packed) newTables() [][]float64 {
	tables := make([][]float64, len(p.crossings))
	for i, c := range p.crossings {
		tables[i] = make([]float64, c.cells)
	}
	return tables
}

// rowsFrom sets out to the product for the rows that begin at first.
func (p *product) rowsFrom(first int, out []float64) {
	if p.repeated != nil {
		kernel.Gather(out, p.ofGroups, p.repeated.group[first:][:len(out)])
		return
	}
	done := 0
	if c := p.crossings; p.numbers == nil && len(c) >= 2 {
		done = 2
		kernel.GatherTwo(out, p.tables[0], p.tables[1], c[0].cell[first:], c[1].cell[first:])
	} else {
		kernel.Combine(out, p.ofNumbers, p.numbers, first)
	}
	for i := done; i < len(p.crossings); i++ {
		kernel.AddGathered(out, p.tables[i], p.crossings[i].cell[first:])
	}
	p.indexed.AddTimesRows(out, first, p.coefficients)
}

// tally adds up weighted columns, a block of rows at a time.
type tally struct {
	*packed
	sums   []float64
	tables [][]float64
}

func (p *packed) newTally() tally { return tally{p, make([]float64, p.matrix.Columns), p.newTables()} }

// add adds the rows that begin at first.
func (t tally) add(first int, weights []float64) {
	for i, column := range t.numbered {
		t.sums[column] += kernel.Dot(weights, t.numbers[i][first:])
	}
	t.indexed.AddTotals(t.sums, first, weights)
	c := t.crossings
	for i := 0; i < len(c); i += 2 { // two at a time, so that one's additions need not wait for each other
		switch {
		case i+1 < len(c):
			kernel.ScatterTwo(t.tables[i], t.tables[i+1], weights, c[i].cell[first:], c[i+1].cell[first:])
		case c[i].cells == 1:
			t.tables[i][0] += kernel.Sum(weights)
		default:
			kernel.Scatter(t.tables[i], weights, c[i].cell[first:])
		}
	}
}

// totals returns the sums, and starts the tally again.
func (t tally) totals() []float64 {
	for i, c := range t.crossings {
		c.fold(t.tables[i], t.sums)
		clear(t.tables[i])
	}
	defer clear(t.sums)
	return slices.Clone(t.sums)
}

// spread copies the values of a block of packed rows to their places in a full column.
func (p *packed) spread(column []float64, first int, values []float64) {
	if p.rows == nil {
		copy(column[first:], values)
		return
	}
	for i, row := range p.rows[first:][:len(values)] {
		column[row] = values[i]
	}
}
