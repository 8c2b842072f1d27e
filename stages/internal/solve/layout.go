package solve

import (
	"cmp"
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// layout is what the Jacobians C' diag(u) X of one system share. They are formed from centred columns and scaled to
// unit size, so that neither a term's origin nor its units cost digits; [factor.solve] undoes both.
type layout struct {
	c, x *side
	// lead is the term that is kept out of the dense matrix, or noLead: see [bordered].
	lead int
	// repeated is X, if its rows are repeated. Its side then has the list of entries for a matrix.
	repeated *repeated
}

// side is C or X, with the columns of all predictors end to end.
type side struct {
	// matrices has each predictor's centred columns, and first the place of its first column.
	matrices []*live.Matrix
	first    []int
	// centres lists the columns that were centred.
	centres []centre
	// sizes are the columns' weighted norms.
	sizes []float64
}

// centre says that mean times the column of an intercept was taken from another column.
type centre struct {
	column, intercept int
	mean              float64
}

// newLayout takes each predictor's matrices, and the typical size of its h.
func newLayout(c, x []*live.Matrix, weights, typical []float64) *layout {
	l := &layout{x: newSide(x, weights, typical), lead: noLead}
	if c[0] != x[0] {
		l.c = newSide(c, weights, typical)
		return l
	}
	l.c = l.x
	if len(x) == 1 {
		l.lead = leadingTerm(x[0])
	}
	return l
}

func newSide(matrices []*live.Matrix, weights, typical []float64) *side {
	s := &side{}
	for i, original := range matrices {
		first := len(s.sizes)
		m, means := centred(original)
		// Predictors with the same terms share one matrix, whose cross products are symmetric and cost half.
		if same := slices.Index(matrices, original); same < i {
			m = s.matrices[same]
		}
		s.matrices = append(s.matrices, m)
		s.first = append(s.first, first)
		for j, mean := range means {
			if mean != 0 {
				s.centres = append(s.centres, centre{column: first + j, intercept: first, mean: mean})
			}
		}
		// Without this factor, a predictor of large counts would make the pivots of a logit beside it look like 0.
		relative := math.Sqrt(typical[i] / typical[0])
		for _, squares := range powerSums(m, weights, 2) {
			s.sizes = append(s.sizes, relative*cmp.Or(math.Sqrt(squares), 1))
		}
	}
	return s
}

// assemble forms the matrix whose block i, j is C_i' diag(u_i) X_j, where u is what slopes returns for j.
func (l *layout) assemble(slopes func(j int) [][]float64) *bordered {
	if l.repeated != nil {
		return l.repeated.cross(l.c.matrices[0], slopes(0)[0])
	}
	if len(l.x.matrices) == 1 {
		return crossProduct(l.c.matrices[0], l.x.matrices[0], slopes(0)[0], l.lead)
	}
	size := len(l.x.sizes)
	whole := &bordered{border: live.NewBlock(0, size), rest: live.NewBlock(size, size)}
	for j, x := range l.x.matrices {
		for i, u := range slopes(j) {
			part := crossProduct(l.c.matrices[i], x, u, noLead).rest
			for row := range part.Rows {
				copy(whole.rest.Row(l.c.first[i] + row)[l.x.first[j]:], part.Row(row))
			}
		}
	}
	return whole
}

// centred returns a matrix that begins with an intercept with the mean taken out of each plain
// number, and those means. Without that, a term such as year^2 would cost twice its digits.
// It returns any other matrix as it is.
func centred(m *live.Matrix) (*live.Matrix, []float64) {
	if !hasIntercept(m) || m.Rows == 0 {
		return m, nil
	}
	shifted := &live.Matrix{Rows: m.Rows, Columns: m.Columns, Terms: slices.Clone(m.Terms)}
	var means []float64
	for i, t := range m.Terms {
		if t.Index != nil || t.Value == nil {
			continue
		}
		mean := kernel.Sum(t.Value) / float64(m.Rows)
		if mean*mean < 0.5*kernel.Dot(t.Value, t.Value)/float64(m.Rows) {
			continue // the mean is no larger than the spread, and does no harm
		}
		values := make([]float64, m.Rows)
		for row, v := range t.Value {
			values[row] = v - mean
		}
		if means == nil {
			means = make([]float64, m.Columns)
		}
		shifted.Terms[i].Value = values
		means[t.Offset] += mean
	}
	return shifted, means
}

// hasIntercept reports whether a matrix begins with a column of ones.
func hasIntercept(m *live.Matrix) bool {
	return len(m.Terms) > 0 && m.Terms[0].Index == nil && m.Terms[0].Value == nil
}

// powerSums returns Σ |w_k| |m_kj|^power for each column j, where power is 1 or 2.
func powerSums(m *live.Matrix, weights []float64, power int) []float64 {
	tables := make([]crossTable, len(m.Terms))
	for i, t := range m.Terms {
		t.Value = nil
		tables[i] = newCrossTable(t, t, true)
	}
	buffer := make([]float64, min(block, m.Rows))
	for first := 0; first < m.Rows; first += block {
		sizes := buffer[:min(block, m.Rows-first)]
		for i, t := range m.Terms {
			copy(sizes, weights[first:])
			for n := 0; n < power && t.Value != nil; n++ {
				kernel.Multiply(sizes, sizes, t.Value[first:])
			}
			for row, v := range sizes {
				sizes[row] = math.Abs(v)
			}
			tables[i].add(first, sizes, nil)
		}
	}
	sums := make([]float64, m.Columns)
	for i, t := range m.Terms {
		kernel.Axpy(sums[t.Offset:t.Offset+t.Width], 1, tables[i].sums[1:])
	}
	return sums
}
