package live

import (
	"slices"

	"svypipe/internal/kernel"
)

// Gradient is the derivative of several estimates by one column: a matrix G with a row for each unit and a column for
// each estimate. A million rows by ten thousand estimates cannot be stored, so it is a sum of two kinds of part:
//
//   - A sparse part has a few numbers in each row. The totals of y in some domains have the gradient y_k by the weight
//     w_k, in the column of row k's own domain.
//   - A part of low rank is X B, with few columns in X. Each estimating equation on the way back adds one.
//     A calibration adds −x_k'B, where B regresses each estimate's y on the controls x, and so leaves a residual.
//
// Steps add to it, and rescale or move its parts. It is read only through products: [Gradient.Project], and the sums
// of squares that make a variance.
//
// A gradient keeps the slices, matrices and blocks that it is given, so they must not change
// afterwards, and they must be finite. A nil scale is all 1. A nil gradient ignores additions.
type Gradient struct {
	estimates int
	parts     []part
	// keepsLayers is set for [OwnSlopes] alone, which reads layers as well as parts.
	keepsLayers bool
	layers      []layer
}

// part is diag(scale) X B, on rows of its own. Its row i joins the gradient's row to[i], or none if that is -1.
// So the members of a household can stand in a gradient by households, and nothing has to be added up early.
type part struct {
	scale []float64
	x     *Matrix
	// b is nil for a sparse part, whose X has a column for each estimate.
	b *Block
	// to is nil if the part's rows are the gradient's.
	to []int32
}

// NewGradient returns a gradient of zero.
//
// Deprecated: only svypipe itself needs this. A step is given its gradients.
func NewGradient(estimates int) *Gradient { return &Gradient{estimates: estimates} }

// Estimates returns the number of columns of G.
func (g *Gradient) Estimates() int { return g.estimates }

// AddSparse adds x, which has a column for each estimate.
func (g *Gradient) AddSparse(x *Matrix) { g.add(part{x: x}) }

// AddLowRank adds diag(scale) x b.
func (g *Gradient) AddLowRank(scale []float64, x *Matrix, b *Block) {
	g.add(part{scale: scale, x: x, b: b})
}

// AddDense adds b. It suits the gradient by a short vector, such as a model's coefficients.
func (g *Gradient) AddDense(b *Block) { g.add(part{x: identity(b.Rows), b: b}) }

// Dense returns G itself, which has the given number of rows.
func (g *Gradient) Dense(rows int) *Block { return g.Project(identity(rows), nil) }

// Add adds diag(scale) times another gradient. That is the chain rule for a step that works row by row.
// A row that is zero in the other adds nothing, even if its scale is not finite, as a slope is where a row without
// a weight lacks a value.
func (g *Gradient) Add(other *Gradient, scale []float64) {
	if g == nil || other == nil {
		return
	}
	finite := kernel.Finite(kernel.Sum(scale))
	products := make([][]float64, len(other.parts))
	for i, p := range other.parts {
		// Parts that have come the same way have one scale, and so one product.
		twin := slices.IndexFunc(other.parts[:i], func(q part) bool {
			return kernel.Same(q.scale, p.scale) && kernel.Same(q.to, p.to)
		})
		switch {
		case !finite:
			products[i] = p.timesWhereUsed(p.spread(scale))
		case twin >= 0:
			products[i] = products[twin]
		default:
			products[i] = times(p.scale, p.spread(scale))
		}
		p.scale = products[i]
		g.add(p)
	}
}

// timesWhereUsed returns the part's scale times another, with 0 on the rows where the part is zero.
func (p part) timesWhereUsed(scale []float64) []float64 {
	product := make([]float64, len(scale))
	for row := range product {
		hasEntry := func(t Term) bool { return t.column(row) >= 0 && orOne(t.Value, row) != 0 }
		if own := orOne(p.scale, row); own != 0 && slices.ContainsFunc(p.x.Terms, hasEntry) {
			product[row] = own * scale[row]
		}
	}
	return product
}

// addTo adds each row i of another gradient to row rows[i]. That is the chain rule for a step that copies rows.
func (g *Gradient) addTo(other *Gradient, rows []int32) {
	for _, p := range other.parts {
		p.to = p.follow(rows)
		g.add(p)
	}
}

// add merges parts that differ only in scale. Otherwise each pair of branches that met again
// would double their number.
func (g *Gradient) add(p part) {
	if g == nil {
		return
	}
	for i, have := range g.parts {
		if have.x != p.x || have.b != p.b || !kernel.Same(have.to, p.to) {
			continue
		}
		sum := make([]float64, p.x.Rows)
		for row := range sum {
			sum[row] = orOne(have.scale, row) + orOne(p.scale, row)
		}
		g.parts[i].scale = sum
		return
	}
	g.parts = append(g.parts, p)
}

// spread carries a column on the gradient's rows to the part's rows. A nil one stays nil.
func (p part) spread(values []float64) []float64 {
	if p.to == nil || values == nil {
		return values
	}
	return gathered(values, p.to)
}

// follow carries an index on the gradient's rows to the part's rows. A nil index is all 0.
func (p part) follow(index []int32) []int32 {
	if p.to == nil {
		return index
	}
	if index != nil {
		return kernel.Follow(p.to, index)
	}
	followed := make([]int32, len(p.to))
	for i, row := range p.to {
		followed[i] = min(row, 0) // a row that goes nowhere keeps its -1
	}
	return followed
}

// Selected returns the gradient of some of the estimates, which are listed once each and in order.
//
// Deprecated: only svypipe itself needs this.
func (g *Gradient) Selected(estimates []int32) *Gradient {
	if len(estimates) == g.estimates {
		return g
	}
	place := slices.Repeat([]int32{-1}, g.estimates)
	for i, estimate := range estimates {
		place[estimate] = int32(i)
	}
	chosen := NewGradient(len(estimates))
	for _, p := range g.parts {
		if p.b == nil {
			p.x = p.x.moved(place, len(estimates))
		} else {
			p.b = p.b.columns(estimates)
		}
		chosen.parts = append(chosen.parts, p)
	}
	return chosen
}

// times multiplies two scales, of which either may be nil for all 1.
func times(a, b []float64) []float64 {
	if a == nil {
		return b
	}
	if b == nil {
		return a
	}
	product := make([]float64, len(a))
	kernel.Multiply(product, a, b)
	return product
}

// orOne reads a scale that may be nil for all 1.
func orOne(values []float64, row int) float64 {
	if values == nil {
		return 1
	}
	return values[row]
}
