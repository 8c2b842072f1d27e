package live

import (
	"math"
	"slices"
	"sync"

	"svypipe/internal/kernel"
)

// A condition on an estimate, such as income < line, changes as rows cross a threshold that moves with the sample.
// Write it as u < 0. Its linear form keeps each row on its side, and lets the share
//
//	s = K_h(u) du
//
// of the row cross upward, where K_h is a Gaussian kernel and du is what the estimates change in u.
// Any function g of such conditions then has the linear form
//
//	g + Σ (g above the edge − g below it) s,
//
// summed over its edges. That holds for categories too, since it takes no derivative of g.

// edge is one estimated threshold.
type edge struct {
	// share is s, which is 0 on the full sample and in exact replicates.
	share *Var
	// kernel gives K_h(u).
	kernel func() []float64
	// The edge lies where subject reaches limit.
	subject, limit []float64
}

// crossing asks what columns would hold if each row lay just to one side of an edge.
type crossing struct {
	*edge
	above bool
}

// edged describes a column that changes at some edges.
type edged struct {
	// settled is the same column, but its linear form keeps each row on its side.
	settled *Var
	edges   []*edge
	// at gives its values at a crossing, which may be that of another column's edge.
	at func(crossing) []float64
}

// sides returns the column's values just below an edge, and just above it.
func (d *edged) sides(e *edge) (below, above []float64) {
	return d.at(crossing{e, false}), d.at(crossing{e, true})
}

// Classify returns rule(x, limits...), where the rule's result changes only as x passes one of the limits.
// Where x or a limit is [Var.Estimated], the result has a linear form. The rule's Slopes is asked only for any other
// movement, such as that of imputed values. subject names x, for [Tape.Heaped].
func Classify(stage, subject string, rule Rowwise, x *Var, limits ...*Var) *Var {
	in := append([]*Var{x}, limits...)
	edges := edgesOf(in...)
	own := map[*edge]bool{}
	for _, limit := range limits {
		if source := finestEstimate(limit, x); source != nil {
			e := newEdge(stage, subject, x, limit, source)
			edges = append(edges, e)
			own[e] = true
		}
	}
	at := func(c crossing) []float64 {
		values := c.values(in)
		switch {
		case own[c.edge]:
			values[0] = c.boundary(nil, nil)
		case sameValues(x.values, c.subject):
			// In a < x && x < b, a row that crosses b is over a, however far the kernel reaches.
			values[0] = c.boundary(x.values, values[1:])
		}
		return rule.at(values)
	}
	settled := rule.record(stage, each(in, func(v *Var) *Var { return v.Stepwise().held().settled() })...)
	if edges == nil {
		// It has no edge of its own, but still has to be read at those of other conditions on x.
		settled.edged = &edged{settled: settled, at: at}
		return settled
	}
	return withEdges(stage, settled, edges, at)
}

// newEdge returns the edge at which x reaches limit. source has the rows that set the bandwidth.
func newEdge(stage, subject string, x, limit *Var, source *estimated) *edge {
	e := &edge{subject: x.values, limit: limit.values}
	smoothed := sync.OnceValues(func() (heights []float64, heaped bool) {
		u := slices.Clone(x.values)
		kernel.Axpy(u, -1, limit.values)
		return source.basis().Kernel(u)
	})
	e.kernel = func() []float64 {
		heights, _ := smoothed()
		return heights
	}
	e.share = twoForms(Fixed(make([]float64, len(x.values))), func() *Var {
		// du = (x − x held) − (limit − limit held)
		up, heaped := smoothed()
		down := make([]float64, len(up))
		kernel.Axpy(down, -1, up)
		var in []*Var
		var slopes [][]float64
		if x.Estimated() {
			in = append(in, x.settled(), x.held().settled())
			slopes = append(slopes, up, down)
		}
		if limit.Estimated() {
			in = append(in, limit.settled(), limit.held().settled())
			slopes = append(slopes, down, up)
		}
		share := combination(stage, in, slopes)
		if heaped {
			return MarkHeaped(stage, subject, share)
		}
		return share
	})
	return e
}

// combination returns Σ slopes[i] × in[i], row by row. A nil slope is 1, and a slope of 0 ignores its value.
func combination(stage string, in []*Var, slopes [][]float64) *Var {
	return Rowwise{
		Value: func(in [][]float64, out []float64) {
			clear(out)
			for i, values := range in {
				for row, v := range values {
					// No fused multiply-add gets past If, so opposite terms cancel exactly.
					slope := orOne(slopes[i], row)
					out[row] += kernel.If(slope != 0, slope*v)
				}
			}
		},
		Slopes: func(Point) ([][]float64, error) { return slopes, nil },
	}.record(stage, in...)
}

// withEdges gives a settled column its linear form, unless it has no edges.
func withEdges(stage string, settled *Var, edges []*edge, at func(crossing) []float64) *Var {
	if edges == nil {
		return settled
	}
	return newEdged(stage, settled, edges, at)
}

// newEdged returns the column whose linear form is settled + Σ (its value above an edge − that below it) s.
func newEdged(stage string, settled *Var, edges []*edge, at func(crossing) []float64) *Var {
	description := &edged{settled: settled, edges: edges, at: at}
	v := twoForms(settled, func() *Var {
		in, slopes := []*Var{settled}, [][]float64{nil}
		for _, e := range edges {
			below, above := description.sides(e)
			jump := make([]float64, len(below))
			for row := range jump {
				step := above[row] - below[row]
				jump[row] = kernel.If(kernel.Finite(step), step)
			}
			in = append(in, e.share)
			slopes = append(slopes, jump)
		}
		return combination(stage, in, slopes)
	})
	v.edged = description
	return v
}

// edgesOf lists the edges of some columns, once each.
func edgesOf(vars ...*Var) (edges []*edge) {
	for _, v := range vars {
		if v.edged == nil {
			continue
		}
		for _, e := range v.edged.edges {
			if !slices.Contains(edges, e) {
				edges = append(edges, e)
			}
		}
	}
	return edges
}

// settled returns the column with each row kept on its side of every edge in its linear form.
func (v *Var) settled() *Var {
	if v.edged == nil {
		return v
	}
	return v.edged.settled
}

// valuesOf returns a column's values at the crossing.
func (c crossing) valuesOf(v *Var) []float64 {
	if v.edged == nil {
		return v.values
	}
	return v.edged.at(c)
}

func (c crossing) values(vars []*Var) [][]float64 {
	values := make([][]float64, len(vars))
	for i, v := range vars {
		values[i] = c.valuesOf(v)
	}
	return values
}

// boundary returns the nearest number on the crossing's side of the limit. A row keeps its own value, of actual, where
// that limit is also one of others: the same threshold then has two edges, and each has to count for half.
func (c crossing) boundary(actual []float64, others [][]float64) []float64 {
	toward := math.Inf(-1)
	if c.above {
		toward = math.Inf(1)
	}
	values := make([]float64, len(c.limit))
	for row, limit := range c.limit {
		values[row] = math.Nextafter(limit, toward)
		for _, other := range others {
			if other[row] == limit {
				values[row] = actual[row]
			}
		}
	}
	return values
}

// sameValues reports whether two columns are equal, with their missing values in the same rows.
func sameValues(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return x == y || math.IsNaN(x) && math.IsNaN(y) })
}

// Move is how a column of categories changes at one estimated threshold.
type Move struct {
	// Rows are near enough to cross it. Row Rows[i] then goes from category From[i] to To[i].
	Rows     []int32
	From, To []float64
	// Share is the share of each of those rows that crosses. It is 0 except in linear forms, and may be negative.
	Share *Var

	edge *edge
}

// Moves splits a column of categories, which have no linear form of their own, into the column with each row kept on
// its side of every estimated threshold, and the moves across them.
func (v *Var) Moves(stage string) (settled *Var, moves []Move) {
	for _, e := range edgesOf(v) {
		below, above := v.edged.sides(e)
		move := Move{edge: e}
		for row, height := range e.kernel() {
			if height > 0 && below[row] != above[row] {
				move.Rows = append(move.Rows, int32(row))
				move.From = append(move.From, below[row])
				move.To = append(move.To, above[row])
			}
		}
		if move.Rows != nil {
			move.Share = Take(stage, e.share, move.Rows)
			moves = append(moves, move)
		}
	}
	return v.settled(), moves
}

// Crossing returns what the moving rows hold in a column as they cross: the threshold itself if that column is the one
// compared with it, and otherwise their own values.
func (m Move) Crossing(values []float64) []float64 {
	if sameValues(values, m.edge.subject) {
		values = m.edge.limit
	}
	return gathered(values, m.Rows)
}

// Across serves a column that is read within moving categories, and may change at their thresholds too, as a row's
// distance from its own quintile's mean does. A row that crosses takes its value from below out of one category, and
// brings its value from above into the next. Those are given for the rows of all the moves, end to end.
// That is the whole change at these thresholds, so staying is the column without it.
func (v *Var) Across(stage string, moves []Move) (staying *Var, below, above []float64) {
	others := edgesOf(v)
	count := len(others)
	for _, move := range moves {
		from, to := v.values, v.values
		if i := slices.Index(others, move.edge); i >= 0 {
			from, to = v.edged.sides(move.edge)
			others = slices.Delete(others, i, i+1)
		}
		below = append(below, gathered(from, move.Rows)...)
		above = append(above, gathered(to, move.Rows)...)
	}
	if len(others) == count {
		return v, below, above
	}
	staying = newEdged(stage, v.settled(), others, v.edged.at)
	staying.estimated = v.estimated
	staying.stepwise = v.stepwise
	staying.copies = v.copies
	return staying, below, above
}
