package solve

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/internal/work"
	"svypipe/pipeline/live"
)

// leastPivot replaces a smaller pivot of the scaled matrix. A direction that no row informs then
// gets no step if its equation is met, and a long one, which the line search shortens, if it is not.
const leastPivot = 1e-14

// factor solves linear systems in a Jacobian, which need be neither symmetric nor definite.
// The leading diagonal block is eliminated first, and what it leaves of the rest is factorized by LU.
type factor struct {
	*layout
	*bordered
	lu lu
	// indefinite says that the matrix has a negative direction. It is known only for a likelihood's.
	indefinite bool
	// blocks is set if the matrix is block diagonal. Then parts has the factor of each, and bordered and lu are unused.
	blocks *blocks
	parts  []*factor
}

// factorize adds diag(ridge) to a matrix, and factorizes it in place. ridge may be nil, and is 0 for an intercept.
// ofLikelihood says that the matrix is symmetric and all dense, and that it matters whether it is definite.
func (l *layout) factorize(matrix *bordered, ridge []float64, ofLikelihood bool) *factor {
	f := &factor{layout: l, bordered: matrix}
	for j, r := range ridge {
		f.add(j, j, r)
	}
	least := leastPivot * f.scale(ridge)
	raise := func(pivot *float64) {
		if math.Abs(*pivot) < least {
			*pivot = least
		}
	}
	for i := range f.diagonal {
		raise(&f.diagonal[i])
	}
	f.eliminate()
	if ofLikelihood {
		f.indefinite = hasNegativePivot(f.rest, 10*least)
	}
	f.lu = newLU(f.rest)
	for i := range f.rest.Rows {
		raise(&f.rest.Row(i)[i])
	}
	return f
}

// hasNegativePivot reports whether a symmetric matrix is indefinite. A pivot within rounding of 0 counts as 0.
func hasNegativePivot(symmetric *live.Block, rounding float64) (negative bool) {
	spare := *symmetric
	spare.Data = slices.Clone(spare.Data)
	sweep(&spare, func(_ int, pivot float64) bool {
		negative = negative || pivot < -rounding
		return pivot > rounding
	})
	return negative
}

// scale divides the rows and columns by their sizes, and returns the largest entry without a ridge.
func (f *factor) scale(ridge []float64) float64 {
	restSizes := make([]float64, f.rest.Columns)
	for column, size := range f.x.sizes {
		if j, leading := f.place(column); !leading {
			restSizes[j] = size
		}
	}
	largest := 0.0
	for row, size := range f.c.sizes {
		var entries []float64
		largestInRow := 0.0
		if i, leading := f.place(row); leading {
			f.diagonal[i] /= size * size
			largestInRow = math.Abs(f.diagonal[i])
			entries = f.border.Row(i)
		} else {
			entries = f.rest.Row(i)
		}
		for j := range entries {
			entries[j] /= size * restSizes[j]
			largestInRow = max(largestInRow, math.Abs(entries[j]))
		}
		if ridge == nil || ridge[row] == 0 {
			largest = max(largest, largestInRow)
		}
	}
	if largest == 0 {
		return 1
	}
	return largest
}

// step returns Newton's step, −J⁻¹ gap.
func (f *factor) step(gap []float64) []float64 {
	step := scaled(-1, gap)
	f.solve(&live.Block{Rows: len(step), Columns: 1, Data: step}, false)
	return step
}

// solve replaces b by J⁻¹ b, or by the same for J's transpose.
func (f *factor) solve(b *live.Block, transposed bool) {
	const panel = 128 // columns that stay in the cache through the whole solution
	if b.Columns <= panel {
		f.solvePanel(b, transposed)
		return
	}
	panels := make([]*live.Block, work.Workers())
	work.Ranges(b.Columns, panel, func(worker, first, end int) {
		if panels[worker] == nil {
			panels[worker] = live.NewBlock(b.Rows, panel)
		}
		p := panels[worker]
		for i := range b.Rows {
			copied := copy(p.Row(i), b.Row(i)[first:end])
			clear(p.Row(i)[copied:])
		}
		f.solvePanel(p, transposed)
		for i := range b.Rows {
			copy(b.Row(i)[first:end], p.Row(i))
		}
	})
}

// solvePanel takes b to the centred and scaled columns of one side, solves there, and returns to those of the other.
func (f *factor) solvePanel(b *live.Block, transposed bool) {
	if f.blocks != nil {
		f.solveBlocks(b, transposed)
		return
	}
	in, out := f.c, f.x
	if transposed {
		in, out = out, in
	}
	for _, c := range in.centres {
		kernel.Axpy(b.Row(c.column), -c.mean, b.Row(c.intercept))
	}
	divide(b, in.sizes)
	f.solveScaled(b, transposed)
	divide(b, out.sizes)
	for _, c := range out.centres {
		kernel.Axpy(b.Row(c.intercept), -c.mean, b.Row(c.column))
	}
}

// divide divides each row by its size.
func divide(b *live.Block, sizes []float64) {
	for i, size := range sizes {
		kernel.Divide(b.Row(i), size)
	}
}

// solveScaled solves by block elimination. With D the leading diagonal, M the border over D and S the Schur
// complement, the solution for the rest is S⁻¹(b_rest − M'b_lead), and that for the lead is D⁻¹b_lead − M times it.
func (f *factor) solveScaled(b *live.Block, transposed bool) {
	lead := rowsOf(b, f.offset, len(f.diagonal))
	before := b.Data[:f.offset*b.Columns]
	after := b.Data[len(before)+len(lead.Data):]
	rest := &live.Block{Rows: f.rest.Rows, Columns: b.Columns, Data: slices.Concat(before, after)}

	f.subtractFromRest(rest, lead)
	f.lu.solve(rest, transposed)
	copy(before, rest.Data)
	copy(after, rest.Data[len(before):])
	divide(lead, f.diagonal)
	f.subtractFromLead(lead, rest)
}

// subtractFromRest takes M' lead from rest. One right-hand side, as each step of a replicate has, goes by whole rows.
func (f *factor) subtractFromRest(rest, lead *live.Block) {
	for i := range lead.Rows {
		if lead.Columns == 1 {
			kernel.Axpy(rest.Data, -lead.Data[i], f.border.Row(i))
			continue
		}
		if kernel.Largest(lead.Row(i)) == 0 { // small domains touch few cells
			continue
		}
		for j, multiple := range f.border.Row(i) {
			if multiple != 0 {
				kernel.Axpy(rest.Row(j), -multiple, lead.Row(i))
			}
		}
	}
}

// subtractFromLead takes M rest from lead, and uses up rest.
func (f *factor) subtractFromLead(lead, rest *live.Block) {
	if lead.Columns == 1 {
		for i := range lead.Data {
			lead.Data[i] -= kernel.Dot(f.border.Row(i), rest.Data)
		}
		return
	}
	for i, v := range rest.Data {
		rest.Data[i] = -v
	}
	kernel.AddProduct(lead.Data, f.border.Data, rest.Data, rest.Rows, lead.Columns)
}
