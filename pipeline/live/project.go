package live

import (
	"slices"

	"svypipe/internal/kernel"
	"svypipe/internal/work"
)

// projectedCells bounds a dense product that is held whole.
const projectedCells = 1 << 21

// Project returns x' diag(scale) G, which has a row for each column of x. This is how a gradient by rows becomes one
// by parameters: if the rows' values are x λ, the gradient by λ is x'G.
//
// It never forms G. Each part X B takes the cheapest of three ways:
//
//   - A sparse part has no B, and x'X goes straight into the result.
//   - One of low rank usually gives the small matrix x'X first, and then that times B.
//   - If that matrix would be too large, or no smaller than X, it is left to [Gradient.projectInBatches].
func (g *Gradient) Project(x *Matrix, scale []float64) *Block {
	projected := NewBlock(x.Columns, g.estimates)
	sparse := crossProduct{into: projected}
	var lowRank []crossProduct
	wide := NewGradient(g.estimates)
	for _, p := range g.parts {
		switch {
		case p.b == nil:
			sparse.parts = withSparse(sparse.parts, p)
		case x.Columns*p.x.Columns > projectedCells || p.suitsDirect(x.Columns):
			wide.parts = append(wide.parts, p)
		default:
			lowRank = append(lowRank, crossProduct{parts: []part{p}, into: NewBlock(x.Columns, p.x.Columns)})
		}
	}

	shareProducts(append([]crossProduct{sparse}, lowRank...), x, scale)
	for _, product := range lowRank {
		projected.addProduct(product.into, product.parts[0].b)
	}

	if wide.parts != nil {
		scaled := NewGradient(g.estimates)
		scaled.Add(wide, scale)
		groups := x.disjointTerms(work.Workers())
		work.All(len(groups), func(_, i int) { scaled.projectInBatches(projected, groups[i]) })
	}
	return projected
}

// shareProducts has the cores add up some products. A task is a portion of one's rows, by a group of x's terms.
func shareProducts(products []crossProduct, x *Matrix, scale []float64) {
	var tasks []func()
	cuts := make([][]crossProduct, len(products))
	for i, product := range products {
		portions := product.cut(x.Rows)
		coresEach := (work.Workers() + len(portions) - 1) / len(portions)
		for _, terms := range x.disjointTerms(coresEach) {
			for _, c := range portions {
				tasks = append(tasks, func() { c.add(terms, scale) })
			}
		}
		cuts[i] = portions
	}
	work.All(len(tasks), func(_, i int) { tasks[i]() })
	for _, portions := range cuts {
		for _, later := range portions[1:] {
			kernel.Axpy(portions[0].into.Data, 1, later.into.Data)
		}
	}
}

// withSparse adds a sparse part to a list. One that has the rows and the scale of another only adds its terms to that,
// so that a product fetches each batch of rows once for both.
func withSparse(parts []part, p part) []part {
	for i, have := range parts {
		if have.x.Rows == p.x.Rows && kernel.Same(have.scale, p.scale) && kernel.Same(have.to, p.to) {
			parts[i].x = &Matrix{Rows: p.x.Rows, Columns: p.x.Columns, Terms: slices.Concat(have.x.Terms, p.x.Terms)}
			return parts
		}
	}
	return append(parts, p)
}

// disjointTerms divides the terms between some cores, so that no two groups reach one column and none needs a lock.
// A term's sums are the same in any group, so the number of cores changes no bit.
func (m *Matrix) disjointTerms(cores int) [][]Term {
	count := min(cores, len(m.Terms))
	for i := 1; i < len(m.Terms); i++ {
		before := m.Terms[i-1]
		if m.Terms[i].Offset < before.Offset+before.Width {
			count = 1
		}
	}
	groups := make([][]Term, count)
	for i := range groups {
		first, end := portion(i, count, len(m.Terms))
		groups[i] = m.Terms[first:end]
	}
	return groups
}

// portion returns the range of portion i, when so many items are cut into portions of about one size.
func portion(i, portions, items int) (first, end int) {
	return i * items / portions, (i + 1) * items / portions
}

// crossProduct adds up x' diag(scale) X over some parts, without their B.
type crossProduct struct {
	parts []part
	into  *Block
	// Each part's rows are cut into so many portions, of which this one is added.
	portion, portions int
}

// cut returns the product in halves of the rows if it is small, and else whole. Each group of x's terms has to read
// all the parts, and halves need fewer groups. The cut does not depend on the cores, so their number changes no bit.
func (c crossProduct) cut(rows int) []crossProduct {
	const small = 1 << 17
	if c.parts == nil || len(c.into.Data) > min(small, rows) {
		return []crossProduct{{parts: c.parts, into: c.into, portions: 1}}
	}
	return []crossProduct{
		{parts: c.parts, into: c.into, portion: 0, portions: 2},
		{parts: c.parts, into: NewBlock(c.into.Rows, c.into.Columns), portion: 1, portions: 2},
	}
}

// add adds the rows of the product that belong to some terms of x.
func (c crossProduct) add(left []Term, scale []float64) {
	for _, p := range c.parts {
		ownScale := p.spread(scale)
		var single []Term
		for terms := p.x.Terms; len(terms) > 0; {
			count := leadingTwins(terms, c.into.Rows)
			if count > 0 {
				c.addTwins(left, p, terms[:count], ownScale)
			} else {
				single = append(single, terms[0])
			}
			terms = terms[max(count, 1):]
		}
		if single != nil {
			c.addTerms(left, p, single, ownScale)
		}
	}
}

// addTerms adds the products of some terms of x with some of a part's. scale is on the part's rows.
func (c crossProduct) addTerms(left []Term, p part, right []Term, scale []float64) {
	var batch rowBatch
	var followed [batchRows]int32
	x := make([]entries, len(left))
	var z entries
	first, end := portion(c.portion, c.portions, p.x.Rows)
	for from := first; from < end; from += batchRows {
		batch.load(nil, from, min(from+batchRows, end), p.to, p.scale, scale)
		// X has the part's own rows, and x those of the gradient.
		gradientRows := p.followRows(batch.rows(), &followed)
		for i, t := range left {
			x[i].load(t, gradientRows, nil, c.into.Columns)
		}
		for _, t := range right {
			z.load(t, batch.rows(), &batch.scale, 1)
			for i := range x {
				x[i].addProducts(c.into.Data, &z)
			}
		}
	}
}

// followRows returns the gradient's rows that some of the part's join. They may lie in space.
func (p part) followRows(rows []int32, space *[batchRows]int32) []int32 {
	if p.to == nil {
		return rows
	}
	for i, row := range rows {
		space[i] = p.to[row]
	}
	return space[:len(rows)]
}

// projectInBatches adds the rows of x'G that belong to some terms of x, a few at a time.
// A term's columns divide the rows as units do, so its rows of x'G are the gradient's totals in them.
func (g *Gradient) projectInBatches(projected *Block, terms []Term) {
	for _, t := range terms {
		totals := g.totalsBy(t.Index, t.Width, t.Value)
		for first := 0; first < t.Width; first += totals.batch {
			count := min(totals.batch, t.Width-first)
			totals.add(projected.rows(t.Offset+first, count).Data, first, count)
		}
	}
}
